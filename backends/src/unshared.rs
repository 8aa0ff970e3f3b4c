//! The control: the colored engine with only its root, copied for each context as egg's clones are.

use baseline::{Inspect, SingleGraph};
use colored_egraph::ColoredEGraph;
use congruence::{Color, Match, MultiCongruence, Rule, Saturate, Size};
use egg::Id;
use suites::Node;

const ROOT: Color = Color::ROOT;

#[derive(Default)]
pub struct Unshared {
    egraph: ColoredEGraph<Node>,
    inherited_ids: usize,
    rules: usize,
    queries: usize,
}

impl Unshared {
    fn rebuilt(&mut self) -> &ColoredEGraph<Node> {
        self.egraph.rebuild();
        &self.egraph
    }

    fn with_rules(&mut self, rules: &[Rule<Node>]) -> &mut ColoredEGraph<Node> {
        rules[self.rules..].iter().for_each(|rule| self.egraph.add_rule(rule.clone()));
        self.rules = rules.len();
        &mut self.egraph
    }

    /// Without other colors, the ids of the root count up from 0.
    fn id_count(&self) -> usize {
        (self.inherited_ids..).take_while(|&id| self.egraph.contains(ROOT, Id::from(id))).count()
            + self.inherited_ids
    }
}

impl SingleGraph<Node> for Unshared {
    type Rule = Rule<Node>;

    fn compile(rule: Rule<Node>) -> Rule<Node> {
        rule
    }

    fn branch(&self) -> Self {
        Self { egraph: self.egraph.clone(), inherited_ids: self.id_count(), ..*self }
    }

    fn add_term(&mut self, term: &[Node]) {
        self.egraph.add_term(ROOT, term);
    }

    fn union_terms(&mut self, a: &[Node], b: &[Node]) {
        self.egraph.union_terms(ROOT, a, b);
    }

    fn rebuild(&mut self) {
        self.egraph.rebuild();
    }

    fn step(&mut self, rules: &[Rule<Node>]) -> bool {
        !self.with_rules(rules).run(1).saturated
    }

    fn step_within(&mut self, rules: &[Rule<Node>], max_new_terms: usize) -> Option<bool> {
        let step = self.with_rules(rules).step_within(max_new_terms);
        step.overflowed.is_empty().then_some(step.changed)
    }

    fn equal_terms(&mut self, a: &[Node], b: &[Node]) -> bool {
        self.egraph.equal_terms(ROOT, a, b)
    }

    fn size(&mut self) -> Size {
        self.rebuilt().size(ROOT)
    }
}

impl Inspect<Node> for Unshared {
    fn inherited_ids(&self) -> usize {
        self.inherited_ids
    }

    fn id_to_node(&mut self, id: Id) -> Node {
        self.rebuilt().id_to_node(ROOT, id)
    }

    fn add(&mut self, node: Node) -> Id {
        self.egraph.add(ROOT, node)
    }

    fn union(&mut self, a: Id, b: Id) {
        self.egraph.union(ROOT, a, b);
    }

    fn find(&mut self, id: Id) -> Id {
        self.rebuilt().find(ROOT, id)
    }

    fn lookup_term(&mut self, term: &[Node]) -> Option<Id> {
        self.egraph.lookup_term(ROOT, term)
    }

    fn classes(&mut self) -> Vec<Id> {
        self.egraph.rebuild();
        (0..self.id_count()).map(Id::from).filter(|&id| self.find(id) == id).collect()
    }

    fn class_nodes(&mut self, class: Id) -> Vec<Node> {
        self.egraph.class_nodes(ROOT, class)
    }

    fn matches(&mut self, queries: &[Rule<Node>]) -> Vec<Match> {
        for query in &queries[self.queries..] {
            self.queries = self.egraph.add_query(query.clone()) + 1;
        }
        self.egraph.matches(ROOT)
    }
}
