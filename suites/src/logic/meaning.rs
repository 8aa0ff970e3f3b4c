//! What the reader knows of symbols and goals beyond their formulas.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::logic::{FunctionId, SortId, Store, TermId};

/// What a function of [`Kind::Uninterpreted`](super::Kind::Uninterpreted) stands for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Meaning {
    /// The file declares it, so only its assertions constrain it.
    Declared,
    /// The file gives its body.
    Defined,
    /// It has a meaning that was not read: that of a theory, or of a body that was left out.
    Unread,
    /// An integer that is too large for `Kind::Literal`. Its name is its digits.
    Numeral,
    /// Builds the value of a `lambda` from what that captures.
    Lambda,
    /// Applies a value of a function sort.
    Application,
    /// The truth of an inner `forall`, given its free variables.
    Quantifier,
    /// A value at which an inner `forall` fails, if it does.
    Witness,
}

/// What a sort without constructors stands for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SortMeaning {
    /// Any set that is not empty.
    Declared,
    /// All functions between some sorts.
    Functions,
    /// The values of a theory, or of a datatype that was too large to follow.
    Unread,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Meanings {
    pub functions: BTreeMap<FunctionId, Meaning>,
    pub sorts: BTreeMap<SortId, SortMeaning>,
    /// The axioms that the reader made of a body, each with the function that has that body.
    pub definitions: BTreeMap<TermId, FunctionId>,
    /// The formula and the line of each goal in whose scope an assertion was left out.
    pub partial_goals: BTreeSet<(TermId, usize)>,
    /// For a variable, the triggers that the file gives its quantifier.
    #[serde(default)]
    pub triggers: BTreeMap<TermId, Vec<Vec<TermId>>>,
}

#[doc(hidden)]
impl Store {
    pub fn meaning(&self, function: FunctionId) -> Meaning {
        self.meanings.functions.get(&function).copied().unwrap_or(Meaning::Declared)
    }

    pub fn set_meaning(&mut self, function: FunctionId, meaning: Meaning) {
        self.meanings.functions.insert(function, meaning);
    }

    pub fn sort_meaning(&self, sort: SortId) -> SortMeaning {
        self.meanings.sorts.get(&sort).copied().unwrap_or(SortMeaning::Declared)
    }

    /// The triggers of the quantifier that binds `variable`. Each is some terms that must all be present.
    pub fn triggers(&self, variable: TermId) -> &[Vec<TermId>] {
        self.meanings.triggers.get(&variable).map_or(&[], Vec::as_slice)
    }

    /// The function whose body an axiom was made of, unless the file asserts that axiom.
    pub fn defined_by(&self, axiom: TermId) -> Option<FunctionId> {
        self.meanings.definitions.get(&axiom).copied()
    }
}
