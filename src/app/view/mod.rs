//! The preview server behind `boscage view`.
//!
//! `build_queue` rebuilds the scene whenever `watch` sees a file change or the page sets a control.
//! `progressive` renders the last good scene, for the view requested in `frame_state`. `server`
//! only passes the page's input in, and frames and the `status` out, so it stays responsive however
//! busy the rest is.

mod build_queue;
mod controls;
mod frame_state;
mod guard;
mod navigation;
mod preview_scene;
mod progressive;
mod server;
mod status;
mod watch;

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::render_request::RenderRequest;
use crate::base::error::{Error, Result};
use crate::base::job::{Job, Listener};
use build_queue::BuildQueue;
use frame_state::FrameState;
use status::StatusChannel;

pub(crate) use server::listen;

/// The viewer's start-up configuration.
pub(crate) struct ViewerConfig {
    pub request: RenderRequest,
    /// The timeout of each build of the scene.
    pub timeout: Option<Duration>,
    /// The stack size of each thread that builds the scene.
    pub stack_bytes: usize,
    /// Receives the same errors, warnings and printed output as the page.
    pub terminal: Arc<dyn Listener>,
}

/// The state that all the viewer's threads share.
struct Viewer {
    config: ViewerConfig,
    build_queue: BuildQueue,
    frame_state: FrameState,
    status: StatusChannel,
    /// The thread pool for progressive refinement.
    refine_pool: ThreadPool,
}

/// Serves the page until `job` is cancelled. The background threads run until the process exits.
pub(crate) fn serve(listener: TcpListener, config: ViewerConfig, job: &Job) -> Result<()> {
    let run = || {
        let refine_pool = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        let viewer = Arc::new(Viewer {
            build_queue: BuildQueue::default(),
            frame_state: FrameState::new(config.request.viewpoint.clone()),
            status: StatusChannel::new(&config.request.source),
            refine_pool: refine_pool.build().map_err(io::Error::other)?,
            config,
        });
        viewer.rebuild();
        for _ in 0..build_queue::WORKERS {
            spawn(&viewer, build_queue::worker_loop)?;
        }
        spawn(&viewer, watch::watch)?;
        server::serve(listener, &viewer, job)
    };
    run().map_err(|cause| Error::new(format!("cannot start the viewer: {cause}")))
}

fn spawn(viewer: &Arc<Viewer>, task: fn(&Viewer)) -> io::Result<()> {
    let viewer = viewer.clone();
    let thread = thread::Builder::new().stack_size(viewer.config.stack_bytes);
    thread.spawn(move || task(&viewer)).map(drop)
}
