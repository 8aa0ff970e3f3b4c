//! Many-sorted first-order terms, without binders or type variables.
//!
//! The reader has already replaced `let`, `match`, `lambda`, inner quantifiers and polymorphism.
//! A variable is a constant of [`Kind::Variable`], and is universally quantified in its formula.
//! So a prover needs no types or binders, at the price of a copy of a function for each instance.

mod meaning;
pub(crate) mod node;
pub(crate) mod pool;
pub(crate) mod problem;
mod slice;

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

#[doc(hidden)]
pub use meaning::{Meaning, SortMeaning};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);
    };
}

id! {
    /// A [`Sort`] of a [`Store`].
    SortId
}
id! {
    /// A [`Function`] of a [`Store`].
    FunctionId
}
id! {
    /// A [`Term`] of a [`Store`]. It is larger than those of its arguments.
    TermId
}

impl SortId {
    /// A datatype whose constructors are `true` and `false`.
    pub const BOOL: Self = Self(0);
    /// The integers.
    pub const INT: Self = Self(1);
}

#[allow(missing_docs)]
impl FunctionId {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);
    pub const NOT: Self = Self(2);
    pub const AND: Self = Self(3);
    pub const OR: Self = Self(4);
}

/// A type.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sort {
    /// As it would be written, such as `(list Nat)`.
    pub name: String,
    /// Empty unless the sort is a datatype.
    pub constructors: Vec<Constructor>,
    /// The sort's own `=`, so that no rule can match a term of another sort.
    pub equal: FunctionId,
    /// The sort's own `ite`.
    pub ite: FunctionId,
}

/// One form of a datatype.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Constructor {
    /// Builds it.
    pub function: FunctionId,
    /// Recognises it. `true` and `false` have no tester.
    pub tester: Option<FunctionId>,
    /// Read its fields.
    pub selectors: Vec<FunctionId>,
}

/// An operation that is folded on integer literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Less,
    LessOrEqual,
}

/// What folding gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Value {
    Bool(bool),
    Int(i128),
}

impl Arithmetic {
    /// The result in SMT-LIB, unless that is unspecified or does not fit.
    pub fn fold(self, a: i128, b: i128) -> Option<Value> {
        match self {
            Self::Add => a.checked_add(b).map(Value::Int),
            Self::Subtract => a.checked_sub(b).map(Value::Int),
            Self::Multiply => a.checked_mul(b).map(Value::Int),
            Self::Divide => a.checked_div_euclid(b).map(Value::Int),
            Self::Modulo => a.checked_rem_euclid(b).map(Value::Int),
            Self::Less => Some(Value::Bool(a < b)),
            Self::LessOrEqual => Some(Value::Bool(a <= b)),
        }
    }
}

/// What a function means, beyond the axioms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Kind {
    Uninterpreted,
    Variable,
    Constructor,
    Selector,
    Tester,
    /// `not`, `and` or `or`.
    Connective,
    Equal,
    Ite,
    Literal(i128),
    Arithmetic(Arithmetic),
}

/// A symbol with its signature.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Function {
    pub name: String,
    pub args: Vec<SortId>,
    pub result: SortId,
    pub kind: Kind,
}

/// A function applied to arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Term {
    pub function: FunctionId,
    pub args: Vec<TermId>,
}

/// Sorts, functions, and terms that are each stored once, so that `let` cannot blow them up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Store {
    sorts: Vec<Sort>,
    functions: Vec<Function>,
    terms: IndexSet<Term, FxBuildHasher>,
    /// The sorts that are type variables.
    pub(crate) type_variables: Vec<SortId>,
    /// For each function up to the last that has a body, a hash of that body or else 0.
    pub(crate) bodies: Vec<u64>,
    /// The formula and the line of each goal for which a contradiction anywhere is a proof.
    pub(crate) satisfiability_checks: BTreeSet<(TermId, usize)>,
    #[serde(default)]
    pub(crate) meanings: meaning::Meanings,
}

macro_rules! index {
    ($id:ty => $field:ident: $output:ty) => {
        impl std::ops::Index<$id> for Store {
            type Output = $output;

            fn index(&self, id: $id) -> &$output {
                &self.$field[id.0 as usize]
            }
        }
    };
}

index!(SortId => sorts: Sort);
index!(FunctionId => functions: Function);
index!(TermId => terms: Term);

impl Store {
    pub(crate) fn new() -> Self {
        let mut store = Self {
            sorts: Vec::new(),
            functions: Vec::new(),
            terms: IndexSet::default(),
            type_variables: Vec::new(),
            bodies: Vec::new(),
            satisfiability_checks: BTreeSet::new(),
            meanings: meaning::Meanings::default(),
        };
        for (name, arity) in [("true", 0), ("false", 0), ("not", 1), ("and", 2), ("or", 2)] {
            let kind = if arity == 0 { Kind::Constructor } else { Kind::Connective };
            store.add_function(name, vec![SortId::BOOL; arity], SortId::BOOL, kind);
        }
        store.add_sort("Bool".into());
        store.add_sort("Int".into());
        let constant = |function| Constructor { function, tester: None, selectors: Vec::new() };
        store.set_constructors(
            SortId::BOOL,
            [FunctionId::TRUE, FunctionId::FALSE].map(constant).into(),
        );
        store
    }

    pub(crate) fn add_sort(&mut self, name: String) -> SortId {
        let sort = SortId(self.sorts.len() as u32);
        let equal = self.add_function("=", vec![sort; 2], SortId::BOOL, Kind::Equal);
        let ite = self.add_function("ite", vec![SortId::BOOL, sort, sort], sort, Kind::Ite);
        self.sorts.push(Sort { name, constructors: Vec::new(), equal, ite });
        sort
    }

    pub(crate) fn set_constructors(&mut self, sort: SortId, constructors: Vec<Constructor>) {
        self.sorts[sort.0 as usize].constructors = constructors;
    }

    /// Adds a symbol. Names need not be unique.
    #[doc(hidden)]
    pub fn add_function(
        &mut self,
        name: &str,
        args: Vec<SortId>,
        result: SortId,
        kind: Kind,
    ) -> FunctionId {
        self.functions.push(Function { name: name.into(), args, result, kind });
        FunctionId(self.functions.len() as u32 - 1)
    }

    /// The term with this function and these arguments, whose sorts must fit.
    #[doc(hidden)]
    pub fn add_term(&mut self, function: FunctionId, args: Vec<TermId>) -> TermId {
        TermId(self.terms.insert_full(Term { function, args }).0 as u32)
    }

    /// Every sort.
    pub fn sorts(&self) -> impl ExactSizeIterator<Item = SortId> + use<> {
        (0..self.sorts.len() as u32).map(SortId)
    }

    /// Every function.
    pub fn functions(&self) -> impl ExactSizeIterator<Item = FunctionId> + use<> {
        (0..self.functions.len() as u32).map(FunctionId)
    }

    /// The function at the top of a term.
    pub fn head(&self, term: TermId) -> &Function {
        &self[self[term].function]
    }

    /// The terms and all their subterms, each once, arguments before the terms that use them.
    pub fn subterms(&self, terms: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack: Vec<TermId> = terms.into_iter().collect();
        while let Some(term) = stack.pop() {
            if seen.insert(term) {
                found.push(term);
                stack.extend(&self[term].args);
            }
        }
        found.sort_unstable();
        found
    }

    /// The variables of a term, in the order in which they were bound.
    pub fn variables(&self, term: TermId) -> Vec<TermId> {
        let mut variables = self.subterms([term]);
        variables.retain(|&term| self.head(term).kind == Kind::Variable);
        variables
    }

    /// The parts of a formula, from left to right, with the value that each has if the formula has `value`.
    #[doc(hidden)]
    pub fn conjuncts(&self, formula: TermId, value: bool) -> Vec<(TermId, bool)> {
        let mut stack = vec![(formula, value)];
        let mut parts = Vec::new();
        let mut seen = FxHashSet::default();
        while let Some(literal @ (term, value)) = stack.pop() {
            let args = self[term].args.iter().rev();
            match (self[term].function, value) {
                _ if !seen.insert(literal) => {}
                (FunctionId::NOT, _) => stack.extend(args.map(|&arg| (arg, !value))),
                (FunctionId::AND, true) | (FunctionId::OR, false) => {
                    stack.extend(args.map(|&arg| (arg, value)));
                }
                _ => parts.push(literal),
            }
        }
        parts
    }

    /// Computes a value for each subterm from those of its arguments, and returns that of `term`.
    pub fn fold<T: Copy>(&self, term: TermId, mut combine: impl FnMut(TermId, &[T]) -> T) -> T {
        let (mut values, mut args) = (FxHashMap::default(), Vec::new());
        for subterm in self.subterms([term]) {
            args.clear();
            args.extend(self[subterm].args.iter().map(|arg| values[arg]));
            values.insert(subterm, combine(subterm, &args));
        }
        values[&term]
    }
}
