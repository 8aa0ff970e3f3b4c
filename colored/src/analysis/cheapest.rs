//! The cheapest terms of the classes that one class leads to.

use std::collections::VecDeque;

use egg::{CostFunction, Id, Language, RecExpr};
use rustc_hash::{FxHashMap, FxHashSet};

/// The e-nodes that a class leads to, each with its class.
pub(crate) struct Region<L> {
    classes: Vec<Id>,
    nodes: Vec<(Id, L)>,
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
        let mut region = Region { classes: vec![class], nodes: Vec::new() };
        let (mut seen, mut next) = (FxHashSet::from_iter([class]), 0);
        while let Some(&class) = region.classes.get(next) {
            next += 1;
            for node in nodes(class) {
                let children = node.children().iter().copied();
                region
                    .classes
                    .extend(children.filter(|&child| !self.is_solved(child) && seen.insert(child)));
                region.nodes.push((class, node));
            }
        }
        region
    }

    pub fn solve(
        &mut self,
        Region { classes, mut nodes }: Region<L>,
        costs: &mut impl CostFunction<L, Cost = C>,
    ) {
        self.0.extend(classes.into_iter().map(|class| (class, None)));
        // Oldest first: most children then come before their parents, and a tie goes to the e-node
        // that comes first in its class.
        nodes.sort_by_key(|&(class, _)| class);
        let mut uses: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
        for (index, (_, node)) in nodes.iter().enumerate() {
            node.for_each(|child| uses.entry(child).or_default().push(index));
        }
        let mut queue: VecDeque<usize> = (0..nodes.len()).collect();
        let mut queued = vec![true; nodes.len()];
        while let Some(index) = queue.pop_front() {
            queued[index] = false;
            let (class, node) = &nodes[index];
            if !node.all(|child| self.0[&child].is_some()) {
                continue;
            }
            let cost = costs.cost(node, |child| self.get(child).0.clone());
            if self.0[class].as_ref().is_none_or(|(known, _)| cost < *known) {
                self.0.insert(*class, Some((cost, node.clone())));
                let users = uses.get(class).into_iter().flatten();
                queue.extend(users.filter(|&&user| !std::mem::replace(&mut queued[user], true)));
            }
        }
    }
}
