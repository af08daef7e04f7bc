//! Memory monitoring: the process's current use, and the maximum that the system allows it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};
use std::time::Instant;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use super::sync::lock;

/// The minimum time between two measurements, unless large reservations force one sooner.
const POLL_INTERVAL_MS: u64 = 20;
/// A measurement is forced each time that reservations add up to this many bytes.
const MAX_UNMEASURED_BYTES: u64 = 16 << 20;

/// The `ulimit -v` limit in bytes. It counts address space, whether resident or not.
static ADDRESS_SPACE_LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let (_, row) = limits.split_once("Max address space")?;
    row.split_whitespace().next()?.parse().ok()
});

/// The default memory limit in bytes: four fifths of the smallest of installed memory, the cgroup
/// limit and `ulimit -v`. The rest is headroom for allocations between two measurements.
pub(crate) static DEFAULT_LIMIT: LazyLock<u64> = LazyLock::new(|| {
    let installed = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system.total_memory()
    });
    let container = query_process(|process| Some(process.cgroup_limits()?.total_memory));
    let limits = [installed, container, *ADDRESS_SPACE_LIMIT]
        .into_iter()
        .flatten();
    limits.filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) / 5 * 4
});

/// Measures the process's memory use. It is rate-limited, so it is cheap to poll in any loop.
#[derive(Debug)]
pub(crate) struct MemoryMonitor {
    started: Instant,
    /// When `poll` last measured, counted from `started`.
    read_at_ms: AtomicU64,
    /// The sum of the reservations since one last forced a measurement.
    reserved_bytes: AtomicU64,
}

impl MemoryMonitor {
    pub fn new() -> Self {
        MemoryMonitor {
            started: Instant::now(),
            read_at_ms: AtomicU64::new(0),
            reserved_bytes: AtomicU64::new(0),
        }
    }

    /// The bytes in use, or `None` if the last measurement is less than [`POLL_INTERVAL_MS`] old.
    pub fn poll(&self) -> Option<u64> {
        let now_ms = self.started.elapsed().as_millis() as u64;
        if now_ms < self.read_at_ms.load(Relaxed) + POLL_INTERVAL_MS {
            return None;
        }
        self.read_at_ms.store(now_ms, Relaxed);
        Some(in_use())
    }

    /// The bytes in use plus `bytes`, or `None` until reservations add up to
    /// [`MAX_UNMEASURED_BYTES`].
    pub fn poll_with_reservation(&self, bytes: u64) -> Option<u64> {
        let earlier = self.reserved_bytes.fetch_add(bytes, Relaxed);
        if earlier.saturating_add(bytes) < MAX_UNMEASURED_BYTES {
            return None;
        }
        self.reserved_bytes.store(0, Relaxed);
        Some(in_use().saturating_add(bytes))
    }
}

/// Resident bytes, or virtual bytes under `ulimit -v`. Zero if the system does not report them.
fn in_use() -> u64 {
    let bytes = query_process(|process| match *ADDRESS_SPACE_LIMIT {
        Some(_) => Some(process.virtual_memory()),
        None => Some(process.memory()),
    });
    bytes.unwrap_or(0)
}

fn query_process(query: impl FnOnce(&sysinfo::Process) -> Option<u64>) -> Option<u64> {
    static SYSTEM: LazyLock<Option<Mutex<System>>> =
        LazyLock::new(|| System::new().ok().map(Mutex::new));
    let (mut system, id) = (lock(SYSTEM.as_ref()?), sysinfo::get_current_pid().ok()?);
    let wanted = ProcessRefreshKind::nothing().with_memory().without_tasks();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, wanted);
    query(system.process(id)?)
}
