//! The cheapest terms of the classes that one class leads to.

use std::collections::VecDeque;
use std::ops::Range;

use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) type IsSolved<'a> = &'a dyn Fn(Id) -> bool;

/// The e-nodes that a class leads to. Classes go by their place in `classes`.
pub(crate) struct Region<L> {
    classes: Vec<Id>,
    /// The e-nodes of each class, unless it is solved.
    members: Vec<Range<usize>>,
    /// Each with its class, and where its children begin.
    nodes: Vec<(L, usize, usize)>,
    children: Vec<usize>,
    /// Those of the e-nodes that are hidden. Only a last resort has any.
    hidden: FxHashSet<L>,
}

impl<L: Language> Region<L> {
    /// What `class` leads to, short of the classes that are solved.
    pub fn new<I: Iterator<Item = L>>(
        class: Id,
        is_solved: IsSolved<'_>,
        nodes: impl Fn(Id) -> I,
    ) -> Self {
        let mut region = Region {
            classes: vec![class],
            members: Vec::new(),
            nodes: Vec::new(),
            children: Vec::new(),
            hidden: FxHashSet::default(),
        };
        let mut places = FxHashMap::from_iter([(class, 0)]);
        while let Some(&class) = region.classes.get(region.members.len()) {
            let first = region.nodes.len();
            for node in (!is_solved(class)).then(|| nodes(class)).into_iter().flatten() {
                let start = region.children.len();
                for &child in node.children() {
                    region.children.push(*places.entry(child).or_insert_with(|| {
                        region.classes.push(child);
                        region.classes.len() - 1
                    }));
                }
                region.nodes.push((node, region.members.len(), start));
            }
            region.members.push(first..region.nodes.len());
        }
        region
    }

    pub fn with_hidden(self, hidden: FxHashSet<L>) -> Self {
        Self { hidden, ..self }
    }

    pub fn classes(&self) -> &[Id] {
        &self.classes
    }

    fn children(&self, node: usize) -> &[usize] {
        let (node, _, first) = &self.nodes[node];
        &self.children[*first..first + node.len()]
    }

    /// The classes in post-order. Unlike the order of ids, it does not depend on threads.
    fn children_first(&self) -> Vec<usize> {
        let below = |class: usize| self.members[class].clone().flat_map(|node| self.children(node));
        let mut order = Vec::with_capacity(self.classes.len());
        let mut is_seen = vec![false; self.classes.len()];
        is_seen[0] = true;
        let mut path = vec![(0, below(0))];
        while let Some((class, children)) = path.last_mut() {
            match children.find(|&&child| !std::mem::replace(&mut is_seen[child], true)) {
                Some(&child) => path.push((child, below(child))),
                None => {
                    order.push(*class);
                    path.pop();
                }
            }
        }
        order
    }
}

/// The cheapest e-node of each class that has been solved. A class without a finite term has none.
pub(crate) struct Cheapest<C, L>(FxHashMap<Id, Option<(C, L)>>);

impl<C: Clone + PartialOrd, L: Language> Cheapest<C, L> {
    pub fn new() -> Self {
        Self(FxHashMap::default())
    }

    pub fn is_solved(&self, class: Id) -> bool {
        self.0.contains_key(&class)
    }

    /// Takes a class as solved.
    pub fn insert(&mut self, class: Id, best: Option<(C, L)>) {
        self.0.insert(class, best);
    }

    pub fn try_get(&self, class: Id) -> Option<&(C, L)> {
        self.0[&class].as_ref()
    }

    /// What `class` leads to, short of the classes that are solved.
    pub fn region<I: Iterator<Item = L>>(&self, class: Id, nodes: impl Fn(Id) -> I) -> Region<L> {
        Region::new(class, &|class| self.is_solved(class), nodes)
    }

    pub fn solve(&mut self, region: Region<L>, costs: &mut impl CostFunction<L, Cost = C>) {
        let known = |class| self.0.get(class).and_then(|best| Some(best.as_ref()?.0.clone()));
        let mut least: Vec<Option<C>> = region.classes.iter().map(known).collect();
        let mut choices = vec![None; least.len()];
        // Where there is no cycle, a tie then goes to the e-node that was given first.
        let order = region.children_first().into_iter();
        let mut queue: VecDeque<usize> =
            order.flat_map(|class| region.members[class].clone()).collect();
        let mut uses = vec![SmallVec::<[usize; 4]>::new(); least.len()];
        for &node in &queue {
            region.children(node).iter().for_each(|&child| uses[child].push(node));
        }
        let mut is_queued = vec![true; queue.len()];
        while let Some(at) = queue.pop_front() {
            is_queued[at] = false;
            let children = region.children(at);
            let &(ref node, class, _) = &region.nodes[at];
            if children.iter().any(|&child| least[child].is_none()) {
                continue;
            }
            let mut next = 0;
            let cost = costs.cost(node, |id| {
                // Cost functions mostly ask in order, which keeps a wide e-node linear.
                let mut places = (next..children.len()).chain(0..next);
                let place = places.find(|&place| node.children()[place] == id);
                next = place.expect("a cost function asks about the children") + 1;
                least[children[next - 1]].clone().expect("all children have a cost")
            });
            if least[class].as_ref().is_none_or(|known| cost < *known) {
                least[class] = Some(cost);
                choices[class] = Some(node);
                let users = uses[class].iter();
                queue.extend(users.filter(|&&user| !std::mem::replace(&mut is_queued[user], true)));
            }
        }
        self.0.reserve(least.len());
        for ((&class, cost), choice) in region.classes.iter().zip(least).zip(choices) {
            self.0.entry(class).or_insert_with(|| cost.zip(choice.cloned()));
        }
    }
}

/// Counts hidden e-nodes first, and then the user's cost.
struct FewestHidden<'a, L, CF> {
    hidden: FxHashSet<L>,
    costs: &'a mut CF,
}

impl<L: Language, CF: CostFunction<L>> CostFunction<L> for FewestHidden<'_, L, CF> {
    type Cost = (usize, CF::Cost);

    fn cost<C: FnMut(Id) -> Self::Cost>(&mut self, node: &L, mut costs: C) -> Self::Cost {
        let own = usize::from(self.hidden.contains(node));
        let hidden = node.fold(own, |sum, child| sum.saturating_add(costs(child).0));
        (hidden, self.costs.cost(node, |child| costs(child).1))
    }
}

/// A cheapest term for every class that has been asked about.
///
/// Hiding can leave a class no finite term, also where egg would keep one: an e-node that becomes
/// congruent to a hidden one is hidden here. The last resort is the term with the fewest hidden e-nodes.
pub(crate) struct BestTerms<C, L> {
    visible: Cheapest<C, L>,
    last_resort: Cheapest<(usize, C), L>,
}

impl<C: Clone + PartialOrd, L: Language> BestTerms<C, L> {
    pub fn new() -> Self {
        Self { visible: Cheapest::new(), last_resort: Cheapest::new() }
    }

    /// `region` lists what `class` leads to, and is told whether to include hidden e-nodes.
    pub fn solve(
        &mut self,
        class: Id,
        costs: &mut impl CostFunction<L, Cost = C>,
        region: impl Fn(IsSolved<'_>, bool) -> Region<L>,
    ) {
        if !self.visible.is_solved(class) {
            let region = region(&|class| self.visible.is_solved(class), false);
            self.visible.solve(region, costs);
        }
        if !self.is_visible(class) && !self.last_resort.is_solved(class) {
            let mut region = region(&|class| self.last_resort.is_solved(class), true);
            let hidden = std::mem::take(&mut region.hidden);
            self.last_resort.solve(region, &mut FewestHidden { hidden, costs });
        }
    }

    /// Whether a solved class has a term without hidden e-nodes.
    pub fn is_visible(&self, class: Id) -> bool {
        self.visible.try_get(class).is_some()
    }

    /// The cost and the top e-node of a class within the term of the solved class `top`.
    pub fn below(&self, top: Id, class: Id) -> (&C, &L) {
        let choice = match self.is_visible(top) {
            true => self.visible.try_get(class).map(|(cost, node)| (cost, node)),
            false => self.last_resort.try_get(class).map(|((_, cost), node)| (cost, node)),
        };
        choice.expect("the oldest e-nodes of all classes make finite terms")
    }

    pub fn get(&self, class: Id) -> (&C, &L) {
        self.below(class, class)
    }

    pub fn term(&self, class: Id) -> (C, RecExpr<L>) {
        let (cost, node) = self.get(class);
        (cost.clone(), node.build_recexpr(|child| self.below(class, child).1.clone()))
    }
}
