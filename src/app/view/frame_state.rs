//! State shared by the server and the renderer: the requested view, and the latest frame.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use glam::UVec2;
use hyper::body::Bytes;
use serde::Serialize;
use tokio::sync::watch;

use super::navigation::{CameraController, Gesture};
use super::preview_scene::PreviewScene;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::scene::{Camera, Viewpoint};

/// The maximum size of a frame. A larger request is scaled down.
const MAX_PIXELS: f64 = 1920.0 * 1080.0;
const MAX_SIDE: f64 = 4096.0;
/// The capacity of the gesture queue. Further gestures are dropped until a frame is rendered.
const MAX_GESTURES: usize = 256;

pub(super) struct FrameState {
    request: Mutex<ViewRequest>,
    changed: Condvar,
    frames: watch::Sender<PreviewFrame>,
}

pub(super) struct ViewRequest {
    pub wanted: ViewVersion,
    pub size: UVec2,
    pub gestures: Vec<Gesture>,
    pub controller: CameraController,
    /// The scene revision that is being built.
    pub building: Option<u64>,
    /// How many HTTP requests are waiting for a frame.
    pub subscribers: usize,
    /// The last frame rendered as a draft, which is the next to be refined.
    pub drafted: Option<FrameSpec>,
    /// A running geometric mean of the recent drafts' render time per pixel.
    pub seconds_per_pixel: f64,
}

/// Identifies a view. It changes with every new scene and with every move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct ViewVersion {
    /// The scene's revision; 0 until the first is built.
    pub revision: u64,
    /// How many camera moves and resizes the page has sent.
    pub moves: u64,
}

/// The parameters of a frame to render.
#[derive(Clone)]
pub(super) struct FrameSpec {
    pub version: ViewVersion,
    pub camera: Camera,
    pub size: UVec2,
    /// The width of one draft pixel, in full-resolution pixels.
    pub downscale: u32,
}

#[derive(Clone, Default)]
pub(super) struct PreviewFrame {
    pub info: FrameInfo,
    /// A JPEG, or a PNG once the frame has all its samples.
    pub image: Bytes,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct FrameInfo {
    /// The frame's sequence number, from 1.
    pub number: u64,
    /// The view that the frame shows.
    #[serde(flatten)]
    pub pose: ViewVersion,
    /// The full resolution, to which the page stretches a low-resolution frame.
    pub size: [u32; 2],
    /// Samples per pixel at full resolution; 0 for a low-resolution frame.
    pub samples: u32,
    /// The samples per pixel at which refinement stops.
    pub goal: u32,
}

/// Counts as one subscriber until it is dropped. Rendering pauses while there are none.
pub(super) struct SubscriberGuard<'a>(&'a FrameState);

impl FrameState {
    pub fn new(viewpoint: Viewpoint) -> FrameState {
        FrameState {
            request: Mutex::new(ViewRequest {
                wanted: ViewVersion::default(),
                size: UVec2::new(1280, 720),
                gestures: Vec::new(),
                controller: CameraController::new(viewpoint),
                building: None,
                subscribers: 0,
                drafted: None,
                seconds_per_pixel: 4e-6,
            }),
            changed: Condvar::new(),
            frames: watch::Sender::default(),
        }
    }

    pub fn request(&self) -> MutexGuard<'_, ViewRequest> {
        lock(&self.request)
    }

    pub fn update<T>(&self, update: impl FnOnce(&mut ViewRequest) -> T) -> T {
        let outcome = update(&mut self.request());
        self.changed.notify_all();
        outcome
    }

    pub fn wait_until(&self, ready: impl Fn(&ViewRequest) -> bool) -> MutexGuard<'_, ViewRequest> {
        let request = self
            .changed
            .wait_while(self.request(), |request| !ready(request));
        request.unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin_build(&self, revision: u64) {
        self.update(|request| request.building = Some(revision));
    }

    pub fn end_build(&self, revision: u64) {
        self.update(|request| request.building.take_if(|newest| *newest == revision));
    }

    /// Makes a built scene the one to render. Returns false if a newer build has been requested.
    pub fn activate_scene(&self, revision: u64, scene: &PreviewScene) -> Result<bool> {
        self.update(|request| {
            if request.building != Some(revision) {
                return Ok(false);
            }
            let aspect = request.aspect();
            request.controller.enter_scene(scene, aspect)?;
            (request.building, request.wanted.revision) = (None, revision);
            Ok(true)
        })
    }

    /// Queues the page's size and gestures, and returns the number of moves so far.
    pub fn submit_input(&self, size: Option<UVec2>, gestures: Vec<Gesture>) -> u64 {
        self.update(|request| {
            let size = size.map_or(request.size, clamp_size);
            if size != request.size || !gestures.is_empty() {
                request.wanted.moves += 1;
                request.size = size;
                request.gestures.extend(gestures);
                request.gestures.truncate(MAX_GESTURES);
            }
            request.wanted.moves
        })
    }

    pub fn subscribe(&self) -> (SubscriberGuard<'_>, watch::Receiver<PreviewFrame>) {
        self.update(|request| request.subscribers += 1);
        (SubscriberGuard(self), self.frames.subscribe())
    }

    /// Publishes a frame, unless a frame of a later view is already published.
    pub fn publish(&self, mut frame: PreviewFrame) {
        let order = |ViewVersion { revision, moves }| (revision, moves);
        self.frames.send_if_modified(|shown| {
            let is_current = order(frame.info.pose) >= order(shown.info.pose);
            if is_current {
                frame.info.number = shown.info.number + 1;
                *shown = frame;
            }
            is_current
        });
    }
}

impl ViewRequest {
    pub fn aspect(&self) -> f64 {
        f64::from(self.size.x) / f64::from(self.size.y)
    }
}

impl Drop for SubscriberGuard<'_> {
    fn drop(&mut self) {
        self.0.request().subscribers -= 1;
    }
}

fn clamp_size(size: UVec2) -> UVec2 {
    let size = size.max(UVec2::ONE).as_dvec2();
    let by_area = (MAX_PIXELS / size.element_product()).sqrt();
    let scale = by_area.min(MAX_SIDE / size.max_element()).min(1.0);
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
            assert_eq!(clamp_size(asked.into()), given.into());
        }
    }
}
