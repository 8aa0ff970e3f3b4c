//! Foresees how many rows a large step will add, so that the arrays of the graph grow only once.

use crate::graph::Slot;
use crate::matching::{Found, QueryId};

/// Later matches add fewer rows than earlier ones, because more of their terms are there by then.
const DECLINE: f64 = 0.8;

pub(super) struct Forecast {
    /// By rule, the matches that have been applied and the rows that those have added.
    so_far: Vec<(usize, usize)>,
    /// The end of the graph at the last forecast.
    made_at: Slot,
}

impl Forecast {
    pub fn new(rules: usize, end: Slot) -> Self {
        Self { so_far: vec![(0, 0); rules], made_at: end }
    }

    pub fn note(&mut self, rule: QueryId, matches: usize, rows: usize) {
        let so_far = &mut self.so_far[rule.index()];
        *so_far = (so_far.0 + matches, so_far.1 + rows);
    }

    /// The rows that a graph has gained since the last forecast.
    pub fn age(&self, end: Slot) -> usize {
        end.index() - self.made_at.index()
    }

    /// The rows that the `rest` of the matches will add. A rule that has had no match yet counts for none.
    pub fn rows(&mut self, rest: Found<'_>, end: Slot) -> usize {
        self.made_at = end;
        let rate = |&(matches, rows): &(usize, usize)| rows as f64 / matches.max(1) as f64;
        let rates: Vec<f64> = self.so_far.iter().map(rate).collect();
        (DECLINE * rest.map(|(rule, _)| rates[rule.index()]).sum::<f64>()) as usize
    }
}
