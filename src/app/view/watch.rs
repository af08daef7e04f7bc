//! Notices when a file that the scene reads is saved.
//!
//! The files' stamps decide what has changed; the system's notices only say when to look. So it
//! does not matter how an editor saves, and a drive that sends no notices is merely a little slower.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use notify::{Event, RecursiveMode, Watcher};

use super::Viewer;
use crate::base::inputs::Inputs;

/// How often to look without a notice.
const INTERVAL: Duration = Duration::from_millis(250);
/// A file that stays the same for this long counts as written.
const CALM: Duration = Duration::from_millis(8);
/// Some editors move the old file away before they write the new one.
const GRACE: Duration = Duration::from_millis(100);

pub(super) fn watch(viewer: &Viewer) {
    let (notices, alarm) = mpsc::sync_channel(1);
    let sender = notices.clone();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        if !event.is_ok_and(|event| event.kind.is_access()) {
            // If this fails, a notice is waiting already.
            let _ = sender.try_send(());
        }
    });
    let mut watched = BTreeSet::new();
    loop {
        let inputs = viewer.workshop.inputs();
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
        // `notices` keeps the channel open, so this waits even without a watcher.
        let _ = alarm.recv_timeout(INTERVAL);
    }
}

/// The folder that holds a path, and the one that holds its target if it is a link.
fn folders(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let parent = |path: PathBuf| path.parent()?.canonicalize().ok();
    let paths = [std::path::absolute(path), path.canonicalize()];
    paths.into_iter().flatten().filter_map(parent)
}

/// Waits for changed files to settle, though not for ever: a log may never stop growing.
fn has_changed(inputs: &Inputs) -> bool {
    const MOST_LOOKS: usize = 250;
    let mut changes = inputs.changes();
    for _ in 0..MOST_LOOKS {
        if changes.is_empty() {
            return false;
        }
        thread::sleep(if changes.contains(&None) { GRACE } else { CALM });
        if std::mem::replace(&mut changes, inputs.changes()) == changes {
            break;
        }
    }
    true
}
