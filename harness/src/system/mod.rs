//! What the harness needs of the operating system: exit statuses, safe writes, and
//! the limits of the machine with their units.
//!
//! It knows nothing of runs, so that everything else can use it.

pub(crate) mod exit;
pub(crate) mod files;
pub(crate) mod machine;
pub(crate) mod units;
