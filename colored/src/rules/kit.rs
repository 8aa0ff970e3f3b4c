//! The compiled rules of a run, which new e-graphs share.
//!
//! Compiled rules speak of operators by number. So a kit numbers its own operators first, and a small
//! e-graph that meets its first rules takes over that numbering.

use std::sync::{Arc, Mutex, PoisonError};

use egg::Language;

use super::compiled::Rules;
use super::rewrite::Rewrite;
use crate::analysis::Analysis;
use crate::graph::operators::Operators;
use crate::matching::QueryId;

/// So many lists of rules that begin with the same one keep their kits.
const KITS_PER_SHELF: usize = 4;

pub(crate) struct Kit<L: Language, N: Analysis<L>> {
    pub operators: Operators<L>,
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
        let fits = |kit: &&Arc<Self>| kit.rules.known(rewrites).is_some_and(|ids| ids == kit.ids);
        if let Some(kit) = kits.iter().find(fits) {
            return kit.clone();
        }
        let operators = Operators::new();
        let mut rules = Rules::new();
        rules.reserve(rewrites.len());
        rules.note_run_of(rewrites.len());
        let ids: Vec<QueryId> = rewrites.iter().map(|rule| rules.guest(rule, &operators)).collect();
        let mut rules = Arc::new(rules);
        Rules::activate(&mut rules, &ids);
        kits.truncate(KITS_PER_SHELF - 1);
        kits.insert(0, Self { operators, rules, ids }.into());
        kits[0].clone()
    }
}
