//! Linux and macOS.

mod access;
mod files;
mod memory;
mod processes;
mod signals;
mod streams;

pub use access::*;
pub use files::*;
pub use memory::*;
pub use processes::*;
pub use signals::*;
pub use streams::*;
