//! The pooling of terms between the goals of a suite.
//!
//! Pooled terms are never assumed, so any well-sorted term is harmless. An ill-sorted one is not:
//! the laws of its sort would apply to a value of another.

use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::logic::problem::{Axiom, Problem, Theory};
use crate::logic::{FunctionId, Kind, SortId, Store, TermId};

/// Goals whose problems share this many axioms pool their terms.
const SHARED_AXIOMS: usize = 2;

/// Files whose goals pool their terms.
pub struct Suite {
    theories: Vec<Theory>,
    /// For each theory, the [`declaration`] of each sort.
    declarations: Vec<Vec<u64>>,
    /// For each goal of each theory, what its axioms look like.
    fingerprints: Vec<Vec<FxHashSet<u64>>>,
}

/// Equal for sorts that are declared alike, as are all the sorts that they are made of.
fn declaration(store: &Store, sort: SortId) -> u64 {
    let (mut parts, mut hash, mut next) = (IndexSet::from([sort]), 0, 0);
    while let Some(&part) = parts.get_index(next) {
        next += 1;
        hash =
            FxBuildHasher.hash_one((hash, &store[part].name, store.type_variables.contains(&part)));
        for constructor in &store[part].constructors {
            let field = |&selector: &FunctionId| {
                (&store[selector].name, parts.insert_full(store[selector].result).0)
            };
            let fields: Vec<_> = constructor.selectors.iter().map(field).collect();
            hash = FxBuildHasher.hash_one((hash, &store[constructor.function].name, fields));
        }
    }
    hash
}

/// The declaration of a function, with sorts of type `S`. The result comes last.
#[derive(PartialEq, Eq, Hash)]
struct Signature<'a, S> {
    name: &'a str,
    kind: std::mem::Discriminant<Kind>,
    body: u64,
    sorts: Vec<S>,
}

impl<'a, S> Signature<'a, S> {
    fn of(store: &'a Store, id: FunctionId, sort: impl FnMut(SortId) -> S) -> Self {
        let function = &store[id];
        Self {
            name: &function.name,
            kind: std::mem::discriminant(&function.kind),
            body: store.bodies.get(id.0 as usize).copied().unwrap_or(0),
            sorts: function.args.iter().copied().chain([function.result]).map(sort).collect(),
        }
    }
}

/// Equal for formulas that differ only in the names of their variables.
fn fingerprint(store: &Store, declarations: &[u64], formula: TermId) -> u64 {
    let mut variables = 0;
    store.fold(formula, |term, args| {
        let mut signature =
            Signature::of(store, store[term].function, |sort| declarations[sort.0 as usize]);
        if store.head(term).kind == Kind::Variable {
            variables += 1;
            (signature.name, signature.body) = ("", variables);
        }
        FxBuildHasher.hash_one((signature, args))
    })
}

impl Suite {
    /// A suite of these theories.
    pub fn new(theories: Vec<Theory>) -> Self {
        let of_sorts =
            |Theory { store, .. }: &Theory| store.sorts().map(|s| declaration(store, s)).collect();
        let declarations: Vec<Vec<u64>> = theories.iter().map(of_sorts).collect();
        let of_axioms = |(Theory { store, goals, .. }, sorts): (&Theory, &Vec<u64>)| {
            let mut known = FxHashMap::default();
            let mut print = |a: &Axiom| {
                *known.entry(a.formula).or_insert_with(|| fingerprint(store, sorts, a.formula))
            };
            goals.iter().map(|goal| goal.axioms.iter().map(&mut print).collect()).collect()
        };
        let fingerprints = theories.iter().zip(&declarations).map(of_axioms).collect();
        Self { theories, declarations, fingerprints }
    }

    /// The theories, in the order given.
    pub fn theories(&self) -> &[Theory] {
        &self.theories
    }

    /// A goal, with the terms of every goal whose problem shares at least two axioms with it.
    pub fn problem(&self, theory: usize, goal: usize) -> Problem {
        let own = &self.theories[theory];
        let mut problem = own.problem(goal);
        let mut importer =
            Importer::new(&own.store, &self.declarations[theory], problem.goal.formula);
        for (number, other) in self.theories.iter().enumerate() {
            for (related, axioms) in other.goals.iter().zip(&self.fingerprints[number]) {
                let mut shared = axioms.intersection(&self.fingerprints[theory][goal]);
                if shared.nth(SHARED_AXIOMS - 1).is_some() {
                    let from = (&other.store, &self.declarations[number][..]);
                    problem.pool.push(importer.import(from, related.formula, &mut problem.store));
                }
            }
        }
        problem
    }
}

/// Copies terms between stores. A function is found by its sorts in the target, so the copy is
/// well sorted whichever sorts are taken for the same. What the target lacks is uninterpreted.
struct Importer<'a> {
    sorts: FxHashMap<u64, SortId>,
    functions: FxHashMap<Signature<'a, SortId>, FunctionId>,
}

impl<'a> Importer<'a> {
    fn new(store: &'a Store, declarations: &[u64], goal: TermId) -> Self {
        // Of several symbols that are declared alike, those of the goal win.
        let in_goal: Vec<_> = store.subterms([goal]).iter().map(|&t| store[t].function).collect();
        let sorts = store.sorts().chain(in_goal.iter().map(|&function| store[function].result));
        let functions = store.functions().chain(in_goal.iter().copied());
        Self {
            sorts: sorts.map(|sort| (declarations[sort.0 as usize], sort)).collect(),
            functions: functions.map(|f| (Signature::of(store, f, |sort| sort), f)).collect(),
        }
    }

    fn import(&mut self, source: (&'a Store, &[u64]), term: TermId, to: &mut Store) -> TermId {
        let (from, declarations) = source;
        from.fold(term, |term, args| {
            let signature = Signature::of(from, from[term].function, |sort| {
                let known = self.sorts.entry(declarations[sort.0 as usize]);
                *known.or_insert_with(|| to.add_sort(from[sort].name.clone()))
            });
            let function = *self.functions.entry(signature).or_insert_with_key(|signature| {
                let is_variable = from.head(term).kind == Kind::Variable;
                let kind = if is_variable { Kind::Variable } else { Kind::Uninterpreted };
                let (&result, args) = signature.sorts.split_last().expect("it has a result");
                to.add_function(signature.name, args.into(), result, kind)
            });
            to.add_term(function, args.to_vec())
        })
    }
}
