//! Which classes matter for the goal. An e-graph also keeps the branches that were not taken.

use std::collections::VecDeque;

use congruence::MultiCongruence;
use egg::{Id, Language};
use rustc_hash::FxHashMap;
use suites::Node;
use suites::logic::{FunctionId, Kind, Store, TermId};

use crate::encode::patterns::{constant, ground, kind};
use crate::encode::triggers::Literal;
use crate::search::smallest::Inspector;

/// For each class that evaluating the goal or an assumption leads to, the length of the way.
pub(crate) fn distances<B: MultiCongruence<Node> + ?Sized>(
    store: &Store,
    goal: TermId,
    inspector: &mut Inspector<'_, B>,
) -> FxHashMap<Id, u32> {
    let conclusion = Literal::holds(goal).implication(store).1;
    let sides = conclusion.equation(store).map_or(vec![conclusion.term], |(a, b)| vec![a, b]);
    let mut queue: VecDeque<(Id, u32)> = VecDeque::new();
    queue.extend(
        sides.into_iter().filter_map(|side| Some((inspector.lookup(&ground(store, side))?, 0))),
    );
    for value in [FunctionId::TRUE, FunctionId::FALSE] {
        queue.extend(inspector.lookup(&constant(value)).map(|class| (class, 1)));
    }
    let mut distances = FxHashMap::default();
    while let Some((class, distance)) = queue.pop_front() {
        if distances.contains_key(&class) {
            continue;
        }
        distances.insert(class, distance);
        for node in inspector.nodes(class).iter() {
            let children = node.children();
            let needed = match kind(store, node) {
                Kind::Ite => &children[..1],
                Kind::Connective
                    if children.iter().any(|&c| inspector.constructor(store, c).is_some()) =>
                {
                    &[]
                }
                _ => children,
            };
            queue.extend(needed.iter().map(|&child| (child, distance + 1)));
        }
    }
    distances
}
