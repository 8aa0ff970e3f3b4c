//! One stock egg e-graph, driven by someone who wants egg to win.
//!
//! It searches only through the e-nodes that have changed since its last step (semi-naive matching),
//! skips each rule whose operators are absent or unchanged, and answers a question without a rebuild
//! unless a union came before. It uses egg's public interface alone, and decides nothing by a hash.

mod atoms;
mod changes;
mod join;

use congruence::{Match, Rule, Size};
use egg::{EGraph, Id, Language};

use self::atoms::TunedRule;
use self::changes::Changes;
use self::join::Join;
use crate::egg_ops::{self, Found};
use crate::single::{Inspect, SingleGraph};

/// Starting from each changed e-node pays while there is one for so many e-nodes, or fewer. With
/// more, egg's matcher searches all that the changes concern.
const NODES_PER_CHANGE: usize = 2;

/// An [`egg::EGraph`] that is searched incrementally.
#[derive(Clone)]
pub struct TunedGraph<L: Language> {
    egraph: EGraph<L, Changes<L>>,
    inherited_ids: usize,
    /// The number of ids at the last rebuild.
    indexed_ids: usize,
    /// Whether a union waits for a rebuild. Adding e-nodes breaks no invariant that a lookup needs.
    has_merged: bool,
    /// The rules that the last step has searched.
    searched_rules: usize,
    /// The number of e-nodes at the last rebuild, if it has been counted.
    indexed_nodes: Option<usize>,
}

impl<L: Language> Default for TunedGraph<L> {
    fn default() -> Self {
        Self {
            egraph: EGraph::default(),
            inherited_ids: 0,
            indexed_ids: 0,
            has_merged: false,
            searched_rules: 0,
            indexed_nodes: None,
        }
    }
}

impl<L: Language> TunedGraph<L> {
    fn unindexed(&self) -> usize {
        self.egraph.nodes().len() - self.indexed_ids
    }

    fn reindex(&mut self) {
        self.egraph.rebuild();
        self.indexed_ids = self.egraph.nodes().len();
        self.has_merged = false;
        self.indexed_nodes = None;
    }

    fn restore_congruence(&mut self) {
        if self.has_merged {
            self.reindex();
        }
    }

    /// A search also needs egg's index by operator, which lacks the e-nodes added since a rebuild.
    fn prepare_search(&mut self) {
        if !self.egraph.clean {
            self.reindex();
        }
    }

    /// Every match that no earlier step has applied, and perhaps others.
    fn search<'r>(&mut self, rules: &'r [TunedRule<L>]) -> Vec<Found<'r, L>> {
        self.prepare_search();
        let egraph = &self.egraph;
        let (old_rules, new_rules) = rules.split_at(self.searched_rules);
        let mut found = Vec::new();
        let mut keep = |rule: &'r TunedRule<L>, table: Vec<Id>| {
            found.extend((!table.is_empty()).then_some((&rule.rule, table)));
        };
        match Changes::list(egraph) {
            None => old_rules.iter().for_each(|rule| keep(rule, rule.search(egraph))),
            Some(changed) if changed.count() > 0 => {
                let are_few = changed.count() * NODES_PER_CHANGE <= egraph.nodes().len();
                let mut join = Join::new(egraph, &changed);
                for rule in old_rules {
                    let is_affected =
                        rule.atoms.iter().any(|it| !changed.like(&it.node).is_empty());
                    if rule.matches_any_class || (is_affected && !are_few) {
                        keep(rule, rule.search(egraph));
                    } else if is_affected && rule.can_match(egraph) {
                        keep(rule, join.search(rule).unwrap_or_else(|| rule.search(egraph)));
                    }
                }
            }
            Some(_) => {}
        }
        new_rules.iter().for_each(|rule| keep(rule, rule.search(egraph)));
        found
    }
}

impl<L: Language<Discriminant: Send + Sync> + Send + Sync> SingleGraph<L> for TunedGraph<L> {
    type Rule = TunedRule<L>;

    fn compile(rule: Rule<L>) -> TunedRule<L> {
        TunedRule::new(&rule)
    }

    fn branch(&self) -> Self {
        Self { inherited_ids: self.egraph.nodes().len(), ..self.clone() }
    }

    fn add_term(&mut self, term: &[L]) {
        egg_ops::add_term(&mut self.egraph, term);
    }

    fn union_terms(&mut self, a: &[L], b: &[L]) {
        let [a, b] = [a, b].map(|term| egg_ops::add_term(&mut self.egraph, term));
        self.union(a, b);
    }

    fn rebuild(&mut self) {
        self.restore_congruence();
    }

    fn step(&mut self, rules: &[TunedRule<L>]) -> bool {
        self.step_within(rules, usize::MAX).expect("there is no bound")
    }

    fn step_within(&mut self, rules: &[TunedRule<L>], max_new_terms: usize) -> Option<bool> {
        let found = self.search(rules);
        if egg_ops::makes_more_terms(&self.egraph, &found, max_new_terms) {
            return None;
        }
        Changes::forget(&mut self.egraph);
        self.searched_rules = rules.len();
        let ids = self.egraph.nodes().len();
        self.has_merged = egg_ops::apply(&mut self.egraph, found);
        let has_changed = self.has_merged || self.egraph.nodes().len() > ids;
        self.restore_congruence();
        Some(has_changed)
    }

    fn equal_terms(&mut self, a: &[L], b: &[L]) -> bool {
        self.lookup_term(a).is_some_and(|a| self.lookup_term(b) == Some(a))
    }

    fn size(&mut self) -> Size {
        self.restore_congruence();
        let added = self.unindexed();
        let count = || self.egraph.total_number_of_nodes() - added;
        let nodes = *self.indexed_nodes.get_or_insert_with(count) + added;
        Size { classes: self.egraph.number_of_classes(), nodes }
    }
}

impl<L: Language<Discriminant: Send + Sync> + Send + Sync> Inspect<L> for TunedGraph<L> {
    fn inherited_ids(&self) -> usize {
        self.inherited_ids
    }

    fn id_to_node(&mut self, id: Id) -> L {
        self.egraph.id_to_node(id).clone()
    }

    fn add(&mut self, node: L) -> Id {
        self.egraph.add(node)
    }

    fn union(&mut self, a: Id, b: Id) {
        self.has_merged |= egg_ops::merge(&mut self.egraph, a, b);
    }

    fn find(&mut self, id: Id) -> Id {
        self.restore_congruence();
        self.egraph.find(id)
    }

    fn lookup_term(&mut self, term: &[L]) -> Option<Id> {
        self.restore_congruence();
        egg_ops::lookup_term(&self.egraph, term)
    }

    fn classes(&mut self) -> Vec<Id> {
        self.restore_congruence();
        self.egraph.classes().map(|class| class.id).collect()
    }

    fn class_nodes(&mut self, class: Id) -> Vec<L> {
        self.restore_congruence();
        self.egraph[class].nodes.clone()
    }

    fn matches(&mut self, queries: &[TunedRule<L>]) -> Vec<Match> {
        self.prepare_search();
        let mut matches = Vec::new();
        for (query, tuned) in queries.iter().enumerate() {
            matches.extend(tuned.rule.matches(query, &tuned.search(&self.egraph)));
        }
        matches
    }
}
