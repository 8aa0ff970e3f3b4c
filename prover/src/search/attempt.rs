//! One attempt at a proof, stage by stage.

use congruence::{Color, MultiCongruence};
use rustc_hash::FxHashSet;
use suites::logic::{Kind, SortId, TermId};
use suites::{Axiom, Node, Problem};

use crate::arithmetic::terms::sign;
use crate::encode::axioms::clause_rules;
use crate::encode::blockers::{add_blockers, add_guard_blocker};
use crate::encode::counting::Counting;
use crate::encode::hypotheses::{hypothesis_rules, induction_variables, within};
use crate::encode::integers::Integers;
use crate::encode::laws::{Vocabulary, add_containment, add_laws};
use crate::encode::patterns::{FreshOperators, constant, ground, truth_value};
use crate::encode::triggers::Literal;
use crate::search::calculator::Calculator;
use crate::search::cases::{Cases, Reason, State};
use crate::search::observer::{Observer, Unobserved};
use crate::search::outcome::{Outcome, StopReason, Verdict};
use crate::search::state::{Leaf, Markers, Numbers, Search};
use crate::settings::{Aim, Order, Settings};

/// Makes one attempt on a backend that has not been used, and leaves all open colors in it.
/// `at_base` is called just before the first assumption.
pub fn attempt(
    problem: &Problem,
    settings: &Settings,
    backend: &mut (impl MultiCongruence<Node> + ?Sized),
    at_base: impl FnOnce(),
) -> Outcome {
    watched_attempt(problem, settings, backend, at_base, &mut Unobserved)
}

pub(crate) fn watched_attempt<B: MultiCongruence<Node> + ?Sized>(
    problem: &Problem,
    settings: &Settings,
    backend: &mut B,
    at_base: impl FnOnce(),
    observer: &mut dyn Observer<B>,
) -> Outcome {
    let mut search = Search::new(problem, settings, backend, observer);
    let variables = induction_variables(problem, settings.strategy);
    let markers = search.add_hypotheses(&variables);
    let mut is_saturated = search.saturate(settings.root_steps, settings.max_nodes / 4);
    let base_nodes = search.backend.size(Color::ROOT).nodes;
    at_base();
    let start = search.assume_premises();
    if settings.strategy.lifts {
        search.lift_repeatedly(start);
    }
    match settings.order {
        Order::BreadthFirst => search.breadth_first(start, &markers, &mut is_saturated),
        Order::DepthFirst => search.depth_first(start, &markers, &mut is_saturated),
    }
    if !is_saturated {
        search.hit(StopReason::Steps);
    }
    let is_proved = search.goal_holds(Color::ROOT);
    let verdict = match search.stop_reason {
        StopReason::Contradiction if problem.accepts_any_contradiction() => Verdict::Proved,
        StopReason::Contradiction => Verdict::ContradictoryAxioms,
        _ if is_proved => Verdict::Proved,
        _ => Verdict::Unknown,
    };
    let literals = match search.numbers {
        Numbers::Absent => Default::default(),
        Numbers::Folded(it) => {
            it.values.into_iter().map(|(op, value)| (op, value.into())).collect()
        }
        Numbers::Solved(calculator) => calculator.into_values(),
    };
    let operators = problem.store.functions().filter_map(|it| match problem.store[it].kind {
        Kind::Arithmetic(operation) => Some((it, sign(operation))),
        _ => None,
    });
    Outcome {
        verdict,
        stop_reason: search.stop_reason,
        base_nodes,
        cases: search.cases,
        literals,
        operators: operators.collect(),
        markers: markers.into_values().flat_map(|marker| [marker, within(marker)]).collect(),
    }
}

impl<'a, B: MultiCongruence<Node> + ?Sized> Search<'a, B> {
    /// Gives the backend the rules and the pooled terms.
    fn new(
        problem: &'a Problem,
        settings: &'a Settings,
        backend: &'a mut B,
        observer: &'a mut dyn Observer<B>,
    ) -> Self {
        let (store, vocabulary) = (&problem.store, Vocabulary::of(problem));
        let mut fresh = FreshOperators::after(store);
        add_laws(store, &vocabulary, backend);
        let mut blockers = add_blockers(problem, &vocabulary, settings.strategy, backend);
        let numbers = if settings.strategy.calculates() {
            if vocabulary.sorts.contains(&SortId::INT) {
                let counting = Counting::of(problem, settings.strategy);
                counting.laws().into_iter().for_each(|law| backend.add_rule(law));
                let choices = counting.choices().into_iter();
                blockers.extend(choices.filter_map(|it| add_guard_blocker(store, it, backend)));
            }
            Calculator::new(store, &vocabulary, &mut fresh, backend).map(Numbers::Solved)
        } else {
            let integers = Integers::new(store, &vocabulary, &mut fresh, backend);
            (!integers.are_absent()).then_some(Numbers::Folded(integers))
        };
        if settings.strategy.finds_cycles {
            add_containment(store, &vocabulary, fresh.next(), backend);
        }
        let mut search = Self {
            problem,
            store,
            settings,
            backend,
            observer,
            goal: ground(store, problem.goal.formula),
            cases: Cases::new(),
            blockers,
            numbers: numbers.unwrap_or(Numbers::Absent),
            fresh,
            terms: FxHashSet::default(),
            levels: Vec::new(),
            top: Color::ROOT,
            stop_reason: StopReason::Saturated,
            is_over: false,
        };
        for value in [true, false] {
            search.backend.add_term(Color::ROOT, &constant(truth_value(value)));
        }
        let clauses = |axiom: &Axiom| Literal::holds(axiom.formula).conjuncts(store);
        for clause in problem.goal.axioms.iter().flat_map(clauses) {
            if store.variables(clause.term).is_empty() {
                search.assume(Color::ROOT, clause);
            } else {
                clause_rules(store, clause, settings.strategy)
                    .into_iter()
                    .for_each(|rule| search.backend.add_rule(rule));
            }
        }
        for &formula in std::iter::once(&problem.goal.formula).chain(&problem.pool) {
            search.backend.add_term(Color::ROOT, &ground(store, formula));
        }
        search
    }

    fn assume(&mut self, color: Color, literal: Literal) {
        match literal.equation(self.store) {
            Some((a, b)) => {
                self.backend.union_terms(color, &ground(self.store, a), &ground(self.store, b))
            }
            None => self.backend.union_terms(
                color,
                &ground(self.store, literal.term),
                &constant(truth_value(literal.value)),
            ),
        }
    }

    fn add_hypotheses(&mut self, variables: &[TermId]) -> Markers {
        let (mut markers, mut paths) = (Markers::new(), vec![Vec::new()]);
        let Settings { induction_depth, strategy, .. } = *self.settings;
        while let Some(path) = paths.pop() {
            let is_allowed =
                |at| !path.is_empty() || strategy.first_variable.is_none_or(|first| first == at);
            for (at, variable) in variables.iter().enumerate() {
                if path.len() < induction_depth && is_allowed(at) && !path.contains(variable) {
                    let (longer, marker) = ([&path[..], &[*variable]].concat(), self.fresh.next());
                    // The next operator is `within(marker)`.
                    self.fresh.next();
                    let rules = hypothesis_rules(self.problem, &longer, marker, strategy);
                    rules.into_iter().for_each(|rule| self.backend.add_rule(rule));
                    markers.insert(longer.clone(), marker);
                    paths.push(longer);
                }
            }
        }
        markers
    }

    /// Returns the color in which the cases begin. The root assumes only the axioms, so that a
    /// contradiction there is theirs.
    fn assume_premises(&mut self) -> Color {
        let goal = Literal::holds(self.problem.goal.formula);
        let (mut premises, conclusion) = goal.implication(self.store);
        match self.settings.strategy.aim {
            Aim::Explore => {}
            Aim::Refute => premises.extend([conclusion.negated(), goal.negated()]),
            Aim::CheckAxioms => return Color::ROOT,
        }
        let mut start = Color::ROOT;
        if !premises.is_empty() && !self.is_over {
            self.levels.push(self.cases.splits.len());
            let Some(&color) = self.branch(Color::ROOT, 1, Reason::Premises).first() else {
                return start;
            };
            premises.into_iter().for_each(|premise| self.assume(color, premise));
            start = color;
        }
        start
    }

    fn breadth_first(&mut self, start: Color, markers: &Markers, is_saturated: &mut bool) {
        let leaves = self.induct_everywhere(start, markers);
        let mut frontier: Vec<Leaf> =
            leaves.iter().map(|&color| Leaf { color, detours: 0 }).collect();
        if leaves != [Color::ROOT] {
            *is_saturated = self.saturate_and_conclude();
        }
        for level in 0..=self.settings.depth {
            frontier.retain(|leaf| self.cases.state(leaf.color) == State::Open && !self.is_over);
            if level == self.settings.depth {
                if *is_saturated
                    && self.stop_reason == StopReason::Saturated
                    && self.can_split(&frontier, level)
                {
                    self.hit(StopReason::Depth);
                }
                break;
            }
            frontier = self.split(&frontier, level);
            if frontier.is_empty() {
                break;
            }
            *is_saturated = self.saturate_and_conclude();
        }
    }

    /// Returns the colors at which case splits begin.
    fn induct_everywhere(&mut self, start: Color, markers: &Markers) -> Vec<Color> {
        let (mut frontier, mut leaves) = (vec![(start, Vec::new())], Vec::new());
        while !frontier.is_empty() && !self.is_over {
            self.levels.push(self.cases.splits.len());
            for (color, path) in std::mem::take(&mut frontier) {
                let before = frontier.len();
                for (longer, &marker) in
                    markers.iter().filter(|(longer, _)| longer[..longer.len() - 1] == path)
                {
                    let cases = self.induct(color, longer[path.len()], marker);
                    frontier.extend(cases.into_iter().map(|case| (case, longer.clone())));
                }
                leaves.extend((frontier.len() == before).then_some(color));
            }
        }
        if leaves.is_empty() { vec![start] } else { leaves }
    }
}
