//! The two streams: results go to standard output; progress, warnings and errors to standard error.

use crate::case::format;
use crate::run::{Console, Error};
use crate::study::{Observer, Warning};
use crate::system::Phase;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// The least time between two lines of progress, where standard error is a file or a pipe.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// The phases of solves are shown once none has ended for this long. Those of quicker ones would only flicker.
const SLOW_SOLVE: Duration = Duration::from_secs(2);

pub(super) struct Terminal {
    quiet: bool,
    /// Whether even warnings are left out.
    is_mute: bool,
    warnings: Mutex<Vec<String>>,
}

impl Terminal {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, is_mute: false, warnings: Mutex::default() }
    }

    /// The terminal of a rank that leaves the talking to rank 0.
    pub fn mute() -> Self {
        Self { is_mute: true, ..Self::new(true) }
    }

    /// Prints what the command was run for. A reader that has gone, as `head` does, is no failure.
    pub fn result(&self, text: &str) -> Result<(), Error> {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::failed(format!("cannot write to standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// Prints an account of results that are in files.
    pub fn summary(&self, text: &str) -> Result<(), Error> {
        if self.quiet { Ok(()) } else { self.result(text) }
    }

    pub fn note(&self, text: &str) {
        if !self.quiet {
            log(text);
        }
    }

    /// Shows a warning once, however many runs give it.
    pub fn warning(&self, text: &str) {
        let mut shown = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.is_mute && !shown.iter().any(|earlier| earlier == text) {
            log(&format!("warning: {text}"));
            shown.push(text.into());
        }
    }

    /// The warnings so far, which a study that fails does not return.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn error(&self, text: &str) {
        log(&format!("error: {text}"));
    }

    /// Shows the progress of a study until the value is dropped.
    pub fn progress(&self) -> Progress<'_> {
        let bar = if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(1) };
        if !bar.is_hidden() {
            bar.set_style(style("{spinner} solving, {elapsed}"));
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        let start = Instant::now();
        Progress {
            terminal: self,
            bar,
            start,
            logged: Mutex::new(start),
            first_step: OnceLock::new(),
            count: Mutex::new(Count { done: 0, total: 0, changed: start }),
            expected: 0.into(),
            notices: Mutex::default(),
        }
    }
}

impl Console for Terminal {
    fn note(&self, text: &str) {
        self.note(text);
    }

    fn warning(&self, text: &str) {
        self.warning(text);
    }

    fn error(&self, text: &str) {
        self.error(text);
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings()
    }

    fn observer(&self) -> Box<dyn Observer + '_> {
        Box::new(self.progress())
    }
}

/// Unlike `eprintln!`, this does not panic when nobody listens.
pub(super) fn log(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// The last line of a process that is about to be ended. It wipes out the progress bar.
pub(super) fn log_last(line: &str) {
    log(&format!("{}{line}", if io::stderr().is_terminal() { "\r\x1b[K" } else { "" }));
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ")
}

/// A bar on a terminal, and a line now and then in a log.
pub(super) struct Progress<'a> {
    terminal: &'a Terminal,
    bar: ProgressBar,
    start: Instant,
    logged: Mutex<Instant>,
    first_step: OnceLock<(usize, Instant)>,
    count: Mutex<Count>,
    /// The total that the study expects to reach.
    expected: AtomicUsize,
    notices: Mutex<Vec<String>>,
}

/// The solves of a study.
#[derive(Clone, Copy)]
struct Count {
    done: usize,
    total: usize,
    /// When the last one ended.
    changed: Instant,
}

impl Progress<'_> {
    fn count(&self) -> MutexGuard<'_, Count> {
        self.count.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn show(&self, status: String, done: usize, total: usize) {
        if !self.bar.is_hidden() && total > 1 {
            self.bar.set_style(style("{spinner} [{bar:30}] {msg}"));
            self.bar.set_length(total as u64);
            self.bar.set_position(done as u64);
            self.bar.set_message(status);
        } else if let Ok(mut logged) = self.logged.lock()
            && logged.elapsed() >= LOG_INTERVAL
            && done < total
        {
            *logged = Instant::now();
            self.terminal.note(&status);
        }
    }
}

impl Observer for Progress<'_> {
    fn progress(&self, done: usize, total: usize) {
        *self.count() = Count { done, total, changed: Instant::now() };
        let expected = self.expected.load(Ordering::Relaxed);
        self.show(status(done, total, expected, self.start.elapsed()), done, total.max(expected));
    }

    fn phase(&self, phase: Phase) {
        let Count { done, total, changed } = *self.count();
        let expected = self.expected.load(Ordering::Relaxed);
        if changed.elapsed() < SLOW_SOLVE {
            return;
        }
        let (text, share) = describe(phase);
        if total.max(expected) > 1 {
            // The pace is that of the solves that have ended.
            let study = status(done, total, expected, changed - self.start);
            self.show(format!("{study}; {text}"), done, total.max(expected));
        } else {
            self.show(text, ((share * 100.0) as usize).min(99), 100);
        }
    }

    fn step(&self, done: usize, total: usize) {
        // The pace is that of this run's steps, without the assembly.
        let (first, start) = *self.first_step.get_or_init(|| (done, Instant::now()));
        if done > first && done.is_multiple_of(16) {
            let left = start.elapsed().mul_f64((total - done) as f64 / (done - first) as f64);
            self.show(format!("step {done} of {total}, about {} left", format::duration(left)), done, total);
        }
    }

    fn outlook(&self, total: usize) {
        self.expected.store(total, Ordering::Relaxed);
    }

    fn notice(&self, text: &str) {
        let mut shown = self.notices.lock().unwrap_or_else(PoisonError::into_inner);
        if !shown.iter().any(|earlier| earlier == text) {
            self.bar.suspend(|| self.terminal.note(text));
            shown.push(text.into());
        }
    }

    fn warning(&self, warning: &Warning) {
        self.bar.suspend(|| self.terminal.warning(&warning.to_string()));
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// How far a study is. If it has said what total it `expected`, and keeps to that, then also how long the rest takes
/// at the mean pace so far.
fn status(done: usize, total: usize, expected: usize, elapsed: Duration) -> String {
    if total > expected {
        return format!("{} solved so far", format::count(done, "system"));
    }
    let about = if expected > total { "about " } else { "" };
    let solved = format!("{done} of {about}{}", format::count(expected, "frequency"));
    if done == 0 {
        return solved;
    }
    let left = elapsed.mul_f64(expected.saturating_sub(done) as f64 / done as f64);
    format!("{solved}, about {} left", format::duration(left))
}

/// What a solve is doing, and the share of that which is done.
fn describe(phase: Phase) -> (String, f64) {
    let percent = |share: f64| format!("{:.0} %", (100.0 * share).floor());
    match phase {
        Phase::Assembly { share } => (format!("assembling the matrix, {}", percent(share)), share),
        Phase::Factorization { share } => (format!("factoring the matrix, {}", percent(share)), share),
        Phase::Iteration { steps, residual, target, share } => {
            (format!("GMRES, {}: step {steps}, residual {residual:.1e}, to reach {target:.1e}", percent(share)), share)
        }
        Phase::ErrorEstimate => ("estimating the error".into(), 1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace() {
        assert_eq!(status(10, 40, 40, Duration::from_secs(20)), "10 of 40 frequencies, about 60 s left");
        assert_eq!(status(6, 8, 24, Duration::from_secs(6)), "6 of about 24 frequencies, about 18 s left");
        assert_eq!(status(0, 40, 40, Duration::from_secs(20)), "0 of 40 frequencies");
    }

    #[test]
    fn no_time_is_promised_where_the_total_is_not_known() {
        for expected in [0, 24] {
            assert_eq!(status(39, 40, expected, Duration::from_secs(20)), "39 systems solved so far");
        }
    }
}
