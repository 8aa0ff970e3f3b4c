//! Somebody else's engine: a program that reads a trace and prints its answers.
//!
//! `docs/engines.md` defines what the program must do. Our own backends are run through the same
//! code as `harness replay`, so that there is a whole process to compare with a whole process.

mod command;
mod output;
mod runs;

pub(crate) use command::Engine;
pub(crate) use runs::{Replayed, Workload};
