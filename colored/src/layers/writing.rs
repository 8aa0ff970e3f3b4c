//! Writes the difference of the current color back into a patch.

use super::ids::word;
use super::layer::Layer;
use super::patch::{self, Patch};
use super::shared::Shared;
use super::workspace::{Buffers, Workspace};
use crate::graph::operators::Op;
use crate::graph::{Mark, Slot};

impl<D: Clone> Workspace<D> {
    /// Writes the least patch that leads from `since` to the graph as it is.
    ///
    /// This is pruning and minimization in one. Only unions that merged classes are written, and
    /// a dead row shrinks to its class, or to nothing if its id is not pinned. In that case
    /// `layer.ids` falls, and the graph no longer agrees with the ids.
    pub fn write<L, N>(
        &mut self,
        shared: &Shared<L, N, D>,
        layer: &mut Layer,
        since: Mark,
    ) -> Patch {
        self.assign_ids(&shared.directory, layer);
        let first_unpinned = self.start().rows.plus(layer.pinned);
        let (graph, ids) = (&self.graph, &self.ids);
        let Buffers { merges, classes, rows, names, .. } = &mut self.buffers;
        merges.clear();
        classes.clear();
        rows.clear();
        names.clear();
        let old_name = |slot| word(ids[graph.name(slot)]);
        let name = |names: &[u32], arg: Slot| match arg.0.checked_sub(since.rows.0) {
            Some(at) => names[at as usize],
            None => old_name(arg),
        };
        for merge in graph.merges_since(&since).iter().filter(|m| m.lost_name < since.rows) {
            merges.push([word(ids[merge.lost_name]), old_name(merge.lost_name)]);
        }
        let mut nodes = 0;
        for slot in Slot::range(since.rows..graph.end()) {
            // The oldest member of a class is live, so it is never dropped. It gets the next id.
            let class = match graph.name(slot) {
                name if name == slot => word(ids[since.rows.index() + classes.len()]),
                name if name >= since.rows => names[(name.0 - since.rows.0) as usize],
                name => word(ids[name.index()]),
            };
            names.push(class);
            let pruned = !graph.is_live(slot) && shared.prunes();
            if pruned && slot >= first_unpinned {
                layer.ids -= 1;
                continue;
            }
            classes.push(class);
            if pruned {
                patch::push_row(rows, Op::PRUNED, std::iter::empty());
            } else {
                nodes += 1;
                patch::push_row(rows, graph.op(slot), graph.args(slot).map(|arg| name(names, arg)));
            }
        }
        for slot in graph.hidden_since(&since) {
            patch::push_row(rows, graph.op(slot), graph.args(slot).map(|arg| name(names, arg)));
        }
        Patch::new(merges, classes, rows, nodes)
    }

    /// The whole of a kept color, as a patch that is fit only to be entered as stale: it repeats
    /// what the ancestors know.
    pub fn dump(&self) -> Patch {
        let (graph, mut merges, mut classes, mut rows) = (&self.graph, vec![], vec![], vec![]);
        let (all, name) = (Slot::range(Slot(0)..graph.end()), |slot| word(self.class_id(slot)));
        for slot in all.clone() {
            if !graph.is_adopted(slot) {
                classes.push(name(slot));
                patch::push_row(&mut rows, graph.op(slot), graph.args(slot).map(name));
            } else if graph.name(slot) != slot {
                merges.push([word(self.id(slot)), name(slot)]);
            }
        }
        for slot in all.filter(|&slot| graph.is_live(slot) && !graph.is_visible(slot)) {
            patch::push_row(&mut rows, graph.op(slot), graph.args(slot).map(name));
        }
        Patch::new(&mut merges, &classes, &rows, 0)
    }
}
