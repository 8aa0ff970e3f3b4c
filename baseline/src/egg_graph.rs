//! One stock egg e-graph, driven without `Runner`, its backoff or its limits.

use congruence::{Match, Rule, Size};
use egg::{EGraph, ENodeOrVar, Id, Language, PatternAst};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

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

    /// egg flags even a union of equal classes as a change.
    fn merge(&mut self, a: Id, b: Id) {
        if self.egraph.find(a) != self.egraph.find(b) {
            self.egraph.union(a, b);
        }
    }

    fn add_nodes(&mut self, term: &[L]) -> Id {
        let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
        for node in term {
            ids.push(self.egraph.add(node.clone().map_children(|at| ids[usize::from(at)])));
        }
        ids.pop().expect("the term is empty")
    }

    fn makes_more_terms(&self, rules: &[EggRule<L>], found: &[Vec<Id>], max: usize) -> bool {
        let matches =
            || rules.iter().zip(found).map(|(rule, rows)| (rule, rows.chunks(rule.width)));
        let size = |rule: &EggRule<L>| {
            rule.built().flatten().filter(|node| matches!(node, ENodeOrVar::ENode(_))).count()
        };
        if matches().map(|(rule, rows)| size(rule) * rows.len()).sum::<usize>() <= max {
            return false;
        }
        let (end, mut new, mut ids) = (self.egraph.nodes().len(), FxHashMap::default(), Vec::new());
        matches().any(|(rule, mut rows)| {
            rows.any(|row| {
                for pattern in rule.built() {
                    ids.clear();
                    for node in pattern {
                        ids.push(match node {
                            ENodeOrVar::Var(var) => row[crate::egg_rule::column(*var)],
                            ENodeOrVar::ENode(node) => {
                                let (node, next) = (
                                    node.clone().map_children(|at| ids[usize::from(at)]),
                                    Id::from(end + new.len()),
                                );
                                let known = node
                                    .all(|id| usize::from(id) < end)
                                    .then(|| self.egraph.lookup(node.clone()));
                                known.flatten().unwrap_or_else(|| *new.entry(node).or_insert(next))
                            }
                        });
                    }
                }
                new.len() > max
            })
        })
    }

    fn instantiate(&mut self, pattern: &PatternAst<L>, row: &[Id], ids: &mut Vec<Id>) -> Id {
        ids.clear();
        for node in pattern {
            ids.push(match node {
                ENodeOrVar::Var(var) => row[crate::egg_rule::column(*var)],
                ENodeOrVar::ENode(node) => {
                    self.egraph.add(node.clone().map_children(|at| ids[usize::from(at)]))
                }
            });
        }
        ids[pattern.len() - 1]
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
        self.add_nodes(term);
    }

    fn union_terms(&mut self, a: &[L], b: &[L]) {
        let (a, b) = (self.add_nodes(a), self.add_nodes(b));
        self.merge(a, b);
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
        let found: Vec<Vec<Id>> = unsearched.iter().map(|rule| rule.search(&self.egraph)).collect();
        if self.makes_more_terms(unsearched, &found, max_new_terms) {
            return None;
        }
        let mut ids = Vec::new();
        for (rule, rows) in unsearched.iter().zip(found) {
            for row in rows.chunks(rule.width) {
                for (left, right) in &rule.conclusions {
                    let left = self.instantiate(left, row, &mut ids);
                    if let Some(right) = right {
                        let right = self.instantiate(right, row, &mut ids);
                        self.merge(left, right);
                    }
                }
            }
        }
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
        self.merge(a, b);
    }

    fn find(&mut self, id: Id) -> Id {
        self.settle();
        self.egraph.find(id)
    }

    fn lookup_term(&mut self, term: &[L]) -> Option<Id> {
        self.settle();
        let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
        for node in term {
            ids.push(self.egraph.lookup(node.clone().map_children(|at| ids[usize::from(at)]))?);
        }
        ids.pop()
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
            for row in rule.search(&self.egraph).chunks(rule.width) {
                let classes = rule.var_columns.iter().map(|&column| row[column]).collect();
                matches.push(Match { query, classes });
            }
        }
        matches
    }
}
