//! Which e-nodes a search has yet to see.
//!
//! A match is new only if it uses an e-node that is new, or one that a union has given another
//! class or another child. A union leaves the e-nodes on one of its sides as they were, up to a
//! renaming, so only those of the smaller side are listed.

use std::cell::RefCell;

use egg::{Analysis, DidMerge, EGraph, Id, Justification, Language};
use rustc_hash::{FxHashMap, FxHashSet};

/// An analysis without data, through which egg reports each union, those by congruence included.
#[derive(Clone)]
pub struct Changes<L> {
    /// E-nodes from this id on were added since the last search.
    first_new_id: usize,
    /// The e-nodes that unions have touched, or `None` if they were too many to list.
    /// egg lends its e-graph to `pre_union` immutably.
    touched: RefCell<Option<Vec<L>>>,
}

impl<L> Default for Changes<L> {
    fn default() -> Self {
        Self { first_new_id: 0, touched: RefCell::new(None) }
    }
}

/// The e-nodes that have changed, canonical.
pub struct Changed<L: Language> {
    by_operator: FxHashMap<L::Discriminant, Vec<(L, Id)>>,
    nodes: FxHashSet<L>,
    /// By id, whether the class has one of them. It spares most lookups in `nodes`.
    classes: Vec<bool>,
}

impl<L: Language> Changed<L> {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// Those with the operator of `node`, each with its class.
    pub fn like(&self, node: &L) -> &[(L, Id)] {
        self.by_operator.get(&node.discriminant()).map_or(&[], Vec::as_slice)
    }

    pub fn contains(&self, node: &L, class: Id) -> bool {
        self.classes[usize::from(class)] && self.nodes.contains(node)
    }
}

impl<L: Language> Changes<L> {
    /// Says that all matches of the e-graph as it is now have been found.
    pub fn forget(egraph: &mut EGraph<L, Self>) {
        let first_new_id = egraph.nodes().len();
        egraph.analysis = Self { first_new_id, touched: RefCell::new(Some(Vec::new())) };
    }

    /// `None` asks for a search of everything. No union may be waiting for a rebuild.
    pub fn list(egraph: &EGraph<L, Self>) -> Option<Changed<L>> {
        let touched = egraph.analysis.touched.borrow();
        let (old, added) = egraph.nodes().split_at(egraph.analysis.first_new_id);
        // When most e-nodes are new, so are nearly all matches.
        let touched = touched.as_ref().filter(|_| added.len() <= old.len())?;
        let count = touched.len() + added.len();
        let mut changed = Changed {
            by_operator: FxHashMap::default(),
            nodes: FxHashSet::with_capacity_and_hasher(count, Default::default()),
            classes: vec![false; if count == 0 { 0 } else { egraph.nodes().len() }],
        };
        for mut node in touched.iter().chain(added).cloned() {
            // The lookup makes the e-node canonical.
            let class = egraph.lookup(&mut node).expect("the e-graph never loses an e-node");
            if changed.nodes.insert(node.clone()) {
                changed.classes[usize::from(class)] = true;
                changed.by_operator.entry(node.discriminant()).or_default().push((node, class));
            }
        }
        Some(changed)
    }
}

impl<L: Language> Analysis<L> for Changes<L> {
    type Data = ();

    fn make(_: &mut EGraph<L, Self>, _: &L, _: Id) {}

    fn merge(&mut self, (): &mut (), (): ()) -> DidMerge {
        DidMerge(false, false)
    }

    fn pre_union(egraph: &EGraph<L, Self>, a: Id, b: Id, _: &Option<Justification>) {
        let mut listed = egraph.analysis.touched.borrow_mut();
        let Some(touched) = listed.as_mut().filter(|_| egraph.find(a) != egraph.find(b)) else {
            return;
        };
        let smaller = std::cmp::min_by_key(&egraph[a], &egraph[b], |class| {
            class.len() + class.parents().len()
        });
        let is_old = |&id: &Id| usize::from(id) < egraph.analysis.first_new_id;
        touched.extend(smaller.iter().cloned());
        touched.extend(smaller.parents().filter(is_old).map(|id| egraph.id_to_node(id).clone()));
        if touched.len() > 2 * egraph.nodes().len() {
            *listed = None;
        }
    }
}
