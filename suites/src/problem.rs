//! Goals with their axioms, and the pooling of terms between the goals of a suite.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::InputError;
use crate::logic::{FunctionId, Kind, SortId, Store, TermId};

/// Goals whose problems share this many axioms pool their terms.
const SHARED_AXIOMS: usize = 2;

/// A formula that is assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axiom {
    /// The formula.
    pub formula: TermId,
    /// The line of the command that it comes from.
    pub line: usize,
}

/// A formula to prove.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Goal {
    /// Its `:named` attribute, or else a name made from that of the file. Unique in the file.
    pub name: String,
    /// The formula.
    pub formula: TermId,
    /// The line of the command that states it.
    pub line: usize,
    /// What is in scope there.
    pub axioms: Vec<Axiom>,
}

/// The contents of one file.
#[derive(Clone, Debug)]
pub struct Theory {
    /// The terms of all goals and axioms.
    pub store: Store,
    /// At least one goal, in the order of the file.
    pub goals: Vec<Goal>,
    /// What was left out. Leaving it out can only lose proofs.
    pub warnings: Vec<InputError>,
}

/// One goal, with all that the prover needs for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    /// The terms.
    pub store: Store,
    /// The goal.
    pub goal: Goal,
    /// Related goals. Only their terms are used; they are not assumed.
    pub pool: Vec<TermId>,
}

impl Theory {
    /// The goal with this index, on its own.
    pub fn problem(&self, goal: usize) -> Problem {
        Problem { store: self.store.clone(), goal: self.goals[goal].clone(), pool: Vec::new() }
    }
}

/// Files whose goals pool their terms.
pub struct Suite {
    theories: Vec<Theory>,
    /// For each goal of each theory, what its axioms look like.
    fingerprints: Vec<Vec<FxHashSet<u64>>>,
}

/// A function as another file would know it.
fn signature(store: &Store, function: FunctionId) -> (&str, Vec<&str>, bool) {
    let function = &store[function];
    let sorts = function.args.iter().chain([&function.result]).map(|&sort| &*store[sort].name);
    (&function.name, sorts.collect(), function.kind == Kind::Variable)
}

/// Equal for formulas that differ only in the names of their variables.
fn fingerprint(store: &Store, formula: TermId) -> u64 {
    let mut variables = 0;
    store.fold(formula, |term, args| {
        let (name, sorts, is_variable) = signature(store, store[term].function);
        variables += usize::from(is_variable);
        let name = if is_variable { Err(variables) } else { Ok(name) };
        FxBuildHasher.hash_one((name, sorts, args))
    })
}

impl Suite {
    /// A suite of these theories.
    pub fn new(theories: Vec<Theory>) -> Self {
        let of_theory = |Theory { store, goals, .. }: &Theory| {
            let mut known = FxHashMap::default();
            let mut print = |a: &Axiom| {
                *known.entry(a.formula).or_insert_with(|| fingerprint(store, a.formula))
            };
            goals.iter().map(|goal| goal.axioms.iter().map(&mut print).collect()).collect()
        };
        Self { fingerprints: theories.iter().map(of_theory).collect(), theories }
    }

    /// The theories, in the order given.
    pub fn theories(&self) -> &[Theory] {
        &self.theories
    }

    /// A goal, with the terms of every goal whose problem shares at least two axioms with it.
    pub fn problem(&self, theory: usize, goal: usize) -> Problem {
        let own = &self.theories[theory];
        let mut problem = own.problem(goal);
        let mut importer = Importer::new(&own.store, problem.goal.formula);
        for (other, fingerprints) in self.theories.iter().zip(&self.fingerprints) {
            for (related, axioms) in other.goals.iter().zip(fingerprints) {
                let mut shared = axioms.intersection(&self.fingerprints[theory][goal]);
                if shared.nth(SHARED_AXIOMS - 1).is_some() {
                    problem.pool.push(importer.import(
                        &other.store,
                        related.formula,
                        &mut problem.store,
                    ));
                }
            }
        }
        problem
    }
}

/// Copies terms between stores. Symbols are the same if their names and sorts are, so variables
/// of different sorts stay apart. A symbol that the target lacks becomes uninterpreted.
struct Importer<'a> {
    sorts: FxHashMap<&'a str, SortId>,
    functions: FxHashMap<(&'a str, Vec<&'a str>, bool), FunctionId>,
}

impl<'a> Importer<'a> {
    fn new(store: &'a Store, goal: TermId) -> Self {
        // Of several symbols with one name, those of the goal win.
        let in_goal = store.subterms([goal]).into_iter().map(|term| store[term].function);
        Self {
            sorts: store.sorts().map(|sort| (&*store[sort].name, sort)).collect(),
            functions: store.functions().chain(in_goal).map(|f| (signature(store, f), f)).collect(),
        }
    }

    fn import(&mut self, from: &'a Store, term: TermId, to: &mut Store) -> TermId {
        from.fold(term, |term, args| {
            let key = signature(from, from[term].function);
            let sorts = key
                .1
                .iter()
                .map(|&name| *self.sorts.entry(name).or_insert_with(|| to.add_sort(name.into())));
            let mut sorts: Vec<SortId> = sorts.collect();
            let function =
                *self.functions.entry(key).or_insert_with_key(|&(name, _, is_variable)| {
                    let kind = if is_variable { Kind::Variable } else { Kind::Uninterpreted };
                    let result = sorts.pop().expect("the result comes last");
                    to.add_function(name, sorts, result, kind)
                });
            to.add_term(function, args.to_vec())
        })
    }
}
