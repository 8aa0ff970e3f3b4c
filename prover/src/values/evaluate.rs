//! Values, and the value of a term.

use std::hash::BuildHasher;

use dashu_base::{BitTest, DivEuclid, RemEuclid};
use dashu_int::IBig;
use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use suites::logic::{Arithmetic, FunctionId, Kind, Meaning, SortId, SortMeaning, Store, TermId};

use super::definitions::{Definitions, builds};
use super::terms::own_name;
use crate::arithmetic::terms::{numeral, offset, value_of};
use crate::encode::laws::contained_sorts;
use crate::encode::patterns::truth_value;

/// The calls that one evaluation may make.
const FUEL: u32 = 1500;

/// Results are forgotten when there are this many.
const MAX_RESULTS: usize = 1 << 20;

/// A larger product is taken to have no value.
const MAX_BITS: usize = 1 << 12;

/// What the results in a model rest on, from the firmest to the weakest.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Footing {
    /// The axioms alone.
    #[default]
    Forced,
    /// Choices for symbols and sorts that the file declares and leaves open.
    Chosen,
    /// Choices that the file's meaning may rule out: for the symbols of a theory, for a body that
    /// was left out, or that two functions differ.
    Invented,
}

/// Equal values have equal numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Value(u32);

pub(crate) type Values = SmallVec<[Value; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Built(FunctionId, Values),
    Integer(IBig),
    /// An element of a sort about which nothing is known.
    Atom(u8),
}

#[derive(Default)]
pub(crate) struct Evaluator {
    shapes: Vec<Shape>,
    values: FxHashMap<Shape, Value>,
    results: FxHashMap<(FunctionId, Values), Option<Value>>,
    fuel: u32,
    /// Whether any value is a function.
    has_functions: bool,
    /// Chooses the values of the functions that have no definition.
    model: u64,
    pub footing: Footing,
    pub draws_naturals: bool,
    /// Larger tests also draw integers next to these.
    pub landmarks: Vec<IBig>,
}

/// What a term is evaluated by.
pub(crate) type Program<'a> = (&'a Store, &'a Definitions);

impl Evaluator {
    pub fn set_model(&mut self, model: u64) {
        (self.model, self.footing) = (model, Footing::Forced);
        self.results.clear();
    }

    fn rely_on(&mut self, footing: Footing) {
        self.footing = self.footing.max(footing);
    }

    /// Notes that values of these sorts are told apart by their shapes, which is wrong of functions.
    fn tell_apart(&mut self, store: &Store, sorts: &[SortId]) {
        let is_functional = |sort| store.sort_meaning(sort) == SortMeaning::Functions;
        if self.has_functions && contained_sorts(store, sorts.into()).into_iter().any(is_functional)
        {
            self.rely_on(Footing::Invented);
        }
    }

    fn random_integer(&mut self, largest: usize, random: &mut Rng) -> Value {
        let least = if self.draws_naturals { 0 } else { -(largest.min(2) as i64) };
        let landmark = random.choice(&self.landmarks).filter(|_| largest > 2 && random.bool());
        let value = match landmark {
            Some(landmark) => landmark + random.i8(-1..=1),
            None => random.i64(least..=largest as i64).into(),
        };
        self.value(Shape::Integer(value))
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
            return Some(self.random_integer(size.max(spread), random));
        } else if all.len() == 0 {
            let meaning = store.sort_meaning(sort);
            self.has_functions |= meaning == SortMeaning::Functions;
            self.rely_on(if meaning == SortMeaning::Unread {
                Footing::Invented
            } else {
                Footing::Chosen
            });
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
            Shape::Integer(value) => numeral(value),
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
            _ if let Some(value) = value_of(store, function) => {
                return Some(self.value(Shape::Integer(value)));
            }
            Kind::Equal if args[0] == args[1] => true,
            Kind::Equal => {
                self.tell_apart(store, &store[function].args);
                false
            }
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
                let (Shape::Integer(a), Shape::Integer(b)) = (shape(0), shape(1)) else {
                    return None;
                };
                let result = match operation {
                    Arithmetic::Less => return Some(self.truth(a < b)),
                    Arithmetic::LessOrEqual => return Some(self.truth(a <= b)),
                    Arithmetic::Add => a + b,
                    Arithmetic::Subtract => a - b,
                    Arithmetic::Multiply if a.bit_len() + b.bit_len() <= MAX_BITS => a * b,
                    Arithmetic::Divide if !b.is_zero() => a.div_euclid(b),
                    Arithmetic::Modulo if !b.is_zero() => a.rem_euclid(b).into(),
                    _ => return None,
                };
                return Some(self.value(Shape::Integer(result)));
            }
            _ if builds(store, function) => {
                if store.meaning(function) == Meaning::Lambda {
                    self.has_functions = true;
                } else if store.sort_meaning(store[function].result) == SortMeaning::Unread {
                    self.rely_on(Footing::Invented);
                }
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
        let (footing, unapplied) = match store.meaning(function) {
            Meaning::Application if matches!(self.shapes[args[0].0 as usize], Shape::Atom(_)) => {
                (Footing::Chosen, &store[function].args[1..])
            }
            _ if !definitions.of(function).is_empty() => return None,
            Meaning::Declared => (Footing::Chosen, &store[function].args[..]),
            Meaning::Quantifier => return None,
            _ => (Footing::Invented, &[][..]),
        };
        self.rely_on(footing);
        self.tell_apart(store, unapplied);
        let random = &mut Rng::with_seed(FxBuildHasher.hash_one((self.model, function, args)));
        self.random(store, store[function].result, [random.usize(..4), 3], random)
    }

    fn fits(
        &mut self,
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
            (_, Shape::Integer(found)) => match offset(store, pattern) {
                Some((variable, added)) => {
                    let rest = self.value(Shape::Integer(found - added));
                    self.fits(store, variable, rest, scope)
                }
                None => value_of(store, store[pattern].function).as_ref() == Some(found),
            },
            (_, Shape::Built(function, fields)) if *function == store[pattern].function => {
                let mut pairs = store[pattern].args.iter().zip(fields.clone());
                pairs.all(|(&part, field)| self.fits(store, part, field, scope))
            }
            _ => false,
        }
    }
}
