//! What the optimizer knows of the classes of one color.

use congruence::Color;
use egg::{Id, Language};
use rustc_hash::{FxHashMap, FxHashSet};

use super::affected::Affected;
use super::branches::{Branches, Places};
use crate::analysis::cheapest::Cheapest;
use crate::analysis::{Analysis, View};

#[derive(Clone)]
pub(super) struct Choice<C> {
    pub cost: C,
    pub term: Id,
}

pub(super) fn keep_cheaper<C: PartialOrd>(best: &mut Option<Choice<C>>, other: Option<Choice<C>>) {
    if other.as_ref().is_some_and(|other| best.as_ref().is_none_or(|best| other.cost < best.cost)) {
        *best = other;
    }
}

/// `None` if there is no finite term, or while the search for it is under way.
type Choices<K, C> = FxHashMap<K, Option<Choice<C>>>;

/// What has become of one arm.
#[derive(Clone)]
pub(super) enum Arm<C> {
    Unreachable,
    /// The limits have left it no color.
    Untried,
    Best(Choice<C>),
}

/// What the arms of an e-node have shown.
pub(super) struct Tried<C> {
    pub arms: Vec<Arm<C>>,
    /// Of a choice: a term that serves in all arms, and classes that equal it in all.
    pub common: Option<Choice<C>>,
    pub equals: Vec<Id>,
}

pub(super) struct ArmScope<C, L> {
    pub color: Color,
    /// The place of the scope around it. The outermost has itself.
    pub outer: usize,
    pub affected: Affected<L>,
    /// The highest rank of the classes that are asked about.
    pub rank: usize,
    pub cheapest: Cheapest<C, L>,
    pub plain: Choices<Id, C>,
    pub best: Choices<Id, C>,
    pub branches: Choices<L, C>,
    pub tried: FxHashMap<L, Tried<C>>,
    /// It has a choice none of whose arms can be reached.
    pub is_refuted: bool,
    tops: Vec<Id>,
    /// The e-nodes with arms that the tops lead to, by their tests. It is made when first needed.
    by_test: Option<FxHashMap<L, Vec<L>>>,
}

impl<C: Clone + PartialOrd, L: Language> ArmScope<C, L> {
    pub fn new(
        (color, tops): (Color, Vec<Id>),
        outer: usize,
        affected: Affected<L>,
        rank: usize,
    ) -> Self {
        Self {
            color,
            outer,
            affected,
            rank,
            cheapest: Cheapest::new(),
            plain: Choices::default(),
            best: Choices::default(),
            branches: Choices::default(),
            tried: FxHashMap::default(),
            is_refuted: false,
            tops,
            by_test: None,
        }
    }

    /// The e-nodes that make the same assumptions as `test`. Each is given out once. Unless it
    /// `enters_arms`, those within other arms are left to the scopes of those arms.
    pub fn take_same_test<N: Analysis<L>>(
        &mut self,
        view: &View<'_, L, N>,
        branches: &dyn Branches<L, N>,
        test: &L,
        enters_arms: bool,
    ) -> Vec<L> {
        let Self { affected, tops, by_test, .. } = self;
        let by_test = by_test.get_or_insert_with(|| {
            let mut by_test: FxHashMap<L, Vec<L>> = FxHashMap::default();
            let mut seen = FxHashSet::default();
            while let Some(class) = tops.pop() {
                if !seen.insert(class)
                    || !affected.contains(class)
                    || view.nodes(class).any(|it| it.is_leaf())
                {
                    continue;
                }
                for node in
                    view.nodes_by_age(class).filter(|node| !node.any(|child| child == class))
                {
                    let places = Places::of(branches, &node);
                    let children = node.children().iter().enumerate();
                    tops.extend(
                        children
                            .filter(|it| enters_arms || places.arm_at(it.0).is_none())
                            .map(|it| *it.1),
                    );
                    if !places.arms().is_empty() {
                        by_test.entry(places.test_of(&node)).or_default().push(node);
                    }
                }
            }
            by_test
        });
        by_test.remove(test).unwrap_or_default()
    }
}
