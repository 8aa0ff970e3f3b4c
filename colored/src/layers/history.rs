//! How far each rule has come in a base, whose working graph forgets its past.

use std::sync::Arc;

use crate::graph::{Graph, Mark, Point, Slot, Touch};
use crate::matching::{Changes, Index};

/// A rule that has rested for more than so many other sets of rules is searched in full.
const MAX_COHORTS: usize = 8;

/// Rules whose matches up to one moment have been applied.
#[derive(Clone)]
struct Cohort {
    rules: Arc<Index>,
    searched: Point,
    /// Where the touches since then begin.
    touches: usize,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    /// The latest first. A rule that is in none has not been searched.
    cohorts: Vec<Cohort>,
    /// The rows from before the last search that have been relabelled, oldest first.
    touches: Vec<Touch>,
}

impl History {
    /// Each set of rules that has been searched, with what has changed since. The latest is first.
    pub fn cohorts(&self) -> impl Iterator<Item = (&Arc<Index>, Changes<'_>)> {
        self.cohorts.iter().map(|cohort| {
            let touches = &self.touches[cohort.touches..];
            (&cohort.rules, Changes { since: cohort.searched, touches, ..Changes::default() })
        })
    }

    /// Notes that `rules` have been searched up to the moment from which the graph remembers its past.
    pub fn mark_searched(&mut self, rules: Arc<Index>, searched: Point) {
        if self.cohorts.first().is_some_and(|latest| Arc::ptr_eq(&latest.rules, &rules)) {
            self.cohorts.remove(0);
        } else {
            for cohort in &mut self.cohorts {
                let ids = cohort.rules.ids().iter().copied();
                let others = ids.filter(|id| rules.ids().binary_search(id).is_err());
                cohort.rules = Index::new(others.collect()).into();
            }
            self.cohorts.retain(|cohort| !cohort.rules.ids().is_empty());
            self.cohorts.truncate(MAX_COHORTS);
        }
        if self.cohorts.is_empty() {
            self.touches = Vec::new();
        }
        self.cohorts.insert(0, Cohort { rules, searched, touches: self.touches.len() });
    }

    /// Takes what it needs from the past of the graph, before that is dropped.
    pub fn absorb(&mut self, graph: &Graph, since: &Mark) {
        let searched = self.cohorts.first().map_or(Slot(0), |cohort| cohort.searched.rows);
        self.touches.extend(graph.touches_since(since).iter().filter(|touch| touch.row < searched));
        // Searching everything is cheaper than remembering this much.
        let rows = graph.end().index();
        if self.touches.len() > 4 * rows {
            let dropped = self.touches.len() - 2 * rows;
            self.cohorts.retain(|cohort| cohort.touches >= dropped);
            for cohort in &mut self.cohorts {
                cohort.touches -= dropped;
            }
            self.touches.drain(..dropped);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matching::QueryId;

    #[test]
    fn a_rule_that_rests_goes_on_from_its_own_last_search() {
        let mut history = History::default();
        for (rules, rows) in [([0, 1], 10), ([1, 2], 20)] {
            let rules = Index::new(rules.map(QueryId).into());
            history.mark_searched(rules.into(), Point { rows: Slot(rows), clock: 0 });
        }
        let cohorts = history.cohorts().map(|(rules, changes)| {
            (Vec::from_iter(rules.ids().iter().map(|id| id.0)), changes.since.rows.0)
        });
        assert_eq!(Vec::from_iter(cohorts), [(vec![1, 2], 20), (vec![0], 10)]);
    }
}
