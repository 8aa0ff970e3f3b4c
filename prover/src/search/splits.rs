//! Makes the colors of case splits.

use congruence::{Color, MultiCongruence};
use suites::Node;
use suites::logic::{Arithmetic, Constructor, FunctionId, SortId, TermId};

use crate::arithmetic::terms::{digit, operator};
use crate::encode::hypotheses::{Bound, family, lower_bound, within};
use crate::encode::patterns::{constant, ground_app};
use crate::search::cases::{Case, Reason, Split, State};
use crate::search::growth::Growth;
use crate::search::outcome::StopReason;
use crate::search::smallest::Tree;
use crate::search::state::{Leaf, Search};
use crate::settings::Aim;

/// However many levels are asked for and however large the root, a level may make this many colors.
const MIN_LEVEL_ROOM: usize = 32;

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    /// Makes the colors of a split, or none if the budget does not allow them all.
    pub fn branch(&mut self, parent: Color, count: usize, reason: Reason) -> Vec<Color> {
        let (first, split) = (self.cases.cases.len(), self.cases.splits.len() as u32);
        if first - 1 + count > self.settings.max_assumptions {
            self.hit(StopReason::Assumptions);
            return Vec::new();
        }
        let cases = first as u32..(first + count) as u32;
        self.cases.splits.push(Split { parent: parent.index() as u32, cases, reason, first: 0 });
        let colors: Vec<Color> = (0..count).map(|_| self.backend.branch(parent)).collect();
        assert!(
            colors.iter().map(|color| color.index()).eq(first..first + count),
            "the backend is not fresh"
        );
        self.cases.alive.extend(&colors);
        self.cases.cases.extend(colors.iter().map(|&color| Case {
            color,
            split,
            state: State::Open,
            growth: Growth::default(),
        }));
        colors
    }

    /// Makes `term` one constructor, applied to the fields of `term`. With a marker, the induction
    /// hypothesis holds for those of its own sort.
    pub fn assume_constructor(
        &mut self,
        color: Color,
        term: &[Node],
        constructor: &Constructor,
        marker: Option<FunctionId>,
    ) {
        let field = |&selector: &FunctionId| ground_app(selector, &[term.to_vec()]);
        let fields: Vec<_> = constructor.selectors.iter().map(field).collect();
        self.backend.union_terms(color, term, &ground_app(constructor.function, &fields));
        let sort = self.store[constructor.function].result;
        for (&selector, field) in constructor.selectors.iter().zip(fields) {
            let field_sort = self.store[selector].result;
            let is_around = || {
                self.settings.strategy.aim == Aim::Refute
                    && family(self.store, sort).contains(&field_sort)
            };
            if let Some(marker) = marker.and_then(|marker| {
                if field_sort == sort { Some(marker) } else { is_around().then(|| within(marker)) }
            }) {
                self.backend.union_terms(
                    color,
                    &ground_app(marker, &[field]),
                    &constant(FunctionId::TRUE),
                );
            }
        }
    }

    pub fn assume_constructors(
        &mut self,
        colors: &[Color],
        term: &[Node],
        sort: SortId,
        marker: Option<FunctionId>,
    ) {
        for (&color, constructor) in colors.iter().zip(&self.store[sort].constructors) {
            self.assume_constructor(color, term, constructor, marker);
        }
    }

    pub fn induct(&mut self, parent: Color, variable: TermId, marker: FunctionId) -> Vec<Color> {
        let (store, sort) = (self.store, self.store.head(variable).result);
        let tree = Tree::leaf(store[variable].function);
        if sort == SortId::INT {
            return self.count_down(parent, variable, marker);
        }
        let term = tree.nodes();
        let colors =
            self.branch(parent, store[sort].constructors.len(), Reason::Induction(tree, sort));
        self.assume_constructors(&colors, &term, sort, Some(marker));
        colors
    }

    /// Induction on the distance of an integer from its bound. Above it, one less is smaller.
    fn count_down(&mut self, parent: Color, variable: TermId, marker: FunctionId) -> Vec<Color> {
        let (store, counter) = (self.store, Tree::leaf(self.store[variable].function));
        let bound = match lower_bound(self.problem, variable) {
            Bound::Term(term) => Tree::of(store, term),
            Bound::Number(number) => Tree::leaf(number),
        };
        let is_above = Tree::new(operator(store, Arithmetic::Less), [bound, counter.clone()]);
        let term = is_above.nodes();
        let colors = self.branch(parent, 2, Reason::Induction(is_above, SortId::BOOL));
        self.assume_constructors(&colors, &term, SortId::BOOL, None);
        if let Some(&above) = colors.first() {
            let one = Tree::leaf(digit(store, 1));
            let less = Tree::new(operator(store, Arithmetic::Subtract), [counter, one]);
            let is_smaller = Tree::new(marker, [less]).nodes();
            self.backend.union_terms(above, &is_smaller, &constant(FunctionId::TRUE));
        }
        colors
    }

    /// How many more colors of the root's size fit the budget for all colors together.
    pub fn affordable_colors(&mut self) -> usize {
        let seen: usize = self.cases.open().map(|color| self.backend.size(color).nodes).sum();
        self.settings.max_total_nodes.saturating_sub(seen) / self.backend.size(Color::ROOT).nodes
    }

    /// Splits colors of the frontier, and returns the new frontier. The levels that are left share
    /// the assumptions that are left.
    pub fn split(&mut self, frontier: &[Leaf], level: usize) -> Vec<Leaf> {
        let mut room = self.settings.max_assumptions - (self.cases.cases.len() - 1);
        if self.settings.strategy.takes_detours {
            let share = room.min(self.affordable_colors()) / (self.settings.depth - level);
            room = room.min(share.max(MIN_LEVEL_ROOM));
        }
        // All are chosen before any is made, because a query after a change costs a rebuild.
        let chosen = self.choose(frontier, level, room);
        self.levels.push(self.cases.splits.len());
        let mut next = Vec::new();
        for (Leaf { color: parent, detours }, (tree, sort)) in chosen {
            let (term, count) = (tree.nodes(), self.store[sort].constructors.len());
            let colors = self.branch(parent, count, Reason::Constructors(tree, sort));
            self.assume_constructors(&colors, &term, sort, None);
            next.extend(colors.into_iter().map(|color| Leaf { color, detours }));
        }
        next.sort_by_key(|leaf| leaf.detours);
        next
    }
}
