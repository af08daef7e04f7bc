//! What every stage shares while it works: limits, cancellation, the source texts, and a listener
//! for progress, warnings and a model's printing. The stages themselves never print.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use crate::error::{Diagnostic, Error, Result, SourceId};
use crate::inputs::Inputs;
use crate::limits::{Limit, Limits};
use crate::memory::Gauge;

/// Hears what happens during a [`Job`]. By default each method ignores it.
pub trait Listener: Send + Sync {
    /// `done` of `total` units of `task` are finished.
    fn progress(&self, _task: &str, _done: u64, _total: u64) {}
    /// A warning, with its source line.
    fn warning(&self, _text: &str) {}
    /// What a model wrote with `print` or `println`.
    fn print(&self, _text: &str) {}
}

impl Listener for () {}

/// A named source text.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

/// One run of the pipeline. It can be shared between threads, and cancelled from any of them.
pub struct Job {
    pub(crate) limits: Limits,
    pub(crate) inputs: Arc<Inputs>,
    listener: Box<dyn Listener>,
    cancelled: AtomicBool,
    timeout: Option<(Instant, Duration)>,
    gauge: Gauge,
    /// The most memory that was seen in use or asked for.
    peak_bytes: AtomicU64,
    sources: Mutex<Vec<Arc<Source>>>,
    embedded: OnceLock<&'static [(&'static str, &'static str)]>,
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
            listener: Box::new(listener),
            cancelled: AtomicBool::new(false),
            timeout: None,
            gauge: Gauge::new(),
            peak_bytes: AtomicU64::new(0),
            sources: Mutex::default(),
            embedded: OnceLock::new(),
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

    /// The faults of `error` as text, each with its source line and hint.
    pub fn describe(&self, error: &Error) -> String {
        crate::report::error(self, error)
    }

    /// Fails if the job is cancelled, or out of time or memory, and then keeps failing. Every long
    /// loop calls this now and then.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            return Err(Error::cancelled());
        }
        match self.timeout {
            Some((start, timeout)) if start.elapsed() > timeout => Err(Error::new(format!(
                "still at work after the timeout of {timeout:?}"
            ))
            .hint("look for a loop that never ends, or raise --timeout")),
            _ => self.check_memory(self.gauge.now_and_then()),
        }
    }

    /// A checkpoint that also fails if there is no room for `bytes` more. Call it before an
    /// allocation whose size a user chooses, since one that fails ends the process.
    #[inline]
    pub(crate) fn reserve(&self, bytes: u64) -> Result<()> {
        const NEGLIGIBLE_BYTES: u64 = 4096;
        if bytes < NEGLIGIBLE_BYTES {
            return Ok(());
        }
        self.check_memory(self.gauge.with_more(bytes))?;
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
                .warning(&crate::report::warning(self, &warning));
        }
    }

    pub(crate) fn add_source(&self, name: impl Into<String>, text: impl Into<String>) -> SourceId {
        let mut sources = lock(&self.sources);
        sources.push(Arc::new(Source {
            name: name.into(),
            text: text.into(),
        }));
        SourceId(sources.len() as u32 - 1)
    }

    /// Gives the name and the text behind each [`SourceId::embedded`].
    pub(crate) fn embed_sources(&self, files: &'static [(&'static str, &'static str)]) {
        self.embedded.get_or_init(|| files);
    }

    pub(crate) fn source(&self, id: SourceId) -> Option<Arc<Source>> {
        let Some(index) = id.0.checked_sub(SourceId::embedded(0).0) else {
            return lock(&self.sources).get(id.0 as usize).cloned();
        };
        let &(name, text) = self.embedded.get()?.get(index as usize)?;
        Some(Arc::new(Source {
            name: name.into(),
            text: text.into(),
        }))
    }
}

/// Locks data that stays valid even if another holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs one level of a recursion, on a new piece of stack if little is left.
#[inline]
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, level)
}
