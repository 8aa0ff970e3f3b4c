//! The lemmas that are proved, and the attempts to prove more.

use std::collections::BTreeSet;

use congruence::MultiCongruence;
use rustc_hash::{FxHashMap, FxHashSet};
use suites::logic::{FunctionId, Kind, TermId};
use suites::{Axiom, Node, Problem};

use super::speculate::Speculator;
use crate::encode::triggers::Literal;
use crate::portfolio::{Success, short_schedule};
use crate::search::attempt::attempt;
use crate::search::outcome::Verdict;
use crate::settings::FOUND;
use crate::values::definitions::Definitions;
use crate::values::terms::Variables;
use crate::values::testing::Tester;

/// Of the guesses for one formula, so many are tried.
const MAX_GUESSES: usize = 10;

pub(super) struct Library<'a, B: ?Sized> {
    /// Its goal and its axioms are those of the latest attempt.
    pub problem: Problem,
    pub new_backend: &'a mut dyn FnMut() -> Box<B>,
    pub on_lemma: &'a mut dyn FnMut(&Problem, TermId),
    pub definitions: Definitions,
    pub variables: Variables,
    pub tester: Tester,
    /// Each follows from the axioms and the earlier ones.
    pub lemmas: Vec<Success>,
    /// No attempt is made once this is spent. An attempt costs its assumptions, and a few more.
    pub budget: usize,
    /// Whether what follows from other lemmas by cases becomes a lemma too. Attempts cannot find
    /// those cases again where a subterm stands for the variable that was split.
    pub keeps_corollaries: bool,
    axioms: Vec<Axiom>,
    /// What is proved, also where that took no induction and gave no lemma.
    settled: FxHashSet<TermId>,
    /// How many axioms and lemmas a formula had when it last failed.
    failed: FxHashMap<TermId, usize>,
    guesses: FxHashMap<TermId, Vec<TermId>>,
    /// The formulas for which lemmas are being sought.
    open: Vec<TermId>,
}

impl<'a, B: MultiCongruence<Node> + ?Sized> Library<'a, B> {
    pub fn new(
        problem: &Problem,
        given: &[Axiom],
        new_backend: &'a mut dyn FnMut() -> Box<B>,
        on_lemma: &'a mut dyn FnMut(&Problem, TermId),
    ) -> Self {
        let mut problem = Problem { pool: Vec::new(), ..problem.clone() };
        let definitions = Definitions::new(&mut problem.store, &problem.goal.axioms);
        let axioms = [&problem.goal.axioms[..], given].concat();
        let tester = Tester::new(&definitions);
        let (variables, lemmas, settled, failed, guesses, open) = Default::default();
        Self {
            problem,
            new_backend,
            on_lemma,
            definitions,
            variables,
            tester,
            lemmas,
            budget: 0,
            keeps_corollaries: false,
            axioms,
            settled,
            failed,
            guesses,
            open,
        }
    }

    /// The functions that can matter to a formula.
    pub fn reach(&self, formula: TermId) -> BTreeSet<FunctionId> {
        self.definitions.reach(&self.problem.store, vec![formula])
    }

    /// Makes `formula` the goal, under the axioms and the lemmas that can matter to it.
    pub fn aim_at(&mut self, formula: TermId) {
        let store = &self.problem.store;
        let calls = |formula: TermId| {
            let functions = store.subterms([formula]).into_iter().map(|term| store[term].function);
            functions.filter(|&function| store[function].kind == Kind::Uninterpreted)
        };
        // An axiom about defined functions alone is a lemma. Any other may be all that is known.
        let is_essential = |axiom: &Axiom| {
            self.definitions.defined_by(axiom).is_none()
                && calls(axiom.formula).any(|function| self.definitions.of(function).is_empty())
        };
        let essential = self.axioms.iter().filter(|axiom| is_essential(axiom));
        let roots = essential.map(|axiom| axiom.formula).chain([formula]).collect();
        let reached = self.definitions.reach(store, roots);
        let matters = |axiom: &Axiom| match self.definitions.defined_by(axiom) {
            Some(function) => reached.contains(&function),
            None => calls(axiom.formula).all(|function| reached.contains(&function)),
        };
        let lemmas = self.lemmas.iter().map(|lemma| Axiom { formula: lemma.formula, line: FOUND });
        self.problem.goal.axioms =
            self.axioms.iter().copied().chain(lemmas).filter(matters).collect();
        self.problem.goal.formula = formula;
    }

    /// Makes a few small attempts, unless they have failed with the same lemmas.
    pub fn try_directly(&mut self, formula: TermId) -> Option<Success> {
        self.aim_at(formula);
        let axioms = self.problem.goal.axioms.len();
        if self.budget == 0 || self.failed.insert(formula, axioms) == Some(axioms) {
            return None;
        }
        let settings = short_schedule(&self.problem).find(|settings| {
            let outcome = attempt(&self.problem, settings, &mut *(self.new_backend)(), || ());
            self.budget = self.budget.saturating_sub(4 + outcome.assumptions());
            outcome.verdict == Verdict::Proved
        })?;
        Some(Success { formula, axioms: self.problem.goal.axioms.clone(), settings })
    }

    fn guesses(&mut self, formula: TermId) -> Vec<TermId> {
        let Self { problem, definitions, variables, tester, guesses, .. } = self;
        let (store, (seen, found)) = (&mut problem.store, Default::default());
        let guess =
            || Speculator { store, definitions, variables, tester, seen, found }.run(formula);
        guesses.entry(formula).or_insert_with(guess).clone()
    }

    /// Proves `formula`, with lemmas guessed from `source`, and from those to `depth` levels in all.
    pub fn try_with_guesses(
        &mut self,
        formula: TermId,
        source: TermId,
        depth: usize,
    ) -> Option<Success> {
        let mut success = self.try_directly(formula);
        if success.is_some() || depth == 0 || self.budget == 0 {
            return success;
        }
        self.open.push(formula);
        let mut guesses = self.guesses(source);
        guesses.retain(|guess| !self.settled.contains(guess) && !self.open.contains(guess));
        for guess in guesses.into_iter().take(MAX_GUESSES) {
            self.establish(guess, depth - 1);
            success = self.try_directly(formula);
            if success.is_some() {
                break;
            }
        }
        self.open.pop();
        success
    }

    /// Says whether a candidate is proved. It becomes a lemma if that takes induction, or if it is
    /// a corollary with a premise.
    pub fn establish(&mut self, formula: TermId, depth: usize) -> bool {
        if !self.settled.contains(&formula)
            && let Some(success) = self.try_with_guesses(formula, formula, depth)
        {
            self.settled.insert(formula);
            let is_corollary = self.keeps_corollaries
                && success.axioms.iter().any(|axiom| axiom.line == FOUND)
                && Literal::holds(formula).implication(&self.problem.store).0.iter().any(
                    |premise| self.problem.store.head(premise.term).kind == Kind::Uninterpreted,
                );
            if success.settings.induction_depth > 0 || is_corollary {
                self.lemmas.push(success);
                (self.on_lemma)(&self.problem, formula);
            }
        }
        self.settled.contains(&formula)
    }
}
