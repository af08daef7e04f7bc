//! How much memory the process holds, and how much the system would give it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};
use std::time::Instant;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use super::sync::lock;

/// Milliseconds between two readings, if nothing large is asked for.
const INTERVAL_MS: u64 = 20;
/// How many bytes may be asked for between two readings.
const UNMEASURED_BYTES: u64 = 16 << 20;

/// What `ulimit -v` allows. It counts address space, used or not.
static ADDRESS_SPACE: LazyLock<Option<u64>> = LazyLock::new(|| {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let (_, row) = limits.split_once("Max address space")?;
    row.split_whitespace().next()?.parse().ok()
});

/// Four fifths of what the machine, the container and `ulimit -v` allow. The rest is for what is
/// allocated between two readings.
pub(crate) static ALLOWANCE: LazyLock<u64> = LazyLock::new(|| {
    let installed = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    let container = of_process(|process| Some(process.cgroup_limits()?.total_memory));
    let least = [installed, container, *ADDRESS_SPACE].into_iter().flatten();
    least.filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) / 5 * 4
});

/// Reads the process's use of memory, but seldom enough to be asked in any loop.
#[derive(Debug)]
pub(crate) struct Gauge {
    started: Instant,
    read_at_ms: AtomicU64,
    asked_since: AtomicU64,
}

impl Gauge {
    pub fn new() -> Self {
        Gauge {
            started: Instant::now(),
            read_at_ms: AtomicU64::new(0),
            asked_since: AtomicU64::new(0),
        }
    }

    /// The bytes in use, if the last reading is old.
    pub fn now_and_then(&self) -> Option<u64> {
        let now_ms = self.started.elapsed().as_millis() as u64;
        if now_ms < self.read_at_ms.load(Relaxed) + INTERVAL_MS {
            return None;
        }
        self.read_at_ms.store(now_ms, Relaxed);
        Some(in_use())
    }

    /// The bytes that will be in use with `bytes` more, if much has been asked for of late.
    pub fn with_more(&self, bytes: u64) -> Option<u64> {
        let earlier = self.asked_since.fetch_add(bytes, Relaxed);
        if earlier.saturating_add(bytes) < UNMEASURED_BYTES {
            return None;
        }
        self.asked_since.store(0, Relaxed);
        Some(in_use().saturating_add(bytes))
    }
}

/// Zero where the system does not tell.
fn in_use() -> u64 {
    let bytes = of_process(|process| match *ADDRESS_SPACE {
        Some(_) => Some(process.virtual_memory()),
        None => Some(process.memory()),
    });
    bytes.unwrap_or(0)
}

fn of_process(ask: impl FnOnce(&sysinfo::Process) -> Option<u64>) -> Option<u64> {
    static SYSTEM: LazyLock<Option<Mutex<System>>> =
        LazyLock::new(|| System::new().ok().map(Mutex::new));
    let (mut system, id) = (lock(SYSTEM.as_ref()?), sysinfo::get_current_pid().ok()?);
    let wanted = ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    ask(system.process(id)?)
}
