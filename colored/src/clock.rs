//! The clock. That of the standard library traps in a browser, so there it is the one that egg uses.

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) use std::time::Instant;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(crate) use quanta::Instant;
