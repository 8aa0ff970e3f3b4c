//! Finding and appending rows.

use super::memory::reserve;
use super::{
    Arg, Class, FEW_USES, Graph, Key, Label, NARROW, OpRows, Row, Slot, State, Use, hash_row,
    with_key,
};
use crate::graph::operators::Op;

impl Graph {
    #[inline(always)]
    pub(super) fn has_key(&self, slot: Slot, op: Op, args: &[Label]) -> bool {
        let row = self.row(slot);
        row.state != State::Dead
            && row.op == op
            && self.args_of(slot, args.len()).zip(args).all(|(a, &b)| self.label(a) == b)
    }

    /// The live row `op(args)`.
    #[inline(always)]
    pub fn lookup(&self, op: Op, args: &impl Key) -> Option<Slot> {
        let args = args.as_ref();
        let Some(&first) = args.first() else {
            return self
                .by_op
                .get(op.index())
                .filter(|rows| rows.count > 0)
                .map(|rows| rows.oldest);
        };
        // Most new rows have a new argument, which spares them a miss in the cache.
        if args.iter().any(|&arg| self.class(arg).use_ops & op.filter_bit() == 0) {
            return None;
        }
        if self.class(first).uses <= FEW_USES {
            return self.users(first).find(|&row| self.has_key(row, op, args));
        }
        self.hashcons.find(hash_row(op, args), |slot| self.has_key(Slot(slot), op, args)).map(Slot)
    }

    /// Finds or adds `op(args)`, and merges it with `class` if one is given.
    #[inline(always)]
    pub fn add(&mut self, op: Op, args: &impl Key, class: Option<Slot>) -> Slot {
        let Some(found) = self.lookup(op, args) else {
            return self.push(op, args, class);
        };
        if let Some(class) = class {
            self.union(found, class);
        }
        found
    }

    /// Appends a row that [`Self::lookup`] does not find, in `class` or in a class of its own.
    pub fn push(&mut self, op: Op, args: &impl Key, class: Option<Slot>) -> Slot {
        let args = args.as_ref();
        match op {
            Op::DISTINCT => self.denials += 1,
            _ => self.size.nodes += 1,
        }
        if args.first().is_some_and(|&first| self.class(first).uses > FEW_USES) {
            self.hashcons.insert(hash_row(op, args), self.end().0, self.depth > 0);
        }
        self.push_row(op, args, class, true)
    }

    /// Appends a dead row, which only keeps an id valid.
    pub fn push_dead(&mut self, op: Op, args: &[Label], class: Slot) {
        self.push_row(op, args, Some(class), false);
    }

    #[inline(always)]
    fn push_row(&mut self, op: Op, args: &[Label], class: Option<Slot>, live: bool) -> Slot {
        let slot = self.end();
        let first_arg = Use(self.args.len() as u32);
        assert!(self.args.len() + args.len() < Use::NONE.index(), "too many e-nodes in one color");
        reserve(&mut self.rows, 1);
        reserve(&mut self.labels, 1);
        reserve(&mut self.classes, 1);
        reserve(&mut self.args, args.len());
        let bit = if live { op.filter_bit() } else { 0 };
        let mut outgrown = false;
        for (at, &arg) in (first_arg.0..).map(Use).zip(args) {
            let class = self.widen_filters(arg, 0, bit);
            class.uses += 1;
            outgrown |= class.uses == FEW_USES + 1;
            let mut next_use = at;
            match class.first_use {
                Use::NONE => class.first_use = at,
                first => std::mem::swap(&mut next_use, &mut self.args[first].next_use),
            }
            self.args.push(Arg { row: slot, next_use });
        }
        let (label, next_member, merged_into, merged_at) = match class {
            None => {
                self.size.classes += 1;
                (slot.as_label(), slot, Label::NONE, u32::MAX)
            }
            Some(class) => {
                let label = self.label(class);
                self.widen_filters(label, bit, 0).members += 1;
                self.clock += 1;
                let next = std::mem::replace(&mut self.rows[label.slot()].next_member, slot);
                (label, next, label, self.clock - 1)
            }
        };
        if let Some(more) = op.index().checked_sub(self.by_op.len()) {
            reserve(&mut self.by_op, more + 1);
            self.by_op.resize(op.index() + 1, OpRows::EMPTY);
        }
        let with_op = &mut self.by_op[op.index()];
        if with_op.count == 0 {
            with_op.oldest = slot;
        }
        with_op.count += 1;
        let previous_with_op = std::mem::replace(&mut with_op.newest, slot);
        let arity = args.len() as u32;
        let mut given = [Label(self.wide_args.len() as u32); NARROW];
        match given.get_mut(..args.len()) {
            Some(narrow) => narrow.iter_mut().zip(args).for_each(|(place, &arg)| *place = arg),
            None => {
                reserve(&mut self.wide_args, args.len());
                self.wide_args.extend_from_slice(args);
            }
        }
        self.labels.push(label);
        self.rows.push(Row {
            op,
            args: given,
            first_arg,
            arity,
            next_member,
            previous_with_op,
            changed: 0,
            state: if live { State::Visible } else { State::Dead },
        });
        self.classes.push(Class {
            members: 1,
            uses: 0,
            member_ops: bit,
            use_ops: 0,
            first_use: Use::NONE,
            name: slot,
            merged_into,
            merged_at,
        });
        if outgrown {
            self.file_outgrown(args);
        }
        slot
    }

    /// Files the users of each class that the newest row, with these arguments, may have outgrown.
    #[inline(never)]
    fn file_outgrown(&mut self, args: &[Label]) {
        for (at, &arg) in args.iter().enumerate() {
            let uses = self.class(arg).uses;
            if uses > FEW_USES && uses <= FEW_USES + args.len() as u32 && !args[..at].contains(&arg)
            {
                self.file_users(arg);
            }
        }
    }

    /// Makes the hash-cons anew. Nothing may be left to undo.
    pub(super) fn refile(&mut self) {
        self.hashcons.clear();
        for slot in Slot::range(Slot(0)..self.end()) {
            let label = slot.as_label();
            if self.label(slot) == label && self.class(label).uses > FEW_USES {
                self.file_users(label);
            }
        }
    }

    /// Gives each operator the number at its place in `numbers`. Nothing may be left to undo.
    pub fn renumber(&mut self, numbers: &[Op]) {
        let end = numbers.iter().max().map_or(0, |op| op.index() + 1);
        let old = std::mem::replace(&mut self.by_op, vec![OpRows::EMPTY; end]);
        for (rows, op) in old.into_iter().zip(numbers) {
            self.by_op[op.index()] = rows;
        }
        for class in &mut self.classes {
            class.member_ops = 0;
            class.use_ops = 0;
        }
        for slot in Slot::range(Slot(0)..self.end()) {
            let op = numbers[self.op(slot).index()];
            self.rows[slot].op = op;
            self.widen_filters(self.label(slot), op.filter_bit(), 0);
            for at in 0..self.row(slot).arity as usize {
                self.widen_filters(self.label(self.arg(slot, at)), 0, op.filter_bit());
            }
        }
        self.refile();
    }

    /// Puts the rows whose first argument is in a class into the hash-cons.
    pub(super) fn file_users(&mut self, label: Label) {
        let mut at = self.class(label).first_use;
        for _ in 0..self.class(label).uses {
            let Arg { row, next_use, .. } = self.args[at];
            let Row { op, first_arg, arity, state, .. } = *self.row(row);
            if state != State::Dead && at == first_arg {
                let hash =
                    with_key!(arity as usize, |at| self.label(self.arg(row, at)), |key| hash_row(
                        op, key
                    ));
                self.hashcons.insert(hash, row.0, self.depth > 0);
            }
            at = next_use;
        }
    }

    #[inline(always)]
    pub(super) fn widen_filters(
        &mut self,
        label: Label,
        member_ops: u32,
        use_ops: u32,
    ) -> &mut Class {
        let class = &mut self.classes[label];
        if label.slot() < self.undo_floor
            && (member_ops & !class.member_ops) | (use_ops & !class.use_ops) != 0
        {
            self.filters.push((label, class.member_ops, class.use_ops));
        }
        class.member_ops |= member_ops;
        class.use_ops |= use_ops;
        class
    }
}
