//! The terminal: results on standard output; progress, warnings and errors on standard error.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::signals::{INTERRUPTED, cancel_present_job, set_present_job};
use crate::base::error::{Error, Result};
use crate::base::job::{Job, Listener};
use crate::base::sync::lock;

/// Work that ends sooner than this shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(300);

/// Where a model's `println` goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Printing {
    Stdout,
    Stderr,
}

/// One command's use of the terminal.
#[derive(Default)]
pub(super) struct Console {
    job: Arc<Job>,
    screen: Arc<Screen>,
}

#[derive(Default)]
struct Screen {
    quiet: AtomicBool,
    /// Whoever read standard output has gone, as `head` does.
    pipe_closed: AtomicBool,
    /// Why something that the model printed could not be written.
    lost_printing: Mutex<Option<Error>>,
    task: Mutex<Option<Task>>,
}

struct Task {
    name: String,
    started: Instant,
    bar: Option<ProgressBar>,
}

struct Reporter {
    screen: Arc<Screen>,
    printing: Printing,
}

impl Console {
    /// Leaves out progress, warnings and notes.
    pub fn be_quiet(&self) {
        self.screen.quiet.store(true, Ordering::Relaxed);
    }

    pub fn listener(&self, printing: Printing) -> impl Listener + use<> {
        Reporter {
            screen: self.screen.clone(),
            printing,
        }
    }

    /// Makes `job` the one that Ctrl-C cancels, and whose sources explain the command's error.
    pub fn adopt(&mut self, job: Job) -> Arc<Job> {
        self.job = Arc::new(job);
        set_present_job(&self.job);
        self.job.clone()
    }

    /// Tells the user what was done, unless they asked for quiet.
    pub fn note(&self, text: &str) {
        self.screen.end_task();
        self.screen.remark(text);
    }

    /// Writes a result to standard output.
    pub fn result(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.stream(|stdout| write(stdout).map_err(|cause| unwritten(&cause)))
    }

    /// Likewise, for a writer that can fail for reasons of its own.
    pub fn stream(&self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        self.screen.end_task();
        let mut stdout = BufWriter::with_capacity(1 << 16, Stdout(&self.screen));
        write(&mut stdout)?;
        stdout.flush().map_err(|cause| unwritten(&cause))
    }

    /// Reports how the command ended.
    pub fn conclude(self, outcome: Result<()>) -> ExitCode {
        self.screen.end_task();
        let printed = lock(&self.screen.lost_printing).take().map_or(Ok(()), Err);
        let outcome = outcome.and(printed).and_then(|()| self.result(|_| Ok(())));
        match outcome {
            Ok(()) => ExitCode::SUCCESS,
            Err(_) if self.screen.pipe_closed.load(Ordering::Relaxed) => ExitCode::SUCCESS,
            Err(error) if error.is_cancelled() => {
                to_stderr("interrupted\n");
                ExitCode::from(INTERRUPTED)
            }
            Err(error) => {
                to_stderr(&(self.job.describe(&error) + "\n"));
                ExitCode::FAILURE
            }
        }
    }
}

impl Screen {
    fn end_task(&self) {
        if let Some(Task { bar: Some(bar), .. }) = lock(&self.task).take() {
            bar.finish_and_clear();
        }
    }

    fn remark(&self, text: &str) {
        if !self.quiet.load(Ordering::Relaxed) {
            self.beside_bar(|| to_stderr(&format!("{text}\n")));
        }
    }

    fn beside_bar(&self, write: impl FnOnce()) {
        match &*lock(&self.task) {
            Some(Task { bar: Some(bar), .. }) => bar.suspend(write),
            _ => write(),
        }
    }
}

/// Standard output, which stops the job once its reader has gone.
struct Stdout<'a>(&'a Screen);

impl Stdout<'_> {
    fn notice(&self, cause: &io::Error) {
        if cause.kind() == io::ErrorKind::BrokenPipe {
            self.0.pipe_closed.store(true, Ordering::Relaxed);
            cancel_present_job();
        }
    }
}

impl Write for Stdout<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout()
            .write(bytes)
            .inspect_err(|cause| self.notice(cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().inspect_err(|cause| self.notice(cause))
    }
}

fn unwritten(cause: &io::Error) -> Error {
    Error::new(format!("cannot write to standard output: {cause}"))
}

impl Listener for Reporter {
    fn progress(&self, name: &str, done: u64, total: u64) {
        if self.screen.quiet.load(Ordering::Relaxed) {
            return;
        }
        let mut slot = lock(&self.screen.task);
        if let Some(Task { bar: Some(bar), .. }) = slot.take_if(|task| task.name != name) {
            bar.finish_and_clear();
        }
        let task = slot.get_or_insert_with(|| Task {
            name: name.into(),
            started: Instant::now(),
            bar: None,
        });
        if task.started.elapsed() >= PATIENCE {
            let bar = task.bar.get_or_insert_with(|| new_bar(name, done, total));
            bar.set_length(total);
            bar.set_position(done);
        }
    }

    fn warning(&self, text: &str) {
        self.screen.remark(text);
    }

    fn print(&self, text: &str) {
        self.screen.beside_bar(|| match self.printing {
            Printing::Stderr => to_stderr(text),
            Printing::Stdout => {
                if let Err(cause) = Stdout(&self.screen).write_all(text.as_bytes()) {
                    lock(&self.screen.lost_printing).get_or_insert(unwritten(&cause));
                }
            }
        });
    }
}

/// A bar that draws itself only on a terminal. A `total` of 0 means that the end is unknown.
fn new_bar(name: &str, done: u64, total: u64) -> ProgressBar {
    let template = match total {
        0 => "{msg} {spinner} {human_pos}, {elapsed}",
        _ => "{msg} [{bar:36}] {percent:>3}%  {eta} left",
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = ProgressBar::new(total).with_style(style.progress_chars("=> "));
    let bar = bar.with_message(name.to_owned()).with_position(done);
    bar.reset_eta();
    bar
}

/// Unlike `eprint!`, does not panic when standard error is closed.
pub(super) fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
