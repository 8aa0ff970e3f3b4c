//! Settings that change what an answer costs, and never the answer.

use egg::Language;

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::schedule::{Caching, fork};
use crate::tuning::Tuning;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Sets the most bytes that may go to working graphs for colors that are entered again and
    /// again. The default is 256 MiB. With 0, every visit lays the color's difference on the root.
    pub fn set_keeping_budget(&mut self, bytes: usize) {
        self.change(|schedule, context| schedule.set_keeping_budget(context, bytes));
    }

    /// Lets steps and rebuilds use the threads of the current [rayon] pool, where measured work
    /// shows that it pays.
    ///
    /// Threads divide the colors, each on a copy of the root and of one chain of colors, and they
    /// divide the rows of one large search. Only the numeric values of new ids and the order of a
    /// class's e-nodes depend on their number, unless a limit cuts a step short. With explanations,
    /// only searches are divided.
    pub fn set_parallel(&mut self, parallel: bool)
    where
        L: Send + Sync,
        N: Analysis<L, Data: Send> + Sync,
    {
        // The journal has one lock, and its order must not depend on the threads.
        self.fork = parallel.then(fork).filter(|_| self.shared.journal.is_none());
        let tuning = self.shared.tuning;
        self.schedule_mut().set_parallel(tuning, parallel);
    }

    /// For tests: keeps colors, lets them sleep and uses threads at the first chance. No part of the interface.
    #[doc(hidden)]
    pub fn __be_eager(&mut self) {
        self.schedule_mut().set_caching(Caching::Eager);
        self.tune(&Tuning::EAGER);
    }

    fn tune(&mut self, tuning: &'static Tuning) {
        self.shared.tuning = tuning;
        let schedule = self.schedule_mut();
        schedule.set_parallel(tuning, schedule.is_parallel());
    }

    /// For tests: lets no color stay, sleep or be kept. No part of the interface.
    #[doc(hidden)]
    pub fn __use_no_caches(&mut self) {
        self.schedule_mut().set_caching(Caching::Off);
    }

    /// For tests: how many colors other than the root are ready on a working graph, and how many
    /// sleep. No part of the interface.
    #[doc(hidden)]
    pub fn __kept_and_watched(&self) -> (usize, usize) {
        let census = self.schedule().census();
        (census.kept + census.at_hand, census.asleep)
    }

    /// For tests: how many colors have a working graph of their own. No part of the interface.
    #[doc(hidden)]
    pub fn __kept(&self) -> usize {
        self.schedule().census().kept
    }

    /// For tests: how often searches have had other threads, and walks. No part of the interface.
    #[doc(hidden)]
    pub fn __helped(&self) -> [usize; 2] {
        self.schedule().census().helped
    }

    /// For tests: the work done so far, in rows. No part of the interface.
    #[doc(hidden)]
    pub fn __work(&self) -> u64 {
        self.schedule().census().work
    }
}
