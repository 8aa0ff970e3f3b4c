//! Why an equality holds in a color, or why the color is contradictory.
//!
//! The engine only keeps a journal. That is read into a plain congruence closure that remembers its
//! reasons: the root as it grows, and a color when it is asked. `check` shares no code with either.

mod build;
mod check;
mod closure;
mod flat;
mod instance;
mod proof;
mod reader;
mod shorten;
mod text;
mod trust;

pub use check::CheckError;
pub use proof::{Assumption, Claim, Explanation, Line, Reason, UsedRule};
pub(crate) use reader::JournalReader;
pub use text::Named;
pub use trust::{Trust, Trusted};
