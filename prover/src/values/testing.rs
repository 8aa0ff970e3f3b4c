//! Tests formulas on small values. All choices are seeded.

use fastrand::Rng;
use rustc_hash::FxHashMap;
use suites::logic::{Store, TermId};

use super::definitions::Definitions;
use super::evaluate::{Evaluator, Program, Value};
use crate::encode::triggers::Literal;

pub(super) const TESTS: usize = 400;

/// A candidate must meet its premises and have a value in so many tests.
const MIN_PASSES: usize = 8;

#[derive(Default)]
pub(crate) struct Tester {
    pub evaluator: Evaluator,
    inputs: FxHashMap<(TermId, usize), Option<Value>>,
}

impl Tester {
    /// Its integers are not negative if the definitions say nothing of those.
    pub fn new(definitions: &Definitions) -> Self {
        let mut tester = Self::default();
        tester.evaluator.draws_naturals = definitions.are_on_naturals();
        tester
    }

    pub fn set_model(&mut self, model: u64) {
        self.evaluator.set_model(model);
        self.inputs.clear();
    }

    /// Tests take turns at being tiny, which meets premises, and larger, which tells terms apart.
    pub fn input(&mut self, store: &Store, variable: TermId, test: usize) -> Option<Value> {
        *self.inputs.entry((variable, test)).or_insert_with(|| {
            let mut random = Rng::with_seed(u64::from(variable.0) << 32 | test as u64).fork();
            let sizes = [random.usize(..=[1, 2, 3, 4, 6][test % 5]), 1 + test % 4];
            self.evaluator.random(store, store.head(variable).result, sizes, &mut random)
        })
    }

    pub fn scope(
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
}
