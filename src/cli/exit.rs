//! How a process that is short of memory ends, from any thread: with a message and status 1, and with its MPI job.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fmt, thread};

/// How long a failing thread waits for another one to end the process.
const GRACE: Duration = Duration::from_secs(10);
const WATCHDOG_STACK: usize = 256 << 10;

/// This process's place in an MPI job.
pub(super) struct Member {
    pub rank: usize,
    /// Ends all ranks, or has another thread do so soon.
    pub abort: fn(),
}

pub(super) static MEMBER: OnceLock<Member> = OnceLock::new();

/// A thread that only waits for the moment to end the process.
pub(super) fn watchdog() -> thread::Builder {
    thread::Builder::new().stack_size(WATCHDOG_STACK)
}

/// Prints an error and ends the process. It allocates nothing.
pub(super) fn fail(message: fmt::Arguments) -> ! {
    static HAS_FAILED: AtomicBool = AtomicBool::new(false);
    if HAS_FAILED.swap(true, Ordering::Relaxed) {
        thread::sleep(GRACE);
    } else if let Some(member) = MEMBER.get() {
        report(format_args!("on rank {}, {message}", member.rank));
        // Some launchers let the other ranks wait for ever for one that has merely exited.
        (member.abort)();
        thread::sleep(GRACE);
    } else {
        report(message);
    }
    std::process::exit(1)
}

fn report(message: fmt::Arguments) {
    let wipe_progress = if io::IsTerminal::is_terminal(&io::stderr()) { "\r\x1b[K" } else { "" };
    let _ = writeln!(io::stderr(), "{wipe_progress}error: {message}");
}

/// The system's allocator, but that a refusal is a failed run and not a crash. It is refused under `ulimit -v` or
/// `-d`, and on a machine that does not overcommit.
pub struct Allocator;

#[inline]
fn granted(pointer: *mut u8, bytes: usize) -> *mut u8 {
    if pointer.is_null() { refused(bytes) } else { pointer }
}

#[cold]
fn refused(bytes: usize) -> ! {
    fail(format_args!(
        "out of memory: the system has refused another {bytes} bytes. The solves that are stored are safe: raise \
         `ulimit -v` or `ulimit -d`, or run the same command with more memory or with --threads 1"
    ))
}

// SAFETY: every call goes to the system's allocator with its arguments unchanged, and `refused` does not unwind.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(pointer, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}
