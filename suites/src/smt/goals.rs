//! Assertions, and which of them is the negation of a goal.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::datatypes::{MAX_INSTANCE_SIZE, MAX_INSTANCES};
use super::sorts::split_par;
use super::terms::Polarity;
use super::{Fault, Reader, Result, list};
use crate::logic::{FunctionId, Kind, SortId, TermId};
use crate::sexp::Sexp;
use crate::{Axiom, Goal, Theory};

pub(super) struct Assertion<'a> {
    sexp: Sexp<'a>,
    line: usize,
    /// `None` if it uses a theory that we lack.
    formula: Option<TermId>,
    type_variables: Vec<SortId>,
    /// Once it has been taken as a negated goal, it is never assumed.
    was_goal: bool,
}

/// A formula without its annotations, and its `:named` attribute.
fn unwrapped(sexp: Sexp<'_>) -> (Sexp<'_>, Option<&str>) {
    let (mut sexp, mut name) = (split_par(sexp).1, None);
    while let (Some("!"), Some(inner)) = (sexp.head(), sexp.items().nth(1)) {
        name = name.or(super::terms::named(sexp).and_then(Sexp::symbol));
        sexp = inner;
    }
    (sexp, name)
}

fn negated(sexp: Sexp<'_>) -> Option<Sexp<'_>> {
    let sexp = unwrapped(sexp).0;
    sexp.items().nth(1).filter(|_| sexp.head() == Some("not"))
}

fn is_counterexample(sexp: Sexp<'_>) -> bool {
    let head = |sexp| unwrapped(sexp).0.head();
    head(sexp) == Some("exists") || negated(sexp).and_then(head) == Some("forall")
}

impl<'a> Reader<'a> {
    fn formula(
        &mut self,
        sexp: Sexp<'a>,
        polarity: Polarity,
    ) -> Result<(Option<TermId>, Vec<SortId>)> {
        let (variables, body) = split_par(sexp);
        let variables = self.type_variables(variables)?;
        let formula = self.with_type_variables(&variables, |reader| {
            reader.unless_unsupported("the formula is left out", |reader| {
                reader.proposition(body, polarity)
            })
        })?;
        Ok((formula, variables.into_iter().map(|(_, sort)| sort).collect()))
    }

    pub(super) fn assert(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let (formula, type_variables) = self.formula(sexp, Polarity::Positive)?;
        self.assertions.push(Assertion {
            sexp,
            line: self.place.1,
            formula,
            type_variables,
            was_goal: false,
        });
        Ok(())
    }

    pub(super) fn prove(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let (formula, _) = self.formula(sexp, Polarity::Positive)?;
        self.add_goal(unwrapped(sexp).1, formula, self.place.1);
        Ok(())
    }

    /// The goal is the last assertion that asks for a counterexample, or else the last assertion
    /// if that is no universal statement. Only what came since the last goal is considered.
    pub(super) fn check_sat(&mut self) -> Result<()> {
        let is_new = |assertion: &Assertion<'_>| assertion.sexp.offset() > self.last_goal_offset;
        let is_claim = |last: &usize| {
            let assertion = &self.assertions[*last];
            is_new(assertion) && unwrapped(assertion.sexp).0.head() != Some("forall")
        };
        let chosen = self.assertions.iter().rposition(|a| is_new(a) && is_counterexample(a.sexp));
        match chosen.or(self.assertions.len().checked_sub(1).filter(is_claim)) {
            Some(index) => self.negate(index),
            None => Ok(()),
        }
    }

    fn negate(&mut self, index: usize) -> Result<()> {
        self.assertions[index].was_goal = true;
        let Assertion { sexp, line, .. } = self.assertions[index];
        let formula =
            self.formula(sexp, Polarity::Negative)?.0.map(|formula| self.symbols.not(formula));
        let name = unwrapped(sexp).1.or_else(|| unwrapped(negated(sexp)?).1);
        self.add_goal(name, formula, line);
        Ok(())
    }

    pub(super) fn check_sat_assuming(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let assumed = list(sexp, "a list of formulas")?;
        if assumed.is_empty() {
            return self.check_sat();
        }
        let formulas =
            assumed.into_iter().map(|sexp| Ok(self.formula(sexp, Polarity::Negative)?.0));
        let formulas = formulas.collect::<Result<Option<Vec<TermId>>>>()?;
        let all = formulas.map(|formulas| self.connect(FunctionId::AND, formulas));
        let formula = all.map(|all| self.symbols.not(all));
        self.add_goal(None, formula, self.place.1);
        Ok(())
    }

    fn add_goal(&mut self, name: Option<&'a str>, formula: Option<TermId>, line: usize) {
        // Nothing is known of a fresh proposition, so it cannot be proved.
        let formula = formula.unwrap_or_else(|| {
            let opaque = self.symbols.store.add_function(
                "unsupported-goal",
                Vec::new(),
                SortId::BOOL,
                Kind::Uninterpreted,
            );
            self.symbols.apply(opaque, Vec::new())
        });
        let (mut axioms, mut lemmas) = (Vec::new(), Vec::new());
        for assertion in self.assertions.iter().filter(|assertion| !assertion.was_goal) {
            let Some(formula) = assertion.formula else { continue };
            let axiom = Axiom { formula, line: assertion.line };
            match &assertion.type_variables[..] {
                [] => axioms.push(axiom),
                variables => lemmas.push((axiom, variables.to_vec())),
            }
        }
        self.close_over_definitions(formula, &mut axioms, &lemmas);
        self.goals.push((name, Goal { name: String::new(), formula, line, axioms }));
        self.last_goal_offset = self.place.0;
    }

    pub(super) fn finish(mut self) -> Result<Theory> {
        if self.goals.is_empty()
            && self
                .assertions
                .iter()
                .any(|a| is_counterexample(a.sexp) || negated(a.sexp).is_some())
        {
            self.check_sat()?;
        }
        if self.goals.is_empty() {
            let cause =
                "the file has no goal: expected (prove ...), or (assert (not ...)) and (check-sat)";
            return Err(Fault { offset: self.place.0, cause: cause.into(), is_unsupported: false });
        }
        // Constructors bring in the sorts of their fields, which this loop then reaches too.
        let mut sort = 0;
        let limit = self.symbols.store.sorts().len() + MAX_INSTANCES;
        while sort < limit.min(self.symbols.store.sorts().len()) {
            if self.symbols.shape(SortId(sort as u32)).size <= MAX_INSTANCE_SIZE {
                self.symbols.constructors(SortId(sort as u32));
            }
            sort += 1;
        }
        let stem = Path::new(self.source.name()).file_stem().unwrap_or_default().to_string_lossy();
        let (is_alone, mut taken) = (self.goals.len() == 1, FxHashSet::default());
        let named = |(number, (name, goal)): (usize, (Option<&str>, Goal))| {
            let fallback =
                || if is_alone { stem.to_string() } else { format!("{stem}-goal{number}") };
            let mut name = name.filter(|name| !name.is_empty()).map_or_else(fallback, String::from);
            while !taken.insert(name.clone()) {
                name = format!("{name}-{number}");
            }
            Goal { name, ..goal }
        };
        let goals = (1..).zip(self.goals).map(named).collect();
        Ok(Theory { store: self.symbols.store, goals, warnings: self.warnings })
    }
}
