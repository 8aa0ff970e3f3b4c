//! How far each rule has come in a base, whose working graph forgets its past.

use std::sync::Arc;

use crate::graph::{Graph, Mark, Point, Slot, Touch};
use crate::matching::{Changes, Index};

/// Rules whose matches up to one moment have been applied.
#[derive(Clone)]
pub(crate) struct Cohort {
    pub rules: Arc<Index>,
    searched: Point,
    /// Where the touches since then begin.
    touches: usize,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    /// The latest first. A rule that is in none has not been searched.
    pub cohorts: Vec<Cohort>,
    /// The rows from before the last search that have been relabelled, oldest first.
    touches: Vec<Touch>,
}

impl History {
    pub fn changes(&self, cohort: &Cohort) -> Changes<'_> {
        Changes {
            since: cohort.searched,
            touches: &self.touches[cohort.touches..],
            ..Changes::default()
        }
    }

    /// Notes that `rules`, which are in no other cohort, have been searched up to the moment from
    /// which the graph remembers its past.
    pub fn set_searched(&mut self, rules: Arc<Index>, searched: Point) {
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
