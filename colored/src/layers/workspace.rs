//! Lays colors on the working graph, and writes their differences back.

use congruence::{Color, ColorTree};
use egg::Id;

use crate::graph::operators::{Op, Operators};
use crate::graph::{Graph, Key, Label, Mark, Slot, with_key};
use crate::layers::data::DataStore;
use crate::layers::ids::{Directory, Home, Placement, from_word, word};
use crate::layers::layer::Layer;
use crate::layers::patch::{self, Patch};
use crate::layers::pending::{Meaning, Operand, Pending};
use crate::matching::Scratch;

/// What all threads of a pass read.
pub(crate) struct Shared<L, N> {
    pub analysis: N,
    pub operators: Operators<L>,
    pub directory: Directory,
    pub tree: ColorTree,
    #[cfg(feature = "no-pruning")]
    pub keeps_subsumed: bool,
}

impl<L, N> Shared<L, N> {
    fn prunes(&self) -> bool {
        #[cfg(feature = "no-pruning")]
        return !self.keeps_subsumed;
        #[cfg(not(feature = "no-pruning"))]
        true
    }

    /// What is known of the rows of a color whose ancestors have not changed since its rebuild.
    pub fn rebuilt_rows(&self) -> Rows {
        if self.prunes() { Rows::Distinct } else { Rows::MayRepeat }
    }
}

/// Whether replaying a row must first look for a congruent one.
#[derive(Clone, Copy)]
pub(crate) enum Rows {
    Distinct,
    MayRepeat,
}

#[derive(Clone)]
struct Level {
    color: Color,
    start: Mark,
    data_trail: usize,
}

/// The working graph, holding one color over all its ancestors. A color's own ids occupy
/// consecutive slots, so an id is found by its page.
#[derive(Clone)]
pub(crate) struct Workspace<D> {
    pub graph: Graph,
    pub data: DataStore<D>,
    pub scratch: Scratch,
    levels: Vec<Level>,
    /// The id of each slot. It lags behind while rules are applied.
    ids: Vec<Id>,
    placement: Placement,
    buffers: Buffers,
}

#[derive(Clone, Default)]
struct Buffers {
    merges: Vec<[u32; 2]>,
    classes: Vec<u32>,
    rows: Vec<u32>,
    /// For each new row, the id of its class in a write.
    names: Vec<u32>,
    /// For each pending term, its slot in a replay.
    slots: Vec<Slot>,
}

impl<D: Clone> Workspace<D> {
    pub fn new() -> Self {
        Self {
            graph: Graph::default(),
            data: DataStore::new(),
            scratch: Scratch::default(),
            levels: vec![Level { color: Color::ROOT, start: Mark::default(), data_trail: 0 }],
            ids: Vec::new(),
            placement: Placement::default(),
            buffers: Buffers::default(),
        }
    }

    fn top(&self) -> &Level {
        self.levels.last().expect("the root is never left")
    }

    pub fn color(&self) -> Color {
        self.top().color
    }

    pub fn depth(&self) -> usize {
        self.levels.len() - 1
    }

    /// Where the difference of the current color begins.
    pub fn start(&self) -> Mark {
        self.top().start
    }

    pub fn id(&self, slot: Slot) -> Id {
        self.ids[slot.index()]
    }

    /// The canonical id of the class of `slot`.
    pub fn class_id(&self, slot: Slot) -> Id {
        self.id(self.graph.name(slot))
    }

    /// The canonical id of a class.
    pub fn label_id(&self, label: Label) -> Id {
        self.class_id(label.slot())
    }

    /// The slot of an id that is on the graph.
    #[inline]
    pub fn slot(&self, id: Id) -> Slot {
        self.placement.get(id).expect("the id is on the graph")
    }

    pub fn try_slot(&self, id: Id) -> Option<Slot> {
        let slot = self.placement.get(id)?;
        (self.ids.get(slot.index()) == Some(&id)).then_some(slot)
    }

    /// The class of `op(children)`, if it and the children are on the graph.
    #[inline]
    pub fn lookup(&self, op: Op, children: &[Id]) -> Option<Id> {
        let label =
            |at| self.try_slot(children[at]).map_or(Label::NONE, |slot| self.graph.label(slot));
        let row = with_key!(children.len(), |at| label(at), |key| {
            if key.contains(&Label::NONE) { None } else { self.graph.lookup(op, key) }
        });
        row.map(|row| self.class_id(row))
    }

    /// Gives ids to the rows that lack one. `layer` is that of the current color.
    pub fn assign_ids(&mut self, directory: &Directory, layer: &mut Layer) {
        let (color, depth, base) = (self.color(), self.depth() as u32, self.start().rows);
        for slot in Slot::range(Slot(self.ids.len() as u32)..self.graph.end()) {
            let id = layer.pages.claim(directory, Home { color, depth, index: slot.0 - base.0 });
            self.placement.note(id, slot);
            self.ids.push(id);
        }
        layer.ids = self.graph.end().0 - base.0;
    }

    /// Lays the patches of a child of the current color on the graph, without analysis data.
    /// Returns the mark between the settled and the recent patch.
    pub fn enter(&mut self, color: Color, layer: &Layer, rows: Rows) -> Mark {
        let start = self.graph.checkpoint();
        self.levels.push(Level { color, start, data_trail: self.data.trail_len() });
        self.placement.place(layer.pages.numbers(), start.rows);
        self.replay(&layer.settled, rows);
        let settled = self.graph.mark();
        self.replay(&layer.recent, rows);
        self.ids.extend((0..self.graph.end().0 - start.rows.0).map(|index| layer.pages.id(index)));
        settled
    }

    pub fn leave(&mut self) {
        let Level { start, data_trail, .. } = self.levels.pop().expect("a color was entered");
        self.graph.undo(start);
        self.data.undo(start, data_trail);
        self.ids.truncate(start.rows.index());
    }

    /// Leaves colors until `color` inherits from the current one.
    pub fn retreat_toward(&mut self, tree: &ColorTree, color: Color) {
        if self.depth() > 0 && self.color() != color {
            let ancestor = tree.common_ancestor(self.color(), color);
            while self.color() != ancestor {
                self.leave();
            }
        }
    }

    fn replay(&mut self, patch: &Patch, rows: Rows) {
        for (lost, kept) in patch.merges() {
            self.graph.union(self.slot(lost), self.slot(kept));
        }
        self.graph.repair();
        for (op, args, class) in patch.rows() {
            let class = Some(self.slot(class)).filter(|&slot| slot < self.graph.end());
            self.replay_row(op, args, class, rows);
        }
    }

    #[inline(always)]
    fn replay_row(&mut self, op: Op, args: &[u32], class: Option<Slot>, rows: Rows) {
        with_key!(args.len(), |at| self.graph.label(self.slot(from_word(args[at]))), |key| {
            append(&mut self.graph, op, key, class, rows)
        });
    }

    pub fn replay_pending(&mut self, pending: &Pending) {
        for (op, args) in patch::rows(&pending.rows) {
            self.replay_row(op, args, None, Rows::MayRepeat);
        }
        let mut slots = std::mem::take(&mut self.buffers.slots);
        slots.clear();
        let slot = |this: &Self, slots: &[Slot], operand: Operand| match operand.meaning() {
            Meaning::Id(id) => this.slot(id),
            Meaning::Term(index) => slots[index],
        };
        for (op, args) in patch::rows(&pending.terms) {
            let row = with_key!(
                args.len(),
                |at| self.graph.label(slot(self, &slots, Operand(args[at]))),
                |key| self.graph.add(op, key, None)
            );
            slots.push(row);
        }
        for &(a, b) in &pending.unions {
            self.graph.union(slot(self, &slots, a), slot(self, &slots, b));
        }
        self.buffers.slots = slots;
        self.graph.repair();
    }

    /// Writes the least patch that leads from `since` to the graph as it is.
    ///
    /// This is pruning and minimization in one. Only unions that merged classes are written, and
    /// a dead row shrinks to its class, or to nothing if its id is not pinned. In that case
    /// `layer.ids` falls, and the graph no longer agrees with the ids.
    pub fn write<L, N>(&mut self, shared: &Shared<L, N>, layer: &mut Layer, since: Mark) -> Patch {
        self.assign_ids(&shared.directory, layer);
        let first_unpinned = self.start().rows.plus(layer.pinned);
        let (graph, ids) = (&self.graph, &self.ids);
        let Buffers { merges, classes, rows, names, .. } = &mut self.buffers;
        merges.clear();
        classes.clear();
        rows.clear();
        names.clear();
        let old_name = |slot| word(ids[graph.name(slot)]);
        for merge in graph.merges_since(&since).iter().filter(|m| m.lost_name < since.rows) {
            merges.push([word(ids[merge.lost_name]), old_name(merge.lost_name)]);
        }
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
                let name = |arg: Slot| match arg.0.checked_sub(since.rows.0) {
                    Some(at) => names[at as usize],
                    None => old_name(arg),
                };
                patch::push_row(rows, graph.op(slot), graph.args(slot).map(name));
            }
        }
        Patch::new(merges, classes, rows)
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
