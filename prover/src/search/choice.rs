//! Chooses what to split on.

use std::rc::Rc;

use congruence::{Color, Match, MultiCongruence};
use egg::Id;
use rustc_hash::FxHashMap;
use suites::Node;
use suites::logic::SortId;

use crate::encode::blockers::Role;
use crate::search::outcome::StopReason;
use crate::search::relevance::distances;
use crate::search::smallest::{Inspector, Tree};
use crate::search::state::{Leaf, Search};
use crate::settings::Preference;

/// The matches of this many colors are held at once.
const BATCH: usize = 16;

type Candidate = (Rc<Tree>, SortId);

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    pub fn can_split(&mut self, frontier: &[Leaf], level: usize) -> bool {
        frontier.chunks(BATCH).any(|batch| {
            let found = self.matches_to_explore(batch, level);
            batch.iter().zip(found).any(|(&leaf, matches)| !self.offers(leaf, &matches).is_empty())
        })
    }

    /// The splits to make with `room` colors, each with its parent and the detours of its cases.
    /// Every leaf gets its best split while there is room, and more within an even share.
    pub fn choose(
        &mut self,
        frontier: &[Leaf],
        level: usize,
        mut room: usize,
    ) -> Vec<(Leaf, Candidate)> {
        let (mut chosen, mut waiting) = (Vec::new(), frontier.len());
        for batch in frontier.chunks(BATCH) {
            for (&leaf, matches) in batch.iter().zip(self.matches_to_explore(batch, level)) {
                let reserved = room - room / waiting;
                waiting -= 1;
                for (passed, (tree, sort)) in self.offers(leaf, &matches).into_iter().enumerate() {
                    let count = self.store[sort].constructors.len();
                    if room < count + if passed == 0 { 0 } else { reserved } {
                        self.hit(StopReason::Assumptions);
                        if room < 2 {
                            return chosen;
                        }
                        break;
                    }
                    room -= count;
                    let tree = self.terms.get(&tree).cloned().unwrap_or(tree);
                    self.terms.insert(tree.clone());
                    chosen.push((Leaf { detours: leaf.detours + passed, ..leaf }, (tree, sort)));
                }
            }
        }
        chosen
    }

    /// Below the first level only what is new in a color is explored: the rest was offered above.
    fn matches_to_explore(&mut self, batch: &[Leaf], level: usize) -> Vec<Vec<Match>> {
        let colors: Vec<Color> = batch.iter().map(|leaf| leaf.color).collect();
        match level {
            _ if !self.settings.strategy.takes_detours => vec![Vec::new(); batch.len()],
            0 => colors.into_iter().map(|color| self.backend.matches(color)).collect(),
            _ => self.backend.new_matches(&colors),
        }
    }

    /// On the way to the goal, the best of all splits comes first. Then come those of `matches`.
    fn offers(&mut self, leaf: Leaf, matches: &[Match]) -> Vec<Candidate> {
        let mut offers = self.candidates(leaf.color, matches, None);
        if leaf.detours == 0 {
            let (all, best_by) = (self.backend.matches(leaf.color), self.settings.strategy.best_by);
            if let Some(best) = self.candidates(leaf.color, &all, Some(best_by)).into_iter().next()
            {
                offers.retain(|offer| *offer != best);
                offers.insert(0, best);
            }
        }
        offers
    }

    /// The classes that block a rule and have no constructor, smallest term first. With a
    /// preference, only those that it ranks highest.
    pub fn candidates(
        &mut self,
        color: Color,
        matches: &[Match],
        best_by: Option<Preference>,
    ) -> Vec<Candidate> {
        let store = self.store;
        let mut inspector = Inspector::new(&mut *self.backend, color);
        let distances =
            best_by.map(|_| distances(store, self.problem.goal.formula, &mut inspector));
        let mut ranks: FxHashMap<Id, (u32, SortId)> = FxHashMap::default();
        for found in matches {
            // Later queries belong to the integers.
            let Some(blocker) = self.blockers.get(found.query) else { continue };
            let class = found.classes[blocker.scrutinee];
            let distance = distances.as_ref().and_then(|distances| {
                let blocked = distances.get(&found.classes[blocker.blocked])?;
                if blocker.role == Role::Guard {
                    Some(blocked + 1)
                } else {
                    distances.get(&class).copied()
                }
            });
            let rank = match (best_by, distance) {
                (None, _) | (Some(Preference::Smallest), Some(_)) => 0,
                (Some(Preference::Conditions), Some(_)) => {
                    u32::from(blocker.role != Role::Condition)
                }
                (Some(Preference::Nearest), Some(distance)) => distance,
                (Some(_), None) => u32::MAX,
            };
            let best = ranks.entry(class).or_insert((rank, blocker.sort));
            best.0 = best.0.min(rank);
        }
        let mut classes: Vec<_> =
            ranks.into_iter().map(|(id, (rank, sort))| (rank, id, sort)).collect();
        classes.sort_unstable();
        let mut candidates = Vec::new();
        for peers in classes.chunk_by(|a, b| a.0 == b.0) {
            for &(_, class, sort) in peers {
                if !store[sort].constructors.is_empty()
                    && inspector.constructor(store, class).is_none()
                {
                    candidates.extend(inspector.smallest(class).map(|tree| (tree, sort)));
                }
            }
            if !candidates.is_empty() {
                break;
            }
        }
        candidates.sort_unstable();
        candidates
    }
}
