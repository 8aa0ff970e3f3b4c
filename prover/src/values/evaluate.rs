//! Values, and the value of a term.

use std::hash::BuildHasher;

use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use suites::logic::{self, FunctionId, Kind, SortId, Store, TermId};

use super::definitions::{Definitions, builds};
use super::terms::own_name;
use crate::encode::patterns::truth_value;

/// The calls that one evaluation may make.
const FUEL: u32 = 1500;

/// Results are forgotten when there are this many.
const MAX_RESULTS: usize = 1 << 20;

/// Equal values have equal numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Value(u32);

pub(crate) type Values = SmallVec<[Value; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Built(FunctionId, Values),
    Integer(i128),
    /// An element of a sort about which nothing is known.
    Atom(u8),
}

#[derive(Default)]
pub(crate) struct Evaluator {
    shapes: Vec<Shape>,
    values: FxHashMap<Shape, Value>,
    results: FxHashMap<(FunctionId, Values), Option<Value>>,
    fuel: u32,
    /// Chooses the values of the functions that have no definition.
    model: u64,
    /// Whether such a value, or an atom, has been used in this model.
    pub has_guessed: bool,
}

/// What a term is evaluated by.
pub(crate) type Program<'a> = (&'a Store, &'a Definitions);

impl Evaluator {
    pub fn set_model(&mut self, model: u64) {
        (self.model, self.has_guessed) = (model, false);
        self.results.clear();
    }

    fn value(&mut self, shape: Shape) -> Value {
        *self.values.entry(shape).or_insert_with_key(|shape| {
            self.shapes.push(shape.clone());
            Value(self.shapes.len() as u32 - 1)
        })
    }

    pub fn truth(&mut self, value: bool) -> Value {
        self.value(Shape::Built(truth_value(value), Values::new()))
    }

    /// A value with `size` recursive constructors, whose other fields have up to `spread`.
    pub fn random(
        &mut self,
        store: &Store,
        sort: SortId,
        [size, spread]: [usize; 2],
        random: &mut Rng,
    ) -> Option<Value> {
        self.random_within(store, sort, [size, spread], random, 12)
    }

    fn random_within(
        &mut self,
        store: &Store,
        sort: SortId,
        [size, spread]: [usize; 2],
        random: &mut Rng,
        levels: usize,
    ) -> Option<Value> {
        let all = store[sort].constructors.iter().map(|constructor| constructor.function);
        if sort == SortId::INT {
            return Some(self.value(Shape::Integer(random.i128(-1..=spread as i128))));
        } else if all.len() == 0 {
            self.has_guessed = true;
            return Some(self.value(Shape::Atom(random.u8(..=spread as u8))));
        }
        let recurses = |function: &FunctionId| store[*function].args.contains(&sort);
        let fitting: Vec<FunctionId> =
            all.clone().filter(|function| recurses(function) == (size > 0)).collect();
        let function = match levels {
            // Datatypes that contain each other must end somewhere.
            ..8 => all.min_by_key(|&function| (recurses(&function), store[function].args.len())),
            _ => random.choice(fitting).or_else(|| random.choice(all)),
        }?;
        let (mut left, mut fields) = (size.saturating_sub(1), Values::new());
        for (at, &field) in store[function].args.iter().enumerate() {
            fields.push(if field == sort && size > 0 {
                let is_last = !store[function].args[at + 1..].contains(&sort);
                let share = if is_last { left } else { random.usize(..=left) };
                left -= share;
                self.random_within(store, sort, [share, spread], random, levels)?
            } else {
                let sizes = [random.usize(..=spread), spread.min(2)];
                self.random_within(store, field, sizes, random, levels.checked_sub(1)?)?
            });
        }
        Some(self.value(Shape::Built(function, fields)))
    }

    pub fn show(&self, store: &Store, value: Value) -> String {
        match &self.shapes[value.0 as usize] {
            Shape::Integer(value) if *value < 0 => format!("(- {})", value.unsigned_abs()),
            Shape::Integer(value) => value.to_string(),
            Shape::Atom(number) => format!("@{number}"),
            Shape::Built(function, fields) if fields.is_empty() => own_name(store, *function),
            Shape::Built(function, fields) => {
                let fields: Vec<String> =
                    fields.iter().map(|&field| self.show(store, field)).collect();
                format!("({} {})", own_name(store, *function), fields.join(" "))
            }
        }
    }

    /// `None` if the axioms leave it open, or it takes too long.
    pub fn term(
        &mut self,
        program: Program<'_>,
        term: TermId,
        scope: &[(TermId, Value)],
    ) -> Option<Value> {
        self.fuel = FUEL;
        self.within(program, term, scope)
    }

    pub fn call(
        &mut self,
        program: Program<'_>,
        function: FunctionId,
        args: Values,
    ) -> Option<Value> {
        self.fuel = FUEL;
        self.apply(program, function, args)
    }

    fn within(
        &mut self,
        program @ (store, _): Program<'_>,
        term: TermId,
        scope: &[(TermId, Value)],
    ) -> Option<Value> {
        let (function, args) = (store[term].function, &store[term].args);
        match store[function].kind {
            Kind::Variable => scope.iter().find(|pair| pair.0 == term).map(|pair| pair.1),
            Kind::Ite => {
                let holds = self.within(program, args[0], scope)? == self.truth(true);
                self.within(program, args[if holds { 1 } else { 2 }], scope)
            }
            Kind::Connective if function != FunctionId::NOT => {
                let (decisive, first) =
                    (self.truth(function == FunctionId::OR), self.within(program, args[0], scope));
                if first == Some(decisive) {
                    return first;
                }
                self.within(program, args[1], scope)
                    .filter(|&second| first.is_some() || second == decisive)
            }
            _ => {
                let args = args
                    .iter()
                    .map(|&arg| self.within(program, arg, scope))
                    .collect::<Option<_>>()?;
                self.apply(program, function, args)
            }
        }
    }

    fn apply(
        &mut self,
        program @ (store, _): Program<'_>,
        function: FunctionId,
        args: Values,
    ) -> Option<Value> {
        let shape = |at: usize| &self.shapes[args[at].0 as usize];
        let holds = match store[function].kind {
            Kind::Literal(value) => return Some(self.value(Shape::Integer(value))),
            Kind::Equal => args[0] == args[1],
            Kind::Connective => args[0] == self.truth(false),
            Kind::Selector | Kind::Tester => {
                let Shape::Built(built, fields) = shape(0) else { return None };
                let constructor = store[store[*built].result]
                    .constructors
                    .iter()
                    .find(|c| c.function == *built)?;
                if store[function].kind == Kind::Selector {
                    return Some(
                        fields[constructor.selectors.iter().position(|&s| s == function)?],
                    );
                }
                constructor.tester == Some(function)
            }
            Kind::Arithmetic(operation) => {
                let (&Shape::Integer(a), &Shape::Integer(b)) = (shape(0), shape(1)) else {
                    return None;
                };
                match operation.fold(a, b)? {
                    logic::Value::Bool(value) => value,
                    logic::Value::Int(value) => return Some(self.value(Shape::Integer(value))),
                }
            }
            _ if builds(store, function) => {
                // Two lambdas may be one function.
                self.has_guessed |= store[function].kind != Kind::Constructor;
                return Some(self.value(Shape::Built(function, args)));
            }
            _ => {
                let key = (function, args);
                if let Some(&known) = self.results.get(&key) {
                    return known;
                }
                let is_outermost = self.fuel == FUEL;
                self.fuel = self.fuel.checked_sub(1)?;
                let result = stacker::maybe_grow(256 << 10, 4 << 20, || {
                    self.unfold(program, function, &key.1)
                });
                if self.results.len() >= MAX_RESULTS {
                    self.results.clear();
                }
                if result.is_some() || is_outermost {
                    self.results.insert(key, result);
                }
                return result;
            }
        };
        Some(self.truth(holds))
    }

    fn unfold(
        &mut self,
        program @ (store, definitions): Program<'_>,
        function: FunctionId,
        args: &[Value],
    ) -> Option<Value> {
        for clause in definitions.of(function) {
            let (mut scope, mut pairs) =
                (SmallVec::new(), store[clause.call].args.iter().zip(args));
            if pairs.all(|(&pattern, &value)| self.fits(store, pattern, value, &mut scope))
                && clause
                    .premises
                    .iter()
                    .all(|p| self.within(program, p.term, &scope) == Some(self.truth(p.value)))
            {
                return self.within(program, clause.body, &scope);
            }
        }
        let is_opaque_call = store[function].name == "@"
            && matches!(self.shapes[args.first()?.0 as usize], Shape::Atom(_));
        if !(definitions.of(function).is_empty() || is_opaque_call)
            || store[function].name == "forall"
        {
            return None;
        }
        self.has_guessed = true;
        let random = &mut Rng::with_seed(FxBuildHasher.hash_one((self.model, function, args)));
        self.random(store, store[function].result, [random.usize(..4), 3], random)
    }

    fn fits(
        &self,
        store: &Store,
        pattern: TermId,
        value: Value,
        scope: &mut SmallVec<[(TermId, Value); 8]>,
    ) -> bool {
        match (store.head(pattern).kind, &self.shapes[value.0 as usize]) {
            (Kind::Variable, _) => {
                scope.push((pattern, value));
                scope.iter().all(|pair| pair.0 != pattern || pair.1 == value)
            }
            (Kind::Literal(wanted), &Shape::Integer(found)) => wanted == found,
            (_, Shape::Built(function, fields)) if *function == store[pattern].function => store
                [pattern]
                .args
                .iter()
                .zip(fields)
                .all(|(&p, &field)| self.fits(store, p, field, scope)),
            _ => false,
        }
    }
}
