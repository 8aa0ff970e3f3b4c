//! Integer literals in the experiment: distinct from each other, and folded wherever they meet.

use std::collections::{BTreeMap, BTreeSet};

use congruence::{Color, Fact, MultiCongruence};
use egg::Id;
use suites::Node;
use suites::logic::{FunctionId, Kind, SortId, Store, Value};

use crate::encode::laws::Vocabulary;
use crate::encode::patterns::{
    FreshOperators, app, constant, ground_app, law, truth_value, var, vars,
};

/// Folding makes no new literals beyond this many.
const MAX_LITERALS: usize = 200;

pub(crate) struct Integers {
    literals: BTreeMap<i128, FunctionId>,
    pub values: BTreeMap<FunctionId, i128>,
    /// It is applied to each literal in the root, so that queries can ask for one.
    marker: FunctionId,
    /// The operation that each of our queries looks for.
    queries: BTreeMap<usize, FunctionId>,
}

impl Integers {
    pub fn new(
        store: &Store,
        vocabulary: &Vocabulary,
        fresh: &mut FreshOperators,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) -> Self {
        let (literals, values, queries) = Default::default();
        let mut integers = Self { literals, values, marker: fresh.next(), queries };
        for &function in &vocabulary.functions {
            match store[function].kind {
                Kind::Literal(value) => integers.add_literal(value, function, backend),
                Kind::Arithmetic(_) | Kind::Equal if store[function].args[0] == SortId::INT => {
                    let is_literal = |number| app(integers.marker, &[var(number)]);
                    let premises = [app(function, &vars(0..2)), is_literal(0), is_literal(1)]
                        .map(Fact::Present);
                    let query =
                        law(premises.into(), Vec::new()).map(|query| backend.add_query(query));
                    integers.queries.extend(query.map(|query| (query, function)));
                }
                _ => {}
            }
        }
        integers
    }

    fn add_literal(
        &mut self,
        value: i128,
        function: FunctionId,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) {
        self.literals.insert(value, function);
        self.values.insert(function, value);
        backend.add_term(Color::ROOT, &ground_app(self.marker, &[constant(function).into()]));
    }

    pub fn are_absent(&self) -> bool {
        self.literals.is_empty()
    }

    /// Two literals that are equal in `color`.
    pub fn clash(
        &self,
        color: Color,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) -> Option<[FunctionId; 2]> {
        let mut classes = BTreeMap::new();
        self.values.keys().find_map(|&literal| {
            Some([
                classes.insert(backend.lookup_term(color, &constant(literal)), literal)?,
                literal,
            ])
        })
    }

    /// Evaluates the operations on literals that these colors hold. The results are true
    /// everywhere, so they go into the root. Says whether there was a new one.
    pub fn fold(
        &mut self,
        store: &Store,
        colors: &[Color],
        fresh: &mut FreshOperators,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) -> bool {
        let mut calls = BTreeSet::new();
        for (&color, matches) in colors.iter().zip(backend.new_matches(colors)) {
            for found in matches {
                let Some(&function) = self.queries.get(&found.query) else { continue };
                let mut value = |class: Id| {
                    let nodes = backend.class_nodes(color, class);
                    nodes
                        .iter()
                        .filter_map(|node| self.values.get(&FunctionId(node.op())))
                        .min()
                        .copied()
                };
                calls.extend(
                    value(found.classes[0])
                        .zip(value(found.classes[1]))
                        .map(|(a, b)| (function, a, b)),
                );
            }
        }
        let mut changed = false;
        for (function, a, b) in calls {
            let folded = match store[function].kind {
                Kind::Arithmetic(operation) => operation.fold(a, b),
                _ => Some(Value::Bool(a == b)),
            };
            let result = match folded {
                Some(Value::Bool(value)) => truth_value(value),
                Some(Value::Int(value)) if self.literals.contains_key(&value) => {
                    self.literals[&value]
                }
                Some(Value::Int(value)) if self.literals.len() < MAX_LITERALS => {
                    self.add_literal(value, fresh.next(), backend);
                    self.literals[&value]
                }
                _ => continue,
            };
            let call =
                ground_app(function, &[a, b].map(|value| constant(self.literals[&value]).into()));
            if !backend.equal_terms(Color::ROOT, &call, &constant(result)) {
                backend.union_terms(Color::ROOT, &call, &constant(result));
                changed = true;
            }
        }
        changed
    }
}
