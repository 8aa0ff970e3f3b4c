//! Lifts the terms that all cases have and their parent lacks.
//!
//! Those terms make up the product of the cases. It is built from the leaves up with a worklist, on
//! a snapshot of each case's difference, so that no color is entered more than once.

use std::collections::VecDeque;

use congruence::Color;
use egg::{Id, Language};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::ColoredEGraph;
use super::cases::Split;
use crate::analysis::{Analysis, View};
use crate::graph::Slot;
use crate::layers::ids::MAX_IDS;
use crate::layers::workspace::Workspace;

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// As [`lift`](Self::lift), and also gives the parent the terms that every possible case has, like
    /// [`egg::EGraph::egraph_intersect`]. It stops after `max_nodes` new e-nodes.
    ///
    /// It costs the e-nodes that the cases add or that lie above their merges, once for each way to
    /// write them over the parent's classes.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// egraph.add_rewrite(&rewrite!("on"; "(f yes)" => "(g k)"));
    /// egraph.add_rewrite(&rewrite!("off"; "(f no)" => "(g k)"));
    /// let [term, c, yes, no] =
    ///     ["(f c)", "c", "yes", "no"].map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    /// let split = egraph.split(Color::ROOT, &[(c, yes), (c, no)]);
    /// egraph.run(10);
    ///
    /// assert!(!egraph.lift(&split));
    /// assert!(egraph.lift_terms(&split, 1000));
    /// assert_eq!(egraph.lookup_expr(Color::ROOT, &"(g k)".parse().unwrap()), Some(term));
    /// ```
    #[track_caller]
    pub fn lift_terms(&mut self, split: &Split, mut max_nodes: usize) -> bool {
        let mut has_learned = self.lift(split);
        loop {
            let common =
                self.common_nodes(split.parent(), &self.possible(split.cases()), max_nodes);
            if common.is_empty() {
                return has_learned;
            }
            max_nodes -= common.len();
            let mut added: Vec<Id> = Vec::with_capacity(common.len());
            for node in common {
                let node =
                    node.map_children(|child| new_place(child).map_or(child, |at| added[at]));
                added.push(self.add(split.parent(), node));
            }
            self.lift(split);
            has_learned = true;
        }
    }

    /// At most `max` e-nodes that all `cases` have and `parent` lacks. A child is a class of `parent`,
    /// or stands for an earlier e-node of the list.
    fn common_nodes(&self, parent: Color, cases: &[Color], max: usize) -> Vec<L> {
        if cases.is_empty() || max == 0 {
            return Vec::new();
        }
        let cases: Vec<Snapshot<L>> = cases.iter().map(|&case| self.snapshot(case)).collect();
        self.inside(parent, &[], |view, workspace| Product::new(view, workspace, &cases).build(max))
    }

    fn snapshot(&self, case: Color) -> Snapshot<L> {
        let groups = self.merged_classes(case).into_iter();
        let groups: FxHashMap<Id, Vec<Id>> =
            groups.map(|it| (self.find(case, it[0]), it)).collect();
        let renamed =
            groups.iter().flat_map(|(&name, group)| group.iter().map(move |&id| (id, name)));
        let renamed = renamed.collect();
        let changed = self.inside(case, &[], |view, workspace| {
            let graph = &workspace.graph;
            let mut rows: Vec<Slot> =
                Slot::range(workspace.top().start().graph.rows..graph.end()).collect();
            for &class in groups.keys() {
                rows.extend(graph.uses(graph.label(workspace.slot(class))).map(|(row, _)| row));
            }
            rows.sort_unstable();
            rows.retain(|&row| graph.is_node(row));
            rows.into_iter().map(|row| (view.node(row), workspace.class_id(row))).collect()
        });
        Snapshot { groups, renamed, changed }
    }
}

/// The place in the list of new e-nodes for which an id stands, unless it is a real one.
fn new_place(id: Id) -> Option<usize> {
    usize::from(id).checked_sub(MAX_IDS as usize)
}

/// How a case differs from its parent.
struct Snapshot<L> {
    /// The classes of the parent that it merges, by their id in the case.
    groups: FxHashMap<Id, Vec<Id>>,
    renamed: FxHashMap<Id, Id>,
    /// The e-nodes that it adds and those above its merges, hidden ones too, with their classes.
    changed: IndexMap<L, Id, FxBuildHasher>,
}

impl<L> Snapshot<L> {
    fn rename(&self, class: Id) -> Id {
        self.renamed.get(&class).copied().unwrap_or(class)
    }
}

/// A class of the product: its class in each case.
type Tuple = SmallVec<[Id; 4]>;

/// The product of some cases, as far as it has been built. The first case proposes e-nodes.
struct Product<'a, L: Language, N: Analysis<L>> {
    parent: View<'a, L, N>,
    workspace: &'a Workspace<N::Data>,
    cases: &'a [Snapshot<L>],
    /// The changed e-nodes of the first case, by their children.
    uses: FxHashMap<Id, Vec<&'a L>>,
    /// For a class of the first case, the classes of the product that lie in it.
    members: FxHashMap<Id, Vec<Id>>,
    /// The tuples of all of `members`.
    known: FxHashSet<Tuple>,
    /// The e-nodes that the parent lacks, with their tuples.
    found: IndexMap<L, Tuple, FxBuildHasher>,
    /// E-nodes of the first case to be written over classes of the product, perhaps with one fixed.
    worklist: VecDeque<(L, Option<(usize, Id)>)>,
}

impl<'a, L: Language, N: Analysis<L>> Product<'a, L, N> {
    fn new(
        parent: View<'a, L, N>,
        workspace: &'a Workspace<N::Data>,
        cases: &'a [Snapshot<L>],
    ) -> Self {
        let mut uses: FxHashMap<Id, Vec<&L>> = FxHashMap::default();
        for node in cases[0].changed.keys() {
            node.for_each(|child| uses.entry(child).or_default().push(node));
        }
        uses.values_mut().for_each(Vec::dedup);
        Self {
            parent,
            workspace,
            cases,
            uses,
            members: FxHashMap::default(),
            known: FxHashSet::default(),
            found: IndexMap::default(),
            worklist: cases[0].changed.keys().map(|node| (node.clone(), None)).collect(),
        }
    }

    fn build(mut self, max: usize) -> Vec<L> {
        while let Some((node, fixed)) = self.worklist.pop_front() {
            let choices = |(place, &child): (usize, &Id)| match fixed {
                Some((at, class)) if at == place => vec![class],
                _ => self.members_of(child).clone(),
            };
            let choices: Vec<Vec<Id>> = node.children().iter().enumerate().map(choices).collect();
            for mut number in 0..choices.iter().map(Vec::len).fold(1, usize::saturating_mul) {
                let mut spelling = node.clone();
                for (child, members) in spelling.children_mut().iter_mut().zip(&choices) {
                    *child = members[number % members.len()];
                    number /= members.len();
                }
                self.try_node(spelling);
                if self.found.len() == max {
                    return self.found.into_keys().collect();
                }
            }
        }
        self.found.into_keys().collect()
    }

    fn is_in_parent(&self, class: Id) -> bool {
        new_place(class).is_none() && self.workspace.try_slot(class).is_some()
    }

    fn lookup_in_parent(&self, node: &L) -> Option<Id> {
        node.all(|child| self.is_in_parent(child)).then(|| self.parent.lookup(node))?
    }

    fn members_of(&mut self, class: Id) -> &mut Vec<Id> {
        let is_in_parent = self.is_in_parent(class);
        self.members.entry(class).or_insert_with(|| {
            let alone = || Vec::from_iter(is_in_parent.then_some(class));
            let members = self.cases[0].groups.get(&class).cloned().unwrap_or_else(alone);
            let tuple = |&member: &Id| self.cases.iter().map(|case| case.rename(member)).collect();
            self.known.extend(members.iter().map(tuple));
            members
        })
    }

    /// The class in each case of an e-node over classes of the product, if all have it.
    fn tuple_of(&self, node: &L) -> Option<Tuple> {
        let class_in = |(at, case): (usize, &Snapshot<L>)| {
            let node = node.clone().map_children(|child| match new_place(child) {
                Some(place) => self.found[place][at],
                None => case.rename(child),
            });
            let unchanged = || Some(case.rename(self.lookup_in_parent(&node)?));
            case.changed.get(&node).copied().or_else(unchanged)
        };
        self.cases.iter().enumerate().map(class_in).collect()
    }

    fn try_node(&mut self, node: L) {
        if self.found.contains_key(&node) || self.lookup_in_parent(&node).is_some() {
            return;
        }
        let Some(tuple) = self.tuple_of(&node) else { return };
        let class = Id::from(MAX_IDS as usize + self.found.len());
        let in_first = tuple[0];
        self.members_of(in_first);
        if self.known.insert(tuple.clone()) {
            self.members_of(in_first).push(class);
            for above in self.uses_in_first(in_first) {
                let places = (0..above.len()).filter(|&place| above.children()[place] == in_first);
                self.worklist.extend(places.map(|place| (above.clone(), Some((place, class)))));
            }
        }
        self.found.insert(node, tuple);
    }

    /// The e-nodes of the first case that have `class` as a child.
    fn uses_in_first(&self, class: Id) -> Vec<L> {
        let first = &self.cases[0];
        let mut uses: Vec<L> =
            self.uses.get(&class).into_iter().flatten().copied().cloned().collect();
        if self.is_in_parent(class) && !first.groups.contains_key(&class) {
            let graph = &self.workspace.graph;
            let rows = graph.uses(graph.label(self.workspace.slot(class))).map(|(row, _)| row);
            let nodes = rows.filter(|&row| graph.is_node(row)).map(|row| self.parent.node(row));
            uses.extend(nodes.filter(|node| !node.any(|child| first.renamed.contains_key(&child))));
        }
        uses
    }
}
