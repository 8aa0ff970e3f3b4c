//! What is kept of a base's past, when its working graph forgets it.

use std::sync::Arc;

use egg::Id;

use super::workspace::Workspace;
use crate::graph::memory::reserve;
use crate::graph::{Mark, Point, Slot, Touch};
use crate::matching::{Changes, Index};

#[derive(Clone, Copy)]
struct Link {
    parent: Slot,
    name: Id,
}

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
    /// The bottom layer of the union-find, readable while colors lie on the working graph.
    links: Vec<Link>,
    /// The latest first. A rule that is in none has not been searched.
    pub cohorts: Vec<Cohort>,
    /// The rows from before the last search that have been relabelled, oldest first.
    touches: Vec<Touch>,
    /// The graph remembers what has happened since.
    pub absorbed: Mark,
}

impl History {
    /// The name of the class of a row of the base.
    pub fn class(&self, mut slot: Slot) -> Id {
        while self.links[slot].parent != slot {
            slot = self.links[slot].parent;
        }
        self.links[slot].name
    }

    pub fn changes(&self, cohort: &Cohort) -> Changes<'_> {
        Changes {
            since: cohort.searched,
            touches: &self.touches[cohort.touches..],
            noted_since: None,
        }
    }

    /// Notes that `rules` have been searched as the base is now. They must be in no other cohort.
    pub fn set_searched(&mut self, rules: Arc<Index>) {
        if self.cohorts.is_empty() {
            self.touches = Vec::new();
        }
        let (searched, touches) = (self.absorbed.point(), self.touches.len());
        self.cohorts.insert(0, Cohort { rules, searched, touches });
    }

    /// Takes what it needs from the history of the working graph, and drops that history.
    pub fn absorb<D: Clone>(&mut self, workspace: &mut Workspace<D>) {
        let (graph, since) = (&workspace.graph, self.absorbed);
        reserve(&mut self.links, graph.end().index() - since.rows.index());
        self.links.extend(
            Slot::range(since.rows..graph.end()).map(|slot| Link {
                parent: graph.label(slot).slot(),
                name: workspace.class_id(slot),
            }),
        );
        for merge in graph.merges_since(&since) {
            let label = graph.label(merge.light.slot());
            self.links[merge.light].parent = label.slot();
            self.links[label].name = workspace.label_id(label);
        }
        let searched = self.cohorts.first().map_or(Slot(0), |cohort| cohort.searched.rows);
        self.touches
            .extend(graph.touches_since(&since).iter().filter(|touch| touch.row < searched));
        // Searching everything is cheaper than remembering this much.
        if self.touches.len() > 4 * self.links.len() {
            let dropped = self.touches.len() - 2 * self.links.len();
            self.cohorts.retain(|cohort| cohort.touches >= dropped);
            self.cohorts.iter_mut().for_each(|cohort| cohort.touches -= dropped);
            self.touches.drain(..dropped);
        }
        workspace.graph.forget_history();
        self.absorbed = workspace.graph.mark();
        workspace.data.resume_at(self.absorbed);
    }
}
