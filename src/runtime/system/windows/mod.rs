//! Windows. What each function promises is said where `unix` has it.
#![allow(unsafe_code)]

mod access;
mod files;
mod locks;
mod memory;
mod paths;
mod processes;

pub use access::*;
pub use files::*;
pub use locks::*;
pub use memory::*;
pub use paths::*;
pub use processes::*;
