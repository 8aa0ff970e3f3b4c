//! One measured run in a process of its own, with the allocator that counts its heap.
//!
//! A crash or a cap costs one row, and peaks start from zero. The price is a process for each run.

pub(crate) mod allocator;
pub(crate) mod digest;
pub(crate) mod job;
pub(crate) mod measure;
pub(crate) mod process;
mod profile;
pub mod proving;
pub(crate) mod repeats;
pub(crate) mod rows;
pub(crate) mod serve;
mod supervisor;
mod watchdog;
