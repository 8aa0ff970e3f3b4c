//! Chooses case splits, and makes their colors.

use std::rc::Rc;

use congruence::{Color, Match, MultiCongruence};
use egg::Id;
use rustc_hash::FxHashMap;
use suites::Node;
use suites::logic::{FunctionId, SortId, TermId};

use crate::cases::{Case, Reason, Split, State};
use crate::patterns::{constant, ground_app};
use crate::relevance::distances;
use crate::search::{Search, StopReason};
use crate::settings::Preference;
use crate::smallest::{Inspector, Tree};

/// The matches of this many colors are held at once.
const BATCH: usize = 32;

type Candidate = (Rc<Tree>, SortId);

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    /// Makes the colors of a split, or none if the budget does not allow them all.
    pub fn branch(&mut self, parent: Color, count: usize, reason: Reason) -> Vec<Color> {
        let (first, split) = (self.cases.cases.len(), self.cases.splits.len() as u32);
        if first - 1 + count > self.settings.max_assumptions {
            self.hit(StopReason::Assumptions);
            return Vec::new();
        }
        let cases = first as u32..(first + count) as u32;
        self.cases.splits.push(Split { parent: parent.index() as u32, cases, reason });
        let colors: Vec<Color> = (0..count).map(|_| self.backend.branch(parent)).collect();
        assert!(
            colors.iter().map(|color| color.index()).eq(first..first + count),
            "the backend is not fresh"
        );
        self.cases.cases.extend(colors.iter().map(|&color| Case {
            color,
            split,
            state: State::Open,
        }));
        colors
    }

    /// In each color, makes `term` one constructor, applied to the fields of `term`.
    fn assume_constructors(&mut self, colors: &[Color], term: &[Node], sort: SortId) {
        for (&color, constructor) in colors.iter().zip(&self.store[sort].constructors) {
            let fields: Vec<_> =
                constructor.selectors.iter().map(|&s| ground_app(s, &[term.to_vec()])).collect();
            self.backend.union_terms(color, term, &ground_app(constructor.function, &fields));
        }
    }

    pub fn induct(&mut self, parent: Color, variable: TermId, marker: FunctionId) -> Vec<Color> {
        let (store, sort) = (self.store, self.store.head(variable).result);
        let (tree, constructors) =
            (Tree::leaf(store[variable].function), &store[sort].constructors);
        let term = tree.nodes();
        let colors = self.branch(parent, constructors.len(), Reason::Induction(tree, sort));
        self.assume_constructors(&colors, &term, sort);
        for (&color, constructor) in colors.iter().zip(constructors) {
            for &field in constructor.selectors.iter().filter(|&&field| store[field].result == sort)
            {
                let is_smaller =
                    ground_app(marker, &[ground_app(field, std::slice::from_ref(&term))]);
                self.backend.union_terms(color, &is_smaller, &constant(FunctionId::TRUE));
            }
        }
        colors
    }

    /// Splits the colors of the frontier, and returns the new frontier.
    pub fn split(&mut self, frontier: &[Color], level: usize) -> Vec<Color> {
        let room = self.settings.max_assumptions - (self.cases.cases.len() - 1);
        // All are chosen before any is made, because a query after a change costs a rebuild.
        let chosen = self.choose(frontier, level, room);
        self.levels.push(self.cases.splits.len());
        let mut next = Vec::new();
        for (parent, (tree, sort)) in chosen {
            let (term, count) = (tree.nodes(), self.store[sort].constructors.len());
            let colors = self.branch(parent, count, Reason::Constructors(tree, sort));
            self.assume_constructors(&colors, &term, sort);
            next.extend(colors);
        }
        next
    }

    pub fn can_split(&mut self, frontier: &[Color], level: usize) -> bool {
        !self.choose(frontier, level, 0).is_empty()
    }

    /// The splits to make, in order, up to the first that needs more than `room` colors in all.
    fn choose(&mut self, frontier: &[Color], level: usize, room: usize) -> Vec<(Color, Candidate)> {
        let wants_all = level == 0 || self.settings.strategy.best_by.is_some();
        let (mut chosen, mut needed) = (Vec::new(), 0);
        for batch in frontier.chunks(if wants_all { 1 } else { BATCH }) {
            let found = if wants_all {
                vec![self.backend.matches(batch[0])]
            } else {
                self.backend.new_matches(batch)
            };
            for (&color, matches) in batch.iter().zip(found) {
                for (tree, sort) in self.candidates(color, &matches) {
                    let tree = self.terms.get(&tree).cloned().unwrap_or(tree);
                    self.terms.insert(tree.clone());
                    chosen.push((color, (tree, sort)));
                    needed += self.store[sort].constructors.len();
                    if needed > room {
                        return chosen;
                    }
                }
            }
        }
        chosen
    }

    /// The classes that block a rule and have no constructor, smallest term first.
    fn candidates(&mut self, color: Color, matches: &[Match]) -> Vec<Candidate> {
        let (store, best_by) = (self.store, self.settings.strategy.best_by);
        let mut inspector = Inspector::new(&mut *self.backend, color);
        let distances =
            best_by.map(|_| distances(store, self.problem.goal.formula, &mut inspector));
        let mut classes: FxHashMap<Id, (u32, SortId)> = FxHashMap::default();
        for found in matches {
            // Later queries belong to the integers.
            let Some(blocker) = self.blockers.get(found.query) else { continue };
            let class = found.classes[blocker.scrutinee];
            let distance = distances.as_ref().and_then(|distances| {
                distances.get(&found.classes[blocker.blocked]).and(distances.get(&class))
            });
            let rank = match (best_by, distance) {
                (None, _) | (Some(Preference::Smallest), Some(_)) => 0,
                (Some(Preference::Conditions), Some(_)) => u32::from(!blocker.is_condition),
                (Some(Preference::Nearest), Some(&distance)) => distance,
                (Some(_), None) => u32::MAX,
            };
            let best = classes.entry(class).or_insert((rank, blocker.sort));
            best.0 = best.0.min(rank);
        }
        let mut candidates = Vec::new();
        for (class, (rank, sort)) in classes {
            if !store[sort].constructors.is_empty() && inspector.constructor(store, class).is_none()
            {
                candidates.extend(inspector.smallest(class).map(|tree| (rank, (tree, sort))));
            }
        }
        candidates.sort_unstable();
        let wanted = if best_by.is_some() { 1 } else { usize::MAX };
        candidates.into_iter().take(wanted).map(|(_, candidate)| candidate).collect()
    }
}
