//! Ends tidily on a signal.

use signal_hook::consts::{
    SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
};
use signal_hook::iterator::Signals;
use std::ffi::c_int;

/// What terminals, shells and schedulers send to stop a job.
const STOPPING: [c_int; 8] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU];

/// Calls `tidy_up` before the process dies of a signal. A failure to set that up is no reason to stop.
pub fn before_stopping(tidy_up: impl Fn() + Send + Sync + 'static) {
    // `nohup` and a shell's `&` protect a job by starting it with a signal ignored.
    let stopping = STOPPING.into_iter().filter(|&signal| !is_ignored(signal));
    // Catching SIGXFSZ turns a write past `ulimit -f` into an error that we can explain.
    let Ok(mut signals) = Signals::new(stopping.chain([SIGXFSZ])) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            tidy_up();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

#[allow(unsafe_code)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
