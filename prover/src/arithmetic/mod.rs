//! Exact arithmetic on integers, which knows nothing of e-graphs.
//!
//! Equations are solved over the integers. Inequalities are combined after Fourier and Motzkin, and
//! rounded. A product of unknowns is multiplied out, and then counts as an unknown of its own. All
//! that is concluded is true, but a system without integer solutions may go unnoticed.

mod elimination;
pub(crate) mod facts;
pub(crate) mod polynomial;
pub(crate) mod system;
pub(crate) mod terms;
