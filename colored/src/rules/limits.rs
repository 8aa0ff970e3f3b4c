//! The limits that hold inside a step.
//!
//! A step can square a graph, so its matches are sifted while it searches. Only those that add
//! something are kept, and the search stops when they would add too much. Each step that is cut
//! short thus makes progress, and the next one searches the same ground again.

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use congruence::Color;
use rustc_hash::FxHashMap;

use crate::graph::{Graph, Slot};
use crate::matching::{Action, Novelty, QueryId};

#[derive(Default)]
pub(crate) struct Limits {
    pub deadline: Option<Instant>,
    /// The e-nodes that all colors together may still add.
    pub room: Option<AtomicIsize>,
    /// The e-nodes that a color may see, and the exceptions.
    pub color_nodes: Option<usize>,
    pub exceptions: FxHashMap<Color, usize>,
    /// The most matches of a rule that one color applies.
    pub caps: FxHashMap<QueryId, usize>,
    /// A color whose step would add more terms than this takes none of it, and is reported.
    pub max_new_terms: Option<usize>,
}

impl Limits {
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    /// Whether no color may go on.
    pub fn are_spent(&self) -> bool {
        self.room.as_ref().is_some_and(|room| room.load(Relaxed) < 0) || self.is_late()
    }

    pub fn nodes_of(&self, color: Color) -> Option<usize> {
        self.exceptions.get(&color).copied().or(self.color_nodes)
    }

    /// The e-nodes that `color`, which is on `graph`, may add.
    pub fn allowance(&self, color: Color, graph: &Graph) -> usize {
        let shared = self.room.as_ref().map(|room| room.load(Relaxed).max(0) as usize);
        let own = self.nodes_of(color).map(|nodes| nodes.saturating_sub(graph.size().nodes));
        [shared, own].into_iter().flatten().min().unwrap_or(usize::MAX)
    }

    pub fn spend(&self, nodes: usize) {
        self.room.as_ref().inspect(|room| _ = room.fetch_sub(nodes as isize, Relaxed));
    }
}

/// Lets through the matches of one color that add something, and are within their rule's cap.
pub(super) struct Sieve<'a> {
    pub limits: &'a Limits,
    pub allowance: usize,
    pub novelty: Novelty,
    /// The words up to here have been sifted.
    pub sifted: usize,
    passed: FxHashMap<QueryId, usize>,
    pub capped: Vec<QueryId>,
}

impl<'a> Sieve<'a> {
    pub fn new(limits: &'a Limits, allowance: usize, sifted: usize) -> Self {
        Self {
            limits,
            allowance,
            novelty: Novelty::default(),
            sifted,
            passed: FxHashMap::default(),
            capped: vec![],
        }
    }

    pub fn is_full(&self) -> bool {
        self.novelty.nodes() > self.allowance
    }

    pub fn passes(
        &mut self,
        graph: &Graph,
        rule: QueryId,
        action: &Action,
        inputs: impl Iterator<Item = Slot>,
    ) -> bool {
        let Some(&cap) = self.limits.caps.get(&rule) else {
            return self.novelty.note(graph, action, inputs);
        };
        let passed = self.passed.entry(rule).or_default();
        if *passed < cap {
            let is_new = self.novelty.note(graph, action, inputs);
            *passed += usize::from(is_new);
            return is_new;
        }
        // A match that is dropped must leave no trace.
        if *passed == cap && Novelty::default().note(graph, action, inputs) {
            *passed += 1;
            self.capped.push(rule);
        }
        false
    }
}
