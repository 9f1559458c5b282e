//! Ctrl-C and its kin. Every solve is stored as it ends, so a run has nothing to finish and stops at once.

/// Has the process print this line if it is told to stop. It then dies of the signal, as shells and batch systems
/// expect.
#[cfg(unix)]
pub(super) fn announce(farewell: String) {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
    // Without the handlers the run is just as safe, and only says less.
    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else { return };
    std::thread::spawn(move || {
        // A write beyond the limit on file sizes then fails as on a full disk, and is reported so.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            super::terminal::log_last(&farewell);
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[cfg(not(unix))]
pub(super) fn announce(_farewell: String) {}
