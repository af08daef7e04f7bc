//! File watcher: triggers a rebuild when a file that the scene reads is saved.
//!
//! File stamps decide what has changed; file system events only say when to check. So it does not
//! matter how an editor saves, and a drive that sends no events is only a little slower.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use notify::{Event, RecursiveMode, Watcher};

use super::Viewer;
use crate::base::inputs::InputTracker;

/// How often to check if no event arrives.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// A file that is unchanged for this long counts as fully written.
const DEBOUNCE: Duration = Duration::from_millis(8);
/// The wait if a file is missing: some editors move the old file away before writing the new one.
const MISSING_FILE_GRACE: Duration = Duration::from_millis(100);

pub(super) fn watch(viewer: &Viewer) {
    let (keep_open, events) = mpsc::sync_channel(1);
    let sender = keep_open.clone();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        if !event.is_ok_and(|event| event.kind.is_access()) {
            // If this fails, an event is already queued.
            let _ = sender.try_send(());
        }
    });
    let mut watched = BTreeSet::new();
    loop {
        let inputs = viewer.build_queue.inputs();
        if let Ok(watcher) = &mut watcher {
            let folders: BTreeSet<_> = inputs.paths().iter().flat_map(|p| folders(p)).collect();
            for folder in folders {
                if !watched.contains(&folder)
                    && watcher.watch(&folder, RecursiveMode::NonRecursive).is_ok()
                {
                    watched.insert(folder);
                }
            }
        }
        if has_changed(&inputs) {
            viewer.rebuild();
        }
        // `keep_open` keeps the channel connected, so this waits even without a watcher.
        let _ = events.recv_timeout(POLL_INTERVAL);
    }
}

/// The parent folder of a path, and that of its target if it is a symbolic link.
fn folders(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let parent = |path: PathBuf| path.parent()?.canonicalize().ok();
    let paths = [std::path::absolute(path), path.canonicalize()];
    paths.into_iter().flatten().filter_map(parent)
}

/// Whether any input has changed. Waits for changes to settle, but not for ever: a log file may
/// never stop growing.
fn has_changed(inputs: &InputTracker) -> bool {
    const MAX_POLLS: usize = 250;
    let mut changes = inputs.changes();
    for _ in 0..MAX_POLLS {
        if changes.is_empty() {
            return false;
        }
        thread::sleep(if changes.contains(&None) {
            MISSING_FILE_GRACE
        } else {
            DEBOUNCE
        });
        if std::mem::replace(&mut changes, inputs.changes()) == changes {
            break;
        }
    }
    true
}
