//! Ctrl-C and its kin. Every solve is stored as it ends, so a run has nothing to finish and stops at once.

use std::sync::OnceLock;

static FAREWELL: OnceLock<String> = OnceLock::new();

/// Has the process print this line if it is told to stop.
pub(super) fn announce(farewell: String) {
    let _ = FAREWELL.set(farewell);
}

/// Handles the signals that ask a process to stop, except those that its parent has chosen to ignore: `nohup` does so
/// with SIGHUP, and a script with the SIGINT of its background jobs.
///
/// Without the handlers a run is just as safe, and only says less. So a failure to install them is ignored.
#[cfg(unix)]
pub(super) fn install() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    // A write beyond the limit on file sizes then fails as on a full disk, and is reported so.
    let _ = signal_hook::flag::register(SIGXFSZ, std::sync::Arc::default());
    let listen = || {
        let wanted = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU].into_iter().filter(|&signal| !is_ignored(signal));
        if let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted)
            && let Some(signal) = signals.forever().next()
        {
            die_of(signal);
        }
    };
    let _ = super::exit::watchdog().spawn(listen);
}

#[cfg(not(unix))]
pub(super) fn install() {}

#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only writes the current one to it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Ends the process by the signal itself, as shells and batch systems expect.
#[cfg(unix)]
fn die_of(signal: libc::c_int) -> ! {
    crate::store::Draft::abandon_all();
    FAREWELL.get().inspect(|farewell| super::terminal::log_last(farewell));
    // The kernel has no default actions for the first process of a container.
    if std::process::id() != 1 {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    signal_hook::low_level::exit(128 + signal)
}
