//! Ends tidily on a signal.

use cn_ooc::internal::durable::discard_unfinished;
use signal_hook::consts::{
    SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
};
use signal_hook::iterator::Signals;
use std::ffi::c_int;
use std::io::Write;

/// What terminals, shells and schedulers send to stop a job.
const STOPPING: [c_int; 8] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU];

/// Removes partial files before dying of a signal. The store is safe without this, as under
/// SIGKILL, so a failure to set it up is no reason to stop.
pub fn watch() {
    // `nohup` and a shell's `&` protect a job by starting it with a signal ignored.
    let stopping = STOPPING.into_iter().filter(|&signal| !is_ignored(signal));
    // Catching SIGXFSZ turns a write past `ulimit -f` into an error that we can explain.
    let Ok(mut signals) = Signals::new(stopping.chain([SIGXFSZ])) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            discard_unfinished();
            let message = "\nerror: interrupted; run the same command again to go on";
            let _ = writeln!(std::io::stderr(), "{message}");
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
