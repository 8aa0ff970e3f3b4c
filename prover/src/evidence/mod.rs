//! Shows a proof to a reader, and to another solver.
//!
//! The search keeps no reasons. Each successful attempt is made again on an e-graph that explains,
//! and the explanation of each contradictory case says which instances it needed.

mod certificate;
mod instances;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use colored_egraph::{ColoredEGraph, Explanation};
use congruence::{Color, Saturate};
use instances::{Origin, Translator};
use suites::logic::{FunctionId, TermId};
use suites::{Node, Problem};

use crate::encode::patterns::{constant, ground};
use crate::encode::triggers::Literal;
use crate::lemmas::Proof;
use crate::portfolio::Success;
use crate::search::attempt::watched_attempt;
use crate::search::outcome::Outcome;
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

/// Why a case is contradictory.
struct Witness {
    contradiction: Explanation<Node>,
    /// Why the sides of the goal are equal, if they are. That reads better.
    chain: Option<Explanation<Node>>,
}

struct Replayed {
    outcome: Outcome,
    witnesses: BTreeMap<Color, Witness>,
}

fn replay(problem: &Problem, success: &Success) -> Replayed {
    let (store, mut witnesses) = (&problem.store, BTreeMap::new());
    let sides = Literal::holds(success.formula).implication(store).1.equation(store);
    let mut watch = |egraph: &mut ColoredEGraph<Node>, color, [a, b]: [&[Node]; 2]| {
        egraph.rebuild();
        let explain = |a: &[Node], b: &[Node]| {
            egraph.explain_equivalence(color, &a.to_vec().into(), &b.to_vec().into())
        };
        let chain = sides.and_then(|(a, b)| explain(&ground(store, a), &ground(store, b)));
        if let Some(contradiction) = explain(a, b) {
            witnesses.entry(color).or_insert(Witness { contradiction, chain });
        }
    };
    let mut egraph = ColoredEGraph::default().with_explanations_enabled();
    let outcome = watched_attempt(problem, &success.settings, &mut egraph, || (), &mut watch);
    // The root can reach the goal before anything is assumed.
    let (goal, truth) = (ground(store, success.formula), constant(FunctionId::TRUE));
    if egraph.equal_terms(Color::ROOT, &goal, &truth) {
        watch(&mut egraph, Color::ROOT, [&goal, &truth]);
    }
    Replayed { outcome, witnesses }
}

fn describe(
    problem: &Problem,
    Replayed { outcome, witnesses }: &Replayed,
    translator: &Translator<'_>,
) -> String {
    let (printer, mut text) = (outcome.printer(problem), String::new());
    let mut stack = vec![(Color::ROOT, 0)];
    while let Some((color, depth)) = stack.pop() {
        let indent = "  ".repeat(depth);
        if depth > 1 {
            let _ = writeln!(text, "{indent}{}", printer.assumption(color));
        }
        if let Some(split) = outcome.cases.refutation(color) {
            stack.extend(outcome.cases.of(split).iter().rev().map(|case| (case.color, depth + 1)));
            continue;
        }
        let Witness { contradiction, chain } = &witnesses[&color];
        let mut why = chain.as_ref().unwrap_or(contradiction).clone();
        why.rules
            .iter_mut()
            .for_each(|used| used.name = translator.origin(&used.rule).name().into());
        let place = |color| match printer.assumption(color) {
            name if name == "the goal" => "the negated goal".into(),
            name if name.starts_with("induction ") => "the induction".into(),
            name if name.starts_with("case ") => "a case".into(),
            name => name,
        };
        let named = why.named(|node| printer.name(FunctionId(node.op())), place);
        let lines = if chain.is_some() {
            named.flat()
        } else {
            named.to_string().lines().map(String::from).collect()
        };
        for (at, line) in lines.iter().enumerate() {
            let sign = [["", ""], ["  ", "= "]][usize::from(chain.is_some())][at.min(1)];
            let _ = writeln!(text, "{}{sign}{line}", "  ".repeat(depth.max(1) + 1));
        }
    }
    text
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
            let mut translator =
                Translator::new(&problem, &success.settings, &replayed.outcome, &numbers);
            let title = lemma.map_or("goal".into(), |number| Origin::Lemma(number).name());
            let title = format!("{title}: {}", statement(&problem.store, success.formula));
            let text = format!("  {title}\n{}", describe(&problem, &replayed, &translator));
            let certificate = certificate::write(&title, &problem, &replayed, &mut translator);
            all.push(Evidence { lemma, text, certificate });
            needed.extend(translator.used_lemmas);
            next = needed.pop_last().map(Some);
        }
        all.reverse();
        all
    }
}
