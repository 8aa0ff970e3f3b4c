//! Integer terms of a store, and their normal form.

use dashu_int::IBig;
use rustc_hash::FxHashMap;
use suites::logic::{Arithmetic, FunctionId, Kind, Meaning, SortId, Store, TermId};

use super::facts::Relation;
use super::polynomial::Polynomial;

const OPERATIONS: [Arithmetic; 7] = {
    use Arithmetic::*;
    [Add, Subtract, Multiply, Divide, Modulo, Less, LessOrEqual]
};

/// Its name in SMT-LIB.
pub(crate) fn sign(operation: Arithmetic) -> &'static str {
    match operation {
        Arithmetic::Add => "+",
        Arithmetic::Subtract => "-",
        Arithmetic::Multiply => "*",
        Arithmetic::Divide => "div",
        Arithmetic::Modulo => "mod",
        Arithmetic::Less => "<",
        Arithmetic::LessOrEqual => "<=",
    }
}

/// A number in SMT-LIB.
pub(crate) fn numeral(value: &IBig) -> String {
    if *value < IBig::ZERO { format!("(- {})", -value) } else { value.to_string() }
}

/// Adds the operators, 0 and 1, which proofs use whether or not the file does.
pub(crate) fn complete(store: &mut Store) {
    for operation in OPERATIONS {
        let kind = Kind::Arithmetic(operation);
        if find(store, kind).is_none() {
            let result = if Relation::of(operation).is_some() { SortId::BOOL } else { SortId::INT };
            store.add_function(sign(operation), vec![SortId::INT; 2], result, kind);
        }
    }
    for value in [IBig::ZERO, IBig::ONE] {
        number(store, &value);
    }
}

fn find(store: &Store, kind: Kind) -> Option<FunctionId> {
    store.functions().find(|&function| store[function].kind == kind)
}

/// In a store that is [`complete`].
pub(crate) fn operator(store: &Store, operation: Arithmetic) -> FunctionId {
    find(store, Kind::Arithmetic(operation)).expect("the store is complete")
}

/// 0 or 1, in a store that is [`complete`].
pub(crate) fn digit(store: &Store, value: u8) -> FunctionId {
    find(store, Kind::Literal(value.into())).expect("the store is complete")
}

pub(crate) fn apply(store: &mut Store, operation: Arithmetic, args: [TermId; 2]) -> TermId {
    store.add_term(operator(store, operation), args.into())
}

pub(crate) fn number(store: &mut Store, value: &IBig) -> TermId {
    let known = store.functions().find(|&it| value_of(store, it).as_ref() == Some(value));
    let function = known.unwrap_or_else(|| {
        let kind = i128::try_from(value).map_or(Kind::Uninterpreted, Kind::Literal);
        let function = store.add_function(&value.to_string(), Vec::new(), SortId::INT, kind);
        if kind == Kind::Uninterpreted {
            store.set_meaning(function, Meaning::Numeral);
        }
        function
    });
    store.add_term(function, Vec::new())
}

pub(crate) fn value_of(store: &Store, function: FunctionId) -> Option<IBig> {
    let signature = &store[function];
    match signature.kind {
        Kind::Literal(value) => Some(value.into()),
        Kind::Uninterpreted
            if signature.result == SortId::INT && store.meaning(function) == Meaning::Numeral =>
        {
            signature.name.parse().ok()
        }
        _ => None,
    }
}

pub(crate) fn is_arithmetic(store: &Store, term: TermId) -> bool {
    matches!(store.head(term).kind, Kind::Arithmetic(_))
}

/// What a function says of two integers, if it compares them.
pub(crate) fn relation(store: &Store, function: FunctionId) -> Option<Relation> {
    match store[function].kind {
        Kind::Arithmetic(operation) => Relation::of(operation),
        _ => (function == store[SortId::INT].equal).then_some(Relation::Equal),
    }
}

/// Whether `term` is a `<` or a `<=`.
pub(crate) fn is_comparison(store: &Store, term: TermId) -> bool {
    is_arithmetic(store, term) && store.head(term).result == SortId::BOOL
}

/// Reads `(+ c inner)` or `(+ inner c)` as `inner` and the literal `c`.
pub(crate) fn peel(store: &Store, term: TermId) -> Option<(TermId, TermId)> {
    let (Kind::Arithmetic(Arithmetic::Add), &[a, b]) =
        (store.head(term).kind, &store[term].args[..])
    else {
        return None;
    };
    [(a, b), (b, a)].into_iter().find(|pair| matches!(store.head(pair.1).kind, Kind::Literal(_)))
}

/// Reads a pattern such as `(+ 1 (+ 1 n))` as its variable and what it adds to that.
pub(crate) fn offset(store: &Store, term: TermId) -> Option<(TermId, IBig)> {
    let (mut inner, mut total) = (term, IBig::ZERO);
    while let Some((rest, literal)) = peel(store, inner) {
        (inner, total) = (rest, total + value_of(store, store[literal].function)?);
    }
    (inner != term && store.head(inner).kind == Kind::Variable).then_some((inner, total))
}

/// The normal form of a term. Whatever is no sum or product is the unknown with its term's number.
pub(crate) fn polynomial(store: &Store, term: TermId) -> Polynomial {
    let mut values = FxHashMap::<TermId, Polynomial>::default();
    for subterm in store.subterms([term]) {
        let arg = |at: usize| &values[&store[subterm].args[at]];
        let value = match store.head(subterm).kind {
            Kind::Arithmetic(Arithmetic::Add) => Some(arg(0).clone() + arg(1)),
            Kind::Arithmetic(Arithmetic::Subtract) => Some(arg(0).clone() - arg(1)),
            Kind::Arithmetic(Arithmetic::Multiply) => arg(0).times(arg(1)),
            _ => value_of(store, store[subterm].function).map(Polynomial::number),
        };
        values.insert(subterm, value.unwrap_or_else(|| Polynomial::unknown(subterm.0)));
    }
    values.remove(&term).expect("it is among its subterms")
}

/// The [`Relation::margin`] of a term that states `relation`.
pub(crate) fn margin(store: &Store, relation: Relation, term: TermId) -> Polynomial {
    let [left, right] = [0, 1].map(|side| polynomial(store, store[term].args[side]));
    relation.margin(&left, right)
}

/// The terms for what a [`polynomial`] adds and for what it subtracts, each with its number first.
pub(crate) fn halves(store: &mut Store, sum: &Polynomial) -> [TermId; 2] {
    [sum.clone(), -sum].map(|sum| {
        let mut parts = Vec::new();
        if *sum.constant() > IBig::ZERO {
            parts.push(number(store, sum.constant()));
        }
        for (monomial, coefficient) in sum.terms().iter().filter(|term| term.1 > IBig::ZERO) {
            let scale = (!coefficient.is_one()).then(|| number(store, coefficient));
            let factors = scale.into_iter().chain(monomial.iter().map(|&it| TermId(it)));
            parts.extend(factors.reduce(|a, b| apply(store, Arithmetic::Multiply, [a, b])));
        }
        let total = parts.into_iter().rev().reduce(|b, a| apply(store, Arithmetic::Add, [a, b]));
        total.unwrap_or_else(|| number(store, &IBig::ZERO))
    })
}

/// The term for a [`polynomial`].
pub(crate) fn term_of(store: &mut Store, sum: &Polynomial) -> TermId {
    if let Some(value) = sum.as_number() {
        return number(store, value);
    }
    match halves(store, sum) {
        [added, subtracted] if store.head(subtracted).kind == Kind::Literal(0) => added,
        halves => apply(store, Arithmetic::Subtract, halves),
    }
}
