//! Assertions, and how they divide into axioms and the negation of a goal.
//!
//! At a `check-sat`, every division asks the same question. The choice only steers the prover, and
//! it rests on what each assertion says, not on where it stands.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::datatypes::{MAX_INSTANCE_SIZE, MAX_INSTANCES};
use super::position::Polarity;
use super::sorts::split_par;
use super::{Fault, Reader, Result, list};
use crate::logic::{FunctionId, Kind, Meaning, SortId, TermId};
use crate::text::sexp::Sexp;
use crate::{Axiom, Goal, Theory};

pub(super) struct Assertion<'a> {
    sexp: Sexp<'a>,
    line: usize,
    /// `None` if it uses a theory that we lack.
    formula: Option<TermId>,
    type_variables: Vec<SortId>,
    role: Role,
    /// A `check-sat` has taken it for a negated goal.
    was_goal: bool,
}

/// How much an assertion looks like a negated goal, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    /// It says something of all values.
    Law,
    Fact,
    /// A negation without quantifiers.
    Denial,
    /// The same about a declared constant, which may stand for any value.
    DenialOfConstant,
    /// It says that some value exists.
    Witness,
    /// It is `(not (forall ...))`.
    Conjecture,
}

/// A goal that a command stated outright.
pub(super) struct Stated<'a> {
    /// That of an `assert-not`, to which later assertions still apply.
    formula: Option<Sexp<'a>>,
    line: usize,
    assertions: usize,
    /// The goals of `assert-not` that were in scope before it.
    earlier_denials: usize,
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

/// What is left of a formula below its leading quantifiers and negations.
fn matrix(mut sexp: Sexp<'_>) -> Sexp<'_> {
    loop {
        let inner = match sexp.head() {
            Some("!" | "not") => sexp.items().nth(1),
            Some("forall" | "exists") => sexp.items().nth(2),
            _ => None,
        };
        match inner {
            Some(inner) => sexp = inner,
            None => return sexp,
        }
    }
}

fn name(sexp: Sexp<'_>) -> Option<&str> {
    unwrapped(sexp).1.or_else(|| unwrapped(negated(sexp)?).1)
}

impl<'a> Reader<'a> {
    fn formula(
        &mut self,
        sexp: Sexp<'a>,
        polarity: Polarity,
    ) -> Result<(Option<TermId>, Vec<SortId>)> {
        let is_own = self.functions.get("par").is_some();
        let (variables, body) = if is_own { (None, sexp) } else { split_par(sexp) };
        let variables = self.type_variables(variables)?;
        (self.has_existential, self.has_universal) = (false, false);
        self.prefix_end = matrix(body).offset();
        self.polymorphically(&variables, |reader| {
            let formula = reader.unless_unsupported("the formula is left out", |reader| {
                reader.proposition(body, polarity)
            })?;
            if formula.is_none() {
                let pairs = sexp.atoms().zip(sexp.atoms().skip(1));
                let names = pairs.filter(|(key, _)| key.atom() == Some(":named"));
                reader.lost_aliases.extend(names.filter_map(|(_, name)| name.symbol()));
            }
            let store = &reader.symbols.store;
            let sorts = store.subterms(formula).into_iter().map(|term| store.head(term).result);
            Ok((formula, reader.parameters_of(&sorts.collect::<Vec<_>>())))
        })
    }

    /// `formula` has just been read from `sexp`.
    fn role(&self, sexp: Sexp<'_>, formula: Option<TermId>) -> Role {
        let (store, head) = (&self.symbols.store, |sexp| unwrapped(sexp).0.head());
        let is_constant = |term: TermId| {
            store[term].args.is_empty() && store.head(term).kind == Kind::Uninterpreted
        };
        if negated(sexp).and_then(head) == Some("forall") {
            Role::Conjecture
        } else if head(sexp) == Some("exists") || (self.has_existential && !self.has_universal) {
            Role::Witness
        } else if self.has_universal || head(sexp) == Some("forall") {
            Role::Law
        } else if !matches!(head(sexp), Some("not" | "distinct")) {
            Role::Fact
        } else if store.subterms(formula).into_iter().any(is_constant) {
            Role::DenialOfConstant
        } else {
            Role::Denial
        }
    }

    pub(super) fn assert(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let (formula, type_variables) = self.formula(sexp, Polarity::Positive)?;
        let (line, role) = (self.place.1, self.role(sexp, formula));
        self.assertions.push(Assertion {
            sexp,
            line,
            formula,
            type_variables,
            role,
            was_goal: false,
        });
        Ok(())
    }

    pub(super) fn prove(&mut self, sexp: Sexp<'a>, is_assertion: bool) -> Result<()> {
        self.interrupt_query()?;
        let stated = Stated {
            formula: is_assertion.then_some(sexp),
            line: self.place.1,
            assertions: self.assertions.len(),
            earlier_denials: self.denied_goals,
        };
        self.denied_goals += usize::from(is_assertion);
        self.state_goal(sexp, &stated)?;
        self.stated = Some(stated);
        Ok(())
    }

    /// The goals of earlier checks are not assumed to be false.
    fn state_goal(&mut self, sexp: Sexp<'a>, stated: &Stated<'a>) -> Result<()> {
        let (formula, _) = self.formula(sexp, Polarity::Positive)?;
        let is_refuted =
            |&at: &usize| self.assertions[at].was_goal && self.assertions[at].role > Role::Fact;
        let left_out: Vec<usize> = (0..self.assertions.len()).filter(is_refuted).collect();
        self.add_goal(unwrapped(sexp).1, formula, stated.line, &left_out);
        if !left_out.is_empty() || stated.earlier_denials > 0 {
            self.mark_last_goal_partial();
        }
        Ok(())
    }

    /// Notes that the file asserts more than the last goal's axioms, whose models then refute nothing.
    fn mark_last_goal_partial(&mut self) {
        let (_, goal) = self.goals.last().expect("a goal has been stated");
        self.symbols.store.meanings.partial_goals.insert((goal.formula, goal.line));
    }

    /// Whether the last goal is that of an `assert-not`, to which further assertions will apply.
    pub(super) fn awaits_check(&self) -> bool {
        self.stated.as_ref().is_some_and(|stated| stated.formula.is_some())
    }

    /// Gives the goal of an `assert-not` the assertions that have followed it. Says whether the last
    /// stated goal then covers all that is asserted.
    pub(super) fn end_query(&mut self) -> Result<bool> {
        let Some(stated) = self.stated.take() else { return Ok(false) };
        let later = &self.assertions[stated.assertions..];
        match stated.formula {
            _ if later.is_empty() => Ok(true),
            Some(formula) if later.iter().all(|it| it.role != Role::Conjecture) => {
                self.goals.pop();
                self.state_goal(formula, &stated).map(|()| true)
            }
            Some(_) => {
                self.mark_last_goal_partial();
                Ok(false)
            }
            None => Ok(false),
        }
    }

    /// Ends a query that has had no `check-sat` of its own, so that what follows may apply to it too.
    fn interrupt_query(&mut self) -> Result<()> {
        let was_awaiting = self.awaits_check();
        self.end_query()?;
        if was_awaiting {
            self.mark_last_goal_partial();
        }
        Ok(())
    }

    pub(super) fn check_sat(&mut self) -> Result<()> {
        if self.end_query()? { Ok(()) } else { self.check(self.assertions.len()) }
    }

    pub(super) fn check_sat_assuming(&mut self, sexp: Sexp<'a>) -> Result<()> {
        let (assumed, lasting) = (list(sexp, "a list of formulas")?, self.assertions.len());
        if assumed.is_empty() {
            return self.check_sat();
        }
        self.interrupt_query()?;
        assumed.into_iter().try_for_each(|sexp| self.assert(sexp))?;
        self.check(lasting)?;
        self.assertions.truncate(lasting);
        Ok(())
    }

    /// The assertions whose conjunction is the negated goal, the likeliest last. Those from
    /// `assumed` on are among them.
    fn claims(&self, assumed: usize) -> Vec<usize> {
        let (all, role) = (0..self.assertions.len(), |at: usize| self.assertions[at].role);
        let least = match all.clone().map(role).max() {
            Some(Role::Conjecture) => Role::DenialOfConstant,
            _ => Role::Denial,
        };
        let mut claims: Vec<usize> =
            all.clone().filter(|&at| role(at) >= least || at >= assumed).collect();
        if claims.is_empty() {
            claims.extend(all.rev().find(|&at| role(at) == Role::Fact));
        }
        claims.sort_by_key(|&at| (at >= assumed, !self.assertions[at].was_goal, role(at)));
        claims
    }

    /// Makes the goal that the assertions are contradictory.
    fn check(&mut self, assumed: usize) -> Result<()> {
        let (claims, mut parts) = (self.claims(assumed), Vec::new());
        let has_conjecture = claims.iter().any(|&at| self.assertions[at].role == Role::Conjecture);
        // Induction prefers the variables that were read first.
        for &at in claims.iter().rev() {
            let Assertion { sexp, role, was_goal, .. } = self.assertions[at];
            if was_goal && role == Role::Conjecture {
                let cause = "this negated goal is still asserted at a later check-sat, which it \
                             alone can make `proved`; put it between push and pop";
                self.warn(sexp.offset(), cause);
            }
            self.assertions[at].was_goal = true;
            let formula = match self.assertions[at].formula {
                Some(_) => self.formula(sexp, Polarity::Negative)?.0,
                None => None,
            };
            parts.extend(formula.map(|formula| self.symbols.not(formula)));
        }
        parts.reverse();
        let formula = self.connect(FunctionId::OR, parts);
        let (name, line) = match claims.last() {
            Some(&at) if at < assumed => (name(self.assertions[at].sexp), self.assertions[at].line),
            _ => (None, self.place.1),
        };
        // A polymorphic assertion is negated at one sort only, and still holds at the others.
        let mut left_out = claims;
        left_out.retain(|&at| {
            self.assertions[at].type_variables.is_empty()
                || self.assertions[at].role >= Role::Witness
        });
        self.add_goal(name, Some(formula), line, &left_out);
        if self.denied_goals > 0 {
            self.mark_last_goal_partial();
        }
        if !has_conjecture {
            self.symbols.store.satisfiability_checks.insert((formula, line));
        }
        Ok(())
    }

    fn add_goal(
        &mut self,
        name: Option<&'a str>,
        formula: Option<TermId>,
        line: usize,
        left_out: &[usize],
    ) {
        // Nothing is known of a fresh proposition, so it cannot be proved.
        let formula = formula.unwrap_or_else(|| {
            let opaque = self.symbols.store.add_function(
                "unsupported-goal",
                Vec::new(),
                SortId::BOOL,
                Kind::Uninterpreted,
            );
            self.symbols.store.set_meaning(opaque, Meaning::Unread);
            self.symbols.apply(opaque, Vec::new())
        });
        let (mut axioms, mut lemmas) = (Vec::new(), Vec::new());
        let left_out: FxHashSet<usize> = left_out.iter().copied().collect();
        for (at, assertion) in self.assertions.iter().enumerate() {
            let Some(formula) = assertion.formula.filter(|_| !left_out.contains(&at)) else {
                continue;
            };
            let axiom = Axiom { formula, line: assertion.line };
            match &assertion.type_variables[..] {
                [] => axioms.push(axiom),
                variables => lemmas.push((axiom, variables.to_vec())),
            }
        }
        self.close_over_definitions(formula, &mut axioms, &lemmas);
        self.goals.push((name, Goal { name: String::new(), formula, line, axioms }));
        // A polymorphic assertion is taken at some sorts only.
        if self.has_lost_assertions
            || !lemmas.is_empty()
            || self.assertions.iter().any(|it| it.formula.is_none())
        {
            self.mark_last_goal_partial();
        }
    }

    /// Adds the goal `true`, under all that is defined and all assertions that negate no goal.
    pub(super) fn state_axioms(&mut self) {
        let in_scope = self.functions.order.iter().flat_map(|name| self.functions.all(name));
        let decls: Vec<_> =
            in_scope.copied().filter(|&decl| !self.symbols[decl].definition.is_empty()).collect();
        // The definitions that a goal gets are those of the functions in it.
        let mut calls = Vec::new();
        for decl in decls {
            let function =
                self.symbols.instance(decl, vec![SortId::INT; self.symbols[decl].parameters.len()]);
            let sorts = self.symbols.store[function].args.clone();
            let args =
                sorts.into_iter().map(|sort| self.symbols.variable("x", &[], sort)).collect();
            calls.push(self.symbols.store.add_term(function, args));
        }
        let sorts = calls.iter().map(|&call| self.symbols.store.head(call).result).collect();
        let all = self.symbols.store.add_function("all", sorts, SortId::BOOL, Kind::Uninterpreted);
        let all = self.symbols.store.add_term(all, calls);
        let is_claim = |&at: &usize| {
            self.assertions[at].role == Role::Conjecture || self.assertions[at].was_goal
        };
        self.add_goal(
            None,
            Some(all),
            self.place.1,
            &Vec::from_iter((0..self.assertions.len()).filter(is_claim)),
        );
        let truth = self.symbols.apply(FunctionId::TRUE, Vec::new());
        self.goals.last_mut().expect("it was just added").1.formula = truth;
    }

    pub(super) fn finish(mut self) -> Result<Theory> {
        if self.goals.is_empty()
            && self.assertions.iter().any(|a| a.role > Role::Fact || negated(a.sexp).is_some())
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
        Ok(Theory { store: self.symbols.into_store(), goals, warnings: self.warnings })
    }
}
