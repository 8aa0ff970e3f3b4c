//! The cheapest terms of the classes that one class leads to.

use std::collections::VecDeque;
use std::ops::Range;

use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The e-nodes that a class leads to. Classes go by their place in `classes`.
pub(crate) struct Region<L> {
    classes: Vec<Id>,
    /// The e-nodes of each class, unless it is solved.
    members: Vec<Range<usize>>,
    /// Each with its class, and where its children begin.
    nodes: Vec<(L, usize, usize)>,
    children: Vec<usize>,
}

impl<L: Language> Region<L> {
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

    #[track_caller]
    pub fn get(&self, class: Id) -> &(C, L) {
        match &self.0[&class] {
            Some(best) => best,
            None => panic!("the class {class} has no finite term: pruning has hidden too much"),
        }
    }

    #[track_caller]
    pub fn term(&self, class: Id) -> (C, RecExpr<L>) {
        let (cost, node) = self.get(class);
        (cost.clone(), node.build_recexpr(|child| self.get(child).1.clone()))
    }

    /// What `class` leads to, short of the classes that are solved.
    pub fn region<I: Iterator<Item = L>>(&self, class: Id, nodes: impl Fn(Id) -> I) -> Region<L> {
        let (members, children) = Default::default();
        let mut region = Region { classes: vec![class], members, nodes: Vec::new(), children };
        let mut places = FxHashMap::from_iter([(class, 0)]);
        while let Some(&class) = region.classes.get(region.members.len()) {
            let first = region.nodes.len();
            for node in (!self.is_solved(class)).then(|| nodes(class)).into_iter().flatten() {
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
