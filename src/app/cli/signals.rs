//! Ctrl-C and other signals. None of them leaves a temporary file behind.

use std::sync::{Arc, Mutex, Weak};

use crate::base::job::Job;
use crate::base::output;
use crate::base::sync::lock;

/// The shell's code for a program ended by Ctrl-C.
pub(super) const INTERRUPTED: u8 = 130;

static PRESENT_JOB: Mutex<Weak<Job>> = Mutex::new(Weak::new());

/// Where a handler cannot be set, the signal ends the program as it would any other.
pub(super) fn handle() {
    let mut asked_before = false;
    let _ = ctrlc::set_handler(move || {
        if std::mem::replace(&mut asked_before, true) || !cancel_present_job() {
            output::abandon_all(|| std::process::exit(INTERRUPTED.into()));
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

    // Once SIGXFSZ is caught, a write past `ulimit -f` fails as one to a full disk does.
    let mut signals = Signals::new([SIGTERM, SIGXCPU, SIGXFSZ])?;
    let wait = move || {
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            output::abandon_all(|| drop(emulate_default_handler(signal)));
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Makes `job` the one that Ctrl-C cancels.
pub(super) fn set_present_job(job: &Arc<Job>) {
    *lock(&PRESENT_JOB) = Arc::downgrade(job);
}

/// Tells whether there was one.
pub(super) fn cancel_present_job() -> bool {
    let job = lock(&PRESENT_JOB).upgrade();
    job.inspect(|job| job.cancel()).is_some()
}
