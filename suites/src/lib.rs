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
pub mod generate;
pub mod logic;
mod node;
mod pool;
mod problem;
mod sexp;
pub mod smt;
mod source;
pub mod trace;

pub use node::Node;
pub use pool::Suite;
pub use problem::{Axiom, Goal, Problem, Theory};
pub use sexp::MAX_NESTING;
pub use source::{InputError, Source};
