//! Marks in the working graph's history: what changed since one, and going back to it.

use congruence::Size;

use super::{FEW_USES, Graph, Label, Merge, Slot, State, Touch, Use};

/// A moment at which congruence held. The default is the empty graph.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    pub rows: Slot,
    pub clock: u32,
    merges: u32,
    touches: u32,
    kills: u32,
    hides: u32,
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
    pub fn mark(&self) -> Mark {
        debug_assert_eq!(self.repaired, self.touches.len());
        Mark {
            rows: self.end(),
            clock: self.clock,
            merges: self.merges.len() as u32,
            touches: self.touches.len() as u32,
            kills: self.kills.len() as u32,
            hides: self.hides,
            filters: self.filters.len() as u32,
            tails: self.tails.trail_len() as u32,
            entries: self.hashcons.len() as u32,
            undo_floor: self.undo_floor,
            size: self.size,
        }
    }

    /// A mark that [`Self::undo`] can return to.
    pub fn checkpoint(&mut self) -> Mark {
        let mark = self.mark();
        self.undo_floor = self.end();
        self.depth += 1;
        mark
    }

    pub fn merges_since(&self, mark: &Mark) -> &[Merge] {
        &self.merges[mark.merges as usize..]
    }

    pub fn touches_since(&self, mark: &Mark) -> &[Touch] {
        &self.touches[mark.touches as usize..]
    }

    #[inline]
    pub fn point(&self) -> Point {
        Point { rows: self.end(), clock: self.clock }
    }

    pub fn has_hidden_rows(&self) -> bool {
        self.hides > 0
    }

    /// The rows that have died or been hidden.
    pub fn retired_since(&self, mark: &Mark) -> impl Iterator<Item = Slot> + '_ {
        self.kills[mark.kills as usize..].iter().map(|&(row, _)| row)
    }

    /// The live rows that have been hidden.
    pub fn hidden_since(&self, mark: &Mark) -> impl Iterator<Item = Slot> + '_ {
        let from = if self.hides > mark.hides { mark.kills as usize } else { self.kills.len() };
        self.kills[from..].iter().map(|&(row, _)| row).filter(|&row| self.is_live(row))
    }

    /// Notes in each live row before `old_rows` which places have been relabelled, and lists those
    /// rows. `touches` stands in for history that has been dropped.
    pub fn flag_changes(
        &mut self,
        old_rows: Slot,
        touches: &[Touch],
        since: Option<Mark>,
        found: &mut Vec<Slot>,
    ) {
        let noted = since.map_or(&[][..], |mark| &self.touches[mark.touches as usize..]);
        for &Touch { row: slot, place } in touches.iter().chain(noted) {
            let row = &mut self.rows[slot];
            if slot < old_rows && row.state != State::Dead {
                if row.changed == 0 {
                    found.push(slot);
                }
                row.changed |= place;
            }
        }
    }

    #[inline]
    pub fn clear_changes(&mut self, slot: Slot) {
        self.rows[slot].changed = 0;
    }

    pub fn has_few_dead_rows_since(&self, mark: &Mark) -> bool {
        let rows = &self.rows[mark.rows.index()..];
        8 * rows.iter().filter(|row| row.state == State::Dead).count() <= rows.len()
    }

    /// Whether a term or an equality has been added, or a row hidden. Dead rows add neither.
    pub fn grew_since(&self, mark: &Mark) -> bool {
        !self.merges_since(mark).is_empty() || self.size != mark.size || self.hides != mark.hides
    }

    pub fn undo(&mut self, checkpoint: Mark) {
        for (label, member_ops, use_ops) in self.filters.drain(checkpoint.filters as usize..).rev()
        {
            let class = &mut self.classes[label];
            (class.member_ops, class.use_ops) = (member_ops, use_ops);
        }
        self.tails.undo(checkpoint.tails as usize);
        for (slot, state) in self.kills.drain(checkpoint.kills as usize..).rev() {
            self.rows[slot].state = state;
        }
        for index in (checkpoint.merges as usize..self.merges.len()).rev() {
            let merge = self.merges[index];
            self.pop_rows(merge.rows);
            self.unmerge(merge);
        }
        self.pop_rows(checkpoint.rows);
        self.merges.truncate(checkpoint.merges as usize);
        self.touches.truncate(checkpoint.touches as usize);
        self.hashcons.truncate(checkpoint.entries as usize);
        self.repaired = self.touches.len();
        self.clock = checkpoint.clock;
        self.size = checkpoint.size;
        self.hides = checkpoint.hides;
        self.undo_floor = checkpoint.undo_floor;
        self.depth -= 1;
    }

    #[inline]
    fn pop_rows(&mut self, len: Slot) {
        if len == self.end() {
            return;
        }
        for slot in Slot::range(len..self.end()).rev() {
            let row = self.row(slot).clone();
            for _ in 0..row.arity {
                let arg = self.args.pop().expect("the row's arguments are the last");
                // A class that goes too needs no mending.
                if arg.class.slot() >= len {
                    continue;
                }
                let class = &mut self.classes[arg.class];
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
        (gone.merged_into, gone.merged_at) = (Label::NONE, u32::MAX);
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

    /// Drops the history of the root, which is never undone. Of earlier marks, only `rows` and
    /// `clock` keep their meaning.
    pub fn forget_history(&mut self) {
        debug_assert_eq!(self.depth, 0);
        self.merges.clear();
        self.touches.clear();
        self.kills.clear();
        self.repaired = 0;
        if self.hashcons.len() > self.rows.len() + self.rows.len() / 2 {
            self.hashcons.clear();
            for slot in Slot::range(Slot(0)..self.end()) {
                let label = slot.as_label();
                if self.label(slot) == label && self.class(label).uses > FEW_USES {
                    self.file_users(label);
                }
            }
        }
    }
}
