//! A working graph with the colors that lie on it.

mod delta;
mod replay;
mod witnesses;
mod writing;

use congruence::Color;
pub(crate) use delta::Delta;
use egg::{Id, Language};

use crate::graph::memory::reserve;
use crate::graph::operators::{Op, Operators};
use crate::graph::reads::ReadLog;
use crate::graph::{Graph, Label, Labels, Mark, Slot, with_key};
use crate::layers::calls::Calls;
use crate::layers::data::DataStore;
use crate::layers::ids::{Directory, Home, Placement, from_word, rest_of_page, word};
use crate::layers::layer::{Growth, Layer};
use crate::layers::level::Level;
use crate::layers::memo::Moment;
use crate::layers::shared::{Rows, Shared};
use crate::matching::Scratch;

/// Entering a color costs about as much as this many rows, whatever it holds.
const WORK_OF_ENTRY: usize = 4;

/// A moment to which changes that were only tried are taken back.
pub(crate) struct Trial {
    start: Moment,
    ids: u32,
}

impl Trial {
    pub fn start(&self) -> &Mark {
        &self.start.graph
    }
}

/// The working graph, holding a base and a chain of its descendants, each a level. A color's own
/// ids occupy consecutive slots, so an id is found by its page.
#[derive(Clone)]
pub(crate) struct Workspace<D> {
    pub graph: Graph,
    pub data: DataStore<D>,
    pub calls: Calls,
    /// While this is there, closures and the `modify` of the base note in it what they read.
    pub log: Option<ReadLog>,
    pub scratch: Scratch,
    levels: Vec<Level>,
    /// The id of each slot. It lags behind while rules are applied.
    ids: Vec<Id>,
    placement: Placement,
    /// Empty unless explanations are on.
    witnesses: Vec<Option<Id>>,
    /// The depth of the base, and how many of its rows are its ancestors'.
    base_depth: u32,
    adopted: u32,
    buffers: Buffers,
}

#[derive(Clone, Default)]
struct Buffers {
    merges: Vec<[u32; 2]>,
    classes: Vec<u32>,
    rows: Vec<u32>,
    /// For each pending term, its slot in a replay.
    slots: Vec<Slot>,
}

impl<D: Clone> Workspace<D> {
    pub fn new() -> Self {
        let root = Level::base(Color::ROOT, Box::default());
        Self {
            graph: Graph::default(),
            data: DataStore::new(),
            calls: Calls::default(),
            log: None,
            scratch: Scratch::default(),
            levels: vec![root],
            base_depth: 0,
            adopted: 0,
            ids: Vec::new(),
            placement: Placement::default(),
            witnesses: Vec::new(),
            buffers: Buffers::default(),
        }
    }

    /// The base, then each color that lies on it.
    #[inline]
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    #[inline]
    pub fn level_mut(&mut self, height: usize) -> &mut Level {
        &mut self.levels[height]
    }

    /// The color at hand.
    #[inline]
    pub fn top(&self) -> &Level {
        self.levels.last().expect("the base is never left")
    }

    /// The level of the parent of the color at hand.
    pub fn parent(&self) -> Option<&Level> {
        self.levels.iter().nth_back(1)
    }

    #[inline]
    pub fn top_mut(&mut self) -> &mut Level {
        self.levels.last_mut().expect("the base is never left")
    }

    #[inline]
    pub fn color(&self) -> Color {
        self.top().color()
    }

    /// The number of colors that lie on the base.
    #[inline]
    pub fn height(&self) -> usize {
        self.levels.len() - 1
    }

    /// The height at which a color of this depth lies.
    #[inline]
    pub fn height_at(&self, depth: usize) -> usize {
        depth - self.base_depth as usize
    }

    #[inline]
    pub fn now(&self) -> Moment {
        Moment { graph: self.graph.mark(), data: self.data.mark() }
    }

    /// The size of the color at hand beyond that of the base.
    pub fn growth(&self) -> Growth {
        let size = self.graph.size();
        Growth::between(self.levels.get(1).map_or(size, |first| first.start().graph.size), size)
    }

    /// About the bytes that a copy takes.
    pub fn footprint(&self) -> usize {
        let per_row = 2 * size_of::<Id>() + size_of::<Option<D>>();
        self.graph.footprint() + self.placement.footprint() + self.ids.len() * per_row
    }

    #[inline]
    pub fn id(&self, slot: Slot) -> Id {
        self.ids[slot.index()]
    }

    /// The canonical id of the class of `slot`.
    #[inline]
    pub fn class_id(&self, slot: Slot) -> Id {
        self.id(self.graph.name(slot))
    }

    /// The canonical id of every class, oldest first.
    pub fn class_ids(&self) -> impl Iterator<Item = Id> + '_ {
        let rows = Slot::range(Slot(0)..self.graph.end());
        rows.filter(|&row| self.graph.name(row) == row).map(|name| self.id(name))
    }

    /// The canonical id of a class.
    #[inline]
    pub fn label_id(&self, label: Label) -> Id {
        self.class_id(label.slot())
    }

    /// The canonical id of the class of `id`, in the color at `height`.
    #[inline]
    pub fn find_at(&self, height: usize, id: Id) -> Id {
        match self.levels.get(height + 1) {
            None => self.class_id(self.slot(id)),
            Some(child) => self.id(self.graph.name_at(self.slot(id), child.start().graph.clock)),
        }
    }

    /// The class of a term in the color at `height`. The outer `None` means that this cannot be told
    /// while its descendants lie on it.
    pub fn lookup_at<L: Language>(
        &self,
        operators: &Operators<L>,
        height: usize,
        term: &[L],
    ) -> Option<Option<Id>> {
        let mark =
            self.levels.get(height + 1).map_or_else(|| self.graph.mark(), |it| it.start().graph);
        let mut labels = Labels::new();
        for node in term {
            let Some(op) = operators.get(node) else { return Some(None) };
            let key: Labels = node.children().iter().map(|&at| labels[usize::from(at)]).collect();
            let Some(row) = self.graph.lookup_at(op, &key, &mark)? else { return Some(None) };
            labels.push(self.graph.label_at(row, mark.clock));
        }
        Some(labels.last().map(|label| self.id(self.graph.name_at(label.slot(), mark.clock))))
    }

    /// The slot of an id that is on the graph.
    #[inline]
    pub fn slot(&self, id: Id) -> Slot {
        debug_assert!(
            self.ids.get(self.placement.get(id).unwrap().index()).is_none_or(|&it| it == id)
        );
        self.placement.get(id).expect("the id is on the graph")
    }

    #[inline]
    pub fn try_slot(&self, id: Id) -> Option<Slot> {
        let slot = self.placement.get(id)?;
        (self.ids.get(slot.index()) == Some(&id)).then_some(slot)
    }

    /// Finds or adds `op(children)` in the color at hand, and returns its class.
    #[inline]
    pub fn add(&mut self, directory: &Directory, op: Op, children: &[Id]) -> Id {
        let row =
            with_key!(children.len(), |at| self.graph.label(self.slot(children[at])), |key| {
                self.graph.add(op, key, None)
            });
        // A row that a step has added may lack its id too.
        self.assign_ids(directory);
        self.class_id(row)
    }

    /// Must be called before an id of the color at hand is given out.
    #[inline]
    pub fn pin(&mut self) {
        self.top_mut().layer_mut().pin();
    }

    /// Gives ids to the rows that lack one.
    #[inline]
    pub fn assign_ids(&mut self, directory: &Directory) {
        if self.ids.len() < self.graph.end().index() {
            self.assign_new_ids(directory);
        }
    }

    fn assign_new_ids(&mut self, directory: &Directory) {
        let height = self.height();
        let end = self.graph.end();
        let level = &mut self.levels[height];
        let color = level.color();
        let first = if height == 0 { Slot(self.adopted) } else { level.start().graph.rows };
        let layer = level.layer_mut();
        let depth = self.base_depth + height as u32;
        let more = end.index() - self.ids.len();
        reserve(&mut self.ids, more);
        while self.ids.len() < end.index() {
            let slot = Slot(self.ids.len() as u32);
            let home = Home { color, depth, index: slot.0 - first.0 };
            let id = layer.pages_mut().claim(directory, home);
            let count = rest_of_page(home.index).min(end.0 - slot.0);
            self.placement.note(id, slot, count);
            self.ids.extend((word(id)..word(id) + count).map(from_word));
        }
        layer.set_ids(end.0 - first.0);
    }

    /// Lays the patches of a child of the color at hand on the graph, without analysis data.
    pub fn enter(&mut self, color: Color, layer: Box<Layer>, rows: Rows) {
        debug_assert!(!self.top().is_dirty());
        self.pin();
        let start = Moment { graph: self.graph.checkpoint(), data: self.data.checkpoint() };
        let first_call = self.calls.enter();
        let [searched, recent] = layer.patches();
        self.placement.place(layer.pages().numbers(), start.graph.rows);
        self.replay(searched, rows);
        let searched = self.graph.mark();
        self.replay(recent, rows);
        layer.pages().list(layer.ids(), &mut self.ids);
        self.graph.note_work(WORK_OF_ENTRY + self.graph.changes_since(&start.graph));
        self.levels.push(Level::new(color, layer, (start, first_call), searched));
    }

    /// Writes the patches of the color at hand, which is rebuilt, and takes it off the graph.
    pub fn leave<L, N>(&mut self, shared: &Shared<L, N, D>) -> Box<Layer> {
        debug_assert!(!self.top().is_dirty());
        self.write(shared.prunes());
        self.discard()
    }

    /// Takes the color at hand off the graph. Its patches may be out of date.
    pub fn discard(&mut self) -> Box<Layer> {
        let level = self.levels.pop().expect("a color was entered");
        self.calls.leave(level.first_call());
        self.undo(*level.start());
        level.into_layer()
    }

    fn undo(&mut self, start: Moment) {
        self.graph.undo(start.graph);
        self.data.undo(start.graph, start.data);
        self.ids.truncate(start.graph.rows.index());
        self.witnesses.truncate(start.graph.rows.index());
    }

    pub fn begin_trial(&mut self) -> Trial {
        let start = Moment { graph: self.graph.checkpoint(), data: self.data.checkpoint() };
        Trial { start, ids: self.top().layer().ids() }
    }

    pub fn end_trial(&mut self, trial: Trial) {
        self.undo(trial.start);
        self.top_mut().layer_mut().set_ids(trial.ids);
    }

    /// Drops the calls of the color at hand from the table.
    pub fn forget_calls(&mut self) {
        match self.height() {
            0 => self.calls.clear(),
            _ => self.calls.rewind(self.top().first_call()),
        }
        self.top_mut().memo_mut().forget_calls();
    }

    /// Drops the past of the base, which is at hand and rebuilt.
    pub fn clear_undo_log(&mut self) {
        self.graph.clear_undo_log();
        self.data.resume_at(self.graph.mark());
        let now = self.now();
        self.top_mut().mark_rebuilt(now);
    }

    /// Makes the color at hand the base, which is never left.
    pub fn make_permanent(&mut self, directory: &Directory) {
        self.base_depth += self.height() as u32;
        let level = self.levels.pop().expect("it is there");
        let first_own = level.start().graph.rows;
        let rows = Slot::range(Slot(0)..first_own).zip(&self.ids);
        self.graph.make_permanent(rows.map(|(slot, &id)| (slot, directory.home(id).depth)));
        self.adopted = first_own.0;

        let assumed = level.assumed();
        let mut base = Level::base(level.color(), level.into_layer());
        base.count_assumed(assumed);
        base.layer_mut().set_growth(Growth::default());
        base.layer_mut().patches_mut().into_iter().for_each(|patch| *patch = Default::default());
        self.levels = vec![base];

        self.calls = Calls::default();
        self.log = None;
        self.buffers = Buffers::default();
        self.scratch = self.scratch.without_buffers();
        self.clear_undo_log();
    }

    /// Turns the base, which is at hand, into a stale layer.
    pub fn into_layer(mut self) -> Box<Layer> {
        let whole = self.dump();
        let mut layer = self.levels.swap_remove(0).into_layer();
        layer.replace_patches(whole);
        layer
    }
}
