//! The workloads: problems in SMT-LIB or TIP, traces of e-graph operations, and generated traces.
//!
//! ```
//! use suites::{Source, smt};
//!
//! let source = Source::new("nat.smt2", "
//!     (declare-datatype Nat ((zero) (succ (pred Nat))))
//!     (prove (forall ((n Nat)) (distinct (succ n) zero)))");
//! assert_eq!(smt::read(&source)?.goals[0].name, "nat");
//! # Ok::<(), suites::InputError>(())
//! ```

pub mod bundled;
pub mod logic;
pub mod smt;
mod text;
pub mod trace;

pub use logic::node::Node;
pub use logic::pool::Suite;
pub use logic::problem::{Axiom, Goal, Problem, Theory};
pub use text::sexp::MAX_NESTING;
pub use text::source::{InputError, Source};

/// Synthetic traces that each stress one thing, at any size.
///
/// A workload is written `NAME` or `NAME:key=value:key=value`.
///
/// ```
/// let workload: suites::generate::Workload = "wide:colors=10".parse().unwrap();
/// assert_eq!(workload.to_string(), "wide:root=12000:colors=10");
/// assert!(workload.source().text().contains("(branch c10 root)"));
/// ```
pub mod generate {
    pub use crate::trace::generate::Workload;
}
