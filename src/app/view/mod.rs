//! The preview server behind `boscage view`.
//!
//! The `workshop` builds the scene again whenever `watch` sees a file change or the page moves a
//! control. The `painter` renders the last good scene as the `easel` asks. The `server` only passes
//! the page's wishes in, and frames and the `status` out, so it answers however busy the rest is.

mod controls;
mod easel;
mod guard;
mod navigation;
mod painter;
mod server;
mod site;
mod status;
mod watch;
mod workshop;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::shot::Shot;
use crate::base::error::{Error, Result};
use crate::base::job::{Job, Listener};
use easel::Easel;
use status::Bulletin;
use workshop::Workshop;

pub(crate) use server::listen;

/// What the viewer starts with.
pub(crate) struct Setup {
    pub shot: Shot,
    /// For each build of the scene.
    pub timeout: Option<Duration>,
    /// Of each thread that builds the scene.
    pub stack_bytes: usize,
    /// Hears of errors, warnings and printing, as the page does.
    pub terminal: Arc<dyn Listener>,
}

/// All that the threads share.
struct Viewer {
    setup: Setup,
    workshop: Workshop,
    easel: Easel,
    bulletin: Bulletin,
    /// The threads that refine the picture.
    refiners: ThreadPool,
}

/// Serves the page until `job` is cancelled. Its threads end with the process.
pub(crate) fn serve(listener: TcpListener, setup: Setup, job: &Job) -> Result<()> {
    let run = || {
        let refiners = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        let viewer = Arc::new(Viewer {
            workshop: Workshop::default(),
            easel: Easel::new(setup.shot.viewpoint.clone()),
            bulletin: Bulletin::new(&setup.shot.source),
            refiners: refiners.build().map_err(io::Error::other)?,
            setup,
        });
        viewer.rebuild();
        for _ in 0..workshop::WORKERS {
            spawn(&viewer, workshop::work)?;
        }
        spawn(&viewer, watch::watch)?;
        server::serve(listener, &viewer, job)
    };
    run().map_err(|cause| Error::new(format!("cannot start the viewer: {cause}")))
}

fn spawn(viewer: &Arc<Viewer>, task: fn(&Viewer)) -> io::Result<()> {
    let viewer = viewer.clone();
    let thread = thread::Builder::new().stack_size(viewer.setup.stack_bytes);
    thread.spawn(move || task(&viewer)).map(drop)
}
