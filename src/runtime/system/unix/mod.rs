//! Linux and macOS.

mod files;
mod memory;
mod processes;
mod signals;

pub use files::*;
pub use memory::*;
pub use processes::*;
pub use signals::*;
