//! What a job runs on: memory, threads, cancellation, durable files and the operating system.

pub mod budget;
pub mod context;
pub mod durable;
pub mod mapping;
pub mod parallel;
pub mod progress;
pub mod stream;
pub mod system;
