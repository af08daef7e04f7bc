//! Builds the scene anew on request. A new request cancels the work on the last.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;

use super::Viewer;
use super::controls::{self, Choices};
use super::painter;
use super::site::Site;
use super::status::Build;
use crate::app::shot::Shot;
use crate::base::error::{Error, Result};
use crate::base::inputs::Inputs;
use crate::base::job::Job;
use crate::base::sync::lock;
use crate::pipeline::model::{Model, Settings};
use crate::render::{RenderSettings, Renderer};

/// A worker that has built a scene stays to paint it. The second builds the next scene, and the
/// third stands in while a cancelled build winds down.
pub(super) const WORKERS: usize = 3;

#[derive(Default)]
pub(super) struct Workshop {
    orders: Mutex<Orders>,
    ordered: Condvar,
}

#[derive(Default)]
struct Orders {
    newest: Order,
    /// Whether no worker has taken it yet.
    is_open: bool,
    choices: Choices,
}

#[derive(Clone, Default)]
struct Order {
    revision: u64,
    job: Arc<Job>,
}

impl Workshop {
    /// The files that the newest build has looked for so far.
    pub fn inputs(&self) -> Arc<Inputs> {
        lock(&self.orders).newest.job.inputs.clone()
    }

    fn take_order(&self) -> Order {
        let open = self.ordered.wait_while(lock(&self.orders), |o| !o.is_open);
        let mut orders = open.unwrap_or_else(PoisonError::into_inner);
        orders.is_open = false;
        orders.newest.clone()
    }
}

impl Viewer {
    /// Orders a new build, and returns its revision.
    pub(super) fn rebuild(&self) -> u64 {
        let mut orders = lock(&self.workshop.orders);
        orders.newest.job.cancel();
        let revision = orders.newest.revision + 1;
        let mut job = Job::new(self.bulletin.log(revision, self.setup.terminal.clone()));
        job.limits = self.setup.shot.limits;
        if let Some(timeout) = self.setup.timeout {
            job = job.with_timeout(timeout);
        }
        let job = Arc::new(job);
        (orders.newest, orders.is_open) = (Order { revision, job }, true);
        self.easel.begin_build(revision);
        self.bulletin.post(|status| {
            status.build = Build {
                revision,
                ..Build::default()
            }
        });
        self.workshop.ordered.notify_one();
        revision
    }

    /// Sets a control, or with no text resets it, and orders a new build.
    pub(super) fn choose(&self, name: &str, text: Option<&str>) -> Result<u64, String> {
        let controls = self.bulletin.controls();
        (lock(&self.workshop.orders).choices).set(&controls, name, text)?;
        Ok(self.rebuild())
    }
}

/// The life of one worker.
pub(super) fn work(viewer: &Viewer) {
    loop {
        let order = viewer.workshop.take_order();
        let start = Instant::now();
        let attempt = catch_unwind(AssertUnwindSafe(|| build_and_show(viewer, &order, start)));
        let outcome = attempt.unwrap_or_else(|_| {
            Err(Error::new("Boscage failed on this scene, by its own fault")
                .hint("please report it, with the scene and what the terminal shows"))
        });
        if let Some(error) = outcome.err().filter(|error| !error.is_cancelled()) {
            let text = order.job.describe(&error);
            viewer.setup.terminal.warning(&text);
            viewer.easel.end_build(order.revision);
            conclude(viewer, &order, start, Some(text));
        }
    }
}

/// Returns when a newer scene has taken this one's place.
fn build_and_show(viewer: &Viewer, order: &Order, start: Instant) -> Result<()> {
    let (scene, settings) = {
        let (model, settings) = compile(viewer, order)?;
        (model.scene(&order.job)?, settings)
    };
    let shot = Shot {
        picture: RenderSettings {
            seed: settings.seed as u64,
            ..viewer.setup.shot.picture.clone()
        },
        settings,
        ..viewer.setup.shot.clone()
    };
    let renderer = Renderer::new(&scene, &shot.picture, &order.job)?;
    let site = Site::new(&scene, &renderer);
    if viewer.easel.mount(order.revision, &site)? {
        conclude(viewer, order, start, None);
        painter::paint(viewer, order.revision, &site, &shot);
    }
    Ok(())
}

/// Compiles the scene with the page's choices, and posts its controls before it runs, so that a
/// value which makes it fail can be taken back.
fn compile(viewer: &Viewer, order: &Order) -> Result<(Model, Settings)> {
    let Shot {
        source, settings, ..
    } = &viewer.setup.shot;
    // Without the choices first, to learn which of them still apply.
    let plain = Model::compile(source, settings, &order.job)?;
    let declared = controls::of_program(plain.program(), settings);
    let choices = {
        let mut orders = lock(&viewer.workshop.orders);
        order.job.checkpoint()?;
        orders.choices.keep_to(&declared);
        orders.choices.clone()
    };
    let settings = choices.applied_to(settings);
    let model = if choices.is_empty() {
        Ok(plain)
    } else {
        Model::compile(source, &settings, &order.job)
    };
    let computed = match &model {
        Ok(model) => controls::of_program(model.program(), &settings),
        Err(_) => Vec::new(),
    };
    viewer.bulletin.report(order.revision, |status| {
        status.controls = choices.shown(&declared, &computed);
    });
    Ok((model?, settings))
}

fn conclude(viewer: &Viewer, order: &Order, start: Instant, error: Option<String>) {
    viewer.bulletin.report(order.revision, |status| {
        status.build.seconds = Some(start.elapsed().as_secs_f64());
        status.error = error;
    });
}
