//! Signal handlers for Ctrl-C, SIGTERM and resource limits. Temporary files are removed before the
//! process exits.

use std::sync::{Arc, Mutex, Weak};

use crate::base::job::Job;
use crate::base::output;
use crate::base::sync::lock;

/// The conventional exit code after Ctrl-C: 128 + SIGINT.
pub(super) const INTERRUPTED: u8 = 130;

static CURRENT_JOB: Mutex<Weak<Job>> = Mutex::new(Weak::new());

/// The first Ctrl-C cancels the current job; a second one, or one without a job, exits. If a
/// handler cannot be installed, its signal keeps the default action.
pub(super) fn install_handlers() {
    let mut was_interrupted = false;
    let _ = ctrlc::set_handler(move || {
        if std::mem::replace(&mut was_interrupted, true) || !cancel_current_job() {
            output::discard_all(|| std::process::exit(INTERRUPTED.into()));
        }
    });
    #[cfg(unix)]
    let _ = handle_unix_signals();
}

#[cfg(unix)]
fn handle_unix_signals() -> std::io::Result<()> {
    use signal_hook::consts::{SIGTERM, SIGXCPU, SIGXFSZ};
    use signal_hook::iterator::Signals;
    use signal_hook::low_level::emulate_default_handler;

    // With SIGXFSZ caught, a write past `ulimit -f` returns an error, like a write to a full disk.
    let mut signals = Signals::new([SIGTERM, SIGXCPU, SIGXFSZ])?;
    let wait = move || {
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            output::discard_all(|| drop(emulate_default_handler(signal)));
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Makes `job` the one that Ctrl-C cancels.
pub(super) fn set_current_job(job: &Arc<Job>) {
    *lock(&CURRENT_JOB) = Arc::downgrade(job);
}

/// Cancels the current job, and returns whether there was one.
pub(super) fn cancel_current_job() -> bool {
    let job = lock(&CURRENT_JOB).upgrade();
    job.inspect(|job| job.cancel()).is_some()
}
