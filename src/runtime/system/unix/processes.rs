//! Which machine this is, and whether a process on it still lives.

use crate::runtime::system::Process;
use rustix::io::Errno;
use std::fs;

/// Text that tells this machine from others, and outlasts a restart.
pub fn machine() -> String {
    let mut name = [0u8; 256];
    #[allow(unsafe_code)]
    // SAFETY: the call writes no more than the length that it is given.
    unsafe {
        libc::gethostname(name.as_mut_ptr().cast(), name.len());
    }
    String::from_utf8_lossy(&name).into_owned()
        + &fs::read_to_string("/etc/machine-id").unwrap_or_default()
}

/// Text that changes when the machine restarts, or none.
pub fn boot() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default()
}

/// Text that is the same for processes that see each other's ids. A container has its own.
pub fn process_namespace() -> String {
    fs::read_link("/proc/self/ns/pid").unwrap_or_default().to_string_lossy().into_owned()
}

pub fn process(id: u32) -> Process {
    let pid = i32::try_from(id).ok().and_then(rustix::process::Pid::from_raw);
    if pid.is_none_or(|pid| rustix::process::test_kill_process(pid) == Err(Errno::SRCH)) {
        return Process::Gone;
    }
    // See proc_pid_stat(5): the state is field 3 and the start field 22. Field 2 may hold anything.
    let status = fs::read(format!("/proc/{id}/stat")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let mut fields = status.rsplit(')').next().unwrap_or_default().split_whitespace();
    match fields.next() {
        Some("Z" | "X") => Process::Gone,
        _ => Process::Running(fields.nth(18).and_then(|start| start.parse().ok())),
    }
}
