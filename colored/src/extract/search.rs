//! The search of an [`Optimizer`](super::Optimizer), from the top of the term down.
//!
//! Each class has a *plain* term in each scope, in which arms are like any child, and a *best* one.
//! The search for the best goes depth first, and takes the plain term where it meets a cycle. A term
//! holds in its scope and below, so an arm's term is never merged into the color around it.
//!
//! The search recurses once for each level of the term. Its functions are `async` only so that
//! [`reblessive`] can keep their frames on the heap.

use congruence::Color;
use egg::{CostFunction, Id, Language, RecExpr};
use reblessive::{Stack, Stk};
use rustc_hash::FxHashMap;

use super::affected::{Affected, Ranks, TermOrigin};
use super::branches::{Branches, Places};
use super::saturation::{Account, Saturation};
use super::scope::{Arm, ArmScope, Choice, Tried, keep_cheaper};
use crate::analysis::Analysis;
use crate::analysis::cheapest::BestTerms;
use crate::egraph::ColoredEGraph;
use crate::layers::journal::Terms;

/// If the arms on all paths times the classes are no more than this, no arm takes its parent's choice
/// unless its assumptions change nothing at all.
const MAX_THOROUGH_WORK: usize = 1 << 20;

/// An arm's term of at most so many symbols is added to the other arms, to see whether it serves there.
const MAX_TRIED_SYMBOLS: usize = 32;

/// At most so many terms of its arms are tried in place of a choice, and as many classes that equal it.
const MAX_STAND_INS: usize = 16;

/// An assumption costs the uses of what it speaks of. From so many on, all e-nodes that make the
/// assumption share its color.
const MIN_USES_TO_SHARE: u32 = 16;

/// The result of one search.
pub(super) struct Round<C, L> {
    pub cost: C,
    pub term: RecExpr<L>,
    /// The term is cheaper than the best without conditions.
    pub has_gained: bool,
    /// It has fewer arms than that one.
    pub has_dropped_arm: bool,
}

/// The size of a term as a tree.
#[derive(Clone, Copy)]
struct Counts {
    symbols: usize,
    arms: usize,
}

/// An e-node whose arms are being tried, with its class.
struct Member<C, L> {
    node: L,
    class: Id,
    arms: Vec<Arm<C>>,
}

/// The color of an arm that can be reached.
struct Case {
    place: usize,
    account: Account,
}

pub(super) struct ArmSearch<'r, 's, L: Language, N: Analysis<L>, CF: CostFunction<L>> {
    egraph: &'r mut ColoredEGraph<L, N>,
    branches: &'r dyn Branches<L, N>,
    saturation: &'r mut Saturation<'s, 'static, L, N>,
    cost_function: &'r mut CF,
    ranks: Ranks,
    is_thorough: bool,
    scopes: Vec<ArmScope<CF::Cost, L>>,
    terms: Terms<L>,
    /// For each term.
    counts: Vec<Counts>,
}

type MaybeChoice<CF, L> = Option<Choice<<CF as CostFunction<L>>::Cost>>;

impl<'r, 's, L: Language, N: Analysis<L>, CF: CostFunction<L>> ArmSearch<'r, 's, L, N, CF> {
    pub fn run(
        egraph: &'r mut ColoredEGraph<L, N>,
        branches: &'r dyn Branches<L, N>,
        saturation: &'r mut Saturation<'s, 'static, L, N>,
        cost_function: &'r mut CF,
        (color, id): (Color, Id),
    ) -> Round<CF::Cost, L> {
        let top = egraph.find(color, id);
        let mut search = Self {
            ranks: egraph.inside(color, &[], |view, _| Ranks::new(&view, top)),
            egraph,
            branches,
            saturation,
            cost_function,
            is_thorough: false,
            scopes: vec![ArmScope::new((color, vec![top]), 0, Affected::All, usize::MAX)],
            terms: Terms::new(),
            counts: Vec::new(),
        };
        let round = Stack::new().enter(|stack| search.round(stack, top)).finish();
        round.unwrap_or_else(|| search.last_resort(color, top))
    }

    async fn round(&mut self, stack: &mut Stk, top: Id) -> Option<Round<CF::Cost, L>> {
        let plain = self.plain(stack, 0, top).await?;
        let arms = self.counts[usize::from(plain.term)].arms;
        self.is_thorough = arms.saturating_mul(self.ranks.len()) <= MAX_THOROUGH_WORK
            && self.saturation.allows(2 * arms);
        let Choice { cost, term } = self.best(stack, 0, top).await?;
        Some(Round {
            has_gained: cost < plain.cost,
            has_dropped_arm: self.counts[usize::from(term)].arms < arms,
            cost,
            term: self.terms.expr(term),
        })
    }

    /// A term of a class that hiding has left none.
    fn last_resort(&mut self, color: Color, top: Id) -> Round<CF::Cost, L> {
        let mut best = BestTerms::new();
        best.solve(top, self.cost_function, |is_solved, with_hidden| {
            self.egraph.inside(color, &[], |view, _| view.region(top, is_solved, with_hidden))
        });
        let (cost, term) = best.term(top);
        Round { cost, term, has_gained: false, has_dropped_arm: false }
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
            let mut counts =
                Counts { symbols: 1, arms: Places::of(self.branches, node).arms().len() };
            for below in children.iter().map(|child| self.counts[usize::from(child.term)]) {
                counts.symbols = counts.symbols.saturating_add(below.symbols);
                counts.arms = counts.arms.saturating_add(below.arms);
            }
            self.counts.push(counts);
        }
        Choice { cost, term }
    }

    async fn plain(&mut self, stack: &mut Stk, at: usize, class: Id) -> MaybeChoice<CF, L> {
        if let Some(known) = self.scopes[at].plain.get(&class) {
            return known.clone();
        }
        let found = stack.run(|stack| self.find_plain(stack, at, class)).await;
        self.scopes[at].plain.insert(class, found.clone());
        found
    }

    async fn find_plain(&mut self, stack: &mut Stk, at: usize, class: Id) -> MaybeChoice<CF, L> {
        match self.scopes[at].affected.origin(class) {
            TermOrigin::Parent => return self.plain(stack, self.scopes[at].outer, class).await,
            TermOrigin::Leaf(leaf) => return Some(self.compose(&leaf.clone(), &[])),
            TermOrigin::Here => self.solve(stack, at, class).await,
        }
        let node = self.scopes[at].cheapest.try_get(class)?.1.clone();
        let mut children = Vec::with_capacity(node.len());
        for &child in node.children() {
            children.push(self.plain(stack, at, child).await?);
        }
        Some(self.compose(&node, &children))
    }

    /// Finds the cheapest e-nodes of the affected classes that `class` leads to.
    async fn solve(&mut self, stack: &mut Stk, at: usize, class: Id) {
        let ArmScope { color, affected, cheapest, .. } = &self.scopes[at];
        if cheapest.is_solved(class) {
            return;
        }
        let region = self.egraph.inside(*color, &[], |view, _| {
            cheapest.region(class, |id| {
                affected.contains(id).then(|| view.nodes_by_age(id)).into_iter().flatten()
            })
        });
        for &class in region.classes() {
            if !self.scopes[at].affected.contains(class) {
                let known = self.plain(stack, at, class).await;
                let known =
                    known.map(|it| (it.cost, self.terms.nodes[usize::from(it.term)].clone()));
                self.scopes[at].cheapest.insert(class, known);
            }
        }
        self.scopes[at].cheapest.solve(region, self.cost_function);
    }

    async fn best(&mut self, stack: &mut Stk, mut at: usize, class: Id) -> MaybeChoice<CF, L> {
        loop {
            let ArmScope { outer, affected, best, .. } = &self.scopes[at];
            match (best.get(&class), affected.origin(class)) {
                (Some(Some(known)), _) => return Some(known.clone()),
                (Some(None), _) | (_, TermOrigin::Leaf(_)) => {
                    return self.plain(stack, at, class).await;
                }
                (None, TermOrigin::Parent) => at = *outer,
                (None, TermOrigin::Here) => {
                    return stack.run(|stack| self.improve(stack, at, class)).await;
                }
            }
        }
    }

    async fn improve(&mut self, stack: &mut Stk, at: usize, class: Id) -> MaybeChoice<CF, L> {
        let plain = self.plain(stack, at, class).await?;
        if self.terms.nodes[usize::from(plain.term)].is_leaf() {
            return Some(plain);
        }
        let mut best = Some(plain);
        self.scopes[at].best.insert(class, None);
        for node in self.egraph.nodes(self.scopes[at].color, class) {
            // Such as a choice whose arm the scope has taken already.
            if node.any(|child| child == class) {
                continue;
            }
            let found = match self.branch(stack, at, &node).await {
                None => self.over_best_children(stack, at, &node).await,
                found => found,
            };
            keep_cheaper(&mut best, found);
        }
        self.scopes[at].best.insert(class, best.clone());
        best
    }

    async fn over_best_children(
        &mut self,
        stack: &mut Stk,
        at: usize,
        node: &L,
    ) -> MaybeChoice<CF, L> {
        let mut children = Vec::with_capacity(node.len());
        for &child in node.children() {
            children.push(self.best(stack, at, child).await?);
        }
        Some(self.compose(node, &children))
    }

    async fn has_terms(&mut self, stack: &mut Stk, at: usize, node: &L) -> bool {
        for &child in node.children() {
            if self.plain(stack, at, child).await.is_none() {
                return false;
            }
        }
        true
    }

    /// The best term for an e-node with arms. `None` if it has none, or if they can get no colors.
    async fn branch(&mut self, stack: &mut Stk, mut at: usize, node: &L) -> MaybeChoice<CF, L> {
        let places = Places::of(self.branches, node);
        if places.arms().is_empty() || !self.has_terms(stack, at, node).await {
            return None;
        }
        while let ArmScope { affected, outer, .. } = &self.scopes[at]
            && !node.any(|child| affected.contains(child))
            && node.all(|child| self.egraph.contains(self.scopes[*outer].color, child))
            && self.egraph.lookup(self.scopes[*outer].color, node).is_some()
        {
            at = *outer;
        }
        let node =
            node.clone().map_children(|child| self.egraph.find(self.scopes[at].color, child));
        if let Some(known) = self.scopes[at].branches.get(&node) {
            return known.clone();
        } else if !self.scopes[at].tried.contains_key(&node) {
            self.saturation.allows(places.arms().len()).then_some(())?;
            stack.run(|stack| self.try_arms(stack, at, &node, &places)).await;
        }
        let tried = self.scopes[at].tried.remove(&node).expect("its arms have been tried");
        self.scopes[at].branches.insert(node.clone(), None);
        let found = self.assemble(stack, at, (&node, &places), tried).await;
        self.scopes[at].branches.insert(node, found.clone());
        found
    }

    /// The cheapest of what can stand for an e-node whose arms have been tried.
    async fn assemble(
        &mut self,
        stack: &mut Stk,
        at: usize,
        (node, places): (&L, &Places),
        Tried { arms, common, equals }: Tried<CF::Cost>,
    ) -> MaybeChoice<CF, L> {
        let mut best = common;
        for class in equals {
            keep_cheaper(&mut best, self.best(stack, at, class).await);
        }
        if places.is_choice() && arms.iter().all(|arm| matches!(arm, Arm::Unreachable)) {
            return best;
        }
        // Any term will do for an arm that cannot be reached, but it must be of the right type.
        let mut filler = None;
        for arm in arms.iter().filter(|_| places.is_choice()) {
            if let Arm::Best(choice) = arm {
                keep_cheaper(&mut filler, Some(choice.clone()));
            }
        }
        let mut children = Vec::with_capacity(node.len());
        for (place, &child) in node.children().iter().enumerate() {
            children.push(match (places.arm_at(place).map(|arm| &arms[arm]), &filler) {
                (Some(Arm::Best(choice)), _) | (Some(Arm::Unreachable), Some(choice)) => {
                    choice.clone()
                }
                (Some(_), _) => self.plain(stack, at, child).await?,
                (None, _) => self.best(stack, at, child).await?,
            });
        }
        keep_cheaper(&mut best, Some(self.compose(node, &children)));
        best
    }

    /// `first`, and the e-nodes that can share the colors of its arms.
    async fn members(
        &mut self,
        stack: &mut Stk,
        at: usize,
        first: &L,
        places: &Places,
    ) -> Vec<Member<CF::Cost, L>> {
        let scope = &mut self.scopes[at];
        let color = scope.color;
        let others = self.egraph.inside(color, &[], |view, workspace| {
            let graph = &workspace.graph;
            let is_busy = |(place, &child): (usize, &Id)| {
                places.arm_at(place).is_none()
                    && graph.class(graph.label(workspace.slot(child))).uses >= MIN_USES_TO_SHARE
            };
            let pays = first.children().iter().enumerate().any(is_busy);
            pays.then(|| {
                scope.take_same_test(
                    &view,
                    self.branches,
                    &places.test_of(first),
                    !self.is_thorough,
                )
            })
        });
        let mut nodes = vec![first.clone()];
        for node in others.into_iter().flatten().filter(|node| node != first) {
            if !self.scopes[at].branches.contains_key(&node)
                && self.has_terms(stack, at, &node).await
            {
                nodes.push(node);
            }
        }
        let member = |node: L| {
            let class = self.egraph.lookup(color, &node).expect("the scope has it");
            Member { node, class, arms: Vec::new() }
        };
        nodes.into_iter().map(member).collect()
    }

    /// Gives each arm of `first` a color, and notes in the scope what that shows.
    async fn try_arms(&mut self, stack: &mut Stk, at: usize, first: &L, places: &Places) {
        let mut members = self.members(stack, at, first, places).await;
        self.scopes[at].branches.extend(members.iter().map(|member| (member.node.clone(), None)));
        let mut cases = Vec::new();
        let mut has_tried_all = true;
        for &place in places.arms() {
            let Some(account) = self.saturation.branch(self.egraph, self.scopes[at].color) else {
                members.iter_mut().for_each(|member| member.arms.push(Arm::Untried));
                has_tried_all = false;
                continue;
            };
            let mut case = Case { place, account };
            if let Some(choices) = self.try_arm(stack, at, (&members, places), &mut case).await {
                members
                    .iter_mut()
                    .zip(choices)
                    .for_each(|(it, best)| it.arms.push(Arm::Best(best)));
                cases.push(case);
            } else {
                members.iter_mut().for_each(|member| member.arms.push(Arm::Unreachable));
                self.egraph.close(case.account.color());
            }
        }

        let is_covered = places.is_choice() && has_tried_all;
        self.scopes[at].is_refuted |= is_covered && cases.is_empty();
        let (common, equals) = match is_covered && !cases.is_empty() {
            true => (
                self.terms_of_all(&members, places, &mut cases),
                self.classes_of_all(at, &members, &cases),
            ),
            false => Default::default(),
        };
        cases.iter().for_each(|case| self.egraph.close(case.account.color()));
        let mut stand_ins = common.into_iter().zip(equals);
        for Member { node, arms, .. } in members {
            let (common, equals) = stand_ins.next().unwrap_or_default();
            self.scopes[at].branches.remove(&node);
            self.scopes[at].tried.insert(node, Tried { arms, common, equals });
        }
    }

    /// The best term of one arm of each member. `None` if that arm cannot be reached.
    async fn try_arm(
        &mut self,
        stack: &mut Stk,
        at: usize,
        (members, places): (&[Member<CF::Cost, L>], &Places),
        case: &mut Case,
    ) -> Option<Vec<Choice<CF::Cost>>> {
        let color = case.account.color();
        let children: Vec<Id> = members.iter().map(|it| it.node.children()[case.place]).collect();
        self.branches.assume(self.egraph, color, &members[0].node, case.place);
        for (member, &child) in members.iter().zip(&children).filter(|_| places.is_choice()) {
            self.egraph.union(color, member.class, child);
        }
        self.saturation.run(self.egraph, &mut case.account);
        if self.egraph.is_contradictory(color) {
            return None;
        }
        let rank = children
            .iter()
            .map(|&child| self.ranks.of(child).unwrap_or(self.scopes[at].rank))
            .max()?;
        let ranks = (!self.is_thorough).then_some((&self.ranks, rank));
        let affected = self
            .egraph
            .inside(color, &[], |view, workspace| Affected::new(&view, workspace, ranks));
        let tops: Vec<Id> = children.iter().map(|&child| self.egraph.find(color, child)).collect();
        self.scopes.push(ArmScope::new((color, tops.clone()), at, affected, rank));
        let mut found = Vec::with_capacity(tops.len());
        for top in tops {
            found.push(self.best(stack, self.scopes.len() - 1, top).await);
        }
        if self.scopes.pop().expect("it was pushed").is_refuted {
            return None;
        }
        let mut choices = Vec::with_capacity(found.len());
        for (found, child) in found.into_iter().zip(children) {
            // Pruning may have left the arm no term of its own.
            let outside = self.plain(stack, at, child).await;
            choices.push(found.or(outside).expect("a member has terms"));
        }
        Some(choices)
    }

    /// For each member, other classes of the scope that equal it in all arms.
    fn classes_of_all(
        &self,
        at: usize,
        members: &[Member<CF::Cost, L>],
        cases: &[Case],
    ) -> Vec<Vec<Id>> {
        // The assumptions of an only arm hold in the scope, which can then find nothing that the arm
        // has not. Searching the scope too would double the work at each level of nesting.
        if cases.len() == 1 {
            return vec![Vec::new(); members.len()];
        }
        let colors: Vec<Color> = cases.iter().map(|case| case.account.color()).collect();
        let groups = self.egraph.merged_in_all(self.scopes[at].color, &colors);
        let group_of: FxHashMap<Id, &[Id]> =
            groups.iter().flat_map(|group| group.iter().map(|&id| (id, &group[..]))).collect();
        let others = |member: &Member<_, _>| {
            let group = group_of.get(&member.class).copied().unwrap_or_default().iter().copied();
            group.filter(|&other| other != member.class).take(MAX_STAND_INS).collect()
        };
        members.iter().map(others).collect()
    }

    /// For each member, the cheapest of its arms' own terms that serves in all arms.
    fn terms_of_all(
        &mut self,
        members: &[Member<CF::Cost, L>],
        places: &Places,
        cases: &mut [Case],
    ) -> Vec<MaybeChoice<CF, L>> {
        fn term_of<C>(arm: &Arm<C>) -> Option<&Choice<C>> {
            if let Arm::Best(choice) = arm { Some(choice) } else { None }
        }
        let mut candidates: Vec<Vec<&Choice<CF::Cost>>> = members
            .iter()
            .map(|it| it.arms.iter().filter_map(term_of).take(MAX_STAND_INS).collect())
            .collect();
        for Case { place, account } in cases {
            let color = account.color();
            let arm = places.arm_at(*place).expect("it is an arm");
            let has_time = self.saturation.has_time();
            // For each candidate, the two classes that must be equal if it is to serve here.
            let mut tests = Vec::new();
            for (member, candidates) in members.iter().zip(&mut candidates) {
                let own = term_of(&member.arms[arm]).map(|choice| choice.term);
                let is_small =
                    |term: Id| self.counts[usize::from(term)].symbols <= MAX_TRIED_SYMBOLS;
                candidates.retain(|it| Some(it.term) == own || (has_time && is_small(it.term)));
                let child = member.node.children()[*place];
                tests.extend(candidates.iter().map(|it| match Some(it.term) == own {
                    true => (child, child),
                    false => (child, self.egraph.add_expr(color, &self.terms.expr(it.term))),
                }));
            }
            if !self.egraph.is_clean() {
                self.saturation.run(self.egraph, account);
            }
            let mut results = tests.into_iter().map(|(a, b)| self.egraph.equal(color, a, b));
            candidates.iter_mut().for_each(|own| own.retain(|_| results.next() == Some(true)));
        }
        let cheapest = |serving: Vec<&Choice<_>>| {
            let mut best = None;
            serving.into_iter().for_each(|choice| keep_cheaper(&mut best, Some(choice.clone())));
            best
        };
        candidates.into_iter().map(cheapest).collect()
    }
}
