//! A file for each command.

pub mod compare;
pub mod draw;
pub mod generate;
pub mod prove;
pub mod replay;
pub mod report;
pub mod run;
