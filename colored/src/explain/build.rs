//! Replays the journal, and turns the reasons that a claim needs into lines.

use std::sync::Arc;

use congruence::{Color, Fact, Rule};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};
use rustc_hash::FxHashMap;

use super::closure::{Closure, Edge, Why};
use super::proof::{Assumption, Claim, Explanation, Line, Reason, UsedRule};
use crate::layers::journal::{Event, Journal, Source, Terms};

/// Something that needs a line. Numbers are those of events.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Equal(Color, [Id; 2]),
    Edge(Color, Edge),
    /// The event is a denial that fails in the color, or a split without a possible case.
    Contradiction(Color, usize),
    /// The caller has closed this case, and so vouches that it is impossible.
    Closed(Color),
}

struct Instance {
    substitution: Vec<(Var, Id)>,
    premises: Vec<[Id; 2]>,
    conclusions: Vec<[Id; 2]>,
}

fn instantiate<L: Language>(terms: &mut Terms<L>, rule: &Rule<L>, values: &[Id]) -> Instance {
    let mut substitution: Vec<(Var, Id)> =
        rule.vars().into_iter().zip(values.iter().copied()).collect();
    let mut build = |pattern: &PatternAst<L>, substitution: &[(Var, Id)]| {
        let mut ids: Vec<Id> = Vec::new();
        for node in pattern {
            ids.push(match node {
                ENodeOrVar::Var(var) => {
                    substitution.iter().find(|pair| pair.0 == *var).expect("it is bound").1
                }
                ENodeOrVar::ENode(node) => {
                    terms.add(node.clone().map_children(|at| ids[usize::from(at)]))
                }
            });
        }
        ids[ids.len() - 1]
    };
    // A rewrite names its left side by a variable. It reads best if that stands for the side itself.
    if let Some(Fact::Equal(left, right)) = rule.premises().first()
        && let [node @ ENodeOrVar::Var(var)] = right.as_ref()
        && !left.contains(node)
    {
        let matched = build(left, &substitution);
        substitution.iter_mut().filter(|pair| pair.0 == *var).for_each(|pair| pair.1 = matched);
    }
    let [premises, conclusions] = [rule.premises(), rule.conclusions()].map(|facts| {
        let pairs = facts.iter().filter_map(|fact| match fact {
            Fact::Equal(a, b) => Some([build(a, &substitution), build(b, &substitution)]),
            Fact::Present(_) => None,
        });
        pairs.filter(|[a, b]| a != b).collect()
    });
    Instance { substitution, premises, conclusions }
}

/// A color as the journal has it.
struct Replay<L> {
    closure: Closure<L>,
    /// The denials, and with `None` the refutations, that hold in it.
    denials: Vec<(usize, Option<[Id; 2]>)>,
    /// What it had to offer to each lift, at that time. Later it knows what the lift concluded.
    offers: FxHashMap<usize, Goal>,
}

impl<L: Language> Replay<L> {
    fn of(journal: &mut Journal<L>, color: Color) -> Self {
        let mut replay =
            Self { closure: Closure::new(), denials: Vec::new(), offers: FxHashMap::default() };
        for number in journal.history(color) {
            let (terms, mut merged) = (&mut journal.terms, Vec::new());
            match &journal.events[number].1 {
                Event::Assumed(pair) | Event::Trusted(_, pair) => merged.push(*pair),
                Event::Denied(pair) => replay.denials.push((number, Some(*pair))),
                Event::Fired(source, values) => {
                    let instance = instantiate(terms, &source.rule, values);
                    instance
                        .premises
                        .iter()
                        .flatten()
                        .for_each(|&term| replay.closure.add(&terms.nodes, term));
                    merged = instance.conclusions;
                }
                Event::Lifted(cases, pair) => {
                    if cases.contains(&color) {
                        let equal = pair.and_then(|pair| replay.goal(terms, color, Some(pair)));
                        let offer = equal.or_else(|| replay.goal(terms, color, None));
                        replay.offers.insert(number, offer.unwrap_or(Goal::Closed(color)));
                    }
                    merged.extend(*pair);
                    replay.denials.extend(pair.is_none().then_some((number, None)));
                }
            }
            merged.into_iter().for_each(|pair| {
                replay.closure.merge(&terms.nodes, Edge(pair, Why::Event(number)))
            });
        }
        replay
    }

    /// The goal for an equality, or without one for a contradiction, if that holds by now.
    fn goal(&mut self, terms: &Terms<L>, color: Color, pair: Option<[Id; 2]>) -> Option<Goal> {
        let mut holds = |pair| self.closure.equal(&terms.nodes, pair);
        match pair {
            Some(pair) => holds(pair).then_some(Goal::Equal(color, pair)),
            None => {
                let failed = self.denials.iter().find(|(_, pair)| pair.is_none_or(&mut holds));
                failed.map(|&(number, _)| Goal::Contradiction(color, number))
            }
        }
    }
}

struct Builder<'a, L> {
    journal: &'a mut Journal<L>,
    replays: FxHashMap<Color, Replay<L>>,
    /// Its terms are still those of the journal.
    explanation: Explanation<L>,
    rules: FxHashMap<(*const Source<L>, Color), usize>,
    given: FxHashMap<usize, usize>,
}

impl<L: Language> Builder<'_, L> {
    fn replay(&mut self, color: Color) -> &mut Replay<L> {
        self.replays.entry(color).or_insert_with(|| Replay::of(self.journal, color))
    }

    fn assume(&mut self, number: usize, sides: [Id; 2], is_equality: bool) -> usize {
        *self.given.entry(number).or_insert_with(|| {
            self.explanation.given.push(Assumption {
                color: self.journal.events[number].0,
                sides,
                is_equality,
            });
            self.explanation.given.len() - 1
        })
    }

    fn event(&mut self, color: Color, number: usize) -> (Reason, Vec<Goal>) {
        let (place, event) = self.journal.events[number].clone();
        match event {
            Event::Assumed(pair) => (Reason::Assumed(self.assume(number, pair, true)), Vec::new()),
            Event::Denied(pair) => {
                (Reason::Clash(self.assume(number, pair, false)), vec![Goal::Equal(color, pair)])
            }
            Event::Trusted(name, _) => (Reason::Trusted(name, place), Vec::new()),
            Event::Lifted(cases, _) => {
                let offers = cases.iter().map(|&case| self.replay(case).offers[&number]).collect();
                (Reason::Cases(place, cases.to_vec()), offers)
            }
            Event::Fired(source, values) => {
                let Instance { substitution, premises, .. } =
                    instantiate(&mut self.journal.terms, &source.rule, &values);
                let (Source { name, rule, owner, is_guarded }, rules) =
                    (&*source, &mut self.explanation.rules);
                // A guard may have read anything in the color where it was asked.
                let needed = if *is_guarded { place } else { *owner };
                let at = *self.rules.entry((Arc::as_ptr(&source), needed)).or_insert_with(|| {
                    rules.push(UsedRule {
                        name: *name,
                        rule: rule.clone(),
                        color: needed,
                        is_guarded: *is_guarded,
                    });
                    rules.len() - 1
                });
                (
                    Reason::Rule(at, substitution),
                    premises.into_iter().map(|pair| Goal::Equal(color, pair)).collect(),
                )
            }
        }
    }

    fn plan(&mut self, goal: Goal) -> (Claim, (Reason, Vec<Goal>)) {
        match goal {
            Goal::Equal(color, [a, b]) => {
                let path = self.replay(color).closure.path([a, b]).into_iter();
                (
                    Claim::Equal(a, b),
                    (Reason::Chain, path.map(|edge| Goal::Edge(color, edge)).collect()),
                )
            }
            Goal::Edge(color, Edge([a, b], Why::Event(number))) => {
                (Claim::Equal(a, b), self.event(color, number))
            }
            Goal::Edge(color, Edge([a, b], Why::Congruence)) => {
                let [left, right] =
                    [a, b].map(|term| self.journal.terms.nodes[usize::from(term)].children());
                let differing = left.iter().zip(right).filter(|(a, b)| a != b);
                (
                    Claim::Equal(a, b),
                    (
                        Reason::Congruence,
                        differing.map(|(&a, &b)| Goal::Equal(color, [a, b])).collect(),
                    ),
                )
            }
            Goal::Contradiction(color, number) => (Claim::Contradiction, self.event(color, number)),
            Goal::Closed(color) => {
                (Claim::Contradiction, (Reason::Trusted("close".into(), color), Vec::new()))
            }
        }
    }

    fn add_lines(&mut self, goal: Goal) {
        let (mut places, mut stack) = (FxHashMap::default(), vec![(goal, None)]);
        while let Some((goal, plan)) = stack.pop() {
            match plan {
                _ if places.contains_key(&goal) => {}
                None => {
                    let plan = self.plan(goal);
                    let needed = plan.1.1.clone();
                    stack.push((goal, Some(plan)));
                    stack.extend(needed.into_iter().rev().map(|goal| (goal, None)));
                }
                Some((_, (Reason::Chain, needed))) if needed.len() == 1 => {
                    places.insert(goal, places[&needed[0]]);
                }
                Some((claim, (reason, needed))) => {
                    let premises = needed.iter().map(|goal| places[goal]).collect();
                    places.insert(goal, self.explanation.lines.len());
                    self.explanation.lines.push(Line { claim, reason, premises });
                }
            }
        }
    }

    /// Copies the terms and the colors that the lines mention.
    fn finish(self) -> Explanation<L> {
        let (mut explanation, mut places) = (self.explanation, FxHashMap::default());
        let Explanation { goal, terms, lines, given, parents, .. } = &mut explanation;
        let mut copy = |term: &mut Id| {
            let mut stack = vec![*term];
            while let Some(&term) = stack.last() {
                let node = &self.journal.terms.nodes[usize::from(term)];
                if places.contains_key(&term) {
                    stack.pop();
                } else if let Some(&missing) =
                    node.children().iter().find(|c| !places.contains_key(*c))
                {
                    stack.push(missing);
                } else {
                    terms.push(node.clone().map_children(|child| places[&child]));
                    places.insert(term, Id::from(terms.len() - 1));
                }
            }
            *term = places[&*term];
        };
        given.iter_mut().flat_map(|given| &mut given.sides).for_each(&mut copy);
        for line in lines.iter_mut() {
            if let Reason::Rule(_, substitution) = &mut line.reason {
                substitution.iter_mut().for_each(|pair| copy(&mut pair.1));
            }
        }
        for claim in lines.iter_mut().map(|line| &mut line.claim).chain([goal]) {
            if let Claim::Equal(a, b) = claim {
                [a, b].into_iter().for_each(&mut copy);
            }
        }
        let colors = self.replays.keys().flat_map(|&color| self.journal.lineage(color));
        parents
            .extend(colors.filter_map(|color| Some((color, *self.journal.parents.get(&color)?))));
        explanation
    }
}

/// Explains an equality, or without one a contradiction.
pub(super) fn explain<L: Language>(
    journal: &mut Journal<L>,
    color: Color,
    pair: Option<[Id; 2]>,
) -> Option<Explanation<L>> {
    let mut replay = Replay::of(journal, color);
    let first = replay.goal(&journal.terms, color, pair)?;
    let goal = pair.map_or(Claim::Contradiction, |[a, b]| Claim::Equal(a, b));
    let (terms, lines, given, rules, parents) = Default::default();
    let explanation = Explanation { color, goal, terms, lines, given, rules, parents };
    let (replays, (rules, given)) = (FxHashMap::from_iter([(color, replay)]), Default::default());
    let mut builder = Builder { journal, replays, explanation, rules, given };
    builder.add_lines(first);
    Some(builder.finish())
}
