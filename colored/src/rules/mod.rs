//! Rewrites as users write them, and as the engine keeps them.

pub(crate) mod compiled;
pub(crate) mod guests;
pub(crate) mod kit;
mod local;
pub(crate) mod macros;
mod patterns;
pub(crate) mod queries;
pub(crate) mod rewrite;
