//! From an e-graph back to one term: the cheapest as a tree, with sharing, or under the conditions
//! of its own branches.

mod affected;
mod branches;
mod optimizer;
mod saturation;
mod scope;
mod search;
mod sets;
mod shared;
mod tree;

pub use branches::{Arms, Branches};
pub use optimizer::{Optimized, Optimizer};
pub use saturation::OptimizerLimit;
pub use tree::Extractor;
