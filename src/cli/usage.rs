//! The processor time and the memory that a run has used, on all its ranks.

use super::memory;
use crate::store::stored_fields;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// The latest figures of the other ranks.
static REPORTED: Mutex<BTreeMap<i32, Usage>> = Mutex::new(BTreeMap::new());

/// A figure is absent where the operating system does not tell it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Usage {
    /// The time of all threads, in the program and in the kernel.
    pub cpu: Option<Duration>,
    /// The most resident memory, in bytes.
    pub peak: Option<usize>,
}
stored_fields!(Usage { cpu, peak });

impl Usage {
    pub fn of_process() -> Self {
        Self { cpu: cpu_time(), peak: memory::peak().map(|bytes| bytes as usize) }
    }

    /// The time of all ranks together, and the memory of the largest.
    pub fn of_job() -> Self {
        let reported = REPORTED.lock().unwrap_or_else(PoisonError::into_inner);
        reported.values().fold(Self::of_process(), |job, rank| Self {
            cpu: job.cpu.zip(rank.cpu).map(|(job, rank)| job + rank),
            peak: job.peak.max(rank.peak),
        })
    }

    /// Takes these as the figures of another rank.
    #[cfg(feature = "mpi")]
    pub fn enter(self, rank: i32) {
        REPORTED.lock().unwrap_or_else(PoisonError::into_inner).insert(rank, self);
    }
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
