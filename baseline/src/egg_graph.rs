//! One stock egg e-graph, driven without `Runner`, its backoff or its limits.

use congruence::{Match, Rule, Size};
use egg::{EGraph, Id, Language};

use crate::egg_ops;
use crate::egg_rule::EggRule;
use crate::single::{Inspect, SingleGraph};

/// An [`egg::EGraph`], and enough bookkeeping never to rebuild, count or search it in vain.
pub struct EggGraph<L: Language> {
    egraph: EGraph<L, ()>,
    inherited_ids: usize,
    /// The number of rules under which the last step changed nothing, if nothing has since.
    saturated_under: Option<usize>,
    size: Option<Size>,
}

impl<L: Language> Default for EggGraph<L> {
    fn default() -> Self {
        Self { egraph: EGraph::default(), inherited_ids: 0, saturated_under: None, size: None }
    }
}

impl<L: Language> EggGraph<L> {
    /// Rebuilds if egg has flagged a change, and says whether it had.
    fn settle(&mut self) -> bool {
        let changed = !self.egraph.clean;
        if changed {
            self.egraph.rebuild();
            (self.saturated_under, self.size) = (None, None);
        }
        changed
    }
}

impl<L: Language<Discriminant: Send + Sync> + Send + Sync> SingleGraph<L> for EggGraph<L> {
    type Rule = EggRule<L>;

    fn compile(rule: Rule<L>) -> EggRule<L> {
        EggRule::new(&rule)
    }

    fn branch(&self) -> Self {
        Self { egraph: self.egraph.clone(), inherited_ids: self.egraph.nodes().len(), ..*self }
    }

    fn add_term(&mut self, term: &[L]) {
        egg_ops::add_term(&mut self.egraph, term);
    }

    fn union_terms(&mut self, a: &[L], b: &[L]) {
        let [a, b] = [a, b].map(|term| egg_ops::add_term(&mut self.egraph, term));
        egg_ops::merge(&mut self.egraph, a, b);
    }

    fn rebuild(&mut self) {
        self.settle();
    }

    fn step(&mut self, rules: &[EggRule<L>]) -> bool {
        self.step_within(rules, usize::MAX).expect("there is no bound")
    }

    fn step_within(&mut self, rules: &[EggRule<L>], max_new_terms: usize) -> Option<bool> {
        self.settle();
        let unsearched = &rules[self.saturated_under.unwrap_or(0)..];
        let found: Vec<_> =
            unsearched.iter().map(|rule| (rule, rule.search(&self.egraph))).collect();
        if egg_ops::makes_more_terms(&self.egraph, &found, max_new_terms) {
            return None;
        }
        egg_ops::apply(&mut self.egraph, found);
        self.saturated_under = Some(rules.len());
        Some(self.settle())
    }

    fn equal_terms(&mut self, a: &[L], b: &[L]) -> bool {
        self.lookup_term(a).is_some_and(|a| self.lookup_term(b) == Some(a))
    }

    fn size(&mut self) -> Size {
        self.settle();
        *self.size.get_or_insert_with(|| Size {
            classes: self.egraph.number_of_classes(),
            nodes: self.egraph.total_number_of_nodes(),
        })
    }
}

impl<L: Language<Discriminant: Send + Sync> + Send + Sync> Inspect<L> for EggGraph<L> {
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
        egg_ops::merge(&mut self.egraph, a, b);
    }

    fn find(&mut self, id: Id) -> Id {
        self.settle();
        self.egraph.find(id)
    }

    fn lookup_term(&mut self, term: &[L]) -> Option<Id> {
        self.settle();
        egg_ops::lookup_term(&self.egraph, term)
    }

    fn classes(&mut self) -> Vec<Id> {
        self.settle();
        self.egraph.classes().map(|class| class.id).collect()
    }

    fn class_nodes(&mut self, class: Id) -> Vec<L> {
        self.settle();
        self.egraph[class].nodes.clone()
    }

    fn matches(&mut self, queries: &[EggRule<L>]) -> Vec<Match> {
        self.settle();
        let mut matches = Vec::new();
        for (query, rule) in queries.iter().enumerate() {
            matches.extend(rule.matches(query, &rule.search(&self.egraph)));
        }
        matches
    }
}
