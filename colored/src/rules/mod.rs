//! Rewrites as users write them, and as the engine keeps them.

pub(crate) mod compiled;
pub(crate) mod macros;
pub(crate) mod queries;
pub(crate) mod rewrite;
