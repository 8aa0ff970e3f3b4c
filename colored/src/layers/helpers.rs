//! The threads of the current pool that an e-graph may still put to work.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::tuning::Tuning;

#[derive(Default)]
pub(crate) struct Helpers {
    busy: AtomicUsize,
    hired: AtomicUsize,
}

/// One thread besides the caller's, until this is dropped.
pub(crate) struct Helper<'a>(&'a Helpers);

impl Helpers {
    /// As many helpers as are idle and pay for themselves, at most `max`. Each costs `setup`, which
    /// the caller spends, and they share `work` with the caller.
    pub fn hire(
        &self,
        tuning: &Tuning,
        work: Duration,
        setup: Duration,
        max: usize,
    ) -> Vec<Helper<'_>> {
        let waking = Duration::from_micros(tuning.waking_micros);
        let cost = tuning.help_margin * (setup + waking);
        let mut hired = Vec::new();
        let take = |busy: usize| (busy + 1 < rayon::current_num_threads()).then_some(busy + 1);
        while hired.len() < max
            && work / (hired.len() as u32 + 2) >= cost
            && self.busy.fetch_update(Relaxed, Relaxed, take).is_ok()
        {
            self.hired.fetch_add(1, Relaxed);
            hired.push(Helper(self));
        }
        hired
    }

    /// How many helpers there have been.
    pub fn count_hired(&self) -> usize {
        self.hired.load(Relaxed)
    }
}

impl Drop for Helper<'_> {
    fn drop(&mut self) {
        self.0.busy.fetch_sub(1, Relaxed);
    }
}
