//! Lays colors on the working graph.

use congruence::{Color, ColorTree};
use egg::Id;

use crate::graph::memory::reserve;
use crate::graph::operators::Op;
use crate::graph::{Graph, Key, Label, Labels, Mark, Slot, with_key};
use crate::layers::data::{DataMark, DataStore};
use crate::layers::ids::{Directory, Home, Placement, from_word, word};
use crate::layers::layer::{Growth, Layer};
use crate::layers::patch::{self, Patch};
use crate::layers::pending::{Meaning, Operand, Pending};
use crate::layers::shared::Rows;
use crate::matching::Scratch;

#[derive(Clone)]
struct Level {
    color: Color,
    start: Mark,
    data: DataMark,
    /// How much of the data that the color assumes is in the store.
    assumed: usize,
}

impl Level {
    fn bottom(color: Color, assumed: usize) -> Self {
        Self { color, start: Mark::default(), data: DataMark::default(), assumed }
    }
}

/// What has been added to a base since it was last settled, for the kept colors below it.
#[derive(Default)]
pub(crate) struct Delta {
    ids: Vec<Id>,
    rows: Vec<u32>,
    unions: Vec<[Id; 2]>,
}

impl Delta {
    pub fn len(&self) -> usize {
        self.ids.len() + self.unions.len()
    }
}

/// A moment to which changes that were only tried are taken back.
pub(crate) struct Trial(Mark, DataMark, u32);

/// The working graph, holding one color over all its ancestors. A color's own ids occupy
/// consecutive slots, so an id is found by its page.
#[derive(Clone)]
pub(crate) struct Workspace<D> {
    pub graph: Graph,
    pub data: DataStore<D>,
    pub scratch: Scratch,
    levels: Vec<Level>,
    /// The id of each slot. It lags behind while rules are applied.
    pub(super) ids: Vec<Id>,
    placement: Placement,
    /// The depth of the color at the bottom, and how many of the rows there are its ancestors'.
    base_depth: u32,
    adopted: u32,
    pub(super) buffers: Buffers,
}

#[derive(Clone, Default)]
pub(super) struct Buffers {
    pub merges: Vec<[u32; 2]>,
    pub classes: Vec<u32>,
    pub rows: Vec<u32>,
    /// For each new row, the id of its class in a write.
    pub names: Vec<u32>,
    /// For each pending term, its slot in a replay.
    slots: Vec<Slot>,
}

impl<D: Clone> Workspace<D> {
    pub fn new() -> Self {
        Self {
            graph: Graph::default(),
            data: DataStore::new(),
            scratch: Scratch::default(),
            levels: vec![Level::bottom(Color::ROOT, 0)],
            base_depth: 0,
            adopted: 0,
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

    /// The number of colors that lie on the base.
    pub fn height(&self) -> usize {
        self.levels.len() - 1
    }

    /// The end of the base, while a color lies on it.
    pub fn base_end(&self) -> Mark {
        self.levels[1].start
    }

    /// The size of the current color, which is not the base, beyond that of the base.
    pub fn growth(&self) -> Growth {
        Growth::between(self.base_end().size, self.graph.size())
    }

    /// About the bytes that a copy takes.
    pub fn footprint(&self) -> usize {
        let per_row = 4 * size_of::<Id>() + size_of::<Option<D>>();
        self.graph.footprint() + self.placement.footprint() + self.ids.len() * per_row
    }

    /// The classes whose data the current color has changed.
    pub fn changed_data(&self) -> &[Label] {
        self.data.changed_since(self.top().data)
    }

    pub fn assumed_so_far(&mut self) -> &mut usize {
        &mut self.levels.last_mut().expect("the base is never left").assumed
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
        let (color, depth) = (self.color(), self.base_depth + self.height() as u32);
        let base = if self.height() == 0 { Slot(self.adopted) } else { self.start().rows };
        let more = self.graph.end().index().saturating_sub(self.ids.len());
        reserve(&mut self.ids, more);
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
        self.levels.push(Level { color, start, data: self.data.mark(), assumed: 0 });
        self.placement.place(layer.pages.numbers(), start.rows);
        self.replay(&layer.settled, rows);
        let settled = self.graph.mark();
        self.replay(&layer.recent, rows);
        self.ids.extend((0..self.graph.end().0 - start.rows.0).map(|index| layer.pages.id(index)));
        settled
    }

    pub fn leave(&mut self) {
        let Level { start, data, .. } = self.levels.pop().expect("a color was entered");
        self.graph.undo(start);
        self.data.undo(start, data);
        self.ids.truncate(start.rows.index());
    }

    /// Leaves colors until `color` inherits from the current one.
    pub fn retreat_toward(&mut self, tree: &ColorTree, color: Color) {
        if self.height() > 0 && self.color() != color {
            let ancestor = tree.common_ancestor(self.color(), color);
            while self.color() != ancestor {
                self.leave();
            }
        }
    }

    pub fn replay(&mut self, patch: &Patch, rows: Rows) {
        for (lost, kept) in patch.merges() {
            self.graph.union(self.slot(lost), self.slot(kept));
        }
        self.graph.repair();
        for (op, args, class) in patch.rows() {
            match class.map(|class| self.slot(class)) {
                Some(class) => {
                    self.replay_row(op, args, (class < self.graph.end()).then_some(class), rows)
                }
                None => self.hide(op, args),
            }
        }
    }

    fn key(&self, args: &[u32]) -> Labels {
        args.iter().map(|&arg| self.graph.label(self.slot(from_word(arg)))).collect()
    }

    #[cold]
    fn hide(&mut self, op: Op, args: &[u32]) {
        if let Some(row) = self.graph.lookup(op, &self.key(args)) {
            self.graph.hide(row);
        }
    }

    pub fn begin_trial(&mut self, layer: &Layer) -> Trial {
        Trial(self.graph.checkpoint(), self.data.mark(), layer.ids)
    }

    pub fn end_trial(&mut self, Trial(start, data, ids): Trial, layer: &mut Layer) {
        self.graph.undo(start);
        self.data.undo(start, data);
        self.data.to_modify.clear();
        self.ids.truncate(start.rows.index());
        layer.ids = ids;
    }

    /// Makes the current color the base, which is never left.
    pub fn make_permanent(&mut self, directory: &Directory) {
        let Level { color, start, assumed, .. } = *self.top();
        let rows = Slot::range(Slot(0)..start.rows).zip(&self.ids);
        self.graph.make_permanent(rows.map(|(slot, &id)| (slot, directory.home(id).depth)));
        self.data.resume_at(self.graph.mark());
        self.base_depth += self.height() as u32;
        (self.adopted, self.levels) = (start.rows.0, vec![Level::bottom(color, assumed)]);
        (self.scratch, self.buffers) = Default::default();
    }

    /// What the base has gained since a mark.
    pub fn delta(&self, since: &Mark) -> Delta {
        let (graph, mut delta) = (&self.graph, Delta::default());
        for slot in Slot::range(since.rows..graph.end()) {
            delta.ids.push(self.id(slot));
            patch::push_row(
                &mut delta.rows,
                graph.op(slot),
                graph.args(slot).map(|arg| word(self.id(arg))),
            );
            delta
                .unions
                .extend((graph.name(slot) != slot).then(|| [self.id(slot), self.class_id(slot)]));
        }
        let merges = graph.merges_since(since).iter();
        delta.unions.extend(
            merges.map(|merge| [merge.light, merge.heavy].map(|label| self.id(label.slot()))),
        );
        delta
    }

    /// Gives a kept color, which must be the current one, what its ancestors have gained.
    pub fn adopt(&mut self, directory: &Directory, delta: &Delta) {
        for (&id, (op, args)) in delta.ids.iter().zip(patch::rows(&delta.rows)) {
            self.placement.note(id, self.graph.end());
            self.graph.adopt(op, &self.key(args), directory.home(id).depth);
            self.ids.push(id);
            self.adopted += 1;
        }
        delta.unions.iter().for_each(|&[a, b]| self.graph.union(self.slot(a), self.slot(b)));
        self.graph.repair();
    }

    #[inline(always)]
    fn replay_row(&mut self, op: Op, args: &[u32], class: Option<Slot>, rows: Rows) {
        with_key!(args.len(), |at| self.graph.label(self.slot(from_word(args[at]))), |key| {
            append(&mut self.graph, op, key, class, rows)
        });
    }

    /// Places the ids that a kept color has handed out for rows that are still pending.
    pub fn expect_pending(&mut self, layer: &Layer) {
        let end = self.graph.end();
        for (later, index) in (0..).zip(end.0 - self.adopted..layer.ids) {
            self.placement.note(layer.pages.id(index), end.plus(later));
        }
    }

    pub fn replay_pending(&mut self, pending: &Pending) {
        for (op, args) in patch::rows(&pending.rows) {
            self.replay_row(op, args, None, Rows::MayRepeat);
        }
        let (terms, hidden) =
            pending.terms.split_at(if pending.hides_terms { 0 } else { pending.terms.len() });
        let mut slots = std::mem::take(&mut self.buffers.slots);
        slots.clear();
        let slot = |this: &Self, slots: &[Slot], operand: Operand| match operand.meaning() {
            Meaning::Id(id) => this.slot(id),
            Meaning::Term(index) => slots[index],
        };
        for (op, args) in patch::rows(terms) {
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
        patch::rows(hidden).for_each(|(op, args)| self.hide(op, args));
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
