//! What a run is: its settings and inputs, and the folder that holds its manifest and results.
//!
//! The folder survives a kill at any moment, and only files that the harness wrote are replaced.
//! Settings know nothing of flags, so a saved run means the same in every release.

pub(crate) mod capacity;
pub(crate) mod inputs;
pub(crate) mod ledger;
pub(crate) mod manifest;
pub(crate) mod measuring;
pub(crate) mod merge;
pub(crate) mod plan;
pub(crate) mod results;
pub(crate) mod settings;
pub(crate) mod sweep;
