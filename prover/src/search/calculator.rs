//! Hands the integers of a color to the solver, and reads its answers as merges.

use std::collections::BTreeMap;

use congruence::{Color, Fact as Premise, MultiCongruence, Size};
use dashu_int::IBig;
use egg::{Id, Language};
use rustc_hash::FxHashMap;
use suites::Node;
use suites::logic::{FunctionId, Kind, SortId, Store};

use super::observer::{Deduction, Member, Observer};
use super::smallest::Inspector;
use crate::arithmetic::facts::{Fact, Relation, solve};
use crate::arithmetic::polynomial::{Polynomial, Unknown};
use crate::arithmetic::system::{Derived, System, Uses};
use crate::arithmetic::terms::{digit, relation, value_of};
use crate::encode::laws::Vocabulary;
use crate::encode::patterns::{
    FreshOperators, app, constant, ground_app, law, truth_value, var, vars,
};

pub(crate) struct Calculator {
    /// It is applied to each number, so that a query can find them.
    marker: FunctionId,
    /// The function that each of our queries looks for.
    queries: BTreeMap<usize, FunctionId>,
    numbers: BTreeMap<IBig, FunctionId>,
    values: BTreeMap<FunctionId, IBig>,
    /// The size at which each color was last read.
    read_at: FxHashMap<Color, Size>,
}

/// What a color says about integers.
struct Reading {
    /// The class of each unknown.
    classes: Vec<Id>,
    /// The classes of `false` and `true`.
    truths: [Id; 2],
    facts: Vec<Fact>,
    /// The e-node of each fact.
    members: Vec<Member>,
    /// The comparisons that are neither true nor false yet, with their e-nodes.
    questions: Vec<(Relation, [Unknown; 2], Member)>,
}

impl Calculator {
    /// `None` if the problem neither calculates nor names a number.
    pub fn new(
        store: &Store,
        vocabulary: &Vocabulary,
        fresh: &mut FreshOperators,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) -> Option<Self> {
        let is_operator =
            |function: FunctionId| matches!(store[function].kind, Kind::Arithmetic(_));
        vocabulary
            .functions
            .iter()
            .find(|&&it| is_operator(it) || value_of(store, it).is_some())?;
        let (queries, numbers, values, read_at) = Default::default();
        let mut new = Self { marker: fresh.next(), queries, numbers, values, read_at };
        let operators = store.functions().filter(|&function| is_operator(function));
        for function in operators.chain([store[SortId::INT].equal, new.marker]) {
            let arity = if function == new.marker { 1 } else { 2 };
            let named = Premise::Equal(app(function, &vars(0..arity)), var(arity));
            let query = law(vec![named], Vec::new()).map(|query| backend.add_query(query));
            new.queries.extend(query.map(|query| (query, function)));
        }
        for function in store.functions() {
            let Some(value) = value_of(store, function) else { continue };
            new.numbers.insert(value.clone(), function);
            new.values.insert(function, value);
            // An induction may bring in 0, 1 or a negative bound.
            let is_bound = matches!(store[function].kind, Kind::Literal(..=0));
            if vocabulary.has(function) || is_bound || function == digit(store, 1) {
                new.add_number(function, Color::ROOT, backend);
            }
        }
        Some(new)
    }

    pub fn into_values(self) -> BTreeMap<FunctionId, IBig> {
        self.values
    }

    fn add_number(
        &self,
        number: FunctionId,
        color: Color,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) {
        backend.add_term(color, &ground_app(self.marker, &[constant(number).into()]));
    }

    /// Merges what arithmetic says of a color, and says whether there was anything.
    pub fn deduce<B: MultiCongruence<Node> + ?Sized>(
        &mut self,
        store: &Store,
        color: Color,
        fresh: &mut FreshOperators,
        backend: &mut B,
        observer: &mut dyn Observer<B>,
    ) -> bool {
        let size = backend.size(color);
        if self.read_at.insert(color, size) == Some(size) {
            return false;
        }
        let reading = self.read(store, color, backend);
        let (mut deductions, unnamed) =
            match solve(&reading.facts, reading.classes.len() as Unknown) {
                Ok(system) => reading.deductions(&system),
                Err(uses) => (vec![Deduction::new(reading.truths, uses)], Vec::new()),
            };
        for (value, class, uses) in unnamed {
            let number = *self.numbers.entry(value.clone()).or_insert_with(|| fresh.next());
            self.values.insert(number, value);
            self.add_number(number, color, backend);
            let named = backend.lookup_term(color, &constant(number)).expect("it was just added");
            deductions.push(Deduction::new([class, named], uses));
        }
        if !deductions.is_empty() {
            observer.deduce(backend, color, &reading.members, &deductions);
        }
        !deductions.is_empty()
    }

    fn read(
        &self,
        store: &Store,
        color: Color,
        backend: &mut (impl MultiCongruence<Node> + ?Sized),
    ) -> Reading {
        let matches = backend.matches(color);
        let mut inspector = Inspector::new(backend, color);
        let truths = [false, true]
            .map(|value| inspector.lookup(&constant(truth_value(value))).expect("the root has it"));
        let mut members = Vec::new();
        for found in matches {
            match (self.queries.get(&found.query), &found.classes[..]) {
                (Some(function), &[a, b, class]) => {
                    members.push(Member { node: Node::new(function.0, &[a, b]), class });
                }
                (Some(_), &[class, _]) => {
                    let nodes = inspector.nodes(class);
                    let numbers =
                        nodes.iter().filter(|it| self.values.contains_key(&FunctionId(it.op())));
                    members.extend(numbers.map(|node| Member { node: node.clone(), class }));
                }
                _ => {}
            }
        }
        let relation_of =
            |node: &Node| (!node.is_leaf()).then(|| relation(store, FunctionId(node.op())))?;
        let integers = |member: &Member| {
            let result = relation_of(&member.node).is_none().then_some(member.class);
            member.node.children().iter().copied().chain(result).collect::<Vec<_>>()
        };
        let mut classes: Vec<Id> = members.iter().flat_map(integers).collect();
        classes.sort_unstable();
        classes.dedup();
        // What the solver misses depends on the order, which must be the same on every backend.
        classes.sort_by_cached_key(|&class| {
            std::cmp::Reverse(inspector.smallest(class).map(std::cmp::Reverse))
        });
        let unknowns: FxHashMap<Id, Unknown> = classes.iter().copied().zip(0..).collect();
        let args = |node: &Node| [0, 1].map(|at| unknowns[&node.children()[at]]);
        members.sort_by_cached_key(|Member { node, class }| {
            let args = (!node.is_leaf()).then(|| args(node));
            (args.map(|[a, b]| a.max(b)), args, node.op(), unknowns.get(class).copied())
        });
        let (mut facts, mut questions) = (Vec::new(), Vec::new());
        members.retain(|Member { node, class }| {
            let function = FunctionId(node.op());
            facts.push(match (self.values.get(&function), relation_of(node)) {
                (Some(value), _) => Fact::Number(unknowns[class], value.clone()),
                (_, Some(relation)) if truths.contains(class) => {
                    Fact::Relation(relation, args(node), *class == truths[1])
                }
                (_, Some(relation)) => {
                    let member = Member { node: node.clone(), class: *class };
                    questions.push((relation, args(node), member));
                    return false;
                }
                _ => match store[function].kind {
                    Kind::Arithmetic(it) => Fact::Operation(it, args(node), unknowns[class]),
                    _ => unreachable!("the queries ask for nothing else"),
                },
            });
            true
        });
        Reading { classes, truths, facts, members, questions }
    }
}

impl Reading {
    /// The merges, and each class that is a number for which the color has no literal yet.
    fn deductions(&self, system: &System) -> (Vec<Deduction>, Vec<(IBig, Id, Uses)>) {
        let (mut deductions, mut unnamed) = (Vec::new(), Vec::new());
        let numbered = self.facts.iter().filter_map(|fact| match fact {
            Fact::Number(unknown, _) => Some(*unknown),
            _ => None,
        });
        let numbered: Vec<Unknown> = numbered.collect();
        let others = (0..self.classes.len() as Unknown).filter(|it| !numbered.contains(it));
        let mut firsts = FxHashMap::<Polynomial, (Id, Uses)>::default();
        for (at, unknown) in numbered.iter().copied().chain(others).enumerate() {
            let Derived { sum, uses } =
                system.reduced(Derived::given(Polynomial::unknown(unknown)));
            let class = self.classes[unknown as usize];
            if let Some((first, more)) = firsts.get(&sum) {
                deductions.push(Deduction::new([class, *first], uses | more));
                continue;
            }
            if let Some(value) = sum.as_number().filter(|_| at >= numbered.len()) {
                unnamed.push((value.clone(), class, uses.clone()));
            }
            firsts.insert(sum, (class, uses));
        }
        deductions.extend(self.questions.iter().filter_map(|(relation, sides, member)| {
            let (holds, uses) = relation.decide(*sides, system)?;
            let sides = [member.class, self.truths[usize::from(holds)]];
            Some(Deduction { sides, uses, comparison: Some(member.node.clone()) })
        }));
        (deductions, unnamed)
    }
}
