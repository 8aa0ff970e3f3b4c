//! Writes the difference of the color at hand back into its patches.

use super::{Buffers, Workspace};
use crate::graph::operators::Op;
use crate::graph::{Mark, Slot};
use crate::layers::ids::{MAX_IDS, from_word, word};
use crate::layers::level::Written;
use crate::layers::patch::{self, Patch};

/// Stands for the id of a row that no patch will have.
const DROPPED: u32 = MAX_IDS;

impl<D: Clone> Workspace<D> {
    /// Whether so many rows of the color at hand would be dropped that entering it again pays.
    pub fn is_worth_pruning(&self, ids_per_dead_row: usize) -> bool {
        let first = self.top().start().graph.rows;
        let layer = self.top().layer();
        let unpinned = Slot::range(first.plus(layer.pinned())..self.graph.end());
        ids_per_dead_row * unpinned.filter(|&row| !self.graph.is_live(row)).count()
            > layer.ids() as usize
    }

    /// Brings both patches up to date. The graph is then fit only to be undone.
    ///
    /// This is pruning and minimization in one. Only unions that merged classes are written, and
    /// a dead row shrinks to its class, or to nothing if its id is not pinned.
    pub(super) fn write(&mut self, prunes: bool) {
        let start = self.top().start().graph;
        let searched = *self.top().searched();
        let written = self.top().written();
        if written == Written::Both {
            return;
        }
        if prunes {
            self.close_gaps_in_ids(if written == Written::Neither {
                start.rows
            } else {
                searched.rows
            });
        }
        if self.graph.grew_since(&searched) || self.graph.end() > searched.rows {
            *self.top_mut().layer_mut().patches_mut()[1] = self.patch(searched, prunes);
            if written == Written::Neither {
                self.graph.rewind(searched);
            }
        }
        if written == Written::Neither {
            *self.top_mut().layer_mut().patches_mut()[0] = self.patch(start, prunes);
        }
    }

    /// Takes the ids from the dead rows from `first` on that are not pinned, and closes the gaps.
    fn close_gaps_in_ids(&mut self, first: Slot) {
        let start = self.top().start().graph.rows;
        let searched = *self.top().searched();
        let unpinned = first.max(start.plus(self.top().layer().pinned()))..self.graph.end();
        let Some(first) = Slot::range(unpinned).find(|&row| !self.graph.is_live(row)) else {
            return;
        };
        let pages = std::mem::take(self.top_mut().layer_mut().pages_mut());
        // A row that died after the search is still live in the patch that was searched.
        let mut is_needed = vec![false; searched.rows.index().saturating_sub(first.index())];
        if first < searched.rows {
            for row in self.graph.died_since(&searched) {
                if (first..searched.rows).contains(&row) {
                    is_needed[row.index() - first.index()] = true;
                }
            }
        }
        let mut count = first.0 - start.0;
        for (at, row) in Slot::range(first..self.graph.end()).enumerate() {
            if self.graph.is_live(row) || is_needed.get(at) == Some(&true) {
                self.ids[row] = pages.id(count);
                count += 1;
            } else {
                self.ids[row] = from_word(DROPPED);
            }
        }
        let layer = self.top_mut().layer_mut();
        *layer.pages_mut() = pages;
        layer.set_ids(count);
    }

    /// The least patch that leads from `since` to the graph as it is.
    fn patch(&mut self, since: Mark, prunes: bool) -> Patch {
        let graph = &self.graph;
        let ids = &self.ids;
        let Buffers { merges, classes, rows, .. } = &mut self.buffers;
        merges.clear();
        classes.clear();
        rows.clear();
        // The oldest member of a class is live, so it has not been dropped.
        let name = |slot| word(ids[graph.name(slot)]);
        for merge in graph.merges_since(&since).iter().filter(|m| m.lost_name < since.rows) {
            merges.push([word(ids[merge.lost_name]), name(merge.lost_name)]);
        }
        for slot in Slot::range(since.rows..graph.end()).filter(|&slot| word(ids[slot]) != DROPPED)
        {
            classes.push(name(slot));
            if graph.is_live(slot) || !prunes {
                patch::push_row(rows, graph.op(slot), graph.args(slot).map(name));
            } else {
                patch::push_row(rows, Op::PRUNED, std::iter::empty());
            }
        }
        for slot in graph.hidden_since(&since) {
            patch::push_row(rows, graph.op(slot), graph.args(slot).map(name));
        }
        Patch::new(merges, classes, rows)
    }

    /// The whole of a kept color, as a patch that is fit only to be entered as stale: it repeats
    /// what the ancestors know.
    pub fn dump(&self) -> Patch {
        let graph = &self.graph;
        let mut merges = vec![];
        let mut classes = vec![];
        let mut rows = vec![];
        let all = Slot::range(Slot(0)..graph.end());
        let name = |slot| word(self.class_id(slot));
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
        Patch::new(&mut merges, &classes, &rows)
    }
}
