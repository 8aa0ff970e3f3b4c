//! A backend that passes every call on to another, and adds its time to the account of a phase.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use baseline::{Copies, SingleGraph};
use colored_egraph::ColoredEGraph;
use congruence::{BoundedStep, Color, Match, MultiCongruence, Progress, Rule, Saturate, Size};
use egg::Id;
use suites::Node;

/// The time that some backends have spent in each phase.
#[derive(Default)]
pub struct Accounts {
    pub branching: Cell<Duration>,
    pub adding: Cell<Duration>,
    pub steps: Cell<Duration>,
    pub rebuilding: Cell<Duration>,
    pub queries: Cell<Duration>,
}

/// What a call is about to do.
#[derive(Clone, Copy)]
pub enum Next {
    Branch(Color),
    Step,
    Query(Color),
}

/// Backends rebuild as late as they can, inside other calls. That would hide the time of rebuilding.
pub trait RebuildAhead {
    /// Does now the rebuilding with which the next call would begin.
    fn rebuild_for(&mut self, next: Next);
}

impl<G: SingleGraph<Node>> RebuildAhead for Copies<Node, G> {
    fn rebuild_for(&mut self, next: Next) {
        match next {
            Next::Branch(color) | Next::Query(color) => self.rebuild_in(color),
            Next::Step => self.rebuild(),
        }
    }
}

impl RebuildAhead for ColoredEGraph<Node> {
    fn rebuild_for(&mut self, next: Next) {
        if !matches!(next, Next::Branch(_)) {
            self.rebuild();
        }
    }
}

/// It rebuilds a version within each call, whether or not it has done so just before.
#[cfg(feature = "versioned")]
impl RebuildAhead for baseline::Versioned<Node> {
    fn rebuild_for(&mut self, _: Next) {}
}

pub struct Timed<B> {
    inner: B,
    accounts: Rc<Accounts>,
}

type Account = fn(&Accounts) -> &Cell<Duration>;

impl<B: RebuildAhead> Timed<B> {
    pub fn new(inner: B, accounts: Rc<Accounts>) -> Self {
        Self { inner, accounts }
    }

    fn charge<T>(&mut self, account: Account, call: impl FnOnce(&mut B) -> T) -> T {
        let started = Instant::now();
        let result = call(&mut self.inner);
        account(&self.accounts).update(|spent| spent + started.elapsed());
        result
    }

    fn rebuild_for(&mut self, next: Next) {
        self.charge(|it| &it.rebuilding, |inner| inner.rebuild_for(next));
    }

    fn add<T>(&mut self, call: impl FnOnce(&mut B) -> T) -> T {
        self.charge(|it| &it.adding, call)
    }

    fn step<T>(&mut self, call: impl FnOnce(&mut B) -> T) -> T {
        self.rebuild_for(Next::Step);
        self.charge(|it| &it.steps, call)
    }

    fn query<T>(&mut self, colors: &[Color], call: impl FnOnce(&mut B) -> T) -> T {
        colors.iter().for_each(|&color| self.rebuild_for(Next::Query(color)));
        self.charge(|it| &it.queries, call)
    }
}

impl<B: Saturate<Node> + RebuildAhead> Saturate<Node> for Timed<B> {
    fn branch(&mut self, parent: Color) -> Color {
        self.rebuild_for(Next::Branch(parent));
        self.charge(|it| &it.branching, |inner| inner.branch(parent))
    }

    fn close(&mut self, color: Color) {
        self.charge(|it| &it.branching, |inner| inner.close(color));
    }

    fn add_rule(&mut self, rule: Rule<Node>) {
        self.add(|inner| inner.add_rule(rule));
    }

    fn add_term(&mut self, color: Color, term: &[Node]) {
        self.add(|inner| inner.add_term(color, term));
    }

    fn union_terms(&mut self, color: Color, a: &[Node], b: &[Node]) {
        self.add(|inner| inner.union_terms(color, a, b));
    }

    fn rebuild(&mut self) {
        self.charge(|it| &it.rebuilding, B::rebuild);
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        self.step(|inner| inner.run(max_steps))
    }

    fn run_below(&mut self, color: Color, max_steps: usize) -> Option<Progress> {
        self.step(|inner| inner.run_below(color, max_steps))
    }

    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        self.step(|inner| inner.step_within(max_new_terms))
    }

    fn step_below(&mut self, color: Color, max_new_terms: usize) -> BoundedStep {
        self.step(|inner| inner.step_below(color, max_new_terms))
    }

    fn equal_terms(&mut self, color: Color, a: &[Node], b: &[Node]) -> bool {
        self.query(&[color], |inner| inner.equal_terms(color, a, b))
    }

    fn size(&mut self, color: Color) -> Size {
        self.query(&[color], |inner| inner.size(color))
    }

    fn stored_nodes(&mut self) -> usize {
        self.query(&[], B::stored_nodes)
    }
}

impl<B: MultiCongruence<Node> + RebuildAhead> MultiCongruence<Node> for Timed<B> {
    fn lookup_term(&mut self, color: Color, term: &[Node]) -> Option<Id> {
        self.query(&[color], |inner| inner.lookup_term(color, term))
    }

    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<Node> {
        self.query(&[color], |inner| inner.class_nodes(color, class))
    }

    fn union_classes(&mut self, color: Color, a: Id, b: Id) {
        self.add(|inner| inner.union_classes(color, a, b));
    }

    fn add_query(&mut self, query: Rule<Node>) -> usize {
        self.add(|inner| inner.add_query(query))
    }

    fn matches(&mut self, color: Color) -> Vec<Match> {
        self.query(&[color], |inner| inner.matches(color))
    }

    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>> {
        self.query(colors, |inner| inner.new_matches(colors))
    }

    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.rebuild_for(Next::Query(parent));
        self.query(cases, |inner| inner.common_equalities(parent, cases))
    }
}
