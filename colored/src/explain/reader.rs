//! Reads the journal into a closure, and turns the reasons that a claim needs into steps.
//!
//! The closure holds one lineage, a color at a time, and is undone to reach another. A lift rests on
//! what its cases knew before it, so all lifts are proved in their order before any question.

use congruence::{Color, ColorTree};
use egg::{Id, Language};
use rustc_hash::FxHashMap;

use super::build::build;
use super::closure::{Closure, Edge, Why};
use super::instance::{Instance, instantiate};
use super::proof::{Claim, Explanation};
use super::shorten::shorten;
use crate::layers::journal::{Event, Journal};

/// A line of a proof, in the terms of the journal.
#[derive(Clone)]
pub(super) struct ProofStep {
    pub claim: Claim,
    pub cause: Cause,
    pub premises: Vec<usize>,
    /// The denial for each disequality of a rule.
    pub denials: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Cause {
    Chain,
    Congruence,
    Event(usize),
    /// The caller has closed this case, and so vouches that it is impossible.
    Closed(Color),
}

/// Something that needs a step.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Equal([Id; 2]),
    Edge(Edge),
    /// The event of this number is a denial that fails, or a split without a possible case.
    Contradiction(usize),
}

/// The step of each goal that has been proved in the closure as it is.
type Proved = FxHashMap<Goal, usize>;

/// A color in the closure.
#[derive(Clone)]
struct Stage {
    color: Color,
    /// How many of its events have been read.
    read: usize,
    checkpoint: usize,
    first_denial: usize,
}

#[derive(Clone, Default)]
pub(crate) struct JournalReader {
    closure: Closure,
    /// By depth.
    levels: Vec<Stage>,
    /// The denials of all levels, and with `None` their refutations.
    denials: Vec<(usize, Option<[Id; 2]>)>,
    /// For each rule instance with disequalities, their denials, with the sides in the rule's order.
    cited: FxHashMap<usize, Vec<(usize, [Id; 2])>>,
    /// The steps that lifts rest on.
    steps: Vec<ProofStep>,
    /// For each equality of each lift, a step for each case.
    offers: FxHashMap<Why, Vec<usize>>,
    /// The lifts before this event have been proved.
    lifted: usize,
}

fn why(event: usize, part: usize) -> Why {
    Why::Event(u32::try_from(event).expect("the journal is too long"), part as u32)
}

impl JournalReader {
    /// Explains an equality, or without one a contradiction.
    pub fn explain<L: Language>(
        &mut self,
        journal: &mut Journal<L>,
        tree: &ColorTree,
        color: Color,
        pair: Option<[Id; 2]>,
    ) -> Option<Explanation<L>> {
        self.read_up_to(journal, tree, color);
        // A question leaves no trace, so that its answer does not depend on earlier ones.
        let checkpoint = self.closure.checkpoint();
        let steps = self.steps.len();
        let explanation = self.goal(journal, pair).map(|goal| {
            let last = self.prove(journal, goal, &mut Proved::default());
            let claim = pair.map_or(Claim::Contradiction, |[a, b]| Claim::Equal(a, b));
            build(journal, tree, (color, claim), &self.steps, last)
        });
        self.closure.undo(&journal.terms.nodes, checkpoint);
        self.steps.truncate(steps);
        explanation
    }

    /// How many events of the root are unread.
    pub fn backlog<L: Language>(&self, journal: &Journal<L>) -> usize {
        journal.events_of(Color::ROOT).len() - self.levels.first().map_or(0, |root| root.read)
    }

    pub fn read_up_to<L: Language>(
        &mut self,
        journal: &mut Journal<L>,
        tree: &ColorTree,
        color: Color,
    ) {
        while self.lifted < journal.events.len() {
            self.prove_lift(journal, tree, self.lifted);
            self.lifted += 1;
        }
        self.go_to(journal, tree, color, usize::MAX);
    }

    fn prove_lift<L: Language>(
        &mut self,
        journal: &mut Journal<L>,
        tree: &ColorTree,
        number: usize,
    ) {
        let Event::Lifted(cases, pairs) = &journal.events[number].1 else { return };
        let cases = cases.clone();
        let pairs = pairs.clone();
        for &case in &*cases {
            self.go_to(journal, tree, case, number);
            let checkpoint = self.closure.checkpoint();
            let mut proved = Proved::default();
            let contradiction = self.goal(journal, None);
            for part in 0..pairs.len().max(1) {
                let equal = pairs.get(part).and_then(|&pair| self.goal(journal, Some(pair)));
                let step = match equal.or(contradiction) {
                    Some(goal) => self.prove(journal, goal, &mut proved),
                    None => self.push(Claim::Contradiction, Cause::Closed(case), Vec::new()),
                };
                self.offers.entry(why(number, part)).or_default().push(step);
            }
            self.closure.undo(&journal.terms.nodes, checkpoint);
        }
    }

    /// Makes the closure hold the events of the lineage of `color` that come before `end`.
    fn go_to<L: Language>(
        &mut self,
        journal: &mut Journal<L>,
        tree: &ColorTree,
        color: Color,
        end: usize,
    ) {
        let next = |journal: &Journal<L>, level: &Stage| {
            journal.events_of(level.color).get(level.read).copied().filter(|&number| number < end)
        };
        let mut lineage: Vec<Color> = tree.lineage(color).collect();
        let mut kept = 0;
        while let Some(level) = self.levels.get(kept).filter(|it| lineage.last() == Some(&it.color))
        {
            lineage.pop();
            kept += 1;
            if next(journal, level).is_some() {
                break;
            }
        }
        if let Some(level) = self.levels.drain(kept..).next() {
            self.closure.undo(&journal.terms.nodes, level.checkpoint);
            self.denials.truncate(level.first_denial);
        }
        loop {
            while let Some(number) = self.levels.last().and_then(|level| next(journal, level)) {
                self.read(journal, number);
                self.levels.last_mut().expect("it has an event").read += 1;
                if self.levels.len() == 1 {
                    self.closure.commit();
                }
            }
            let Some(color) = lineage.pop() else { return };
            let checkpoint = self.closure.checkpoint();
            let first_denial = self.denials.len();
            self.levels.push(Stage { color, read: 0, checkpoint, first_denial });
        }
    }

    fn read<L: Language>(&mut self, journal: &mut Journal<L>, number: usize) {
        let closure = &mut self.closure;
        let terms = &journal.terms;
        match &journal.events[number].1 {
            &Event::Assumed(pair, _) => {
                closure.merge(&terms.nodes, Edge(pair, why(number, 0)), true)
            }
            // A shortcut must not add to what is trusted.
            &Event::Computed(_, pair) | &Event::Modified(pair, _) => {
                closure.merge(&terms.nodes, Edge(pair, why(number, 0)), false);
            }
            &Event::Denied(pair) => self.denials.push((number, Some(pair))),
            Event::Fired(source, values) => {
                let values = values.clone();
                let (source, terms) = journal.source_and_terms(*source);
                let instance = instantiate(terms, source, &values);
                let mut cite = |&[a, b]: &[Id; 2]| {
                    let mut holds = |pair| closure.equal(&terms.nodes, pair);
                    let denials =
                        self.denials.iter().rev().filter_map(|&(at, pair)| Some((at, pair?)));
                    let mut both_ways =
                        denials.flat_map(|(at, [x, y])| [(at, [x, y]), (at, [y, x])]);
                    both_ways.find(|&(_, [x, y])| holds([a, x]) && holds([b, y]))
                };
                let cited: Option<Vec<_>> = instance.distinct.iter().map(&mut cite).collect();
                // Only a journal from a forged file has an instance whose premises do not hold.
                if let Some(cited) = cited
                    && instance.premises.iter().all(|&pair| closure.equal(&terms.nodes, pair))
                {
                    let is_axiom =
                        instance.premises.is_empty() && cited.is_empty() && !source.is_guarded;
                    if !cited.is_empty() {
                        self.cited.insert(number, cited);
                    }
                    for (part, &pair) in instance.conclusions.iter().enumerate() {
                        closure.merge(&terms.nodes, Edge(pair, why(number, part)), is_axiom);
                    }
                }
            }
            Event::Lifted(_, pairs) if pairs.is_empty() => self.denials.push((number, None)),
            Event::Lifted(_, pairs) => {
                for (part, &pair) in pairs.iter().enumerate() {
                    closure.merge(&terms.nodes, Edge(pair, why(number, part)), false);
                }
            }
        }
    }

    /// The goal for an equality, or without one for a contradiction, if that holds.
    fn goal<L: Language>(&mut self, journal: &Journal<L>, pair: Option<[Id; 2]>) -> Option<Goal> {
        let mut holds = |pair| self.closure.equal(&journal.terms.nodes, pair);
        match pair {
            Some(pair) => holds(pair).then_some(Goal::Equal(pair)),
            None => {
                let failed = self.denials.iter().find(|(_, pair)| pair.is_none_or(&mut holds));
                failed.map(|&(number, _)| Goal::Contradiction(number))
            }
        }
    }

    fn push(&mut self, claim: Claim, cause: Cause, premises: Vec<usize>) -> usize {
        let cited = if let Cause::Event(number) = cause { self.cited.get(&number) } else { None };
        let denials = cited.into_iter().flatten().map(|&(denial, _)| denial).collect();
        self.steps.push(ProofStep { claim, cause, premises, denials });
        self.steps.len() - 1
    }

    /// The goals that `goal` follows from, and how.
    fn plan<L: Language>(&self, journal: &mut Journal<L>, goal: Goal) -> (Cause, Vec<Goal>) {
        let number = match goal {
            Goal::Equal(pair) => {
                let path = shorten(&self.closure, self.closure.path(pair));
                return (Cause::Chain, path.into_iter().map(Goal::Edge).collect());
            }
            Goal::Edge(Edge(pair, Why::Congruence)) => {
                let [left, right] =
                    pair.map(|term| journal.terms.nodes[usize::from(term)].children());
                let differing = left.iter().zip(right).filter(|(a, b)| a != b);
                return (
                    Cause::Congruence,
                    differing.map(|(&a, &b)| Goal::Equal([a, b])).collect(),
                );
            }
            Goal::Edge(Edge(_, Why::Event(number, _))) => number as usize,
            Goal::Contradiction(number) => number,
        };
        let needed = match &journal.events[number].1 {
            Event::Denied(pair) => vec![*pair],
            Event::Fired(source, values) => {
                let values = values.clone();
                let (source, terms) = journal.source_and_terms(*source);
                let Instance { mut premises, distinct, .. } = instantiate(terms, source, &values);
                for (&[a, b], &(_, [x, y])) in
                    distinct.iter().zip(self.cited.get(&number).into_iter().flatten())
                {
                    premises.extend([[a, x], [b, y]].into_iter().filter(|[a, b]| a != b));
                }
                premises
            }
            _ => Vec::new(),
        };
        (Cause::Event(number), needed.into_iter().map(Goal::Equal).collect())
    }

    /// Adds the steps for a goal that holds, and returns the last.
    fn prove<L: Language>(
        &mut self,
        journal: &mut Journal<L>,
        first: Goal,
        proved: &mut Proved,
    ) -> usize {
        let mut stack = vec![(first, None)];
        while let Some((goal, plan)) = stack.pop() {
            if proved.contains_key(&goal) {
                continue;
            }
            let Some((cause, needed)) = plan else {
                let (cause, needed) = self.plan(journal, goal);
                stack.push((goal, Some((cause, needed.clone()))));
                stack.extend(needed.into_iter().rev().map(|goal| (goal, None)));
                continue;
            };
            let (claim, lift, turned) = match goal {
                Goal::Equal([a, b]) => (Claim::Equal(a, b), None, Goal::Equal([b, a])),
                Goal::Edge(Edge([a, b], why)) => {
                    (Claim::Equal(a, b), Some(why), Goal::Edge(Edge([b, a], why)))
                }
                Goal::Contradiction(number) => (Claim::Contradiction, Some(why(number, 0)), goal),
            };
            let offers = lift.and_then(|lift| self.offers.get(&lift)).cloned();
            let premises =
                offers.unwrap_or_else(|| needed.iter().map(|goal| proved[goal]).collect());
            let step = match (cause, &premises[..]) {
                (Cause::Chain, &[only]) => only,
                _ => self.push(claim, cause, premises),
            };
            proved.extend([(goal, step), (turned, step)]);
        }
        proved[&first]
    }
}
