//! The one budget of a step. It is checked wherever rows are added or candidates are listed.

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use congruence::Color;
use egg::Language;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::analysis::{Analysis, Shared, analyse};
use crate::clock::Instant;
use crate::graph::Graph;
use crate::layers::workspace::Workspace;
use crate::matching::QueryId;

/// `modify` may pass a limit on e-nodes by a quarter and this many more, and add this many once
/// the time is up. A run that ends at a limit then still has its constants folded.
const GRACE_NODES: usize = 256;

pub(super) const NO_LIMIT: u32 = u32::MAX;

/// The limit that has cut a step short in a color.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Limit {
    Time,
    /// That on the e-nodes of all colors together.
    AllNodes,
    /// That on the e-nodes of this color, which is so many.
    OwnNodes(usize),
}

pub(crate) struct Budget {
    deadline: Option<Instant>,
    /// The e-nodes that all colors together may store, and those that they do.
    nodes: Option<(usize, AtomicIsize)>,
    /// The e-nodes that a color may see, and the exceptions.
    color_nodes: Option<usize>,
    exceptions: FxHashMap<Color, usize>,
    /// The most matches of a rule that one color applies.
    caps: FxHashMap<QueryId, usize>,
    /// By rule, the matches beyond which a color applies none. Empty if no rule has a limit.
    match_limits: Vec<u32>,
    /// A color whose step would add more terms than this takes none of it, and is reported.
    max_new_terms: Option<usize>,
}

pub(crate) static UNLIMITED: Budget = Budget::unlimited();

fn with_grace(limit: usize) -> usize {
    limit.saturating_add(limit / 4 + GRACE_NODES)
}

impl Budget {
    pub const fn unlimited() -> Self {
        Self {
            deadline: None,
            nodes: None,
            color_nodes: None,
            exceptions: FxHashMap::with_hasher(FxBuildHasher),
            caps: FxHashMap::with_hasher(FxBuildHasher),
            match_limits: Vec::new(),
            max_new_terms: None,
        }
    }

    pub fn limit_nodes(&mut self, limit: usize, stored: usize) {
        self.nodes = Some((limit, AtomicIsize::new(stored as isize)));
    }

    pub fn limit_time(&mut self, deadline: Option<Instant>) {
        self.deadline = deadline;
    }

    pub fn limit_new_terms(&mut self, limit: Option<usize>) {
        self.max_new_terms = limit;
    }

    /// Limits the e-nodes that each color sees.
    pub fn limit_color_nodes(
        &mut self,
        usual: Option<usize>,
        exceptions: impl Iterator<Item = (Color, usize)>,
    ) {
        self.color_nodes = usual;
        self.exceptions.extend(exceptions);
    }

    pub fn cap_matches(&mut self, rule: QueryId, cap: usize) {
        self.caps.insert(rule, cap);
    }

    pub fn limit_matches(&mut self, rule: QueryId, limit: usize, rules: usize) {
        self.match_limits.resize(rules, NO_LIMIT);
        self.match_limits[rule.index()] = limit.try_into().unwrap_or(NO_LIMIT);
    }

    pub fn has_caps(&self) -> bool {
        !self.caps.is_empty()
    }

    pub(super) fn cap_of(&self, rule: QueryId) -> Option<usize> {
        self.caps.get(&rule).copied()
    }

    pub fn max_new_terms(&self) -> Option<usize> {
        self.max_new_terms
    }

    #[inline]
    pub fn match_limits(&self) -> &[u32] {
        &self.match_limits
    }

    #[inline]
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    /// The limit on all colors together, and how much of it is used.
    fn shared_nodes(&self) -> Option<(usize, usize)> {
        self.nodes.as_ref().map(|(limit, stored)| (*limit, stored.load(Relaxed).max(0) as usize))
    }

    /// Whether no color may go on.
    #[inline]
    pub fn is_spent(&self) -> bool {
        self.shared_nodes().is_some_and(|(limit, used)| used > limit) || self.is_late()
    }

    /// Why no color may go on.
    pub fn blame_for_all(&self) -> Limit {
        if self.is_late() { Limit::Time } else { Limit::AllNodes }
    }

    /// Why `color`, which is on `graph`, has not finished its step.
    pub fn blame(&self, color: Color, graph: &Graph) -> Limit {
        let left = |limit: usize, used: usize| limit.saturating_sub(used);
        let for_all = self.shared_nodes().map_or(usize::MAX, |(limit, used)| left(limit, used));
        match self.own_limit(color) {
            Some(own) if !self.is_late() && left(own, graph.size().nodes) < for_all => {
                Limit::OwnNodes(own)
            }
            _ => self.blame_for_all(),
        }
    }

    fn own_limit(&self, color: Color) -> Option<usize> {
        self.exceptions.get(&color).copied().or(self.color_nodes)
    }

    /// Each limit on e-nodes that holds in `color`, which is on `graph`, with how much is used.
    #[inline]
    fn node_limits(&self, color: Color, graph: &Graph) -> impl Iterator<Item = (usize, usize)> {
        let own = self.own_limit(color);
        self.shared_nodes().into_iter().chain(own.map(|limit| (limit, graph.size().nodes)))
    }

    /// The e-nodes that `color` may add.
    #[inline]
    pub fn allowance(&self, color: Color, graph: &Graph) -> usize {
        let left = self.node_limits(color, graph).map(|(limit, used)| limit.saturating_sub(used));
        left.min().unwrap_or(usize::MAX)
    }

    #[inline]
    pub fn spend(&self, nodes: usize) {
        if let Some((_, stored)) = self.nodes.as_ref().filter(|_| nodes > 0) {
            stored.fetch_add(nodes as isize, Relaxed);
        }
    }

    pub fn limits_all_nodes(&self) -> bool {
        self.nodes.is_some()
    }

    /// Lets `work`, beside which no other thread spends anything, add `rows` rows for free.
    #[inline]
    pub fn lending<T>(&self, rows: usize, work: impl FnOnce() -> T) -> T {
        let loan = self
            .nodes
            .as_ref()
            .filter(|_| rows > 0)
            .map(|(_, stored)| (stored, stored.fetch_sub(rows as isize, Relaxed)));
        let result = work();
        if let Some((stored, before)) = loan {
            stored.fetch_max(before, Relaxed);
        }
        result
    }

    /// Runs the analysis in the color at hand, and `modify` as far as the budget allows.
    #[inline]
    pub fn analyse<L: Language, N: Analysis<L>>(
        &self,
        shared: &Shared<L, N>,
        workspace: &mut Workspace<N::Data>,
    ) {
        let mut total = 0;
        analyse(shared, workspace, |workspace, added| {
            self.spend(added);
            total += added;
            let mut limits = self.node_limits(workspace.color(), &workspace.graph);
            limits.all(|(limit, used)| used <= with_grace(limit))
                && (added == 0 || total <= GRACE_NODES || !self.is_late())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tighter_limit_on_nodes_decides_and_takes_the_blame() {
        let graph = Graph::default();
        let mut budget = Budget::unlimited();
        budget.limit_nodes(100, 50);
        budget.limit_color_nodes(Some(1000), [(Color::ROOT, 20)].into_iter());
        assert_eq!(budget.allowance(Color::ROOT, &graph), 20);
        assert!(budget.blame(Color::ROOT, &graph) == Limit::OwnNodes(20));

        budget.spend(45);
        assert_eq!(budget.allowance(Color::ROOT, &graph), 5);
        assert!(budget.blame(Color::ROOT, &graph) == Limit::AllNodes && !budget.is_spent());
        budget.spend(6);
        assert!(budget.is_spent());
    }
}
