//! What all workspaces of an e-graph have in common.

use std::collections::BTreeSet;
use std::sync::{Mutex, MutexGuard, PoisonError};

use congruence::{Color, ColorTree};
use egg::Id;
use rustc_hash::FxHashMap;

use super::helpers::Helpers;
use super::ids::Directory;
use super::journal::Journal;
use crate::clock::Instant;
use crate::graph::operators::Operators;
use crate::tuning::Tuning;

/// The analysis data that users have assumed in each color.
pub(crate) type Assumed<D> = FxHashMap<Color, Vec<(Id, D)>>;

/// What all threads of a pass read.
pub(crate) struct Shared<L, N, D> {
    pub analysis: N,
    pub operators: Operators<L>,
    pub directory: Directory,
    pub tree: ColorTree,
    pub tuning: &'static Tuning,
    pub helpers: Helpers,
    /// Locked, so that threads need no more of the data than that it can be sent.
    pub assumed: Mutex<Assumed<D>>,
    /// While a run is under way, the time at which even a query stops propagating analysis data.
    pub deadline: Option<Instant>,
    /// The colors whose analysis a limit has cut short. Their next step finishes it.
    pub unfinished: Mutex<BTreeSet<Color>>,
    /// `None` unless explanations are enabled.
    pub journal: Option<Mutex<Journal<L>>>,
    #[cfg(feature = "no-pruning")]
    pub keeps_subsumed: bool,
}

impl<L, N, D> Shared<L, N, D> {
    pub fn assumed(&self) -> MutexGuard<'_, Assumed<D>> {
        self.assumed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn unfinished(&self) -> MutexGuard<'_, BTreeSet<Color>> {
        self.unfinished.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put_off_analysis(&self, color: Color) {
        self.unfinished().insert(color);
    }

    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    #[inline]
    pub fn journal(&self) -> Option<MutexGuard<'_, Journal<L>>> {
        Some(self.journal.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn prunes(&self) -> bool {
        #[cfg(feature = "no-pruning")]
        return !self.keeps_subsumed;
        #[cfg(not(feature = "no-pruning"))]
        true
    }

    /// What is known of the rows of a color whose ancestors have not changed since its rebuild.
    pub fn rebuilt_rows(&self) -> Rows {
        if self.prunes() { Rows::Distinct } else { Rows::MayRepeat }
    }
}

/// Whether replaying a row must first look for a congruent one.
#[derive(Clone, Copy)]
pub(crate) enum Rows {
    Distinct,
    MayRepeat,
}
