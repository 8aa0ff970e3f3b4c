//! Tries each split alone, and keeps what its cases agree on. A chain of N independent choices then
//! takes N splits, where nesting them takes 2^N.

use congruence::{Color, MultiCongruence};
use suites::Node;

use super::cases::{Reason, State};
use super::state::Search;

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    /// Goes on while `parent` learns something, and the budget of assumptions lasts.
    pub fn lift_repeatedly(&mut self, parent: Color) {
        loop {
            self.saturate(self.settings.split_steps, self.settings.max_nodes);
            if !self.is_open(parent) || !self.lift_each_split(parent) {
                return;
            }
        }
    }

    fn lift_each_split(&mut self, parent: Color) -> bool {
        let (matches, mut splits) = (self.backend.matches(parent), Vec::new());
        for (tree, sort) in self.candidates(parent, &matches, None) {
            let (term, count) = (tree.nodes(), self.store[sort].constructors.len());
            let cases = self.branch(parent, count, Reason::Constructors(tree, sort));
            self.assume_constructors(&cases, &term, sort, None);
            splits.extend((!cases.is_empty()).then_some(cases));
        }
        self.saturate(self.settings.split_steps, self.settings.max_nodes);
        let mut has_learned = false;
        for cases in splits {
            let open: Vec<Color> = cases.iter().copied().filter(|&it| self.is_open(it)).collect();
            let is_whole = self.is_open(parent)
                && cases.iter().all(|&case| self.cases.state(case) != State::Abandoned);
            if is_whole && open.is_empty() {
                self.close(parent, State::Contradictory);
                self.sweep();
            } else if is_whole {
                let groups = self.backend.common_equalities(parent, &open);
                let pairs = groups.iter().flat_map(|group| group.array_windows().copied());
                self.observer.lift(self.backend, parent, &cases, &pairs.collect::<Vec<_>>());
                has_learned |= !groups.is_empty();
            }
            open.into_iter().for_each(|case| self.close(case, State::Dropped));
        }
        has_learned
    }
}
