//! The working graph: one flat e-graph whose changes can be taken back.
//!
//! Colors take turns on it. It knows nothing of colors or languages: a row is an operator number
//! and its arguments, and is named by its [`Slot`]. A merge relabels the lighter class, so a
//! lookup of a class is one load. Congruence is restored by [`Graph::repair`].

mod hashcons;
#[cfg(debug_assertions)]
mod invariants;
mod undo;

use congruence::Size;
use hashcons::{HashCons, hash_row};
use smallvec::SmallVec;
pub(crate) use undo::Mark;

use crate::operators::Op;

/// The position of a row. Ancestors' rows come first, so a smaller slot is an older row.
pub(crate) type Slot = u32;

/// The slot under which a class is filed. Which member lends it depends on the order of merges.
pub(crate) type Label = u32;

/// The arguments of one row.
pub(crate) type Labels = SmallVec<[Label; 8]>;

/// No slot, label or argument.
pub(crate) const NONE: u32 = u32::MAX;

/// A set of places in a row: its class, and its arguments. Late arguments share the last bit.
pub(crate) type Places = u16;

pub(crate) const CLASS_PLACE: Places = 1;

pub(crate) fn argument_place(index: usize) -> Places {
    2 << index.min(14)
}

#[derive(Clone)]
struct Row {
    op: Op,
    first_arg: u32,
    arity: u32,
    /// The members of a class form a ring.
    next_member: Slot,
    previous_with_op: Slot,
    /// Scratch space of the matcher: the places relabelled since the search's mark.
    changed: Places,
    /// False once an older row is congruent to this one.
    live: bool,
}

#[derive(Clone)]
struct Arg {
    slot: Slot,
    row: Slot,
    /// The arguments that point into one class form a ring.
    next_use: u32,
}

/// What is known of a class while its slot is a label, and of its fate afterwards.
#[derive(Clone)]
pub(crate) struct Class {
    pub members: u32,
    pub uses: u32,
    /// One-word Bloom filters, which end most failing matches without a walk.
    pub member_ops: u32,
    pub use_ops: u32,
    first_use: u32,
    /// The oldest member. Unlike the label, it does not depend on the order of merges.
    name: Slot,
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
    rows: u32,
}

/// A row with a place whose class was relabelled.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub row: Slot,
    pub place: Places,
}

#[derive(Clone, Copy)]
struct OpRows {
    newest: Slot,
    count: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    labels: Vec<Label>,
    rows: Vec<Row>,
    classes: Vec<Class>,
    args: Vec<Arg>,
    by_op: Vec<OpRows>,
    hashcons: HashCons,
    size: Size,
    /// Counts the classes that lost their label, to tell when two slots became equal.
    clock: u32,
    merges: Vec<Merge>,
    touches: Vec<Touch>,
    /// How many of `touches` have been rehashed.
    repaired: usize,
    kills: Vec<Slot>,
    /// Earlier `member_ops` and `use_ops` of classes.
    filters: Vec<(Label, u32, u32)>,
    /// Rows below this outlive the next undo, so changes to their filters are recorded.
    undo_floor: Slot,
}

impl Graph {
    pub fn len(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn label(&self, slot: Slot) -> Label {
        self.labels[slot as usize]
    }

    /// The label that `slot` had when the clock showed `clock`.
    pub fn label_at(&self, mut slot: Slot, clock: u32) -> Label {
        while self.class(slot).merged_at < clock {
            slot = self.class(slot).merged_into;
        }
        slot
    }

    /// The oldest slot that is equal to `slot`.
    pub fn name(&self, slot: Slot) -> Slot {
        self.class(self.label(slot)).name
    }

    pub fn class(&self, label: Label) -> &Class {
        &self.classes[label as usize]
    }

    fn row(&self, slot: Slot) -> &Row {
        &self.rows[slot as usize]
    }

    pub fn op(&self, slot: Slot) -> Op {
        self.row(slot).op
    }

    pub fn is_live(&self, slot: Slot) -> bool {
        self.row(slot).live
    }

    pub fn changed(&self, slot: Slot) -> Places {
        self.row(slot).changed
    }

    pub fn set_changed(&mut self, slot: Slot, places: Places) {
        self.rows[slot as usize].changed = places;
    }

    /// The arguments of a row, as they were given.
    pub fn args(&self, slot: Slot) -> impl ExactSizeIterator<Item = Slot> + Clone + '_ {
        let row = self.row(slot);
        self.args[row.first_arg as usize..][..row.arity as usize].iter().map(|arg| arg.slot)
    }

    /// The rows of a class, dead ones too.
    pub fn members(&self, label: Label) -> impl Iterator<Item = Slot> + '_ {
        let mut at = label;
        (0..self.class(label).members).map(move |_| {
            let next = self.row(at).next_member;
            std::mem::replace(&mut at, next)
        })
    }

    /// The rows with an argument in a class, dead ones too, with the index of that argument.
    pub fn uses(&self, label: Label) -> impl Iterator<Item = (Slot, usize)> + '_ {
        let mut at = self.class(label).first_use;
        (0..self.class(label).uses).map(move |_| {
            let arg = &self.args[at as usize];
            let index = std::mem::replace(&mut at, arg.next_use) - self.row(arg.row).first_arg;
            (arg.row, index as usize)
        })
    }

    /// The rows of an operator, dead ones too.
    pub fn rows_with_op(&self, op: Op) -> impl Iterator<Item = Slot> + '_ {
        let present = |slot: Slot| (slot != NONE).then_some(slot);
        let newest = self.by_op.get(op.index()).and_then(|rows| present(rows.newest));
        std::iter::successors(newest, move |&slot| present(self.row(slot).previous_with_op))
    }

    pub fn count_with_op(&self, op: Op) -> u32 {
        self.by_op.get(op.index()).map_or(0, |rows| rows.count)
    }

    fn has_key(&self, slot: Slot, op: Op, args: &[Label]) -> bool {
        let row = self.row(slot);
        row.live && row.op == op && self.args(slot).zip(args).all(|(a, &b)| self.label(a) == b)
    }

    /// The live row `op(args)`.
    #[inline]
    pub fn lookup(&self, op: Op, args: &[Label]) -> Option<Slot> {
        self.hashcons.candidates(hash_row(op, args)).find(|&slot| self.has_key(slot, op, args))
    }

    /// Finds or adds `op(args)`, and merges it with `class` if one is given.
    pub fn add(&mut self, op: Op, args: &[Label], class: Option<Slot>) -> Slot {
        let Some(found) = self.lookup(op, args) else {
            return self.push(op, args, class);
        };
        if let Some(class) = class {
            self.union(found, class);
        }
        found
    }

    /// Appends a row that [`Self::lookup`] does not find, in `class` or in a class of its own.
    pub fn push(&mut self, op: Op, args: &[Label], class: Option<Slot>) -> Slot {
        let slot = self.push_row(op, args, class);
        self.rows[slot as usize].live = true;
        self.size.nodes += 1;
        self.hashcons.insert(hash_row(op, args), slot);
        self.widen_filters(self.label(slot), op.filter_bit(), 0);
        for &arg in args {
            self.widen_filters(arg, 0, op.filter_bit());
        }
        slot
    }

    /// Appends a dead row, which only keeps an id valid.
    pub fn push_dead(&mut self, op: Op, args: &[Label], class: Slot) {
        self.push_row(op, args, Some(class));
    }

    fn push_row(&mut self, op: Op, args: &[Label], class: Option<Slot>) -> Slot {
        let slot = self.len();
        assert!(self.args.len() + args.len() < NONE as usize, "too many e-nodes in one color");
        if self.by_op.len() <= op.index() {
            self.by_op.resize(op.index() + 1, OpRows { newest: NONE, count: 0 });
        }
        let with_op = &mut self.by_op[op.index()];
        with_op.count += 1;
        let mut row = Row {
            op,
            first_arg: self.args.len() as u32,
            arity: args.len() as u32,
            next_member: slot,
            previous_with_op: std::mem::replace(&mut with_op.newest, slot),
            changed: 0,
            live: false,
        };
        let mut own = Class {
            members: 1,
            uses: 0,
            member_ops: 0,
            use_ops: 0,
            first_use: NONE,
            name: slot,
            merged_into: NONE,
            merged_at: NONE,
        };
        let label = class.map_or(slot, |class| self.label(class));
        if label == slot {
            self.size.classes += 1;
        } else {
            std::mem::swap(&mut row.next_member, &mut self.rows[label as usize].next_member);
            self.classes[label as usize].members += 1;
            (own.merged_into, own.merged_at) = (label, self.clock);
            self.clock += 1;
        }
        for &arg in args {
            let mut next_use = self.args.len() as u32;
            let class = &mut self.classes[arg as usize];
            class.uses += 1;
            match class.first_use {
                NONE => class.first_use = next_use,
                first => std::mem::swap(&mut next_use, &mut self.args[first as usize].next_use),
            }
            self.args.push(Arg { slot: arg, row: slot, next_use });
        }
        self.labels.push(label);
        self.rows.push(row);
        self.classes.push(own);
        slot
    }

    fn widen_filters(&mut self, label: Label, member_ops: u32, use_ops: u32) {
        let class = &mut self.classes[label as usize];
        if member_ops & !class.member_ops != 0 || use_ops & !class.use_ops != 0 {
            if label < self.undo_floor {
                self.filters.push((label, class.member_ops, class.use_ops));
            }
            class.member_ops |= member_ops;
            class.use_ops |= use_ops;
        }
    }

    /// Relabels the lighter class, so that assuming `c = true` costs the size of `c` and not that
    /// of everything already known to be true.
    pub fn union(&mut self, a: Slot, b: Slot) {
        let (a, b) = (self.label(a), self.label(b));
        if a == b {
            return;
        }
        let weight = |label| (self.class(label).members + self.class(label).uses, !label);
        let (light, heavy) = if weight(a) < weight(b) { (a, b) } else { (b, a) };
        let absorbed = self.class(light).clone();
        let mut member = light;
        for _ in 0..absorbed.members {
            self.labels[member as usize] = heavy;
            if self.is_live(member) {
                self.touches.push(Touch { row: member, place: CLASS_PLACE });
            }
            member = self.row(member).next_member;
        }
        let mut at = absorbed.first_use;
        for _ in 0..absorbed.uses {
            let Arg { row, next_use, .. } = self.args[at as usize];
            if self.is_live(row) {
                let place = argument_place((at - self.row(row).first_arg) as usize);
                self.touches.push(Touch { row, place });
            }
            at = next_use;
        }
        self.splice_members(light, heavy);
        match (absorbed.first_use, self.class(heavy).first_use) {
            (NONE, _) => {}
            (first, NONE) => self.classes[heavy as usize].first_use = first,
            (first, other) => self.splice_uses(first, other),
        }
        self.widen_filters(heavy, absorbed.member_ops, absorbed.use_ops);
        let kept = &mut self.classes[heavy as usize];
        let lost_name = kept.name.max(absorbed.name);
        kept.name = kept.name.min(absorbed.name);
        kept.members += absorbed.members;
        kept.uses += absorbed.uses;
        let gone = &mut self.classes[light as usize];
        (gone.merged_into, gone.merged_at) = (heavy, self.clock);
        self.clock += 1;
        self.size.classes -= 1;
        self.merges.push(Merge { light, heavy, lost_name, rows: self.len() });
    }

    /// Joins two rings, or parts them again.
    fn splice_members(&mut self, a: Slot, b: Slot) {
        let (after_a, after_b) = (self.row(a).next_member, self.row(b).next_member);
        self.rows[a as usize].next_member = after_b;
        self.rows[b as usize].next_member = after_a;
    }

    fn splice_uses(&mut self, a: u32, b: u32) {
        let (after_a, after_b) = (self.args[a as usize].next_use, self.args[b as usize].next_use);
        self.args[a as usize].next_use = after_b;
        self.args[b as usize].next_use = after_a;
    }

    /// Restores congruence. Of two congruent rows the younger dies, so a color never loses an
    /// ancestor's row to one of its own.
    pub fn repair(&mut self) {
        let mut key = Labels::new();
        while let Some(&Touch { row, place }) = self.touches.get(self.repaired) {
            self.repaired += 1;
            if place == CLASS_PLACE || !self.is_live(row) {
                continue;
            }
            let op = self.op(row);
            key.clear();
            self.args(row).for_each(|arg| key.push(self.label(arg)));
            let hash = hash_row(op, &key);
            let mut filed = false;
            let twin = self.hashcons.candidates(hash).find(|&other| {
                filed |= other == row;
                other != row && self.has_key(other, op, &key)
            });
            if let Some(twin) = twin {
                let younger = row.max(twin);
                self.rows[younger as usize].live = false;
                self.kills.push(younger);
                self.size.nodes -= 1;
                self.union(row, twin);
            }
            if !filed && self.is_live(row) {
                self.hashcons.insert(hash, row);
            }
        }
    }
}
