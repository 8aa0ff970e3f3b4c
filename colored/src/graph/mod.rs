//! The working graph: one flat e-graph whose changes can be taken back.
//!
//! Colors take turns on it. It knows nothing of colors or languages: a row is an operator number
//! and its arguments, and is named by its [`Slot`]. A merge relabels the lighter class, so a
//! lookup of a class is one load. Congruence is restored by [`Graph::repair`].

pub(crate) mod operators;

mod index;
#[cfg(debug_assertions)]
mod invariants;
mod key;
pub(crate) mod lanes;
pub(crate) mod memory;
mod merge;
mod ranks;
pub(crate) mod reads;
mod rows;
mod since;
pub(crate) mod table;
mod undo;
pub(crate) mod variants;
mod visible;

use congruence::Size;
use index::Use;
pub(crate) use index::{Label, Register, Slot};
use key::hash_row;
pub(crate) use key::{Key, with_key};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use table::Table;
pub(crate) use undo::{Mark, Point};

use crate::graph::operators::Op;

/// The arguments of one row.
pub(crate) type Labels = SmallVec<[Label; 8]>;

/// A row whose first argument has no more uses than this is found by walking them, and is not in
/// the hash-cons. Most rows are such, and their neighbours in the graph are near them in memory.
const FEW_USES: u32 = 2;

/// So many arguments fit into a row itself.
const NARROW: usize = 2;

/// A set of places in a row: its class, and its arguments. Late arguments share the last bit.
pub(crate) type Places = u16;

pub(crate) const CLASS_PLACE: Places = 1;

#[inline]
pub(crate) fn argument_place(index: usize) -> Places {
    2 << index.min(14)
}

#[derive(Clone)]
struct Row {
    op: Op,
    /// The classes of its arguments, as they were labelled when it was added. A row with more has
    /// their place among the wide arguments here. Most rows thus take one miss in the cache.
    args: [Label; NARROW],
    first_arg: Use,
    arity: u32,
    /// The members of a class form a ring.
    next_member: Slot,
    previous_with_op: Slot,
    /// Scratch space of the matcher: the places relabelled since the search's mark.
    changed: Places,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Visible,
    /// Lookups find it, but matching and extraction pass over it.
    Hidden,
    /// An older row is congruent to it.
    Dead,
}

#[derive(Clone)]
struct Arg {
    row: Slot,
    /// The arguments that point into one class form a ring.
    next_use: Use,
}

/// What is known of a class while its slot is a label, and of its fate afterwards.
#[derive(Clone)]
pub(crate) struct Class {
    pub members: u32,
    pub uses: u32,
    /// One-word Bloom filters, which end most failing matches without a walk.
    pub member_ops: u32,
    pub use_ops: u32,
    first_use: Use,
    /// The oldest member. Unlike the label, it does not depend on the order of merges.
    pub name: Slot,
    merged_into: Label,
    merged_at: u32,
}

/// A merge, as the undo trail records it.
#[derive(Clone, Copy)]
pub(crate) struct Merge {
    pub light: Label,
    pub heavy: Label,
    /// The younger of the two names, which no longer names a class.
    pub lost_name: Slot,
    rows: Slot,
}

/// A row with a place whose class was relabelled.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub row: Slot,
    pub place: Places,
}

/// A row that was hidden or has died, as the undo trail records it.
#[derive(Clone, Copy)]
struct Retirement {
    row: Slot,
    before: State,
    after: State,
}

#[derive(Clone, Copy)]
struct OpRows {
    /// Of a constant, this is the live row, so constants need no place in the hash-cons.
    oldest: Slot,
    newest: Slot,
    count: u32,
}

impl OpRows {
    const EMPTY: Self = Self { oldest: Slot::NONE, newest: Slot::NONE, count: 0 };
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    labels: Vec<Label>,
    rows: Vec<Row>,
    classes: Vec<Class>,
    args: Vec<Arg>,
    wide_args: Vec<Label>,
    by_op: Vec<OpRows>,
    hashcons: Table,
    size: Size,
    /// Counts the classes that lost their label, to tell when two slots became equal.
    clock: u32,
    merges: Vec<Merge>,
    touches: Vec<Touch>,
    /// How many of `touches` have been rehashed.
    repaired: usize,
    retired: Vec<Retirement>,
    /// Count the rows that were hidden, and those of [`Op::DISTINCT`]. Neither shows in the size.
    hides: u32,
    denials: u32,
    /// Weight that a class has in a merge beyond its rows. See [`Graph::favour`].
    favours: FxHashMap<Label, u32>,
    work: u64,
    tails: visible::Tails,
    /// Earlier `member_ops` and `use_ops` of classes.
    filters: Vec<(Label, u32, u32)>,
    /// Empty, unless rows of ancestors were adopted late. Then it has the depth of each row's color.
    depths: Vec<u32>,
    /// The checkpoints that have not been undone.
    depth: u32,
    /// Rows below this outlive the next undo, so changes to their filters are recorded.
    undo_floor: Slot,
}

impl Graph {
    #[inline]
    pub fn end(&self) -> Slot {
        Slot(self.rows.len() as u32)
    }

    /// About the bytes that a copy takes.
    pub fn footprint(&self) -> usize {
        let per_row = size_of::<Row>() + size_of::<Class>() + size_of::<Label>();
        self.rows.len() * per_row
            + self.args.len() * size_of::<Arg>()
            + self.wide_args.len() * size_of::<Label>()
            + self.by_op.len() * size_of::<OpRows>()
            + self.hashcons.footprint()
    }

    /// The rows below this outlive the next undo.
    pub fn undo_floor(&self) -> Slot {
        self.undo_floor
    }

    pub fn size(&self) -> Size {
        self.size
    }

    #[inline]
    pub fn label(&self, slot: Slot) -> Label {
        self.labels[slot]
    }

    /// The label that `slot` had when the clock showed `clock`.
    #[inline]
    pub fn label_at(&self, slot: Slot, clock: u32) -> Label {
        let mut label = slot.as_label();
        while self.class(label).merged_at < clock {
            label = self.class(label).merged_into;
        }
        label
    }

    /// The oldest slot that was equal to `slot` when the clock showed `clock`. The history since
    /// then must not have been dropped.
    pub fn name_at(&self, slot: Slot, clock: u32) -> Slot {
        let label = self.label_at(slot, clock);
        let mut name = self.class(label).name;
        loop {
            let mut class = name.as_label();
            let mut joined_at = None;
            while class != label {
                joined_at = Some(self.class(class).merged_at);
                class = self.class(class).merged_into;
            }
            let Some(time) = joined_at.filter(|&time| time >= clock) else { return name };
            // The merge that brought this name has displaced the one before it.
            let at = self.merges.partition_point(|merge| self.class(merge.light).merged_at < time);
            name = self.merges[at].lost_name;
        }
    }

    /// The one measure of cost: about the rows that have been added, relabelled, tried or analysed.
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn set_work(&mut self, work: u64) {
        self.work = work;
    }

    #[inline]
    pub fn note_work(&mut self, rows: usize) {
        self.work += rows as u64;
    }

    /// The oldest slot that is equal to `slot`.
    #[inline]
    pub fn name(&self, slot: Slot) -> Slot {
        self.class(self.label(slot)).name
    }

    #[inline]
    pub fn class(&self, label: Label) -> &Class {
        &self.classes[label]
    }

    #[inline]
    fn row(&self, slot: Slot) -> &Row {
        &self.rows[slot]
    }

    #[inline]
    pub fn op(&self, slot: Slot) -> Op {
        self.row(slot).op
    }

    #[inline]
    pub fn is_live(&self, slot: Slot) -> bool {
        self.row(slot).state != State::Dead
    }

    #[inline]
    pub fn is_visible(&self, slot: Slot) -> bool {
        self.row(slot).state == State::Visible
    }

    /// Whether the row is live, and no disequality.
    pub fn is_node(&self, slot: Slot) -> bool {
        self.is_live(slot) && self.op(slot) != Op::DISTINCT
    }

    pub fn is_hidden_node(&self, slot: Slot) -> bool {
        self.is_node(slot) && !self.is_visible(slot)
    }

    /// Whether users see the row as an e-node.
    #[inline]
    pub fn is_shown(&self, slot: Slot) -> bool {
        self.is_visible(slot) && self.op(slot) != Op::DISTINCT
    }

    #[inline]
    pub fn changed(&self, slot: Slot) -> Places {
        self.row(slot).changed
    }

    #[inline(always)]
    fn given_args<'a>(&'a self, row: &'a Row, arity: usize) -> &'a [Label] {
        match row.args.get(..arity) {
            Some(narrow) => narrow,
            None => &self.wide_args[row.args[0].index()..][..arity],
        }
    }

    #[inline]
    pub fn arg(&self, slot: Slot, index: usize) -> Slot {
        let row = self.row(slot);
        self.given_args(row, row.arity as usize)[index].slot()
    }

    /// The arguments of a row, as they were given.
    #[inline]
    pub fn args(&self, slot: Slot) -> impl ExactSizeIterator<Item = Slot> + Clone + '_ {
        self.args_of(slot, self.row(slot).arity as usize)
    }

    /// The same, for a caller that knows how many there are. It may also ask for none.
    #[inline(always)]
    pub fn args_of(
        &self,
        slot: Slot,
        arity: usize,
    ) -> impl ExactSizeIterator<Item = Slot> + Clone + '_ {
        self.given_args(self.row(slot), arity).iter().map(|arg| arg.slot())
    }

    /// The rows of a class, dead ones too.
    #[inline]
    pub fn members(&self, label: Label) -> impl Iterator<Item = Slot> + '_ {
        let mut at = label.slot();
        (0..self.class(label).members).map(move |_| {
            let next = self.row(at).next_member;
            std::mem::replace(&mut at, next)
        })
    }

    /// The rows with an argument in a class, dead ones too, with the index of that argument.
    #[inline]
    pub fn uses(&self, label: Label) -> impl Iterator<Item = (Slot, usize)> + '_ {
        let mut at = self.class(label).first_use;
        (0..self.class(label).uses).map(move |_| {
            let arg = &self.args[at];
            let index = std::mem::replace(&mut at, arg.next_use).0 - self.row(arg.row).first_arg.0;
            (arg.row, index as usize)
        })
    }

    /// The same rows, without the index. Sharing the loop of `uses` costs 1% more instructions.
    #[inline(always)]
    fn users(&self, label: Label) -> impl Iterator<Item = Slot> + '_ {
        let mut at = self.class(label).first_use;
        (0..self.class(label).uses).map(move |_| {
            let arg = &self.args[at];
            at = arg.next_use;
            arg.row
        })
    }

    /// The rows of an operator, dead ones too.
    #[inline]
    pub fn rows_with_op(&self, op: Op) -> impl Iterator<Item = Slot> + '_ {
        let present = |slot: Slot| (slot != Slot::NONE).then_some(slot);
        let newest = self.by_op.get(op.index()).and_then(|rows| present(rows.newest));
        std::iter::successors(newest, move |&slot| present(self.row(slot).previous_with_op))
    }

    #[inline]
    pub fn count_with_op(&self, op: Op) -> u32 {
        self.by_op.get(op.index()).map_or(0, |rows| rows.count)
    }
}
