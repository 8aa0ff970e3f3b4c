//! Shows a proof to a reader, and to another solver.
//!
//! The search keeps no reasons. Each successful attempt is made again on an e-graph that explains,
//! and the explanation of each contradictory case says which instances it needed.

mod certificate;
mod instances;
mod replay;
mod text;

use std::collections::{BTreeMap, BTreeSet};

use instances::{Origin, Translator};
use replay::replay;
use suites::logic::TermId;
use text::describe;

use crate::lemmas::Proof;
use crate::values::terms::statement;

/// The proof of a goal, or of a lemma that it uses.
#[non_exhaustive]
pub struct Evidence {
    /// The number by which others refer to this lemma. `None` for the goal.
    pub lemma: Option<usize>,
    /// The induction, the cases, and in each the equalities, in the names of the file.
    pub text: String,
    /// A script of SMT-LIB 2.6 without quantifiers, whose every `check-sat` is `unsat`.
    pub certificate: String,
}

impl Proof {
    /// The evidence for each lemma that the proof really uses, in order, and last for the goal.
    pub fn evidence(&self) -> Vec<Evidence> {
        let numbers: BTreeMap<TermId, usize> =
            self.lemmas.iter().map(|lemma| lemma.formula).zip(1..).collect();
        let (mut problem, mut all) = (self.problem.clone(), Vec::new());
        let (mut next, mut needed) = (Some(None), BTreeSet::new());
        while let Some(lemma) = next {
            let success = lemma.map_or(&self.last, |number: usize| &self.lemmas[number - 1]);
            (problem.goal.formula, problem.goal.axioms) = (success.formula, success.axioms.clone());
            let replayed = replay(&problem, success);
            let mut translator = Translator::new(&problem, &success.settings, &replayed, &numbers);
            let title = lemma.map_or("goal".into(), |number| Origin::Lemma(number).name());
            let title = format!("{title}: {}", statement(&problem.store, success.formula));
            let text = format!("  {title}\n{}", describe(&problem, &replayed, &mut translator));
            let certificate = certificate::write(&title, &problem, &replayed, &mut translator);
            all.push(Evidence { lemma, text, certificate });
            needed.extend(translator.used_lemmas);
            next = needed.pop_last().map(Some);
        }
        all.reverse();
        all
    }
}
