//! What each color was told and what it concluded, kept only for explanations.
//!
//! Patches drop redundant unions and rename classes, so reasons do not fit into them. The journal
//! speaks of ground terms, which mean the same in every color and outlive it.

use std::sync::Arc;

use congruence::{Color, Rule};
use egg::{Id, Language, Symbol};
use rustc_hash::FxHashMap;

use crate::graph::operators::Operators;
use crate::graph::{Graph, Slot};

/// Ground terms, each stored once. An [`Id`] is a place in `nodes`, after those of its children.
#[derive(Clone)]
pub(crate) struct Terms<L> {
    pub nodes: Vec<L>,
    places: FxHashMap<L, Id>,
}

impl<L: Language> Terms<L> {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), places: FxHashMap::default() }
    }

    pub fn add(&mut self, node: L) -> Id {
        *self.places.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Id::from(self.nodes.len() - 1)
        })
    }

    pub fn add_expr(&mut self, expr: &[L]) -> Id {
        let mut ids: Vec<Id> = Vec::with_capacity(expr.len());
        for node in expr {
            ids.push(self.add(node.clone().map_children(|at| ids[usize::from(at)])));
        }
        ids.pop().expect("the expression is empty")
    }

    /// A term of the class of `slot`: its oldest row, over the same terms of its arguments.
    pub fn of_class(
        &mut self,
        (graph, operators): (&Graph, &Operators<L>),
        slot: Slot,
        known: &mut FxHashMap<Slot, Id>,
    ) -> Id {
        let mut stack = vec![graph.name(slot)];
        while let Some(&row) = stack.last() {
            let args = || graph.args(row).map(|arg| graph.name(arg));
            if known.contains_key(&row) {
                stack.pop();
            } else if let Some(missing) = args().find(|arg| !known.contains_key(arg)) {
                stack.push(missing);
            } else {
                let node = operators.node(graph.op(row), args().map(|arg| known[&arg]));
                known.insert(row, self.add(node));
            }
        }
        known[&graph.name(slot)]
    }
}

/// A rule as it was given.
pub(crate) struct Source<L> {
    pub name: Symbol,
    pub rule: Rule<L>,
    /// The color that it was added to.
    pub owner: Color,
    pub is_guarded: bool,
}

#[derive(Clone)]
pub(crate) enum Event<L> {
    Assumed([Id; 2]),
    Denied([Id; 2]),
    /// With a term for each variable.
    Fired(Arc<Source<L>>, Box<[Id]>),
    /// A closure or an analysis has merged two terms.
    Trusted(Symbol, [Id; 2]),
    /// All cases agree on an equality, or without one, none is possible.
    Lifted(Arc<[Color]>, Option<[Id; 2]>),
}

#[derive(Clone)]
pub(crate) struct Journal<L> {
    pub terms: Terms<L>,
    /// In the order in which they happened, so that each follows from earlier ones.
    pub events: Vec<(Color, Event<L>)>,
    by_color: FxHashMap<Color, Vec<usize>>,
    /// Of closed colors too.
    pub parents: FxHashMap<Color, Color>,
    /// The term for which a color last gave out an id.
    pub added: FxHashMap<(Color, Id), Id>,
}

impl<L: Language> Journal<L> {
    pub fn new() -> Self {
        let (by_color, parents, added) = Default::default();
        Self { terms: Terms::new(), events: Vec::new(), by_color, parents, added }
    }

    pub fn note(&mut self, color: Color, event: Event<L>) {
        self.by_color.entry(color).or_default().push(self.events.len());
        self.events.push((color, event));
    }

    pub fn lineage(&self, color: Color) -> impl Iterator<Item = Color> + '_ {
        std::iter::successors(Some(color), |color| self.parents.get(color).copied())
    }

    /// The numbers of the events that hold in `color`, in order.
    pub fn history(&self, color: Color) -> Vec<usize> {
        let lists = self.lineage(color).filter_map(|color| self.by_color.get(&color));
        let mut numbers: Vec<usize> = lists.flatten().copied().collect();
        numbers.sort_unstable();
        numbers
    }
}
