//! The search of an [`Optimizer`](super::Optimizer), from the top of the term down.
//!
//! Each class has a *plain* term in each context, in which arms are like any child, and a *best* one.
//! The search for the best goes depth first, and takes the plain term where it meets a cycle. A term
//! holds in its context and below, so an arm's term is never merged into the color around it.

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::FxHashMap;

use super::affected::{Affected, Ranks, Source};
use super::branches::{Arms, Branches};
use super::optimizer::Saturation;
use crate::analysis::Analysis;
use crate::analysis::cheapest::Cheapest;
use crate::egraph::ColoredEGraph;
use crate::layers::journal::Terms;

/// If the arms on all paths times the classes are no more than this, no arm takes its parent's choice
/// unless its assumptions change nothing at all.
const MAX_THOROUGH_WORK: usize = 1 << 20;

/// An arm's term of at most so many symbols is added to the other arms, to see whether it serves there.
const MAX_TRIED_SYMBOLS: usize = 32;

/// The search recurses once for each level of the term, on a stack that grows.
const STACK_LEFT: usize = 256 << 10;
const STACK_STEP: usize = 4 << 20;

#[derive(Clone)]
struct Choice<C> {
    cost: C,
    term: Id,
}

/// `None` if there is no finite term, or while the search for it is under way.
type Memo<K, C> = FxHashMap<K, Option<Choice<C>>>;

/// A color, and what is known of its classes.
struct Context<C, L> {
    color: Color,
    /// The place of the context around it. The outermost has itself.
    outer: usize,
    affected: Affected<L>,
    /// The rank of the arm.
    rank: usize,
    cheapest: Cheapest<C, L>,
    plain: Memo<Id, C>,
    best: Memo<Id, C>,
    branches: Memo<L, C>,
    /// It has a choice none of whose arms can be reached.
    is_refuted: bool,
}

impl<C: Clone + PartialOrd, L: Language> Context<C, L> {
    fn new(color: Color, outer: usize, affected: Affected<L>, rank: usize) -> Self {
        let cheapest = Cheapest::new();
        let (plain, best, branches) = Default::default();
        Self { color, outer, affected, rank, cheapest, plain, best, branches, is_refuted: false }
    }
}

/// An arm that can be reached.
struct Arm<C> {
    place: usize,
    case: Color,
    choice: Choice<C>,
}

pub(super) struct Search<'a, L: Language, N: Analysis<L>, CF: CostFunction<L>> {
    egraph: &'a mut ColoredEGraph<L, N>,
    branches: &'a dyn Branches<L, N>,
    saturation: Saturation<'a, L, N>,
    cost_function: CF,
    top: Id,
    ranks: Ranks,
    is_thorough: bool,
    contexts: Vec<Context<CF::Cost, L>>,
    terms: Terms<L>,
    /// For each term as a tree, its symbols and its arms.
    counts: Vec<[usize; 2]>,
}

type Found<CF, L> = Option<Choice<<CF as CostFunction<L>>::Cost>>;

fn keep_cheaper<C: PartialOrd>(best: &mut Option<Choice<C>>, other: Option<Choice<C>>) {
    if other.as_ref().is_some_and(|other| best.as_ref().is_none_or(|best| other.cost < best.cost)) {
        *best = other;
    }
}

impl<'a, L: Language, N: Analysis<L>, CF: CostFunction<L>> Search<'a, L, N, CF> {
    pub fn new(
        egraph: &'a mut ColoredEGraph<L, N>,
        branches: &'a dyn Branches<L, N>,
        saturation: Saturation<'a, L, N>,
        cost_function: CF,
        (color, id): (Color, Id),
    ) -> Self {
        let top = egraph.find(color, id);
        let ranks = egraph.inside(color, &[], |view, _| Ranks::new(&view, top));
        let contexts = vec![Context::new(color, 0, Affected::All, usize::MAX)];
        let terms = Terms::new();
        let counts = Vec::new();
        let is_thorough = false;
        Self {
            egraph,
            branches,
            saturation,
            cost_function,
            top,
            ranks,
            is_thorough,
            contexts,
            terms,
            counts,
        }
    }

    #[track_caller]
    pub fn run(mut self) -> (CF::Cost, RecExpr<L>) {
        let Some(plain) = self.plain(0, self.top) else {
            panic!("the class {} has no finite term: pruning has hidden too much", self.top)
        };
        let [_, arms] = self.counts[usize::from(plain.term)];
        self.is_thorough = arms.saturating_mul(self.ranks.len()) <= MAX_THOROUGH_WORK
            && self.saturation.allows(arms.saturating_mul(2));
        let Choice { cost, term } = self.best(0, self.top).unwrap_or(plain);
        (cost, self.terms.expr(term))
    }

    /// The term of `node` over a choice for each of its places.
    fn compose(&mut self, node: &L, children: &[Choice<CF::Cost>]) -> Choice<CF::Cost> {
        // Two arms may be one class and have different terms, so the children go by their places.
        let mut numbered = node.clone();
        (0..).zip(numbered.children_mut()).for_each(|(place, child)| *child = Id::from(place));
        let cost =
            self.cost_function.cost(&numbered, |place| children[usize::from(place)].cost.clone());
        let term = self.terms.add(numbered.map_children(|place| children[usize::from(place)].term));
        if usize::from(term) == self.counts.len() {
            let own = [1, self.branches.arms(node).places().len()];
            let below = children.iter().map(|child| self.counts[usize::from(child.term)]);
            self.counts.push(
                below.fold(own, |sum, more| [0, 1].map(|at| sum[at].saturating_add(more[at]))),
            );
        }
        Choice { cost, term }
    }

    fn compose_with(
        &mut self,
        node: &L,
        mut child: impl FnMut(&mut Self, usize, Id) -> Found<CF, L>,
    ) -> Found<CF, L> {
        let children =
            node.children().iter().enumerate().map(|(place, &id)| child(self, place, id));
        let children: Vec<_> = children.collect::<Option<_>>()?;
        Some(self.compose(node, &children))
    }

    fn plain(&mut self, at: usize, class: Id) -> Found<CF, L> {
        let context = &self.contexts[at];
        if let Some(known) = context.plain.get(&class) {
            return known.clone();
        }
        let outer = context.outer;
        let found = stacker::maybe_grow(STACK_LEFT, STACK_STEP, || {
            match self.contexts[at].affected.source(class) {
                Source::Parent => self.plain(outer, class),
                Source::Leaf(leaf) => Some(self.compose(&leaf.clone(), &[])),
                Source::Here => {
                    self.solve(at, class);
                    let node = self.contexts[at].cheapest.try_get(class)?.1.clone();
                    self.compose_with(&node, |this, _, child| this.plain(at, child))
                }
            }
        });
        self.contexts[at].plain.insert(class, found.clone());
        found
    }

    /// Finds the cheapest e-nodes of the affected classes that `class` leads to.
    fn solve(&mut self, at: usize, class: Id) {
        let Context { color, affected, cheapest, .. } = &self.contexts[at];
        if cheapest.is_solved(class) {
            return;
        }
        let region = self.egraph.inside(*color, &[], |view, _| {
            cheapest.region(class, |id| {
                affected.contains(id).then(|| view.nodes_by_age(id)).into_iter().flatten()
            })
        });
        for &class in region.classes() {
            if !self.contexts[at].affected.contains(class) {
                let top = |it: Choice<_>, terms: &Terms<L>| {
                    (it.cost, terms.nodes[usize::from(it.term)].clone())
                };
                let known = self.plain(at, class).map(|it| top(it, &self.terms));
                self.contexts[at].cheapest.insert(class, known);
            }
        }
        self.contexts[at].cheapest.solve(region, &mut self.cost_function);
    }

    fn best(&mut self, at: usize, class: Id) -> Found<CF, L> {
        let Context { outer, affected, best, .. } = &self.contexts[at];
        let outer = *outer;
        match (best.get(&class), affected.source(class)) {
            (Some(Some(known)), _) => Some(known.clone()),
            (Some(None), _) | (_, Source::Leaf(_)) => self.plain(at, class),
            (None, Source::Parent) => {
                stacker::maybe_grow(STACK_LEFT, STACK_STEP, || self.best(outer, class))
            }
            (None, Source::Here) => {
                stacker::maybe_grow(STACK_LEFT, STACK_STEP, || self.improve(at, class))
            }
        }
    }

    fn improve(&mut self, at: usize, class: Id) -> Found<CF, L> {
        let plain = self.plain(at, class)?;
        if self.terms.nodes[usize::from(plain.term)].is_leaf() {
            return Some(plain);
        }
        let mut best = Some(plain);
        self.contexts[at].best.insert(class, None);
        for node in self.egraph.nodes(self.contexts[at].color, class) {
            // Such as a choice whose arm the context has taken already.
            if node.any(|child| child == class) {
                continue;
            }
            let found = self.branch(at, &node);
            let found =
                found.or_else(|| self.compose_with(&node, |this, _, child| this.best(at, child)));
            keep_cheaper(&mut best, found);
        }
        self.contexts[at].best.insert(class, best.clone());
        best
    }

    /// The best term for an e-node with arms. `None` if it has none, or if they can get no colors.
    fn branch(&mut self, mut at: usize, node: &L) -> Found<CF, L> {
        let arms = self.branches.arms(node);
        if arms.places().is_empty() || node.any(|child| self.plain(at, child).is_none()) {
            return None;
        }
        while let Context { affected, outer, .. } = &self.contexts[at]
            && !node.any(|child| affected.contains(child))
            && node.all(|child| self.egraph.contains(self.contexts[*outer].color, child))
            && self.egraph.lookup(self.contexts[*outer].color, node).is_some()
        {
            at = *outer;
        }
        let node =
            &node.clone().map_children(|child| self.egraph.find(self.contexts[at].color, child));
        if let Some(known) = self.contexts[at].branches.get(node) {
            return known.clone();
        } else if !self.saturation.allows(arms.places().len()) {
            return None;
        }
        self.saturation.colors_left -= arms.places().len();
        self.contexts[at].branches.insert(node.clone(), None);
        let found = self.specialize(at, node, &arms);
        self.contexts[at].branches.insert(node.clone(), found.clone());
        found
    }

    fn specialize(&mut self, at: usize, node: &L, arms: &Arms) -> Found<CF, L> {
        let color = self.contexts[at].color;
        let places = arms.places();
        let class = self.egraph.lookup(color, node).expect("the context has it");
        let is_choice = matches!(arms, Arms::Choice(_));
        let possible: Vec<Arm<CF::Cost>> = places
            .clone()
            .filter_map(|place| self.arm(at, node, place, is_choice.then_some(class)))
            .collect();
        self.contexts[at].is_refuted |= is_choice && possible.is_empty();
        let (mut best, equals) = match is_choice && !possible.is_empty() {
            true => {
                (self.term_of_all(node, &possible), self.classes_of_all(color, class, &possible))
            }
            false => (None, Vec::new()),
        };
        for arm in &possible {
            self.egraph.close(arm.case);
        }
        for class in equals {
            keep_cheaper(&mut best, self.best(at, class));
        }
        // Any term will do for an arm that cannot be reached, but it must be of the right type.
        let mut filler = None;
        for arm in possible.iter().filter(|_| is_choice) {
            keep_cheaper(&mut filler, Some(arm.choice.clone()));
        }
        if !is_choice || possible.len() > 1 {
            let whole = self.compose_with(node, |this, place, child| {
                match possible.iter().find(|arm| arm.place == place) {
                    Some(arm) => Some(arm.choice.clone()),
                    None if places.contains(&place) => {
                        filler.clone().or_else(|| this.plain(at, child))
                    }
                    None => this.best(at, child),
                }
            });
            keep_cheaper(&mut best, whole);
        }
        best
    }

    /// Gives an arm a color, and finds its best term there. `None` if it cannot be reached. The class
    /// of a choice is given, and equals the arm.
    fn arm(
        &mut self,
        at: usize,
        node: &L,
        place: usize,
        choice: Option<Id>,
    ) -> Option<Arm<CF::Cost>> {
        let case = self.egraph.branch(self.contexts[at].color);
        let child = node.children()[place];
        self.branches.assume(self.egraph, case, node, place);
        if let Some(class) = choice {
            self.egraph.union(case, class, child);
        }
        self.saturation.run(self.egraph, case, 1);
        if !self.egraph.is_contradictory(case) {
            let rank = self.ranks.of(child).unwrap_or(self.contexts[at].rank);
            let ranks = (!self.is_thorough).then_some((&self.ranks, rank));
            let affected = self
                .egraph
                .inside(case, &[], |view, workspace| Affected::new(&view, workspace, ranks));
            self.contexts.push(Context::new(case, at, affected, rank));
            let found = self.best(self.contexts.len() - 1, self.egraph.find(case, child));
            if !self.contexts.pop().expect("it was pushed").is_refuted {
                // Pruning may have left the arm no term of its own.
                let choice = found.or_else(|| self.plain(at, child)).expect("a branch has terms");
                return Some(Arm { place, case, choice });
            }
        }
        self.egraph.close(case);
        None
    }

    /// The other classes of `color` that equal `class` in all the arms of a choice.
    fn classes_of_all(&mut self, color: Color, class: Id, arms: &[Arm<CF::Cost>]) -> Vec<Id> {
        let cases: Vec<Color> = arms.iter().map(|arm| arm.case).collect();
        let mut groups = self.egraph.merged_in_all(color, &cases).into_iter();
        let mut group = groups.find(|group| group.contains(&class)).unwrap_or_default();
        group.retain(|&other| other != class);
        group
    }

    /// The cheapest of the arms' own terms that serves in all of them.
    fn term_of_all(&mut self, node: &L, arms: &[Arm<CF::Cost>]) -> Found<CF, L> {
        let mut best = None;
        for Arm { choice, .. } in arms {
            if arms.iter().all(|arm| self.serves(choice.term, arm, node.children()[arm.place])) {
                keep_cheaper(&mut best, Some(choice.clone()));
            }
        }
        best
    }

    fn serves(&mut self, term: Id, arm: &Arm<CF::Cost>, class: Id) -> bool {
        if term == arm.choice.term || self.counts[usize::from(term)][0] > MAX_TRIED_SYMBOLS {
            return term == arm.choice.term;
        }
        let added = self.egraph.add_expr(arm.case, &self.terms.expr(term));
        if !self.egraph.is_clean() {
            self.saturation.run(self.egraph, arm.case, 1);
        }
        self.egraph.equal(arm.case, added, class)
    }
}
