//! Progressive rendering of one scene: a low-resolution draft after each move, then frames with
//! more pixels and samples while the camera is still.
//!
//! Refinement has its own thread pool, so that a draft never waits for a large frame to be
//! denoised.

use std::io::Cursor;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use super::Viewer;
use super::frame_state::{FrameInfo, FrameSpec, PreviewFrame, ViewRequest, ViewVersion};
use super::navigation::camera_line;
use super::preview_scene::PreviewScene;
use super::status::CameraStatus;
use crate::app::render_request::RenderRequest;
use crate::base::error::Result;
use crate::base::sync::lock;
use crate::render::{Film, PictureFormat, PostProcess};
use crate::scene::{Camera, Projection, Viewpoint};

/// A draft uses the first of these factors whose estimated render time fits in `DRAFT_SECONDS`.
const DOWNSCALE_FACTORS: [u32; 8] = [4, 5, 6, 8, 10, 12, 16, 32];
const DRAFT_SECONDS: f64 = 0.05;
/// Refinement starts once the camera has been still this long, so that a drag does not flicker.
const REFINE_DELAY: Duration = Duration::from_millis(60);
/// Samples per pixel of each intermediate frame between the draft and full resolution.
const COARSE_SAMPLES: u32 = 2;
/// Small, because a pass over a tile cannot be interrupted.
const SAMPLES_PER_PASS: u32 = 2;

struct ProgressiveRenderer<'a> {
    viewer: &'a Viewer,
    revision: u64,
    preview: &'a PreviewScene<'a>,
    render_request: &'a RenderRequest,
    /// The exposure of the last frame: the radiance shown as white.
    white: Mutex<Option<f32>>,
}

/// Renders the scene progressively, until another revision replaces it.
pub(super) fn run(
    viewer: &Viewer,
    revision: u64,
    preview: &PreviewScene,
    render_request: &RenderRequest,
) {
    let progressive = ProgressiveRenderer {
        viewer,
        revision,
        preview,
        render_request,
        white: Mutex::default(),
    };
    thread::scope(|scope| {
        scope.spawn(|| progressive.refine_loop());
        progressive.draft_loop();
    });
}

impl ProgressiveRenderer<'_> {
    fn is_replaced(&self, request: &ViewRequest) -> bool {
        request.wanted.revision != self.revision
    }

    fn draft_loop(&self) {
        let (frame_state, mut done) = (&self.viewer.frame_state, ViewVersion::default());
        loop {
            let mut request = frame_state.wait_until(|request| {
                self.is_replaced(request) || (request.subscribers > 0 && request.wanted != done)
            });
            if self.is_replaced(&request) {
                return;
            }
            done = request.wanted;
            let spec = self.next_spec(&mut request);
            drop(request);
            match spec {
                Ok(spec) => self.render_draft(spec),
                Err(error) => (self.viewer.status)
                    .update(|status| status.error = Some(format!("error: {error}"))),
            }
        }
    }

    /// Applies the queued gestures, publishes the new camera's status, and picks the draft's
    /// resolution.
    fn next_spec(&self, request: &mut ViewRequest) -> Result<FrameSpec> {
        let (gestures, aspect) = (std::mem::take(&mut request.gestures), request.aspect());
        let camera = request
            .controller
            .apply_gestures(&gestures, self.preview, aspect)?;
        let view = self.camera_status(request, &camera);
        self.viewer.status.update(|status| status.view = Some(view));
        let seconds = request.seconds_per_pixel * f64::from(request.size.element_product());
        let fits = |factor: &u32| seconds / f64::from(factor * factor) <= DRAFT_SECONDS;
        let [finer @ .., coarsest] = DOWNSCALE_FACTORS;
        Ok(FrameSpec {
            version: request.wanted,
            camera,
            size: request.size,
            downscale: finer.into_iter().find(fits).unwrap_or(coarsest),
        })
    }

    fn camera_status(&self, request: &ViewRequest, camera: &Camera) -> CameraStatus {
        let (viewpoint, cameras) = (&request.controller.viewpoint, &self.preview.scene.cameras);
        let mut render_request = self.render_request.clone();
        render_request.viewpoint = viewpoint.clone();
        (render_request.render.width, render_request.render.height) = request.size.into();
        let is_unmoved = *viewpoint == Viewpoint::named(viewpoint.camera.as_deref());
        CameraStatus {
            cameras: cameras.iter().map(|camera| camera.name.clone()).collect(),
            camera: viewpoint.camera.clone().filter(|_| is_unmoved),
            gait: request.controller.mode,
            lens: (camera.projection == Projection::Perspective).then_some(camera.lens),
            camera_line: camera_line(camera, cameras),
            command: render_request.command(),
        }
    }

    /// Renders and publishes a draft. A move does not interrupt it, or a continuous drag would
    /// never be shown.
    fn render_draft(&self, spec: FrameSpec) {
        let start = Instant::now();
        let size = spec.size.map(|side| side.div_ceil(spec.downscale));
        let mut film = Film::blank(size.x, size.y);
        (self.preview.renderer).render_pass(&mut film, &spec.camera, 1, |_| true);
        self.publish(&film, &spec, 0);
        let seconds_per_pixel = start.elapsed().as_secs_f64() / f64::from(size.element_product());
        self.viewer.frame_state.update(|request| {
            request.seconds_per_pixel = (request.seconds_per_pixel * seconds_per_pixel).sqrt();
            if !self.is_replaced(request) {
                request.drafted = Some(spec);
            }
        });
    }

    fn refine_loop(&self) {
        let (frame_state, mut done) = (&self.viewer.frame_state, ViewVersion::default());
        loop {
            let fresh = |request: &ViewRequest| {
                let spec = request.drafted.clone();
                spec.filter(|spec| spec.version == request.wanted && spec.version != done)
            };
            let request = frame_state
                .wait_until(|request| self.is_replaced(request) || fresh(request).is_some());
            let Some(spec) = fresh(&request).filter(|_| !self.is_replaced(&request)) else {
                return;
            };
            drop(request);
            done = spec.version;
            thread::sleep(REFINE_DELAY);
            self.refine(&spec);
        }
    }

    /// Refines a draft up to the sample goal. Returns `None` early if another view is requested.
    fn refine(&self, spec: &FrameSpec) -> Option<()> {
        let has_subscribers = |request: &ViewRequest| request.subscribers > 0;
        let mut downscale = spec.downscale;
        while downscale > 2 {
            downscale = downscale.div_ceil(2);
            let size = spec.size.map(|side| side.div_ceil(downscale));
            let mut film = Film::blank(size.x, size.y);
            self.accumulate(&mut film, spec, COARSE_SAMPLES, has_subscribers)?;
            self.viewer
                .refine_pool
                .install(|| self.publish(&film, spec, 0));
        }
        // Full-resolution rendering is slow, so it pauses while a build needs the CPU.
        let is_free =
            |request: &ViewRequest| has_subscribers(request) && request.building.is_none();
        let (goal, mut samples) = (self.render_request.render.sample_goal(), 0);
        let mut film = Film::blank(spec.size.x, spec.size.y);
        while samples < goal {
            // Post-processing is costly, so add at least a third more samples before each frame.
            samples = goal.min(samples + samples.clamp(1, 8).max(samples / 3));
            self.accumulate(&mut film, spec, samples, is_free)?;
            (self.viewer.refine_pool).install(|| self.publish(&film, spec, samples));
        }
        Some(())
    }

    /// Renders until `film` has `samples` per pixel, pausing while `may_work` is false. Returns
    /// `None` if another view is requested.
    fn accumulate(
        &self,
        film: &mut Film,
        spec: &FrameSpec,
        samples: u32,
        may_work: impl Fn(&ViewRequest) -> bool + Sync,
    ) -> Option<()> {
        let frame_state = &self.viewer.frame_state;
        let is_wanted = |request: &ViewRequest| request.wanted == spec.version;
        let should_continue = |_| {
            let request = frame_state.request();
            is_wanted(&request) && may_work(&request)
        };
        while is_wanted(&frame_state.wait_until(|request| !is_wanted(request) || may_work(request)))
        {
            if film.min_samples() >= samples {
                return Some(());
            }
            let (renderer, next) = (
                self.preview.renderer,
                samples.min(film.min_samples() + SAMPLES_PER_PASS),
            );
            (self.viewer.refine_pool)
                .install(|| renderer.render_pass(film, &spec.camera, next, should_continue));
        }
        None
    }

    /// Post-processes, encodes and publishes a film. `samples` is 0 for a low-resolution film.
    fn publish(&self, film: &Film, spec: &FrameSpec, samples: u32) {
        let mut final_image =
            film.develop(PostProcess::new(&self.render_request.render, &spec.camera));
        {
            // Auto-exposure is noisy at low resolution, so blend it with the last frame's exposure.
            let mut last = lock(&self.white);
            if let Some(last) = last.filter(|_| samples == 0) {
                final_image.white = last.powf(0.6) * final_image.white.powf(0.4);
            }
            *last = Some(final_image.white);
        }
        let info = FrameInfo {
            number: 0,
            pose: spec.version,
            size: spec.size.into(),
            samples,
            goal: self.render_request.render.sample_goal(),
        };
        let mut bytes = Cursor::new(Vec::new());
        if final_image.write(info.format(), &mut bytes).is_ok() {
            let image = bytes.into_inner().into();
            self.viewer
                .frame_state
                .publish(PreviewFrame { info, image });
        }
    }
}

impl FrameInfo {
    pub fn format(&self) -> PictureFormat {
        if self.samples < self.goal {
            PictureFormat::Jpeg
        } else {
            PictureFormat::Png
        }
    }
}
