//! The status that is sent to the page: build progress, diagnostics, controls and the camera.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::sync::watch;

use super::controls::Control;
use super::navigation::NavigationMode;
use crate::base::job::Listener;
use crate::base::sync::lock;
use crate::pipeline::model::Source;

const MAX_WARNINGS: usize = 50;
/// Only this much of the end of a model's printed output is kept.
const MAX_PRINTED_BYTES: usize = 8 << 10;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Default, Serialize)]
pub(super) struct Status {
    /// A sequence number, incremented on each change.
    pub number: u64,
    pub title: String,
    pub build: BuildStatus,
    /// Why the last finished build failed, with the source line.
    pub error: Option<String>,
    pub controls: Vec<Control>,
    pub view: Option<CameraStatus>,
}

/// The newest build of the scene.
#[derive(Clone, Default, Serialize)]
pub(super) struct BuildStatus {
    /// The scene's revision, from 1.
    pub revision: u64,
    /// The build's duration, once it has ended.
    pub seconds: Option<f64>,
    pub task: String,
    /// The fraction of the task that is done, if its total is known.
    pub share: Option<f64>,
    pub warnings: Vec<String>,
    /// The end of the model's printed output.
    pub printing: String,
}

/// The current camera, as the page shows it.
#[derive(Clone, Serialize)]
pub(super) struct CameraStatus {
    pub cameras: Vec<String>,
    /// The name of the scene camera in use, unless the user has moved away from it.
    pub camera: Option<String>,
    pub gait: NavigationMode,
    /// The focal length in millimetres; a plan or a panorama has none.
    pub lens: Option<f64>,
    pub camera_line: String,
    pub command: String,
}

/// Holds the status, and wakes the long polls when it changes.
#[derive(Clone)]
pub(super) struct StatusChannel(watch::Sender<Status>);

/// Forwards one build's progress, warnings and printed output to the status channel.
pub(super) struct BuildListener {
    revision: u64,
    channel: StatusChannel,
    terminal: Arc<dyn Listener>,
    last_progress: Mutex<Instant>,
}

impl StatusChannel {
    pub fn new(source: &Source) -> StatusChannel {
        let title = match source {
            Source::File(path) => path.file_name().unwrap_or_default().display().to_string(),
            Source::Axiom(text) | Source::Text(text) => text.clone(),
        };
        StatusChannel(watch::Sender::new(Status {
            number: 1,
            title,
            ..Status::default()
        }))
    }

    pub fn subscribe(&self) -> watch::Receiver<Status> {
        self.0.subscribe()
    }

    pub fn controls(&self) -> Vec<Control> {
        self.0.borrow().controls.clone()
    }

    pub fn update(&self, change: impl FnOnce(&mut Status)) {
        self.0.send_modify(|status| {
            status.number += 1;
            change(status);
        });
    }

    /// Updates the status on behalf of build `revision`, unless a newer build has begun.
    pub fn update_build(&self, revision: u64, change: impl FnOnce(&mut Status)) {
        self.update(|status| {
            if status.build.revision == revision {
                change(status);
            }
        });
    }

    pub fn listener(&self, revision: u64, terminal: Arc<dyn Listener>) -> BuildListener {
        BuildListener {
            revision,
            channel: self.clone(),
            terminal,
            last_progress: Mutex::new(Instant::now()),
        }
    }
}

impl Listener for BuildListener {
    fn progress(&self, task: &str, done: u64, total: u64) {
        let mut last = lock(&self.last_progress);
        if last.elapsed() >= PROGRESS_INTERVAL {
            *last = Instant::now();
            self.channel.update_build(self.revision, |status| {
                status.build.task = task.into();
                status.build.share = (total > 0).then(|| done as f64 / total as f64);
            });
        }
    }

    fn warning(&self, text: &str) {
        let mut is_new = false;
        self.channel.update_build(self.revision, |status| {
            let warnings = &mut status.build.warnings;
            is_new = !warnings.iter().any(|known| known == text);
            if is_new && warnings.len() < MAX_WARNINGS {
                warnings.push(text.into());
            }
        });
        if is_new {
            self.terminal.warning(text);
        }
    }

    fn print(&self, text: &str) {
        self.terminal.print(text);
        self.channel.update_build(self.revision, |status| {
            let printing = &mut status.build.printing;
            *printing += tail(text);
            printing.drain(..printing.len() - tail(printing).len());
        });
    }
}

fn tail(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(MAX_PRINTED_BYTES))..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stale_builds_are_ignored_and_printed_output_keeps_only_its_tail() {
        let channel = StatusChannel::new(&Source::Axiom("Oak".into()));
        channel.update(|status| status.build.revision = 2);
        let [old, new] = [1, 2].map(|revision| channel.listener(revision, Arc::new(())));
        for _ in 0..10 {
            new.print(&"é".repeat(5000));
            new.warning("once");
        }
        new.print("end");
        old.print("stale");
        old.warning("stale");
        let build = channel.subscribe().borrow().build.clone();
        assert!(build.printing.ends_with("éend") && build.printing.len() <= MAX_PRINTED_BYTES);
        assert_eq!(build.warnings, ["once"]);
    }
}
