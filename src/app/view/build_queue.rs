//! The queue and the workers that rebuild the scene. A new request cancels the build in progress.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use super::Viewer;
use super::controls::{self, ControlOverrides};
use super::preview_scene::PreviewScene;
use super::progressive;
use super::status::BuildStatus;
use crate::app::render_request::RenderRequest;
use crate::base::error::{Error, Result};
use crate::base::inputs::InputTracker;
use crate::base::job::Job;
use crate::base::sync::lock;
use crate::pipeline::model::{Model, Settings};
use crate::render::{RenderSettings, Renderer};

/// One worker renders the scene that it has built, a second builds the next scene, and a third is
/// spare for when a cancelled build has not stopped yet.
pub(super) const WORKERS: usize = 3;

#[derive(Default)]
pub(super) struct BuildQueue {
    state: Mutex<BuildQueueState>,
    requested: Condvar,
}

#[derive(Default)]
struct BuildQueueState {
    newest: BuildRequest,
    /// Whether `newest` is still waiting for a worker.
    is_pending: bool,
    overrides: ControlOverrides,
}

#[derive(Clone, Default)]
struct BuildRequest {
    revision: u64,
    job: Arc<Job>,
}

impl BuildQueue {
    /// The files that the newest build has tried to read so far.
    pub fn inputs(&self) -> Arc<InputTracker> {
        lock(&self.state).newest.job.inputs.clone()
    }

    fn take_next(&self) -> BuildRequest {
        let pending = self
            .requested
            .wait_while(lock(&self.state), |state| !state.is_pending);
        let mut state = pending.unwrap_or_else(PoisonError::into_inner);
        state.is_pending = false;
        state.newest.clone()
    }
}

impl Viewer {
    /// Requests a new build, and returns its revision.
    pub(super) fn rebuild(&self) -> u64 {
        let mut state = lock(&self.build_queue.state);
        state.newest.job.cancel();
        let revision = state.newest.revision + 1;
        let mut job = Job::new(self.status.listener(revision, self.config.terminal.clone()));
        job.limits = self.config.request.limits;
        if let Some(timeout) = self.config.timeout {
            job = job.with_timeout(timeout);
        }
        let job = Arc::new(job);
        (state.newest, state.is_pending) = (BuildRequest { revision, job }, true);
        self.frame_state.begin_build(revision);
        self.status.update(|status| {
            status.build = BuildStatus {
                revision,
                ..BuildStatus::default()
            }
        });
        self.build_queue.requested.notify_one();
        revision
    }

    /// Sets a control, or resets it if `text` is `None`, and requests a new build.
    pub(super) fn set_control(&self, name: &str, text: Option<&str>) -> Result<u64, String> {
        let controls = self.status.controls();
        (lock(&self.build_queue.state).overrides).set(&controls, name, text)?;
        Ok(self.rebuild())
    }
}

/// Builds and renders one request after another. A panic is reported as a failed build.
pub(super) fn worker_loop(viewer: &Viewer) {
    loop {
        let build = viewer.build_queue.take_next();
        let start = Instant::now();
        let attempt = catch_unwind(AssertUnwindSafe(|| build_and_show(viewer, &build, start)));
        let outcome = attempt.unwrap_or_else(|_| {
            Err(Error::new("Boscage failed on this scene, by its own fault")
                .hint("please report it, with the scene and what the terminal shows"))
        });
        if let Some(error) = outcome.err().filter(|error| !error.is_cancelled()) {
            let text = build.job.describe(&error);
            viewer.config.terminal.warning(&text);
            viewer.frame_state.end_build(build.revision);
            report_finished(viewer, &build, start, Some(text));
        }
    }
}

/// Builds the scene, and renders it until a newer scene replaces it.
fn build_and_show(viewer: &Viewer, build: &BuildRequest, start: Instant) -> Result<()> {
    let (scene, settings) = {
        let (model, settings) = compile(viewer, build)?;
        (model.scene(&build.job)?, settings)
    };
    let request = RenderRequest {
        render: RenderSettings {
            seed: settings.seed as u64,
            ..viewer.config.request.render.clone()
        },
        settings,
        ..viewer.config.request.clone()
    };
    let renderer = Renderer::new(&scene, &request.render, &build.job)?;
    let preview = PreviewScene::new(&scene, &renderer);
    if viewer
        .frame_state
        .activate_scene(build.revision, &preview)?
    {
        report_finished(viewer, build, start, None);
        progressive::run(viewer, build.revision, &preview, &request);
    }
    Ok(())
}

/// Compiles the scene with the page's overrides. Publishes the controls before the scene runs, so
/// that the user can undo a value that makes it fail.
fn compile(viewer: &Viewer, build: &BuildRequest) -> Result<(Model, Settings)> {
    let RenderRequest {
        source, settings, ..
    } = &viewer.config.request;
    // Compile without the overrides first, to learn which of them still apply.
    let plain = Model::compile(source, settings, &build.job)?;
    let declared = controls::of_program(plain.program(), settings);
    let overrides = {
        let mut state = lock(&viewer.build_queue.state);
        build.job.checkpoint()?;
        state.overrides.retain_valid(&declared);
        state.overrides.clone()
    };
    let settings = overrides.applied_to(settings);
    let model = if overrides.is_empty() {
        Ok(plain)
    } else {
        Model::compile(source, &settings, &build.job)
    };
    let computed = match &model {
        Ok(model) => controls::of_program(model.program(), &settings),
        Err(_) => Vec::new(),
    };
    viewer.status.update_build(build.revision, |status| {
        status.controls = overrides.current_controls(&declared, &computed);
    });
    Ok((model?, settings))
}

fn report_finished(viewer: &Viewer, build: &BuildRequest, start: Instant, error: Option<String>) {
    viewer.status.update_build(build.revision, |status| {
        status.build.seconds = Some(start.elapsed().as_secs_f64());
        status.error = error;
    });
}
