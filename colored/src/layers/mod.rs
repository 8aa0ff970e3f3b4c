//! A color as its difference: its ids, its patches and its pending changes, and the workspace that
//! lays them on the working graph.
//!
//! A color that is not entered holds only compact words, and nothing that its ancestors hold. The
//! price is that entering it costs its difference. Nothing here knows why a color is entered, or
//! which color comes next: that is the job of the schedule.

pub(crate) mod calls;
pub(crate) mod data;
pub(crate) mod helpers;
pub(crate) mod history;
pub(crate) mod ids;
pub(crate) mod journal;
pub(crate) mod layer;
pub(crate) mod level;
pub(crate) mod memo;
pub(crate) mod patch;
pub(crate) mod pending;
pub(crate) mod shared;
pub(crate) mod workspace;
