//! Terminal output: results on standard output; progress, warnings and errors on standard error.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::signals::{INTERRUPTED, cancel_current_job, set_current_job};
use crate::base::error::{Error, Result};
use crate::base::job::{Job, Listener};
use crate::base::sync::lock;

/// Work that ends sooner than this shows no progress bar.
const PROGRESS_DELAY: Duration = Duration::from_millis(300);

/// Where a model's `println` goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PrintTarget {
    Stdout,
    Stderr,
}

/// The terminal output of one command.
#[derive(Default)]
pub(super) struct Console {
    job: Arc<Job>,
    state: Arc<ConsoleState>,
}

#[derive(Default)]
struct ConsoleState {
    quiet: AtomicBool,
    /// Whether the reader of standard output has closed the pipe, as `head` does.
    pipe_closed: AtomicBool,
    /// The first error in writing the model's printed output.
    print_error: Mutex<Option<Error>>,
    task: Mutex<Option<ProgressTask>>,
}

struct ProgressTask {
    name: String,
    started: Instant,
    bar: Option<ProgressBar>,
}

struct ConsoleListener {
    state: Arc<ConsoleState>,
    print_target: PrintTarget,
}

impl Console {
    /// Suppresses progress, warnings and notes.
    pub fn set_quiet(&self) {
        self.state.quiet.store(true, Ordering::Relaxed);
    }

    pub fn listener(&self, print_target: PrintTarget) -> impl Listener + use<> {
        ConsoleListener {
            state: self.state.clone(),
            print_target,
        }
    }

    /// Sets the current job. Ctrl-C cancels it, and error reports quote its source files.
    pub fn set_job(&mut self, job: Job) -> Arc<Job> {
        self.job = Arc::new(job);
        set_current_job(&self.job);
        self.job.clone()
    }

    /// Prints a status message on standard error, unless the console is quiet.
    pub fn note(&self, text: &str) {
        self.state.end_task();
        self.state.print_note(text);
    }

    /// Writes a result to standard output.
    pub fn result(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.stream(|stdout| write(stdout).map_err(|cause| stdout_error(&cause)))
    }

    /// Like [`Console::result`], for a writer that returns its own errors.
    pub fn stream(&self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        self.state.end_task();
        let mut stdout = BufWriter::with_capacity(1 << 16, Stdout(&self.state));
        write(&mut stdout)?;
        stdout.flush().map_err(|cause| stdout_error(&cause))
    }

    /// Prints the command's error, if any, and returns the exit code.
    pub fn finish(self, outcome: Result<()>) -> ExitCode {
        self.state.end_task();
        let printed = lock(&self.state.print_error).take().map_or(Ok(()), Err);
        let outcome = outcome.and(printed).and_then(|()| self.result(|_| Ok(())));
        match outcome {
            Ok(()) => ExitCode::SUCCESS,
            Err(_) if self.state.pipe_closed.load(Ordering::Relaxed) => ExitCode::SUCCESS,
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

impl ConsoleState {
    fn end_task(&self) {
        if let Some(ProgressTask { bar: Some(bar), .. }) = lock(&self.task).take() {
            bar.finish_and_clear();
        }
    }

    fn print_note(&self, text: &str) {
        if !self.quiet.load(Ordering::Relaxed) {
            self.suspend_bar(|| to_stderr(&format!("{text}\n")));
        }
    }

    fn suspend_bar(&self, write: impl FnOnce()) {
        match &*lock(&self.task) {
            Some(ProgressTask { bar: Some(bar), .. }) => bar.suspend(write),
            _ => write(),
        }
    }
}

/// A writer to standard output that cancels the job on a broken pipe.
struct Stdout<'a>(&'a ConsoleState);

impl Stdout<'_> {
    fn check_broken_pipe(&self, cause: &io::Error) {
        if cause.kind() == io::ErrorKind::BrokenPipe {
            self.0.pipe_closed.store(true, Ordering::Relaxed);
            cancel_current_job();
        }
    }
}

impl Write for Stdout<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout()
            .write(bytes)
            .inspect_err(|cause| self.check_broken_pipe(cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout()
            .flush()
            .inspect_err(|cause| self.check_broken_pipe(cause))
    }
}

fn stdout_error(cause: &io::Error) -> Error {
    Error::new(format!("cannot write to standard output: {cause}"))
}

impl Listener for ConsoleListener {
    fn progress(&self, name: &str, done: u64, total: u64) {
        if self.state.quiet.load(Ordering::Relaxed) {
            return;
        }
        let mut slot = lock(&self.state.task);
        if let Some(ProgressTask { bar: Some(bar), .. }) = slot.take_if(|task| task.name != name) {
            bar.finish_and_clear();
        }
        let task = slot.get_or_insert_with(|| ProgressTask {
            name: name.into(),
            started: Instant::now(),
            bar: None,
        });
        if task.started.elapsed() >= PROGRESS_DELAY {
            let bar = task.bar.get_or_insert_with(|| new_bar(name, done, total));
            bar.set_length(total);
            bar.set_position(done);
        }
    }

    fn warning(&self, text: &str) {
        self.state.print_note(text);
    }

    fn print(&self, text: &str) {
        self.state.suspend_bar(|| match self.print_target {
            PrintTarget::Stderr => to_stderr(text),
            PrintTarget::Stdout => {
                if let Err(cause) = Stdout(&self.state).write_all(text.as_bytes()) {
                    lock(&self.state.print_error).get_or_insert(stdout_error(&cause));
                }
            }
        });
    }
}

/// A progress bar, drawn only on a terminal. A `total` of 0 means unknown, and gives a spinner.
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

/// Writes to standard error. Unlike `eprint!`, it does not panic if the stream is closed.
pub(super) fn to_stderr(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
