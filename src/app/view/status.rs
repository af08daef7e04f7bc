//! What the page is told, apart from the picture.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::sync::watch;

use super::controls::Control;
use super::navigation::Gait;
use crate::base::job::Listener;
use crate::base::sync::lock;
use crate::pipeline::model::Source;

const MOST_WARNINGS: usize = 50;
/// Of a model's printing, only this many of the last bytes are kept.
const MOST_PRINTING: usize = 8 << 10;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Default, Serialize)]
pub(super) struct Status {
    /// Goes up with each change.
    pub number: u64,
    pub title: String,
    pub build: Build,
    /// Why the last finished build failed, with the source line.
    pub error: Option<String>,
    pub controls: Vec<Control>,
    pub view: Option<View>,
}

/// The newest build of the scene.
#[derive(Clone, Default, Serialize)]
pub(super) struct Build {
    /// Counted from 1.
    pub revision: u64,
    /// How long it took, once it has ended.
    pub seconds: Option<f64>,
    pub task: String,
    /// From 0 to 1, if the task's end is known.
    pub share: Option<f64>,
    pub warnings: Vec<String>,
    pub printing: String,
}

/// Where the picture is taken from.
#[derive(Clone, Serialize)]
pub(super) struct View {
    pub cameras: Vec<String>,
    /// The one that is looked through, unless the view has moved from it.
    pub camera: Option<String>,
    pub gait: Gait,
    /// In millimetres; a plan or a panorama has none.
    pub lens: Option<f64>,
    pub camera_line: String,
    pub command: String,
}

/// Holds the status, and wakes whoever waits for news.
#[derive(Clone)]
pub(super) struct Bulletin(watch::Sender<Status>);

/// Puts what happens during one build on the bulletin.
pub(super) struct Log {
    revision: u64,
    bulletin: Bulletin,
    terminal: Arc<dyn Listener>,
    last_progress: Mutex<Instant>,
}

impl Bulletin {
    pub fn new(source: &Source) -> Bulletin {
        let title = match source {
            Source::File(path) => path.file_name().unwrap_or_default().display().to_string(),
            Source::Axiom(text) | Source::Text(text) => text.clone(),
        };
        Bulletin(watch::Sender::new(Status {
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

    pub fn post(&self, change: impl FnOnce(&mut Status)) {
        self.0.send_modify(|status| {
            status.number += 1;
            change(status);
        });
    }

    /// Posts news of a build, unless a newer one has begun.
    pub fn report(&self, revision: u64, change: impl FnOnce(&mut Status)) {
        self.post(|status| {
            if status.build.revision == revision {
                change(status);
            }
        });
    }

    pub fn log(&self, revision: u64, terminal: Arc<dyn Listener>) -> Log {
        Log {
            revision,
            bulletin: self.clone(),
            terminal,
            last_progress: Mutex::new(Instant::now()),
        }
    }
}

impl Listener for Log {
    fn progress(&self, task: &str, done: u64, total: u64) {
        let mut last = lock(&self.last_progress);
        if last.elapsed() >= PROGRESS_INTERVAL {
            *last = Instant::now();
            self.bulletin.report(self.revision, |status| {
                status.build.task = task.into();
                status.build.share = (total > 0).then(|| done as f64 / total as f64);
            });
        }
    }

    fn warning(&self, text: &str) {
        let mut is_news = false;
        self.bulletin.report(self.revision, |status| {
            let warnings = &mut status.build.warnings;
            is_news = !warnings.iter().any(|known| known == text);
            if is_news && warnings.len() < MOST_WARNINGS {
                warnings.push(text.into());
            }
        });
        if is_news {
            self.terminal.warning(text);
        }
    }

    fn print(&self, text: &str) {
        self.terminal.print(text);
        self.bulletin.report(self.revision, |status| {
            let printing = &mut status.build.printing;
            *printing += tail(text);
            printing.drain(..printing.len() - tail(printing).len());
        });
    }
}

fn tail(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(MOST_PRINTING))..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_newest_build_is_heard_and_only_its_last_words_are_kept() {
        let bulletin = Bulletin::new(&Source::Axiom("Oak".into()));
        bulletin.post(|status| status.build.revision = 2);
        let [old, new] = [1, 2].map(|revision| bulletin.log(revision, Arc::new(())));
        for _ in 0..10 {
            new.print(&"é".repeat(5000));
            new.warning("once");
        }
        new.print("end");
        old.print("stale");
        old.warning("stale");
        let build = bulletin.subscribe().borrow().build.clone();
        assert!(build.printing.ends_with("éend") && build.printing.len() <= MOST_PRINTING);
        assert_eq!(build.warnings, ["once"]);
    }
}
