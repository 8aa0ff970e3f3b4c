//! A goal with a store of its own, whose size does not depend on the other goals of its file.

use std::collections::BTreeSet;

use super::meaning::Meanings;
use super::problem::{Axiom, Goal, Problem, Theory};
use super::{Constructor, Function, FunctionId, Sort, SortId, Store, Term, TermId};

/// What is kept of a store. Each list is sorted, and the new id of an item is its place there.
struct Kept {
    sorts: Vec<SortId>,
    functions: Vec<FunctionId>,
    terms: Vec<TermId>,
}

fn place<T: Ord>(kept: &[T], item: T) -> u32 {
    kept.binary_search(&item).expect("all that is reached is kept") as u32
}

impl Kept {
    fn of(store: &Store, terms: Vec<TermId>) -> Self {
        let built_in = [FunctionId::NOT, FunctionId::AND, FunctionId::OR, store[SortId::INT].equal];
        let mut waiting: Vec<FunctionId> =
            terms.iter().map(|&term| store[term].function).chain(built_in).collect();
        let mut functions = BTreeSet::new();
        let mut sorts = BTreeSet::new();
        while let Some(function) = waiting.pop() {
            let Function { args, result, .. } = &store[function];
            functions.insert(function);
            for &sort in args.iter().chain([result]).filter(|&&sort| sorts.insert(sort)) {
                waiting.extend([store[sort].equal, store[sort].ite]);
                for Constructor { function, tester, selectors } in &store[sort].constructors {
                    waiting.extend(selectors.iter().chain(tester).chain([function]));
                }
            }
        }
        Self { sorts: Vec::from_iter(sorts), functions: Vec::from_iter(functions), terms }
    }

    fn sort(&self, id: SortId) -> SortId {
        SortId(place(&self.sorts, id))
    }

    fn function(&self, id: FunctionId) -> FunctionId {
        FunctionId(place(&self.functions, id))
    }

    fn term(&self, id: TermId) -> TermId {
        TermId(place(&self.terms, id))
    }

    fn store(&self, old: &Store) -> Store {
        let constructor = |old: &Constructor| Constructor {
            function: self.function(old.function),
            tester: old.tester.map(|tester| self.function(tester)),
            selectors: old.selectors.iter().map(|&selector| self.function(selector)).collect(),
        };
        let sort = |old: &Sort| Sort {
            name: old.name.clone(),
            constructors: old.constructors.iter().map(constructor).collect(),
            equal: self.function(old.equal),
            ite: self.function(old.ite),
        };
        let function = |old: &Function| Function {
            args: old.args.iter().map(|&arg| self.sort(arg)).collect(),
            result: self.sort(old.result),
            ..old.clone()
        };
        let term = |old: &Term| Term {
            function: self.function(old.function),
            args: old.args.iter().map(|&arg| self.term(arg)).collect(),
        };
        let meanings = Meanings {
            functions: self
                .functions
                .iter()
                .map(|&id| (self.function(id), old.meaning(id)))
                .collect(),
            sorts: self.sorts.iter().map(|&id| (self.sort(id), old.sort_meaning(id))).collect(),
            ..Meanings::default()
        };
        Store {
            sorts: self.sorts.iter().map(|&id| sort(&old[id])).collect(),
            functions: self.functions.iter().map(|&id| function(&old[id])).collect(),
            terms: self.terms.iter().map(|&id| term(&old[id])).collect(),
            meanings,
            // Only the pooling of goals needs these two.
            type_variables: Vec::new(),
            bodies: Vec::new(),
            satisfiability_checks: BTreeSet::new(),
        }
    }
}

impl Theory {
    /// As [`problem`](Self::problem), with only the symbols and terms that the goal and its axioms use.
    #[doc(hidden)]
    pub fn sliced_problem(&self, goal: usize) -> Problem {
        let old = &self.store;
        let goal = &self.goals[goal];
        let used = old.subterms(goal.axioms.iter().map(|it| it.formula).chain([goal.formula]));
        let in_triggers = used.iter().flat_map(|&term| old.triggers(term)).flatten();
        let kept = Kept::of(old, old.subterms(used.iter().chain(in_triggers).copied()));

        let mut store = kept.store(old);
        for &term in used.iter().filter(|&&term| !old.triggers(term).is_empty()) {
            let trigger = |terms: &Vec<TermId>| terms.iter().map(|&it| kept.term(it)).collect();
            let triggers = old.triggers(term).iter().map(trigger).collect();
            store.meanings.triggers.insert(kept.term(term), triggers);
        }
        let defined = goal.axioms.iter().filter_map(|axiom| {
            let function = kept.functions.binary_search(&old.defined_by(axiom.formula)?).ok()?;
            Some((kept.term(axiom.formula), FunctionId(function as u32)))
        });
        store.meanings.definitions = defined.collect();
        let [before, after] = [goal.formula, kept.term(goal.formula)].map(|it| (it, goal.line));
        store
            .satisfiability_checks
            .extend(old.satisfiability_checks.contains(&before).then_some(after));
        store
            .meanings
            .partial_goals
            .extend(old.meanings.partial_goals.contains(&before).then_some(after));

        let axiom = |axiom: &Axiom| Axiom { formula: kept.term(axiom.formula), ..*axiom };
        let axioms = goal.axioms.iter().map(axiom).collect();
        let goal = Goal { name: goal.name.clone(), formula: after.0, line: goal.line, axioms };
        Problem { store, goal, pool: Vec::new() }
    }
}
