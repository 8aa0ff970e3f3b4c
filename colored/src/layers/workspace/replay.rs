//! Makes the changes of a patch, or those that are pending, on the working graph.

use egg::Id;

use super::Workspace;
use crate::graph::operators::Op;
use crate::graph::{Graph, Key, Labels, Slot, with_key};
use crate::layers::ids::{Directory, from_word};
use crate::layers::patch::Patch;
use crate::layers::pending::{Meaning, Operand, Pending};
use crate::layers::shared::Rows;

impl<D: Clone> Workspace<D> {
    pub fn replay(&mut self, patch: &Patch, rows: Rows) {
        if patch.is_empty() {
            return;
        }
        for (lost, kept) in patch.merges() {
            self.graph.union(self.slot(lost), self.slot(kept));
        }
        self.graph.repair();
        for (op, args, class) in patch.rows() {
            let Some(class) = class.map(|class| self.slot(class)) else {
                self.deny(op, args);
                continue;
            };
            let class = (class < self.graph.end()).then_some(class);
            with_key!(args.len(), |at| self.graph.label(self.slot(from_word(args[at]))), |key| {
                append(&mut self.graph, op, key, class, rows)
            });
        }
    }

    /// Fills the empty root, whose pages have been claimed.
    #[cfg(feature = "serde")]
    pub fn load(&mut self, rows: &Patch, pending: &Pending) {
        let pages = self.top().layer().pages().clone();
        self.top_mut().layer_mut().set_ids(rows.ids());
        self.pin();
        self.placement.place(pages.numbers(), Slot(0));
        self.replay(rows, Rows::MayRepeat);
        pages.list(rows.ids(), &mut self.ids);
        self.replay_pending(pending);
    }

    /// Gives `op(children)` the next id of the color at hand, even if it is present.
    pub fn append(&mut self, directory: &Directory, op: Op, children: &[Id]) {
        let key: Labels = children.iter().map(|&id| self.graph.label(self.slot(id))).collect();
        append(&mut self.graph, op, &key, None, Rows::MayRepeat);
        self.assign_ids(directory);
        self.pin();
    }

    pub(super) fn key(&self, args: &[u32]) -> Labels {
        args.iter().map(|&arg| self.graph.label(self.slot(from_word(arg)))).collect()
    }

    /// Adds a disequality, or hides any other row.
    #[cold]
    pub(super) fn deny(&mut self, op: Op, args: &[u32]) {
        let key = self.key(args);
        if op == Op::DISTINCT {
            for pair in [[key[0], key[1]], [key[1], key[0]]] {
                self.graph.add(op, &pair, Some(pair[0].slot()));
            }
        } else if let Some(row) = self.graph.lookup(op, &key) {
            self.graph.hide(row);
        }
    }

    pub fn replay_pending(&mut self, pending: &Pending) {
        let mut slots = std::mem::take(&mut self.buffers.slots);
        slots.clear();
        let slot = |this: &Self, slots: &[Slot], operand: Operand| match operand.meaning() {
            Meaning::Id(id) => this.slot(id),
            Meaning::Term(index) => slots[index],
        };
        for (op, args) in pending.terms() {
            let row = with_key!(
                args.len(),
                |at| self.graph.label(slot(self, &slots, Operand::from_word(args[at]))),
                |key| self.graph.add(op, key, None)
            );
            slots.push(row);
        }
        for &(a, b) in pending.unions() {
            self.graph.union(slot(self, &slots, a), slot(self, &slots, b));
        }
        self.buffers.slots = slots;
        self.graph.repair();
        for (op, args) in pending.denied() {
            self.deny(op, args);
        }
    }
}

/// Appends exactly one row, because its id must stay valid even if it is redundant by now.
#[inline(always)]
fn append(graph: &mut Graph, op: Op, key: &impl Key, class: Option<Slot>, rows: Rows) {
    let twin = match rows {
        _ if op == Op::PRUNED => class,
        Rows::Distinct => None,
        Rows::MayRepeat => graph.lookup(op, key),
    };
    let Some(twin) = twin else {
        graph.push(op, key, class);
        return;
    };
    graph.push_dead(op, key.as_ref(), twin);
    graph.union(twin, class.unwrap_or(twin));
    graph.repair();
}
