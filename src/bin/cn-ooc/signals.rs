//! Ends tidily on a signal.

use cn_ooc::internal::durable::discard_unfinished;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use std::io::Write;

/// Removes partial files on Ctrl-C or SIGTERM. The store is safe without this, as under SIGKILL,
/// so a failure to set it up is no reason to stop.
pub fn watch() {
    // Catching SIGXFSZ turns a write past `ulimit -f` into an error that we can explain.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else { return };
    let _ = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let mut stderr = std::io::stderr().lock();
            let _ = writeln!(stderr, "\nerror: interrupted; run the same command again to go on");
            discard_unfinished();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}
