//! Groups the matches of a large step by rule, so that those of one rule can be applied together.
//!
//! Matches that were found together touch rows that lie together. So they are sorted only within a
//! window, which keeps them close.

use crate::matching::{Found, QueryId};

/// A window has so many matches for each rule, and at least the second number.
const MATCHES_PER_RULE: usize = 16;
const MIN_MATCHES: usize = 4096;

pub(super) struct Windows {
    /// Each match of the window as its rule, and the place of its first input.
    found: Vec<(QueryId, usize)>,
    /// Those places by rule, and where the places of each rule end.
    starts: Vec<usize>,
    ends: Vec<usize>,
}

impl Windows {
    pub fn new(rules: usize) -> Self {
        Self { found: Vec::new(), starts: Vec::new(), ends: vec![0; rules] }
    }

    /// Takes the next window from `rest`, which is the end of `total` words. It has only the matches
    /// of the rules that are `wanted`.
    pub fn advance(&mut self, rest: &mut Found<'_>, total: usize, wanted: &[bool]) {
        let size = MIN_MATCHES.max(MATCHES_PER_RULE * self.ends.len());
        self.found.clear();
        self.ends.fill(0);
        while self.found.len() < size
            && let Some((rule, inputs)) = rest.next()
        {
            if wanted[rule.index()] {
                self.found.push((rule, total - rest.words.len() - inputs.len()));
                self.ends[rule.index()] += 1;
            }
        }
        let mut sum = 0;
        for next in &mut self.ends {
            sum += std::mem::replace(next, sum);
        }
        self.starts.resize(sum, 0);
        for &(rule, start) in &self.found {
            let next = &mut self.ends[rule.index()];
            self.starts[*next] = start;
            *next += 1;
        }
    }

    /// Each rule that has matches in the window, with the places of their first inputs.
    pub fn by_rule(&self) -> impl Iterator<Item = (QueryId, &[usize])> {
        let firsts = std::iter::once(&0).chain(&self.ends);
        let ranges = firsts.zip(&self.ends).map(|(&first, &end)| &self.starts[first..end]);
        (0..).map(QueryId).zip(ranges).filter(|(_, starts)| !starts.is_empty())
    }
}
