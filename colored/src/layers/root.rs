//! What is kept of the root beside the working graph, which holds it at all times.

use egg::Id;

use crate::graph::{Mark, Slot, Touch};
use crate::layers::workspace::Workspace;
use crate::matching::Changes;

#[derive(Clone, Copy)]
struct Link {
    parent: Slot,
    name: Id,
}

#[derive(Clone, Default)]
pub(crate) struct Root {
    /// The bottom layer of the union-find, readable while colors lie on the working graph.
    links: Vec<Link>,
    searched: Mark,
    /// The rows from before the last search that have been relabelled since.
    touches: Vec<Touch>,
}

impl Root {
    /// The name of the class of the root's `index`th id.
    pub fn class(&self, index: u32) -> Id {
        let mut slot = Slot(index);
        while self.links[slot].parent != slot {
            slot = self.links[slot].parent;
        }
        self.links[slot].name
    }

    pub fn changes(&self) -> Changes<'_> {
        Changes { since: self.searched.point(), touches: &self.touches, noted_since: None }
    }

    pub fn set_searched(&mut self, mark: Mark) {
        self.searched = mark;
        self.touches = Vec::new();
    }

    /// Takes what it needs from the history of the working graph, and drops that history.
    pub fn absorb<D: Clone>(&mut self, workspace: &mut Workspace<D>) {
        let (graph, beginning) = (&workspace.graph, Mark::default());
        let added = Slot::range(Slot(self.links.len() as u32)..graph.end());
        self.links.extend(
            added.map(|slot| Link {
                parent: graph.label(slot).slot(),
                name: workspace.class_id(slot),
            }),
        );
        for merge in graph.merges_since(&beginning) {
            let label = graph.label(merge.light.slot()).slot();
            self.links[merge.light].parent = label;
            self.links[label.index()].name = workspace.class_id(label);
        }
        let touches = graph.touches_since(&beginning).iter();
        self.touches.extend(touches.filter(|touch| touch.row < self.searched.rows));
        // Searching everything is cheaper than remembering this much.
        if self.touches.len() > 4 * self.links.len() {
            self.set_searched(beginning);
        }
        workspace.graph.forget_history();
        workspace.data.resume_at(workspace.graph.mark());
    }
}
