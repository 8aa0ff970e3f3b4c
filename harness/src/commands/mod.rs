//! A file for each command: arguments in, text out.
//!
//! A command returns its exit status, or an error for bad input. Only this folder knows flags.

mod certificates;
pub mod compare;
pub mod draw;
pub mod explore;
pub mod flags;
pub mod generate;
pub mod paper;
pub mod prove;
pub mod record;
pub mod replay;
pub mod report;
pub mod run;
