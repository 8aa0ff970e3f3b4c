//! The threads of the current pool that an e-graph may still put to work.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// Waking a thread and waiting for it costs about this much.
const WAKING: Duration = Duration::from_micros(60);

/// Help must promise to save this many times what it costs, because the promise is a guess.
const MARGIN: u32 = 4;

pub(crate) struct Helpers {
    busy: AtomicUsize,
    /// For tests: help is taken whether or not it pays.
    pub is_eager: bool,
    /// For tests: how often searches have had help, and walks.
    pub uses: [AtomicUsize; 2],
}

/// One thread besides the caller's, until this is dropped.
pub(crate) struct Helper<'a>(&'a Helpers);

impl Helpers {
    pub fn new(is_eager: bool) -> Self {
        Self { busy: 0.into(), is_eager, uses: Default::default() }
    }

    /// As many helpers as are idle and pay for themselves, at most `max`. Each costs `setup`, which
    /// the caller spends, and they share `work` with the caller.
    pub fn hire(&self, work: Duration, setup: Duration, max: usize) -> Vec<Helper<'_>> {
        let (cost, mut hired) = (MARGIN * (setup + WAKING), Vec::new());
        let take = |busy: usize| (busy + 1 < rayon::current_num_threads()).then_some(busy + 1);
        while hired.len() < max
            && (self.is_eager || work / (hired.len() as u32 + 2) > cost)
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
