//! A backtracking search over egg's classes that can start at any e-node of a match.
//!
//! egg's matcher goes only from the top of a pattern down, and allocates for each class that it
//! tries. This one also goes up, through the parents of a class, and always takes the atom with the
//! fewest candidates next.

use std::cell::OnceCell;

use egg::{EClass, EGraph, Id, Language};
use smallvec::SmallVec;

use super::atoms::{Atom, TunedRule};
use super::changes::{Changed, Changes};

/// In a class with more e-nodes, those of one operator are found by bisection.
const SCANNED_NODES: usize = 16;

/// So few candidates are tried without looking for an atom that has fewer.
const FEW: usize = 4;

/// A parent must be fetched and made canonical, which costs as much as reading so many e-nodes.
const PARENT_COST: usize = 4;

/// The greedy order can be far worse than egg's. So a search is given up once it has tried more than
/// so many e-nodes for each that the e-graph has, and for each match that it has found.
const TRIES_PER_NODE: usize = 2;
const TRIES_PER_MATCH: usize = 16;

/// Where the candidates for an atom come from.
#[derive(Clone, Copy)]
enum Access {
    /// All its children are known.
    Lookup,
    NodesOf(Id),
    ParentsOf(Id),
    Everywhere,
}

pub(super) struct Join<'a, L: Language> {
    egraph: &'a EGraph<L, Changes<L>>,
    changed: &'a Changed<L>,
    /// By id. egg would look a class up in its union-find and in a hash table each time.
    classes: Vec<OnceCell<&'a EClass<L, ()>>>,
    /// The class in each column, where it is known.
    row: Vec<Option<Id>>,
    /// The columns that were filled, in order, so that they can be emptied again.
    filled: Vec<usize>,
    /// The atoms. Those that are still to be matched come first.
    order: Vec<usize>,
    /// The atom that has a changed e-node. Those before it take none, so no match is found twice.
    seed: usize,
    tries_left: usize,
    table: Vec<Id>,
}

impl<'a, L: Language> Join<'a, L> {
    /// The e-graph must be rebuilt.
    pub fn new(egraph: &'a EGraph<L, Changes<L>>, changed: &'a Changed<L>) -> Self {
        let classes = vec![OnceCell::new(); egraph.nodes().len()];
        Self {
            egraph,
            changed,
            classes,
            row: vec![],
            filled: vec![],
            order: vec![],
            seed: 0,
            tries_left: 0,
            table: vec![],
        }
    }

    /// The table of the matches that use a changed e-node, each once. `None` if it was given up.
    pub fn search(&mut self, rule: &TunedRule<L>) -> Option<Vec<Id>> {
        self.tries_left = TRIES_PER_NODE * rule.atoms.len().max(self.classes.len());
        let count = rule.atoms.len();
        self.row.resize(self.row.len().max(rule.width), None);
        for (seed, atom) in rule.atoms.iter().enumerate() {
            self.seed = seed;
            self.order.clear();
            self.order.extend((0..count).filter(|&other| other != seed).chain([seed]));
            for (node, class) in self.changed.like(&atom.node) {
                self.try_node(rule, count - 1, atom, node, *class);
            }
        }
        Some(std::mem::take(&mut self.table)).filter(|_| self.tries_left > 0)
    }

    #[inline]
    fn class(&self, id: Id) -> &'a EClass<L, ()> {
        self.classes[usize::from(id)].get_or_init(|| &self.egraph[id])
    }

    fn known_children(&self, atom: &'_ Atom<L>) -> impl Iterator<Item = Option<Id>> {
        atom.node.children().iter().map(|&column| self.row[usize::from(column)])
    }

    /// The best way to the candidates of an atom, and about how many they are.
    fn access(&self, atom: &Atom<L>) -> (usize, Access) {
        let down = self.row[atom.class].map(|id| (self.class(id).len(), Access::NodesOf(id)));
        let up = |id: Id| (PARENT_COST * self.class(id).parents().len(), Access::ParentsOf(id));
        let near = down.into_iter().chain(self.known_children(atom).flatten().map(up));
        let near = near.min_by_key(|access| access.0);
        near.filter(|access| access.0 <= SCANNED_NODES).unwrap_or_else(|| {
            let classes = atom.classes(self.egraph);
            // A class can hold many e-nodes of one operator, so the index says too little.
            let everywhere = (2 * PARENT_COST * classes, Access::Everywhere);
            near.filter(|access| access.0 <= everywhere.0).unwrap_or(everywhere)
        })
    }

    /// Moves the cheapest of the first `open` atoms behind the others.
    fn choose(&mut self, rule: &TunedRule<L>, open: usize) -> Access {
        let atom = |at: usize| &rule.atoms[self.order[at]];
        let obvious = |at: usize| {
            let few = self.row[atom(at).class].filter(|&id| self.class(id).len() <= FEW);
            let is_ground = || self.known_children(atom(at)).all(|id| id.is_some());
            Some((at, few.map(Access::NodesOf).or_else(|| is_ground().then_some(Access::Lookup))?))
        };
        let (at, access) = (0..open).find_map(obvious).unwrap_or_else(|| {
            let costs = (0..open).map(|at| (at, self.access(atom(at))));
            let best = costs.min_by_key(|(_, access)| access.0).expect("an atom is open");
            (best.0, best.1.1)
        });
        self.order.swap(at, open - 1);
        access
    }

    fn extend(&mut self, rule: &TunedRule<L>, open: usize) {
        let egraph = self.egraph;
        if self.tries_left == 0 {
            return;
        } else if open == 0 {
            self.tries_left += TRIES_PER_MATCH;
            let row = &self.row[..rule.rule.width];
            return self.table.extend(row.iter().map(|class| class.unwrap_or_default()));
        }
        let access = self.choose(rule, open);
        let open = open - 1;
        let atom = &rule.atoms[self.order[open]];
        let canonical = |node: &L| node.clone().map_children(|child| egraph.find(child));
        match access {
            Access::Lookup => {
                let known = |column| self.row[usize::from(column)].expect("the atom is ground");
                let mut node = atom.node.clone().map_children(known);
                if let Some(class) = egraph.lookup(&mut node) {
                    self.try_node(rule, open, atom, &node, class);
                }
            }
            Access::NodesOf(class) => self.try_class(rule, open, atom, class),
            Access::ParentsOf(child) => {
                let parents = self.class(child).parents().map(|id| (egraph.id_to_node(id), id));
                let mut nodes: SmallVec<[(L, Id); 4]> = parents
                    .filter(|(node, _)| atom.node.matches(node))
                    .map(|(node, id)| (canonical(node), egraph.find(id)))
                    .collect();
                // egg keeps parents that have become congruent.
                nodes.sort_unstable();
                nodes.dedup();
                for (node, class) in nodes {
                    self.try_node(rule, open, atom, &node, class);
                }
            }
            Access::Everywhere => {
                for class in egraph.classes_for_op(&atom.node.discriminant()).into_iter().flatten()
                {
                    self.try_class(rule, open, atom, class);
                }
            }
        }
    }

    fn try_class(&mut self, rule: &TunedRule<L>, open: usize, atom: &Atom<L>, class: Id) {
        let class = self.class(class);
        if class.len() <= SCANNED_NODES {
            return class.iter().for_each(|node| self.try_node(rule, open, atom, node, class.id));
        }
        let operator = atom.node.clone().map_children(|_| Id::from(0));
        let _ = class.for_each_matching_node(&operator, |node| {
            self.try_node(rule, open, atom, node, class.id);
            Ok::<(), ()>(())
        });
    }

    /// Goes on with `node` for `atom`, if it agrees with the columns that are known.
    #[inline]
    fn try_node(&mut self, rule: &TunedRule<L>, open: usize, atom: &Atom<L>, node: &L, class: Id) {
        if !atom.node.matches(node) {
            return;
        }
        self.tries_left = self.tries_left.saturating_sub(1);
        let mark = self.filled.len();
        let mut children = atom.node.children().iter().zip(node.children());
        if self.fill(atom.class, class)
            && children.all(|(&column, &child)| self.fill(column.into(), child))
            && !(self.order[open] < self.seed && self.changed.contains(node, class))
        {
            self.extend(rule, open);
        }
        for column in self.filled.drain(mark..) {
            self.row[column] = None;
        }
    }

    #[inline]
    fn fill(&mut self, column: usize, class: Id) -> bool {
        if let Some(known) = self.row[column] {
            return known == class;
        }
        self.row[column] = Some(class);
        self.filled.push(column);
        true
    }
}
