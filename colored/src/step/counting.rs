//! Finds the rules that have more matches in a color than their limit, old matches included.
//!
//! A search finds only new matches. Merging and hiding can only lessen the old ones, so the last
//! count plus the new matches is a bound, and a rule is counted in full only when that is too high.

use std::sync::Arc;

use super::budget::NO_LIMIT;
use crate::graph::Graph;
use crate::layers::level::Level;
use crate::matching::{Changes, Index, Poll, Query, QueryId, Scratch, search};

const UNKNOWN: u32 = u32::MAX;

type Queries<'a> = (&'a Index, &'a [Arc<Query>]);

/// Without limits, this is a plain search.
#[derive(Default)]
pub(super) struct Counter<'a> {
    limits: &'a [u32],
    /// By rule, a bound on the matches before this search, and on those now.
    before: Vec<u32>,
    now: Vec<u32>,
    pub over: Vec<QueryId>,
}

impl<'a> Counter<'a> {
    /// A level without counts of its own starts from its parent's, and must search its whole difference.
    #[inline]
    pub fn new(limits: &'a [u32], levels: &[Level], version: u32) -> Self {
        let Some((level, ancestors)) = levels.split_last().filter(|_| !limits.is_empty()) else {
            return Self::default();
        };
        let mut before = match &level.counts {
            Some(counts) => counts.by_rule.clone(),
            None => {
                ancestors.last().and_then(|it| it.current_counts(version)).unwrap_or(&[]).into()
            }
        };
        before.resize(limits.len(), UNKNOWN);
        Self { limits, before, now: vec![UNKNOWN; limits.len()], over: Vec::new() }
    }

    pub fn is_active(&self) -> bool {
        !self.limits.is_empty()
    }

    pub fn take_counts(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.now)
    }

    /// As [`search`], but gives up a rule once it is over its limit.
    #[inline]
    pub fn search(
        &mut self,
        graph: &mut Graph,
        changes: Changes<'_>,
        queries: Queries<'_>,
        scratch: &mut Scratch,
        (words, poll): (&mut Vec<u32>, Poll<'_>),
    ) -> bool {
        if !self.is_active() {
            return search(graph, changes, queries, scratch, (words, &mut []), Some(poll));
        }
        let mut uncounted = queries.0.ids().to_vec();
        uncounted.retain(|rule| self.limits[rule.index()] != NO_LIMIT);
        if !changes.are_everything() {
            let is_doubtful = |rule: &mut QueryId| self.exceeds(*rule, self.before[rule.index()]);
            let doubtful = uncounted.extract_if(.., is_doubtful).collect();
            self.count(graph, doubtful, queries, scratch);
        }
        let mut room = self.room(queries.0.ids());
        let is_whole = search(graph, changes, queries, scratch, (words, &mut room), Some(poll));
        let mut doubtful = Vec::new();
        for rule in uncounted {
            let found = self.limits[rule.index()] + 1 - room[rule.index()];
            let old = if changes.are_everything() { 0 } else { self.before[rule.index()] };
            if self.exceeds(rule, found) {
                self.over.push(rule);
            } else if is_whole && !self.exceeds(rule, old.saturating_add(found)) {
                self.now[rule.index()] = old + found;
            } else {
                doubtful.push(rule);
            }
        }
        self.count(graph, doubtful, queries, scratch);
        is_whole
    }

    fn exceeds(&self, rule: QueryId, matches: u32) -> bool {
        matches > self.limits[rule.index()]
    }

    /// Room for one match more than the limit, for each of `rules` that is not known to be over it.
    fn room(&self, rules: &[QueryId]) -> Vec<u32> {
        let mut room = vec![0; self.limits.len()];
        for rule in rules.iter().filter(|rule| !self.over.contains(rule)) {
            room[rule.index()] = self.limits[rule.index()].saturating_add(1);
        }
        room
    }

    /// Counts all matches of `rules`, up to their limits.
    fn count(
        &mut self,
        graph: &mut Graph,
        rules: Vec<QueryId>,
        queries: Queries<'_>,
        scratch: &mut Scratch,
    ) {
        if rules.is_empty() {
            return;
        }
        let (mut room, mut words) = (self.room(&rules), Vec::new());
        let mut forget = |_: &Graph, words: &mut Vec<u32>| {
            words.clear();
            false
        };
        let everything = Changes::default();
        search(graph, everything, queries, scratch, (&mut words, &mut room), Some(&mut forget));
        for rule in rules {
            match room[rule.index()] {
                0 => self.over.push(rule),
                left => self.now[rule.index()] = self.limits[rule.index()] + 1 - left,
            }
        }
    }
}
