//! Settings of the whole process, which a library must not change unasked.

use super::resources::Resources;
use crate::base::message::Message;
use crate::base::units::bytes;
use crate::input::is_catching_panics;
use crate::runtime::durable::discard_unfinished;
use crate::runtime::parallel::Timings;
use crate::runtime::system::{address_limit, before_stopping, tune_allocator};

/// Fits a process that does nothing else to this library's work. Keep it until the process ends.
pub struct Process {
    _timings: Option<Timings>,
}

impl Process {
    /// Makes the allocator give freed memory back, and has Ctrl-C and the like remove partial files
    /// before they end the process. `print` gets what must be said even in a quiet job. Call it
    /// once, before any thread starts.
    pub fn take_over(resources: &Resources, print: fn(&str)) -> Self {
        tune_allocator();
        Self::hide_caught_panics();
        let _timings = Timings::if_asked(print);
        before_stopping(move || {
            discard_unfinished();
            print("\nerror: interrupted; run the same command again to go on\n");
        });
        if let Some(limit) = address_limit().filter(|&limit| limit < resources.memory) {
            resources.progress().tell(&Message::new(&format!(
                "⟨memory⟩ is above the {} that ulimit allows, so a large job will fail; \
                 give half of that, or no ⟨memory⟩.",
                bytes(limit)
            )));
        }
        Self { _timings }
    }

    /// The Parquet decoder panics on some damaged files, which the library catches and returns as an
    /// error. This wraps the panic hook so that it does not print those. [`Self::take_over`] calls it.
    pub fn hide_caught_panics() {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            if !is_catching_panics() {
                previous(info);
            }
        }));
    }
}
