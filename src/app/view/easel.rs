//! What is to be painted, and the frame that was painted last.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use glam::UVec2;
use hyper::body::Bytes;
use serde::Serialize;
use tokio::sync::watch;

use super::navigation::{Gesture, Visitor};
use super::site::Site;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::scene::{Camera, Viewpoint};

/// A larger picture is scaled down to these.
const MOST_PIXELS: f64 = 1920.0 * 1080.0;
const LONGEST_SIDE: f64 = 4096.0;
/// Gestures beyond these, while nothing is painted, are dropped.
const MOST_GESTURES: usize = 256;

pub(super) struct Easel {
    wishes: Mutex<Wishes>,
    changed: Condvar,
    frames: watch::Sender<Frame>,
}

pub(super) struct Wishes {
    pub wanted: Pose,
    pub size: UVec2,
    pub gestures: Vec<Gesture>,
    pub visitor: Visitor,
    /// The revision that is being built.
    pub building: Option<u64>,
    /// How many requests are waiting for a frame.
    pub watchers: usize,
    /// What was last sketched, for the painter to refine.
    pub sketched: Option<Subject>,
    /// Seconds for each pixel of the last sketches.
    pub pace: f64,
}

/// Tells one picture from another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct Pose {
    /// Of the scene; 0 before there is one.
    pub revision: u64,
    /// How many moves the page has made.
    pub moves: u64,
}

/// A picture to be painted.
#[derive(Clone)]
pub(super) struct Subject {
    pub pose: Pose,
    pub camera: Camera,
    pub size: UVec2,
    /// The side of a sketch's pixel, in those of the finished picture.
    pub coarseness: u32,
}

#[derive(Clone, Default)]
pub(super) struct Frame {
    pub label: Label,
    /// A JPEG, or a PNG once it is finished.
    pub image: Bytes,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Label {
    /// Counted from 1.
    pub number: u64,
    #[serde(flatten)]
    pub pose: Pose,
    /// Of the finished picture, to which a coarse frame is stretched.
    pub size: [u32; 2],
    /// For each pixel of that size; 0 in a coarse frame.
    pub samples: u32,
    pub goal: u32,
}

/// Keeps the painter at work for as long as it lives.
pub(super) struct Watcher<'a>(&'a Easel);

impl Easel {
    pub fn new(viewpoint: Viewpoint) -> Easel {
        Easel {
            wishes: Mutex::new(Wishes {
                wanted: Pose::default(),
                size: UVec2::new(1280, 720),
                gestures: Vec::new(),
                visitor: Visitor::new(viewpoint),
                building: None,
                watchers: 0,
                sketched: None,
                pace: 4e-6,
            }),
            changed: Condvar::new(),
            frames: watch::Sender::default(),
        }
    }

    pub fn wishes(&self) -> MutexGuard<'_, Wishes> {
        lock(&self.wishes)
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut Wishes) -> T) -> T {
        let outcome = change(&mut self.wishes());
        self.changed.notify_all();
        outcome
    }

    pub fn wait_until(&self, ready: impl Fn(&Wishes) -> bool) -> MutexGuard<'_, Wishes> {
        let wishes = self.changed.wait_while(self.wishes(), |w| !ready(w));
        wishes.unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_build(&self, revision: u64) {
        self.change(|wishes| wishes.building = Some(revision));
    }

    pub fn end_build(&self, revision: u64) {
        self.change(|wishes| wishes.building.take_if(|newest| *newest == revision));
    }

    /// Makes a built scene the one to paint, unless a newer one has been ordered.
    pub fn mount(&self, revision: u64, site: &Site) -> Result<bool> {
        self.change(|wishes| {
            if wishes.building != Some(revision) {
                return Ok(false);
            }
            let aspect = wishes.aspect();
            wishes.visitor.enter(site, aspect)?;
            (wishes.building, wishes.wanted.revision) = (None, revision);
            Ok(true)
        })
    }

    /// Takes the page's size and gestures, and returns the number of moves so far.
    pub fn shift(&self, size: Option<UVec2>, gestures: Vec<Gesture>) -> u64 {
        self.change(|wishes| {
            let size = size.map_or(wishes.size, bounded);
            if size != wishes.size || !gestures.is_empty() {
                wishes.wanted.moves += 1;
                wishes.size = size;
                wishes.gestures.extend(gestures);
                wishes.gestures.truncate(MOST_GESTURES);
            }
            wishes.wanted.moves
        })
    }

    pub fn watch(&self) -> (Watcher<'_>, watch::Receiver<Frame>) {
        self.change(|wishes| wishes.watchers += 1);
        (Watcher(self), self.frames.subscribe())
    }

    /// Shows a frame, unless one of a later picture is up already.
    pub fn hang(&self, mut frame: Frame) {
        let order = |Pose { revision, moves }| (revision, moves);
        self.frames.send_if_modified(|shown| {
            let is_news = order(frame.label.pose) >= order(shown.label.pose);
            if is_news {
                frame.label.number = shown.label.number + 1;
                *shown = frame;
            }
            is_news
        });
    }
}

impl Wishes {
    pub fn aspect(&self) -> f64 {
        f64::from(self.size.x) / f64::from(self.size.y)
    }
}

impl Drop for Watcher<'_> {
    fn drop(&mut self) {
        self.0.wishes().watchers -= 1;
    }
}

fn bounded(size: UVec2) -> UVec2 {
    let size = size.max(UVec2::ONE).as_dvec2();
    let by_area = (MOST_PIXELS / size.element_product()).sqrt();
    let scale = by_area.min(LONGEST_SIDE / size.max_element()).min(1.0);
    (size * scale).as_uvec2().max(UVec2::ONE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_of_any_size_is_brought_within_bounds() {
        for (asked, given) in [
            ([800, 600], [800, 600]),
            ([3840, 2160], [1920, 1080]),
            ([0, 0], [1, 1]),
            ([1 << 31, 1], [4096, 1]),
        ] {
            assert_eq!(bounded(asked.into()), given.into());
        }
    }
}
