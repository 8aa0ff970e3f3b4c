//! Finds the rules that have more matches in a color than their limit, old matches included.
//!
//! A search finds only new matches. Merging and hiding can only lessen the old ones, so the last
//! count plus the new matches is a bound, and a rule is counted in full only when that is too high.

use std::sync::Arc;

use super::budget::{Budget, NO_LIMIT};
use crate::graph::{Graph, Point};
use crate::layers::memo::MatchCounts;
use crate::matching::{Changes, Index, Poll, Query, QueryId, Scratch, search};

const UNKNOWN: u32 = u32::MAX;

type IndexedQueries<'a> = (&'a Index, &'a [Arc<Query>]);

/// Searches one color. Without limits on matches, this is a plain search.
#[derive(Clone)]
pub(super) struct Counter<'a> {
    budget: &'a Budget,
    /// By rule, a bound on the matches that there were at `counted_at`.
    before: Vec<u32>,
    counted_at: Point,
    /// By rule, a bound on the matches that there are now.
    now: Vec<u32>,
    /// The rules that are over their limits.
    over: Vec<QueryId>,
    /// Those, and the rules that could not be counted in time.
    withheld: Vec<QueryId>,
}

impl<'a> Counter<'a> {
    /// `earlier` holds the last counts of the color, or else those of its parent.
    #[inline]
    pub fn new(budget: &'a Budget, earlier: Option<&MatchCounts>) -> Self {
        let rules = budget.match_limits().len();
        let earlier = earlier.filter(|_| rules > 0);
        let mut before = earlier.map_or_else(Vec::new, |counts| counts.by_rule().to_vec());
        before.resize(rules, UNKNOWN);
        Self {
            budget,
            before,
            counted_at: earlier.map_or_else(Point::default, MatchCounts::point),
            now: vec![UNKNOWN; rules],
            over: Vec::new(),
            withheld: Vec::new(),
        }
    }

    pub fn is_active(&self) -> bool {
        !self.now.is_empty()
    }

    /// The rules of which the color may apply no match.
    pub fn withheld(&self) -> &[QueryId] {
        &self.withheld
    }

    pub fn over(&self) -> &[QueryId] {
        &self.over
    }

    pub fn counts(&self) -> &[u32] {
        &self.now
    }

    /// As [`search`], but gives up a rule once it is over its limit.
    #[inline]
    pub fn search(
        &mut self,
        graph: &mut Graph,
        changes: Changes<'_>,
        queries: IndexedQueries<'_>,
        scratch: &mut Scratch,
        (words, poll): (&mut Vec<u32>, Poll<'_>),
    ) -> bool {
        let is_limited = |rule: &QueryId| self.limit(*rule) != NO_LIMIT;
        if !self.is_active() || !queries.0.ids().iter().any(is_limited) {
            return search(graph, changes, queries, scratch, (words, &mut []), Some(poll));
        }
        let mut uncounted: Vec<QueryId> =
            queries.0.ids().iter().copied().filter(is_limited).collect();
        let is_doubtful = |rule: &mut QueryId| self.old_matches(*rule, changes) > self.limit(*rule);
        let doubtful = uncounted.extract_if(.., is_doubtful).collect();
        self.count(graph, doubtful, queries, scratch);

        let mut room = self.room(queries.0.ids());
        let is_whole = search(graph, changes, queries, scratch, (words, &mut room), Some(poll));
        let mut doubtful = Vec::new();
        for rule in uncounted {
            let limit = self.limit(rule);
            let found = limit + 1 - room[rule.index()];
            let bound = self.old_matches(rule, changes).saturating_add(found);
            if found > limit {
                self.set_over(rule);
            } else if is_whole && bound <= limit {
                self.now[rule.index()] = bound;
            } else {
                doubtful.push(rule);
            }
        }
        self.count(graph, doubtful, queries, scratch);
        is_whole
    }

    fn limit(&self, rule: QueryId) -> u32 {
        self.budget.match_limits()[rule.index()]
    }

    /// A bound on the matches that a search of `changes` does not find. The last count says nothing
    /// of those that came between it and the changes.
    fn old_matches(&self, rule: QueryId, changes: Changes<'_>) -> u32 {
        let Point { rows, clock } = changes.since;
        if changes.are_everything() {
            0
        } else if rows <= self.counted_at.rows && clock <= self.counted_at.clock {
            self.before[rule.index()]
        } else {
            UNKNOWN
        }
    }

    fn set_over(&mut self, rule: QueryId) {
        self.over.push(rule);
        self.withheld.push(rule);
    }

    /// Room for one match more than the limit, for each of `rules` that is not withheld.
    fn room(&self, rules: &[QueryId]) -> Vec<u32> {
        let mut room = vec![0; self.now.len()];
        for &rule in rules.iter().filter(|rule| !self.withheld.contains(rule)) {
            room[rule.index()] = self.limit(rule).saturating_add(1);
        }
        room
    }

    /// Counts all matches of `rules`, up to their limits.
    fn count(
        &mut self,
        graph: &mut Graph,
        rules: Vec<QueryId>,
        queries: IndexedQueries<'_>,
        scratch: &mut Scratch,
    ) {
        if rules.is_empty() {
            return;
        }
        let mut room = self.room(&rules);
        let mut is_late = |_: &Graph, words: &mut Vec<u32>| {
            words.clear();
            self.budget.is_late()
        };
        let lists = (&mut Vec::new(), &mut room[..]);
        let is_whole =
            search(graph, Changes::default(), queries, scratch, lists, Some(&mut is_late));
        for rule in rules {
            match room[rule.index()] {
                0 => self.set_over(rule),
                left if is_whole => self.now[rule.index()] = self.limit(rule) + 1 - left,
                _ => self.withheld.push(rule),
            }
        }
    }
}
