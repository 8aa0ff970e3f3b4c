//! The threads of the current pool that an e-graph may still put to work.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::tuning::Tuning;

pub(crate) struct Helpers {
    busy: AtomicUsize,
    tuning: &'static Tuning,
    /// For tests: how often searches have had help, and walks.
    pub uses: [AtomicUsize; 2],
}

/// One thread besides the caller's, until this is dropped.
pub(crate) struct Helper<'a>(&'a Helpers);

impl Helpers {
    pub fn new(tuning: &'static Tuning) -> Self {
        Self { busy: 0.into(), tuning, uses: Default::default() }
    }

    pub fn tuning(&self) -> &'static Tuning {
        self.tuning
    }

    /// As many helpers as are idle and pay for themselves, at most `max`. Each costs `setup`, which
    /// the caller spends, and they share `work` with the caller.
    pub fn hire(&self, work: Duration, setup: Duration, max: usize) -> Vec<Helper<'_>> {
        let waking = Duration::from_micros(self.tuning.waking_micros);
        let cost = self.tuning.help_margin * (setup + waking);
        let mut hired = Vec::new();
        let take = |busy: usize| (busy + 1 < rayon::current_num_threads()).then_some(busy + 1);
        while hired.len() < max
            && work / (hired.len() as u32 + 2) >= cost
            && self.busy.fetch_update(Relaxed, Relaxed, take).is_ok()
        {
            hired.push(Helper(self));
        }
        hired
    }
}

impl Drop for Helper<'_> {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}
