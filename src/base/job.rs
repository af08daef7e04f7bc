//! The context that every stage shares: limits, cancellation, the source files, and a listener for
//! progress, warnings and a model's printed output. The stages themselves never print.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::error::{Diagnostic, Error, Result};
use super::inputs::InputTracker;
use super::limits::{Limit, Limits};
use super::memory::MemoryMonitor;
use super::report;
use super::source_map::SourceMap;
use super::sync::lock;

/// Receives the events of a [`Job`]. By default each method does nothing.
pub trait Listener: Send + Sync {
    /// `done` of `total` units of `task` are finished.
    fn progress(&self, _task: &str, _done: u64, _total: u64) {}
    /// A warning, with its source line.
    fn warning(&self, _text: &str) {}
    /// Text that a model wrote with `print` or `println`.
    fn print(&self, _text: &str) {}
}

impl Listener for () {}

/// One run of the pipeline. It can be shared between threads, and cancelled from any of them.
pub struct Job {
    pub(crate) limits: Limits,
    pub(crate) inputs: Arc<InputTracker>,
    pub(crate) sources: SourceMap,
    listener: Box<dyn Listener>,
    cancelled: AtomicBool,
    timeout: Option<(Instant, Duration)>,
    memory: MemoryMonitor,
    /// The highest measured memory use, including reservations.
    peak_bytes: AtomicU64,
    warned: Mutex<FxHashSet<Diagnostic>>,
}

impl Default for Job {
    fn default() -> Self {
        Job::new(())
    }
}

impl Job {
    /// A job with the default limits that reports to `listener`.
    pub fn new(listener: impl Listener + 'static) -> Self {
        Job {
            limits: Limits::default(),
            inputs: Arc::default(),
            sources: SourceMap::default(),
            listener: Box::new(listener),
            cancelled: AtomicBool::new(false),
            timeout: None,
            memory: MemoryMonitor::new(),
            peak_bytes: AtomicU64::new(0),
            warned: Mutex::default(),
        }
    }

    /// Changes one limit.
    pub fn with_limit(mut self, limit: Limit, value: u64) -> Self {
        self.limits.set(limit, value);
        self
    }

    /// Makes the job fail when `timeout` has passed from now.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some((Instant::now(), timeout));
        self
    }

    /// Asks the work to stop soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Formats the diagnostics of `error`, each with its source line and hint.
    pub fn describe(&self, error: &Error) -> String {
        report::error(&self.sources, error)
    }

    /// Fails if the job is cancelled, or out of time or memory, and then keeps failing. Every long
    /// loop must call this periodically.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            return Err(Error::cancelled());
        }
        self.check_timeout()?;
        self.check_memory(self.memory.poll())
    }

    /// Fails if the job is out of time.
    pub(crate) fn check_timeout(&self) -> Result<()> {
        match self.timeout {
            Some((start, timeout)) if start.elapsed() > timeout => Err(Error::new(format!(
                "still at work after the timeout of {timeout:?}"
            ))
            .hint("look for a loop that never ends, or raise --timeout")),
            _ => Ok(()),
        }
    }

    /// A checkpoint that also fails if `bytes` more would exceed the memory limit. Call it before
    /// an allocation whose size a user controls, since a failed allocation aborts the process.
    #[inline]
    pub(crate) fn reserve(&self, bytes: u64) -> Result<()> {
        const NEGLIGIBLE_BYTES: u64 = 4096;
        if bytes < NEGLIGIBLE_BYTES {
            return Ok(());
        }
        self.check_memory(self.memory.poll_with_reservation(bytes))?;
        self.checkpoint()
    }

    fn check_memory(&self, reading: Option<u64>) -> Result<()> {
        if let Some(bytes) = reading {
            self.peak_bytes.fetch_max(bytes, Ordering::Relaxed);
        }
        let peak = self.peak_bytes.load(Ordering::Relaxed);
        self.limits.check(Limit::Memory, peak)
    }

    pub(crate) fn progress(&self, task: &str, done: u64, total: u64) {
        self.listener.progress(task, done, total);
    }

    pub(crate) fn print(&self, text: &str) {
        self.listener.print(text);
    }

    /// Reports a warning once, however often it is raised.
    pub(crate) fn warn(&self, warning: Diagnostic) {
        if lock(&self.warned).insert(warning.clone()) {
            self.listener
                .warning(&report::warning(&self.sources, &warning));
        }
    }
}

/// Runs one level of a recursion, on a new stack segment if little stack is left.
#[inline]
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
