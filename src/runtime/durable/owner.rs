//! The tag in the name of a partial file or a temporary folder: a checksummed record of the
//! process that made it. A name appears in one step, so no kill can leave a file without its tag.

use super::locks::is_in_use;
use crate::runtime::system::{self, Process};
use std::path::Path;

/// A process, on any machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Owner {
    machine: u32,
    boot: u32,
    namespace: u32,
    process: u32,
    /// Zero if the system does not tell.
    started: u32,
}

/// Whether an owner is still at work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Life {
    Alive,
    Dead,
    Unknown,
}

impl Owner {
    pub fn this_process() -> Self {
        let [machine, boot, namespace] =
            [system::machine(), system::boot(), system::process_namespace()]
                .map(|text| crc32fast::hash(text.as_bytes()));
        let process = std::process::id();
        let started = match system::process(process) {
            Process::Running(Some(started)) => started as u32,
            _ => 0,
        };
        Self { machine, boot, namespace, process, started }
    }

    /// The tag for a file about `subject`, which the checksum covers too.
    pub fn tag(self, subject: &str) -> String {
        let Self { machine, boot, namespace, process, started } = self;
        let record = format!("{machine:x}-{boot:x}-{namespace:x}-{process:x}-{started:x}");
        format!("{record}-{:x}", crc32fast::hash(format!("{subject}/{record}").as_bytes()))
    }

    /// The owner, if `tag` is one that [`Self::tag`] gave for `subject`.
    pub fn of_tag(tag: &str, subject: &str) -> Option<Self> {
        let mut fields = tag.split('-').map(|field| u32::from_str_radix(field, 16).ok());
        let [machine, boot, namespace, process, started] = [(); 5].map(|()| fields.next()?);
        let (machine, boot, namespace) = (machine?, boot?, namespace?);
        let owner = Self { machine, boot, namespace, process: process?, started: started? };
        (owner.tag(subject) == tag).then_some(owner)
    }

    /// Whether it lives, given the file that it keeps locked.
    pub fn life(self, marked: &Path) -> Life {
        self.life_seen_by(Self::this_process(), is_in_use(marked))
    }

    /// A held lock proves life. A free one proves little, since locks may be local to a machine.
    fn life_seen_by(self, observer: Self, holds_lock: Option<bool>) -> Life {
        if holds_lock == Some(true) {
            Life::Alive
        } else if self.machine != observer.machine {
            Life::Unknown
        } else if self.boot != observer.boot {
            Life::Dead
        } else if self.namespace != observer.namespace {
            // Containers on one machine share its locks, though not its process ids.
            holds_lock.map_or(Life::Unknown, |_| Life::Dead)
        } else {
            match system::process(self.process) {
                Process::Gone => Life::Dead,
                Process::Running(Some(started)) if started as u32 == self.started => Life::Alive,
                Process::Running(Some(_)) if self.started != 0 => Life::Dead,
                Process::Running(_) => Life::Unknown,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tag_holds_only_for_its_subject_and_unaltered() {
        let (owner, subject) = (Owner::this_process(), "out.tsv");
        let tag = owner.tag(subject);
        assert_eq!(Owner::of_tag(&tag, subject), Some(owner));
        assert_eq!(Owner::of_tag(&tag, "other.tsv"), None);
        for other in ["", "backup", "1-2-3-4-5-6", &format!("{tag}-1"), &format!("0{tag}")] {
            assert_eq!(Owner::of_tag(other, subject), None, "{other}");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_free_lock_never_proves_the_death_of_a_process_elsewhere() {
        use Life::*;
        let here = Owner::this_process();
        // With the lock free, with no locks, and with the lock held.
        for (owner, expected) in [
            (here, [Alive, Alive, Alive]),
            (Owner { machine: !here.machine, ..here }, [Unknown, Unknown, Alive]),
            (Owner { namespace: !here.namespace, ..here }, [Dead, Unknown, Alive]),
            (Owner { boot: !here.boot, ..here }, [Dead, Dead, Alive]),
            (Owner { started: !here.started, ..here }, [Dead, Dead, Alive]),
            (Owner { process: i32::MAX as u32, ..here }, [Dead, Dead, Alive]),
        ] {
            let found = [Some(false), None, Some(true)].map(|lock| owner.life_seen_by(here, lock));
            assert_eq!(found, expected, "{owner:?}");
        }
    }
}
