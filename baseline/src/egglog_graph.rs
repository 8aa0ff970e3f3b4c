//! One egglog database, with a constructor for each operator and a rule for each rule.

use std::sync::{Arc, Mutex, PoisonError};

use congruence::{Fact, Rule, Size};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};
use egglog::{RawValues, Read, Value, Write};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::single::SingleGraph;

const ACCEPTED: &str = "egglog accepts well-sorted programs over one sort";

/// An [`egglog::EGraph`]. Copying it is what egglog's `push` does.
#[derive(Clone)]
pub struct EgglogGraph<L> {
    egraph: egglog::EGraph,
    /// Clones share their registry of tables, so all must declare operators in the same order.
    operators: Arc<Mutex<Operators<L>>>,
    declared: usize,
    rules: usize,
    /// egglog cannot match every class, so a rule whose left side is a variable gets a copy for
    /// each constructor. These are its premises, its conclusions, and how many copies it has.
    bare_rules: Vec<(String, String, usize)>,
    saturated: bool,
}

struct Operators<L> {
    numbers: FxHashMap<L, usize>,
    arities: Vec<usize>,
}

impl<L> Default for EgglogGraph<L> {
    fn default() -> Self {
        let mut egraph = egglog::EGraph::default();
        egraph.parse_and_run_program(None, "(sort Term)").expect(ACCEPTED);
        let operators = Operators { numbers: FxHashMap::default(), arities: Vec::new() };
        Self {
            egraph,
            operators: Arc::new(operators.into()),
            declared: 0,
            rules: 0,
            bare_rules: Vec::new(),
            saturated: false,
        }
    }
}

impl<L: Language> EgglogGraph<L> {
    /// The constructor for the operator of `node`, which this declares if it must.
    fn constructor(&mut self, node: &L) -> String {
        let mut operators = self.operators.lock().unwrap_or_else(PoisonError::into_inner);
        let Operators { numbers, arities } = &mut *operators;
        let shape = node.clone().map_children(|_| Id::from(0));
        let number = *numbers.entry(shape).or_insert_with(|| {
            arities.push(node.len());
            arities.len() - 1
        });
        while self.declared <= number {
            let inputs = "Term ".repeat(arities[self.declared]);
            let declaration = format!("(constructor Op{} ({inputs}) Term)", self.declared);
            self.egraph.parse_and_run_program(None, &declaration).expect(ACCEPTED);
            self.declared += 1;
        }
        format!("Op{number}")
    }

    fn constructors(&mut self, term: &[L]) -> Vec<String> {
        term.iter().map(|node| self.constructor(node)).collect()
    }

    fn pattern(&mut self, pattern: &PatternAst<L>, vars: &[Var]) -> String {
        let mut texts: Vec<String> = Vec::new();
        for node in pattern {
            texts.push(match node {
                ENodeOrVar::Var(var) => {
                    format!("v{}", vars.iter().take_while(|&v| v != var).count())
                }
                ENodeOrVar::ENode(node) => {
                    let open = format!("({}", self.constructor(node));
                    node.fold(open, |text, child| text + " " + &texts[usize::from(child)]) + ")"
                }
            });
        }
        texts.pop().expect("the pattern is empty")
    }

    fn facts(&mut self, facts: &[Fact<L>], equality: &str, vars: &[Var]) -> String {
        let text = |fact: &Fact<L>| match fact {
            Fact::Present(pattern) if matches!(**pattern, [ENodeOrVar::Var(_)]) => String::new(),
            Fact::Present(pattern) => self.pattern(pattern, vars),
            Fact::Equal(a, b) => {
                format!("({equality} {} {})", self.pattern(a, vars), self.pattern(b, vars))
            }
        };
        facts.iter().map(text).collect()
    }

    /// Adds the terms, and merges them if there are two.
    fn insert(&mut self, terms: &[&[L]]) {
        let names: Vec<Vec<String>> = terms.iter().map(|term| self.constructors(term)).collect();
        let inserted = self.egraph.update(|mut state| {
            let mut roots = Vec::new();
            for (term, names) in terms.iter().zip(&names) {
                let mut values = Vec::new();
                for (node, name) in term.iter().zip(names) {
                    values.push(state.add(name, arguments(node, &values))?);
                }
                roots.extend(values.pop());
            }
            roots.windows(2).try_for_each(|pair| state.union(pair[0], pair[1]))
        });
        inserted.expect(ACCEPTED);
        self.saturated = false;
    }

    fn lookup(&mut self, term: &[L]) -> Option<Value> {
        let names = self.constructors(term);
        self.egraph.read(|state| {
            let mut values = Vec::new();
            for (node, name) in term.iter().zip(&names) {
                values.push(state.eclass_of(name, arguments(node, &values)).expect(ACCEPTED)?);
            }
            values.pop()
        })
    }
}

fn arguments<L: Language>(node: &L, values: &[Value]) -> RawValues {
    RawValues(node.children().iter().map(|&at| values[usize::from(at)]).collect())
}

impl<L: Language + Send + Sync> SingleGraph<L> for EgglogGraph<L> {
    type Rule = Rule<L>;

    fn compile(rule: Rule<L>) -> Rule<L> {
        rule
    }

    fn branch(&self) -> Self {
        self.clone()
    }

    fn add_term(&mut self, term: &[L]) {
        self.insert(&[term]);
    }

    fn union_terms(&mut self, a: &[L], b: &[L]) {
        self.insert(&[a, b]);
    }

    /// egglog rebuilds at the end of each update and each step.
    fn rebuild(&mut self) {}

    fn step(&mut self, rules: &[Rule<L>]) -> bool {
        while let Some(rule) = rules.get(self.rules) {
            let vars = rule.vars();
            let premises = self.facts(rule.premises(), "=", &vars);
            let conclusions = self.facts(rule.conclusions(), "union", &vars);
            let first = rule.premises().first().into_iter().flat_map(Fact::patterns).flatten();
            if !vars.is_empty() && first.into_iter().all(|node| matches!(node, ENodeOrVar::Var(_)))
            {
                self.bare_rules.push((premises, conclusions, 0));
            } else {
                let text = format!("(rule ({premises}) ({conclusions}) :name \"r{}\")", self.rules);
                self.egraph.parse_and_run_program(None, &text).expect(ACCEPTED);
            }
            self.rules += 1;
            self.saturated = false;
        }
        for (number, (premises, conclusions, covered)) in self.bare_rules.iter_mut().enumerate() {
            for op in std::mem::replace(covered, self.declared)..self.declared {
                let arity =
                    self.operators.lock().unwrap_or_else(PoisonError::into_inner).arities[op];
                let args: String = (0..arity).map(|at| format!(" w{at}")).collect();
                let premises = format!("(= v0 (Op{op}{args})) {premises}");
                let text = format!("(rule ({premises}) ({conclusions}) :name \"b{number}-{op}\")");
                self.egraph.parse_and_run_program(None, &text).expect(ACCEPTED);
            }
        }
        self.saturated = self.saturated || !self.egraph.step_rules("").expect(ACCEPTED).updated;
        !self.saturated
    }

    fn equal_terms(&mut self, a: &[L], b: &[L]) -> bool {
        self.lookup(a).is_some_and(|a| self.lookup(b) == Some(a))
    }

    fn size(&mut self) -> Size {
        let (mut classes, mut nodes) = (FxHashSet::default(), 0);
        for number in 0..self.declared {
            let count = |enode: egglog::Enode<'_>| {
                classes.insert(enode.eclass);
                nodes += 1;
            };
            self.egraph.constructor_enodes(&format!("Op{number}"), count).expect(ACCEPTED);
        }
        Size { classes: classes.len(), nodes }
    }
}
