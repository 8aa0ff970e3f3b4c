//! Tests formulas on small values. All choices are seeded.

use fastrand::Rng;
use rustc_hash::FxHashMap;
use suites::logic::{Kind, Store, TermId};

use super::evaluate::{Evaluator, Program, Value};
use super::terms::own_name;
use crate::encode::triggers::Literal;

const TESTS: usize = 400;

/// A candidate must meet its premises and have a value in so many tests.
const MIN_PASSES: usize = 8;

/// The goal is tested under so many choices for what has no definition.
const MODELS: u64 = 6;

/// The values that refute a goal.
pub(crate) struct Counterexample {
    pub text: String,
    /// It rests on the axioms alone, and on no choice of ours.
    pub is_forced: bool,
}

#[derive(Default)]
pub(crate) struct Tester {
    pub evaluator: Evaluator,
    inputs: FxHashMap<(TermId, usize), Option<Value>>,
}

impl Tester {
    /// Tests take turns at being tiny, which meets premises, and larger, which tells terms apart.
    pub fn input(&mut self, store: &Store, variable: TermId, test: usize) -> Option<Value> {
        *self.inputs.entry((variable, test)).or_insert_with(|| {
            let mut random = Rng::with_seed(u64::from(variable.0) << 32 | test as u64).fork();
            let sizes = [random.usize(..=[1, 2, 3, 4, 6][test % 5]), 1 + test % 4];
            self.evaluator.random(store, store.head(variable).result, sizes, &mut random)
        })
    }

    fn scope(
        &mut self,
        store: &Store,
        variables: &[TermId],
        test: usize,
    ) -> Option<Vec<(TermId, Value)>> {
        variables
            .iter()
            .map(|&variable| Some((variable, self.input(store, variable, test)?)))
            .collect()
    }

    /// Whether no test refutes the formula, and enough have borne it out.
    pub fn is_plausible(&mut self, program @ (store, _): Program<'_>, formula: TermId) -> bool {
        let ((premises, conclusion), variables) =
            (Literal::holds(formula).implication(store), store.variables(formula));
        let mut passes = 0;
        // Premises waste most tests.
        for test in 0..TESTS * (1 + premises.len().min(3)) {
            let Some(scope) = self.scope(store, &variables, test) else { continue };
            let mut holds = |literal: Literal| {
                Some(
                    self.evaluator.term(program, literal.term, &scope)?
                        == self.evaluator.truth(literal.value),
                )
            };
            match premises
                .iter()
                .all(|&premise| holds(premise) == Some(true))
                .then(|| holds(conclusion))
            {
                Some(Some(false)) => return false,
                Some(Some(true)) => passes += 1,
                _ if test == 100 && passes == 0 => return false,
                _ => {}
            }
        }
        passes >= MIN_PASSES
    }

    pub fn refute(
        program @ (store, definitions): Program<'_>,
        goal: TermId,
    ) -> Option<Counterexample> {
        let is_constant = |&term: &TermId| {
            store.head(term).kind == Kind::Uninterpreted
                && store[term].args.is_empty()
                && definitions.of(store[term].function).is_empty()
        };
        let constants: Vec<TermId> =
            store.subterms([goal]).into_iter().filter(is_constant).collect();
        let (variables, mut tester) = (store.variables(goal), Self::default());
        for model in 0..MODELS {
            tester.evaluator.set_model(model);
            tester.inputs.clear();
            // The tiny tests come first, for a counterexample that is easy to read.
            for test in (0..5).flat_map(|size| (size..TESTS).step_by(5)) {
                let Some(scope) = tester.scope(store, &variables, test) else { continue };
                let evaluator = &mut tester.evaluator;
                if evaluator.term(program, goal, &scope) != Some(evaluator.truth(false)) {
                    continue;
                }
                let is_forced = !evaluator.has_guessed;
                let shown = variables.iter().chain(&constants).filter_map(|&term| {
                    let value = evaluator.term(program, term, &scope)?;
                    Some(format!(
                        "{} = {}",
                        own_name(store, store[term].function),
                        evaluator.show(store, value)
                    ))
                });
                let text = shown.collect::<Vec<_>>().join(", ");
                return (is_forced || definitions.are_plain)
                    .then_some(Counterexample { text, is_forced });
            }
            if !tester.evaluator.has_guessed {
                break;
            }
        }
        None
    }
}
