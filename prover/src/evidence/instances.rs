//! Turns the steps of an explanation back into instances of the problem's formulas.

use std::collections::{BTreeMap, BTreeSet};

use colored_egraph::{Assumption, Explanation, Reason};
use congruence::{Color, Fact, Rule};
use egg::{ENodeOrVar, Language, Var};
use rustc_hash::FxHashMap;
use suites::logic::{FunctionId, Kind, SortId, Store, TermId};
use suites::{Node, Problem};

use super::replay::{Conclusion, Replayed};
use crate::arithmetic::terms::number;
use crate::encode::axioms::clause_rules;
use crate::encode::triggers::Literal;
use crate::search::cases;
use crate::search::outcome::Outcome;
use crate::settings::{FOUND, Settings};
use crate::values::terms::{Binding, equation, formula, implication, sides, substitute};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    /// What a case of an induction assumes.
    Case,
    /// The fields of a smaller value are smaller.
    Order,
    Hypothesis,
    Line(usize),
    Lemma(usize),
    /// Any solver knows it.
    Law,
    /// So it does this.
    Arithmetic,
}

/// What stands behind an assumption of the e-graph.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Fact(Origin, TermId),
    /// The conclusion at this place of [`Replayed::conclusions`].
    Conclusion(usize),
    /// The negated goal, or a case that a solver finds by itself.
    Search,
}

impl Origin {
    pub fn name(self) -> String {
        match self {
            Self::Case => "the case".into(),
            Self::Order => "the order of the induction".into(),
            Self::Hypothesis => "the hypothesis".into(),
            Self::Line(line) => format!("line {line}"),
            Self::Lemma(number) => format!("lemma {number}"),
            Self::Law => "a law of logic or datatypes".into(),
            Self::Arithmetic => "arithmetic".into(),
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Instance {
    pub origin: Origin,
    pub general: TermId,
    pub binding: Binding,
    pub ground: TermId,
}

pub(super) struct Translator<'a> {
    /// The problem's, with the operators that the attempt made up.
    pub store: Store,
    pub used_lemmas: BTreeSet<usize>,
    outcome: &'a Outcome,
    conclusions: &'a [Conclusion],
    concluded: BTreeMap<(Color, [TermId; 2]), usize>,
    own_functions: u32,
    made: BTreeMap<(u32, Vec<SortId>), FunctionId>,
    rules: FxHashMap<Rule<Node>, (Origin, TermId)>,
    facts: BTreeMap<(TermId, TermId), (Origin, TermId)>,
}

impl<'a> Translator<'a> {
    pub fn new(
        problem: &Problem,
        settings: &Settings,
        Replayed { outcome, conclusions, .. }: &'a Replayed,
        lemmas: &BTreeMap<TermId, usize>,
    ) -> Self {
        let (mut store, mut rules, mut facts) =
            (problem.store.clone(), FxHashMap::default(), BTreeMap::new());
        for axiom in problem.goal.axioms.iter().rev() {
            let origin = if axiom.line == FOUND {
                Origin::Lemma(lemmas[&axiom.formula])
            } else {
                Origin::Line(axiom.line)
            };
            for clause in Literal::holds(axiom.formula).conjuncts(&store) {
                let source = (origin, formula(&mut store, clause));
                if store.variables(clause.term).is_empty() {
                    facts.insert(sides(&mut store, clause), source);
                } else {
                    rules.extend(
                        clause_rules(&store, clause, settings.strategy)
                            .into_iter()
                            .map(|rule| (rule, source)),
                    );
                }
            }
        }
        let own_functions = store.functions().len() as u32;
        let mut new = Self {
            store,
            used_lemmas: BTreeSet::new(),
            outcome,
            conclusions,
            concluded: BTreeMap::new(),
            own_functions,
            made: BTreeMap::new(),
            rules,
            facts,
        };
        for (at, Conclusion { color, sides, .. }) in conclusions.iter().enumerate() {
            let sides = sides.each_ref().map(|side| new.terms(side)[side.len() - 1]);
            new.concluded.entry((*color, sides)).or_insert(at);
        }
        new
    }

    pub fn origin(&self, rule: &Rule<Node>) -> Origin {
        let has = |facts: &[Fact<Node>], is_sought: &dyn Fn(FunctionId) -> bool| {
            let mut nodes = facts.iter().take(1).flat_map(Fact::patterns).flatten();
            nodes
                .any(|node| matches!(node, ENodeOrVar::ENode(it) if is_sought(FunctionId(it.op()))))
        };
        let is_marked = |facts| has(facts, &|function| self.outcome.markers.contains(&function));
        let is_operator = |function| self.outcome.operators.contains_key(&function);
        match self.rules.get(rule) {
            Some(&(origin, _)) => origin,
            None if is_marked(rule.conclusions()) => Origin::Order,
            None if is_marked(rule.premises()) => Origin::Hypothesis,
            None if has(rule.conclusions(), &is_operator) => Origin::Arithmetic,
            None => Origin::Law,
        }
    }

    fn apply(&mut self, op: u32, args: Vec<TermId>) -> TermId {
        let sorts: Vec<SortId> = args.iter().map(|&arg| self.store.head(arg).result).collect();
        if let Some(value) = self.outcome.literals.get(&FunctionId(op)) {
            return number(&mut self.store, value);
        }
        let make =
            || self.store.add_function("smaller", sorts.clone(), SortId::BOOL, Kind::Uninterpreted);
        let function = if op < self.own_functions {
            FunctionId(op)
        } else {
            *self.made.entry((op, sorts.clone())).or_insert_with(make)
        };
        self.store.add_term(function, args)
    }

    /// A rule as a formula, with a term for each of its variables.
    fn implication(&mut self, rule: &Rule<Node>, value: impl Fn(Var) -> TermId) -> TermId {
        let mut literal = |fact: &Fact<Node>| {
            let Fact::Equal(a, b) = fact else { return None };
            let [a, b] = [a, b].map(|pattern| {
                let mut terms: Vec<TermId> = Vec::new();
                for node in pattern {
                    terms.push(match node {
                        ENodeOrVar::Var(var) => value(*var),
                        ENodeOrVar::ENode(node) => self.apply(
                            node.op(),
                            node.children().iter().map(|&at| terms[usize::from(at)]).collect(),
                        ),
                    });
                }
                terms[terms.len() - 1]
            });
            Some(equation(&mut self.store, a, b))
        };
        let [premises, conclusions] = [rule.premises(), rule.conclusions()]
            .map(|facts| facts.iter().filter_map(&mut literal).collect::<Vec<_>>());
        let parts: Vec<TermId> =
            conclusions.into_iter().map(|part| formula(&mut self.store, part)).collect();
        let all = parts.into_iter().reduce(|a, b| self.store.add_term(FunctionId::AND, vec![a, b]));
        implication(
            &mut self.store,
            &premises,
            Literal::holds(all.expect("a rule concludes something")),
        )
    }

    fn terms(&mut self, nodes: &[Node]) -> Vec<TermId> {
        let mut terms: Vec<TermId> = Vec::new();
        for node in nodes {
            let args = node.children().iter().map(|&at| terms[usize::from(at)]).collect();
            terms.push(self.apply(node.op(), args));
        }
        terms
    }

    /// One for each assumption.
    pub fn sources(&mut self, why: &Explanation<Node>) -> Vec<Source> {
        let terms = self.terms(&why.terms);
        let source = |given: &Assumption| {
            let [a, b] = given.sides.map(|side| terms[usize::from(side)]);
            if let Some(&at) = self.concluded.get(&(given.color, [a, b])) {
                return Source::Conclusion(at);
            }
            match (self.outcome.cases.reason(given.color), self.facts.get(&(a, b))) {
                (None, Some(&(origin, fact))) => Source::Fact(origin, fact),
                (Some(cases::Reason::Induction(..)), _) => {
                    let assumed = equation(&mut self.store, a, b);
                    Source::Fact(Origin::Case, formula(&mut self.store, assumed))
                }
                _ => Source::Search,
            }
        };
        why.given.iter().map(source).collect()
    }

    /// What a solver needs to be told to find the same contradiction, given the negated goal.
    pub fn instances(&mut self, why: &Explanation<Node>) -> Vec<Instance> {
        let (mut waiting, mut seen, mut found) = (vec![why], BTreeSet::new(), Vec::new());
        while let Some(why) = waiting.pop() {
            for source in self.sources(why) {
                match source {
                    Source::Fact(origin, ground) => {
                        found.push(Instance {
                            origin,
                            general: ground,
                            binding: Vec::new(),
                            ground,
                        });
                    }
                    Source::Conclusion(at) if seen.insert(at) => {
                        waiting.extend(self.conclusions[at].supports.iter().map(|it| &**it));
                    }
                    _ => {}
                }
            }
            found.extend(self.rule_instances(why));
        }
        self.used_lemmas.extend(found.iter().filter_map(|found| match found.origin {
            Origin::Lemma(number) => Some(number),
            _ => None,
        }));
        found
    }

    fn rule_instances(&mut self, why: &Explanation<Node>) -> Vec<Instance> {
        let (terms, mut found) = (self.terms(&why.terms), Vec::new());
        for line in &why.lines {
            let Reason::Rule(at, substitution) = &line.reason else { continue };
            let value = |var| {
                terms[usize::from(
                    substitution.iter().find(|pair| pair.0 == var).expect("it is bound").1,
                )]
            };
            // The variables of these rules are numbered as the terms that they stand for.
            let variable = |var: Var| TermId(var.as_u32().expect("it has a number"));
            let (rule, origin) = (&why.rules[*at].rule, self.origin(&why.rules[*at].rule));
            let (general, variables) = match origin {
                Origin::Law | Origin::Arithmetic => continue,
                Origin::Order => (self.implication(rule, value), Vec::new()),
                Origin::Hypothesis => (
                    self.implication(rule, variable),
                    rule.vars().into_iter().map(variable).collect(),
                ),
                _ => (self.rules[rule].1, self.store.variables(self.rules[rule].1)),
            };
            let binding: Binding =
                variables.into_iter().map(|v| (v, value(Var::from_u32(v.0)))).collect();
            found.push(Instance {
                origin,
                general,
                ground: substitute(&mut self.store, general, &binding),
                binding,
            });
        }
        found
    }
}
