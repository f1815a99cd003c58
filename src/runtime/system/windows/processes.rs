//! Which machine this is, whether a process on it still lives, and Ctrl-C.

use crate::base::os_error::is_one_of;
use crate::runtime::system::Process;
use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::sync::OnceLock;
use windows_sys::Win32::Foundation::{
    ERROR_INVALID_PARAMETER, FILETIME, STATUS_CONTROL_C_EXIT, STILL_ACTIVE,
};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, GetProcessTimes, OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION,
};
use windows_sys::core::BOOL;

pub fn machine() -> String {
    std::env::var("COMPUTERNAME").unwrap_or_default()
}

/// None is needed, since a process's time of start is a date.
pub fn boot() -> String {
    String::new()
}

pub fn process_namespace() -> String {
    String::new()
}

pub fn process(id: u32) -> Process {
    // SAFETY: the call takes only integers.
    let handle = unsafe { OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, id) };
    if handle.is_null() {
        let is_gone = is_one_of(&io::Error::last_os_error(), &[ERROR_INVALID_PARAMETER]);
        return if is_gone { Process::Gone } else { Process::Running(None) };
    }
    // SAFETY: the handle is open, and nothing else closes it.
    let owned = unsafe { OwnedHandle::from_raw_handle(handle) };
    let (mut status, [mut started, mut ended, mut kernel, mut user]) =
        (0, [FILETIME::default(); 4]);
    // SAFETY: the handle is open, and the calls write only to the variables that they are given.
    let is_known = unsafe {
        GetExitCodeProcess(owned.as_raw_handle(), &mut status) != 0
            && GetProcessTimes(
                owned.as_raw_handle(),
                &mut started,
                &mut ended,
                &mut kernel,
                &mut user,
            ) != 0
    };
    match is_known {
        true if status != STILL_ACTIVE as u32 => Process::Gone,
        _ => Process::Running(is_known.then_some(started.dwLowDateTime.into())),
    }
}

/// For Ctrl-C, Ctrl-Break and the closing of the console.
pub fn before_stopping(tidy_up: impl Fn() + Send + Sync + 'static) {
    static TIDY_UP: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();
    // Windows calls this on a new thread. It ends the process with the usual status, since Wine
    // would give 0.
    extern "system" fn handle(_event: u32) -> BOOL {
        TIDY_UP.get().inspect(|tidy_up| tidy_up());
        std::process::exit(STATUS_CONTROL_C_EXIT)
    }
    if TIDY_UP.set(Box::new(tidy_up)).is_ok() {
        // SAFETY: the handler has the type that is asked for, and lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(handle), 1) };
    }
}
