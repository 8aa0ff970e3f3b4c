//! The prover, and the operations that it relies on, do the same work on every exact backend.

use congruence::{Color, Fact, MultiCongruence, Rule};
use egg::{ENodeOrVar, Id, PatternAst, Var};
use fastrand::Rng;
use prover::{Order, Settings};
use suites::{Node, Suite, bundled, smt};

use crate::{Backend, prover_backends};

fn others() -> impl Iterator<Item = Backend> {
    prover_backends().filter(|backend| ![Backend::Cloned, Backend::Monochrome].contains(backend))
}

#[test]
fn attempts_leave_the_same_cases_with_the_same_sizes() {
    let mut settings = Settings::experiment(3);
    (settings.max_assumptions, settings.root_steps, settings.max_nodes) = (70, 3, 1500);
    for name in bundled::names() {
        let suite = Suite::new(vec![smt::read(&bundled::source(name).unwrap()).unwrap()]);
        for goal in (0..suite.theories()[0].goals.len()).step_by(9) {
            let problem = suite.problem(0, goal);
            settings.order = if goal % 27 == 9 { Order::DepthFirst } else { Order::BreadthFirst };
            let work = |backend: Backend, parallel| {
                let mut backend = backend.for_prover(parallel).unwrap();
                let outcome = prover::attempt(&problem, &settings, &mut *backend, || ());
                let cases = outcome.open_cases(&problem);
                let cases: Vec<_> =
                    cases.map(|(case, color)| (case, backend.size(color))).collect();
                (
                    outcome.verdict,
                    outcome.stop_reason,
                    outcome.assumptions(),
                    cases,
                    outcome.dropped_cases(&problem).collect::<Vec<_>>(),
                )
            };
            let expected = work(Backend::Cloned, false);
            for backend in others() {
                assert_eq!(work(backend, goal % 2 == 0), expected, "{name} {goal} on {backend:?}");
            }
        }
    }
}

/// Appends a term over the constants 0 to 3 and the operators 4 and 5, or a pattern if `vars` > 0.
fn grow(random: &mut Rng, depth: u32, vars: u32, nodes: &mut Vec<ENodeOrVar<Node>>) -> Id {
    let arity =
        if depth == 0 { 0 } else { random.u32(u32::from(nodes.is_empty() && depth == 2)..3) };
    let args: Vec<Id> = (0..arity).map(|_| grow(random, depth - 1, vars, nodes)).collect();
    nodes.push(match arity {
        0 if vars > 0 && random.u32(..5) > 0 => ENodeOrVar::Var(Var::from_u32(random.u32(..vars))),
        0 => ENodeOrVar::ENode(Node::new(random.u32(..4), &[])),
        _ => ENodeOrVar::ENode(Node::new(3 + arity, &args)),
    });
    Id::from(nodes.len() - 1)
}

fn pattern(random: &mut Rng, vars: u32) -> PatternAst<Node> {
    let mut nodes = Vec::new();
    grow(random, 2, vars, &mut nodes);
    nodes.into()
}

fn term(random: &mut Rng) -> Vec<Node> {
    egg::RecExpr::try_from(pattern(random, 0)).unwrap().into()
}

/// Random operations, and all that they let one observe without ids.
fn observations(seed: u64, backend: &mut dyn MultiCongruence<Node>) -> Vec<Vec<usize>> {
    let random = &mut Rng::with_seed(seed);
    let (mut parents, mut seen) = (vec![(Color::ROOT, Color::ROOT)], Vec::new());
    for _ in 0..80 {
        let (color, parent) = *random.choice(&parents).unwrap();
        let (a, b) = (term(random), term(random));
        match random.u32(..12) {
            0..2 => parents.push((backend.branch(color), color)),
            2..4 => backend.add_term(parent, &a),
            4 | 5 if color != Color::ROOT => backend.union_terms(color, &a, &b),
            6 => Rule::rewrite(pattern(random, 2), pattern(random, 2))
                .into_iter()
                .for_each(|rule| backend.add_rule(rule)),
            7 => {
                let premises = (0..random.u32(1..3)).map(|_| Fact::Present(pattern(random, 3)));
                seen.extend(
                    Rule::new(premises.collect(), Vec::new())
                        .map(|query| vec![backend.add_query(query)]),
                );
            }
            8 if parents.iter().all(|&(color, _)| backend.size(color).nodes < 60) => {
                let top = if random.bool() { color } else { Color::ROOT };
                let step = backend.step_below(top, random.usize(..25));
                seen.push(
                    step.overflowed
                        .iter()
                        .map(|c| c.index())
                        .chain([step.changed.into()])
                        .collect(),
                );
                let mut closed = step.overflowed;
                closed.retain(|&color| color != Color::ROOT);
                parents.retain(|&(color, parent)| {
                    closed.extend(closed.contains(&parent).then_some(color));
                    !closed.contains(&color)
                });
            }
            9 if color != Color::ROOT => {
                let siblings = parents[1..].iter().filter(|pair| pair.1 == parent);
                let cases: Vec<Color> = siblings.map(|pair| pair.0).take(2).collect();
                let groups = backend.common_equalities(parent, &cases);
                for pair in groups.iter().flat_map(|group| group.windows(2)) {
                    backend.union_classes(parent, pair[0], pair[1]);
                }
                seen.push(vec![groups.len(), groups.concat().len()]);
            }
            _ => {
                let colors: Vec<Color> = parents.iter().map(|pair| pair.0).collect();
                seen.push(backend.new_matches(&colors).iter().map(Vec::len).collect());
                let size = backend.size(color);
                let class = backend.lookup_term(color, &a);
                let members = class.map_or(0, |class| backend.class_nodes(color, class).len());
                seen.push(vec![backend.matches(color).len(), size.classes, size.nodes, members]);
            }
        }
    }
    seen
}

#[test]
fn new_matches_and_common_equalities_are_those_of_clones() {
    for seed in 0..400 {
        let observe =
            |backend: Backend| observations(seed, &mut *backend.for_prover(false).unwrap());
        let expected = observe(Backend::Cloned);
        others().for_each(|backend| {
            assert_eq!(observe(backend), expected, "seed {seed} on {backend:?}")
        });
    }
}
