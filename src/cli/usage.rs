//! The processor time and the memory that a run has used, on all its ranks.

use super::memory;
use crate::run::Usage;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// The latest figures of the other ranks.
static REPORTED: Mutex<BTreeMap<usize, Usage>> = Mutex::new(BTreeMap::new());

pub(super) fn of_process() -> Usage {
    Usage { cpu: cpu_time(), peak: memory::peak().map(|bytes| bytes as usize) }
}

/// The time of all ranks together, and the memory of the largest.
pub(super) fn of_job() -> Usage {
    let reported = REPORTED.lock().unwrap_or_else(PoisonError::into_inner);
    reported.values().fold(of_process(), |job, rank| Usage {
        cpu: job.cpu.zip(rank.cpu).map(|(job, rank)| job + rank),
        peak: job.peak.max(rank.peak),
    })
}

/// Takes the latest figures of another rank.
pub(super) fn set_of_rank(rank: usize, usage: Usage) {
    REPORTED.lock().unwrap_or_else(PoisonError::into_inner).insert(rank, usage);
}

#[cfg(unix)]
fn cpu_time() -> Option<Duration> {
    // SAFETY: all zeros are a valid `timespec`, and the call only writes to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) == 0).then_some(time)
    }?;
    Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

#[cfg(not(unix))]
fn cpu_time() -> Option<Duration> {
    None
}
