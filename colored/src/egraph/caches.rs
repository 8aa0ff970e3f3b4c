//! Settings that change what an answer costs, and never the answer.

use congruence::Color;
use egg::Language;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::schedule::fork;
use crate::tuning::Tuning;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Sets the most bytes that may go to working graphs for colors that are entered again and
    /// again. The default is 256 MiB. With 0, every visit lays the color's difference on the root.
    pub fn set_keeping_budget(&mut self, bytes: usize) {
        self.change(|editor| editor.set_keeping_budget(bytes));
    }

    /// Lets steps and rebuilds use the threads of the current [rayon] pool, where measured work
    /// shows that it pays.
    ///
    /// Threads divide the colors, each on a copy of the root and of one chain of colors. One
    /// color always takes one thread, and so does an e-graph with explanations. Only the numeric
    /// values of new ids and the order of a class's e-nodes depend on the number of threads, unless a
    /// limit cuts a step short.
    pub fn set_parallel(&mut self, parallel: bool)
    where
        L: Send + Sync,
        N: Analysis<L, Data: Send> + Sync,
    {
        // The journal has one lock, and its order must not depend on the threads.
        self.fork = parallel.then(fork).filter(|_| self.shared.journal.is_none());
    }
}

/// For this crate's tests and benchmarks. None of these is part of the interface.
#[doc(hidden)]
impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    fn tune(&mut self, tuning: &'static Tuning) {
        self.shared.tuning = tuning;
    }

    /// Keeps colors, lets them sleep and uses threads at the first chance.
    pub fn __be_eager(&mut self) {
        self.tune(&Tuning::EAGER);
    }

    pub fn __use_no_caches(&mut self) {
        self.tune(&Tuning::WITHOUT_CACHES);
    }

    /// Draws each threshold and each switch by tosses of `coin`. This leaks the few bytes.
    pub fn __tune_at_random(&mut self, coin: impl FnMut() -> bool) {
        self.tune(Box::leak(Tuning::drawn(coin).into()));
    }

    /// Switches off one cache, by its name in `tuning.rs`.
    pub fn __switch_off(&mut self, cache: &str) {
        self.tune(Tuning::without(cache).expect("there is such a cache"));
    }

    pub fn __force_keeping(&mut self, color: Color, is_kept: bool) {
        self.check_change(color, &[]);
        self.change(|editor| editor.force_keeping(color, is_kept));
    }

    pub fn __force_sleeping(&mut self, color: Color, is_asleep: bool) {
        self.check_change(color, &[]);
        self.change(|editor| editor.force_sleeping(color, is_asleep));
    }

    /// Panics unless the schedule keeps the promise that `schedule/check.rs` states.
    pub fn __check_schedule(&self)
    where
        N: Clone,
    {
        self.clone().change(|editor| editor.check());
    }

    /// How many colors other than the root are ready on a working graph, and how many sleep.
    pub fn __kept_and_watched(&self) -> (usize, usize) {
        let schedule = self.schedule();
        (schedule.count_kept() + schedule.count_staying(), schedule.count_asleep(&self.shared.tree))
    }

    /// How many colors have a working graph of their own.
    pub fn __kept(&self) -> usize {
        self.schedule().count_kept()
    }

    /// How many other threads searches have had, which is none, and how many walks have.
    pub fn __helped(&self) -> [usize; 2] {
        [0, self.shared.helpers.count_hired()]
    }

    /// The work done so far, in rows.
    pub fn __work(&self) -> u64 {
        self.schedule().work()
    }
}
