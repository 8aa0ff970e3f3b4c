//! Marks in the working graph's history, and going back to one.

use congruence::Size;

use super::{Graph, Label, Merge, NARROW, Slot, Use};

/// A moment at which congruence held. The default is the empty graph.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Mark {
    pub rows: Slot,
    pub clock: u32,
    pub(super) merges: u32,
    pub(super) touches: u32,
    pub(super) retired: u32,
    pub(super) hides: u32,
    pub(super) denials: u32,
    filters: u32,
    tails: u32,
    entries: u32,
    undo_floor: Slot,
    pub size: Size,
}

/// A moment that keeps its meaning when the history before it is dropped.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Point {
    pub rows: Slot,
    pub clock: u32,
}

impl Mark {
    pub fn point(&self) -> Point {
        Point { rows: self.rows, clock: self.clock }
    }
}

impl Graph {
    #[inline]
    pub fn mark(&self) -> Mark {
        debug_assert_eq!(self.repaired, self.touches.len());
        Mark {
            rows: self.end(),
            clock: self.clock,
            merges: self.merges.len() as u32,
            touches: self.touches.len() as u32,
            retired: self.retired.len() as u32,
            denials: self.denials,
            hides: self.hides,
            filters: self.filters.len() as u32,
            tails: self.tails.trail_len() as u32,
            entries: self.hashcons.len() as u32,
            undo_floor: self.undo_floor,
            size: self.size,
        }
    }

    /// A mark that [`Self::undo`] can return to.
    #[inline]
    pub fn checkpoint(&mut self) -> Mark {
        let mark = self.mark();
        self.undo_floor = self.end();
        self.depth += 1;
        mark
    }

    #[inline]
    pub fn point(&self) -> Point {
        Point { rows: self.end(), clock: self.clock }
    }

    #[inline]
    pub fn undo(&mut self, checkpoint: Mark) {
        self.rewind(checkpoint);
        self.undo_floor = checkpoint.undo_floor;
        self.depth -= 1;
    }

    /// Goes back to any mark since the last checkpoint. Filters may stay wider than they were.
    pub fn rewind(&mut self, mark: Mark) {
        for (label, member_ops, use_ops) in self.filters.drain(mark.filters as usize..).rev() {
            let class = &mut self.classes[label];
            class.member_ops = member_ops;
            class.use_ops = use_ops;
        }
        self.tails.undo(mark.tails as usize);
        for retirement in self.retired.drain(mark.retired as usize..).rev() {
            self.rows[retirement.row].state = retirement.before;
        }
        for index in (mark.merges as usize..self.merges.len()).rev() {
            let merge = self.merges[index];
            self.pop_rows(merge.rows);
            self.unmerge(merge);
        }
        self.pop_rows(mark.rows);
        self.merges.truncate(mark.merges as usize);
        self.touches.truncate(mark.touches as usize);
        self.hashcons.truncate(mark.entries as usize);
        self.repaired = self.touches.len();
        self.clock = mark.clock;
        self.size = mark.size;
        self.hides = mark.hides;
        self.denials = mark.denials;
    }

    #[inline]
    fn pop_rows(&mut self, len: Slot) {
        if len == self.end() {
            return;
        }
        for slot in Slot::range(len..self.end()).rev() {
            let row = self.row(slot).clone();
            let arity = row.arity as usize;
            for at in (0..arity).rev() {
                let arg = self.args.pop().expect("the row's arguments are the last");
                let class = match arity {
                    ..=NARROW => row.args[at],
                    _ => self.wide_args.pop().expect("these are the last too"),
                };
                // A class that goes too needs no mending.
                if class.slot() >= len {
                    continue;
                }
                let class = &mut self.classes[class];
                class.uses -= 1;
                match class.uses {
                    0 => class.first_use = Use::NONE,
                    _ => self.args[class.first_use].next_use = arg.next_use,
                }
            }

            let label = self.label(slot);
            if label.slot() < len {
                self.rows[label.slot()].next_member = row.next_member;
                self.classes[label].members -= 1;
            }
            let with_op = &mut self.by_op[row.op.index()];
            with_op.newest = row.previous_with_op;
            with_op.count -= 1;
        }
        self.labels.truncate(len.index());
        self.rows.truncate(len.index());
        self.classes.truncate(len.index());
    }

    fn unmerge(&mut self, Merge { light, heavy, lost_name, .. }: Merge) {
        let gone = &mut self.classes[light];
        gone.merged_into = Label::NONE;
        gone.merged_at = u32::MAX;
        let absorbed = gone.clone();
        let kept = &mut self.classes[heavy];
        kept.members -= absorbed.members;
        kept.uses -= absorbed.uses;
        if kept.name == absorbed.name {
            kept.name = lost_name;
        }
        if kept.uses == 0 {
            kept.first_use = Use::NONE;
        } else if absorbed.uses > 0 {
            let first = kept.first_use;
            self.splice_uses(absorbed.first_use, first);
        }
        self.splice_members(light.slot(), heavy.slot());
        let mut member = light.slot();
        for _ in 0..absorbed.members {
            self.labels[member] = light;
            member = self.row(member).next_member;
        }
    }

    /// Drops the history of a base, which is never undone. Of earlier marks, only `rows` and
    /// `clock` keep their meaning.
    pub fn clear_undo_log(&mut self) {
        debug_assert_eq!(self.depth, 0);
        self.merges.clear();
        self.touches.clear();
        self.retired.clear();
        self.repaired = 0;
        if self.hashcons.len() > self.rows.len() + self.rows.len() / 2 {
            self.refile();
        }
    }
}
