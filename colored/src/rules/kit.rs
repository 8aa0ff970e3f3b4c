//! The compiled rules of a run, which new e-graphs share.
//!
//! Compiled rules speak of operators by number. So a kit numbers its own operators first, and a small
//! e-graph that meets its first rules takes over that numbering.

use std::sync::{Arc, Mutex, PoisonError};

use egg::{ENodeOrVar, Language};

use super::compiled::Rules;
use super::rewrite::{Rewrite, Serial};
use crate::analysis::Analysis;
use crate::graph::operators::{Op, Operators};
use crate::matching::QueryId;

/// So many lists of rules that begin with the same one keep their kits.
const KITS_PER_SHELF: usize = 4;

/// It holds no e-node, so that a rule can be sent or shared whenever its language can.
pub(crate) struct Kit<L: Language, N: Analysis<L>> {
    serials: Vec<Serial>,
    /// For each operator in turn, the rule, the pattern and the node where it first occurs.
    origins: Vec<[usize; 3]>,
    pub rules: Arc<Rules<L, N>>,
    /// The number of each rule of the list.
    pub ids: Vec<QueryId>,
}

/// The kits that a rule holds, the latest first.
pub(super) struct Shelf<L: Language, N: Analysis<L>>(Mutex<Vec<Arc<Kit<L, N>>>>);

impl<L: Language, N: Analysis<L>> Default for Shelf<L, N> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<L: Language, N: Analysis<L>> Kit<L, N> {
    /// The kit of some rules, which are at least one. It is the same whether or not it was known.
    pub fn of(rewrites: &[&Rewrite<L, N>]) -> Arc<Self> {
        let mut kits = rewrites[0].shelf().0.lock().unwrap_or_else(PoisonError::into_inner);
        let serials = || rewrites.iter().map(|rewrite| rewrite.serial());
        if let Some(kit) = kits.iter().find(|kit| kit.serials.iter().copied().eq(serials())) {
            return kit.clone();
        }
        let mut operators = Operators::new();
        let mut origins = Vec::new();
        for (rule, rewrite) in rewrites.iter().enumerate() {
            for (pattern, nodes) in rewrite.patterns().enumerate() {
                for (place, node) in nodes.iter().enumerate() {
                    if let ENodeOrVar::ENode(node) = node
                        && operators.intern_mut(node).index() == Op::FIRST.index() + origins.len()
                    {
                        origins.push([rule, pattern, place]);
                    }
                }
            }
        }
        let mut rules = Rules::new();
        rules.reserve(rewrites.len());
        rules.note_run_of(rewrites.len());
        let ids: Vec<QueryId> =
            rewrites.iter().map(|rule| rules.guest(rule, (&operators, None))).collect();
        let mut rules = Arc::new(rules);
        Rules::activate(&mut rules, &ids);
        kits.truncate(KITS_PER_SHELF - 1);
        kits.insert(0, Self { serials: serials().collect(), origins, rules, ids }.into());
        kits[0].clone()
    }

    /// The operators of the kit's rules, in the order of their numbers.
    pub fn operators<'a>(&'a self, rewrites: &'a [&Rewrite<L, N>]) -> impl Iterator<Item = &'a L> {
        self.origins.iter().map(|&[rule, pattern, place]| {
            match rewrites[rule].patterns().nth(pattern).map(|nodes| &nodes.as_ref()[place]) {
                Some(ENodeOrVar::ENode(node)) => node,
                _ => unreachable!("these are the kit's rules"),
            }
        })
    }
}
