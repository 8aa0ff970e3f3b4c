//! What has changed since a mark.

use super::{Graph, Label, Labels, Mark, Merge, Op, Retirement, Slot, State, Touch};

impl Graph {
    pub fn merges_since(&self, mark: &Mark) -> &[Merge] {
        &self.merges[mark.merges as usize..]
    }

    pub fn merges_between(&self, from: &Mark, to: &Mark) -> &[Merge] {
        &self.merges[from.merges as usize..to.merges as usize]
    }

    pub fn touches_since(&self, mark: &Mark) -> &[Touch] {
        &self.touches[mark.touches as usize..]
    }

    pub fn touches_between(&self, from: &Mark, to: &Mark) -> &[Touch] {
        &self.touches[from.touches as usize..to.touches as usize]
    }

    /// The row that [`Self::lookup`] gave at a mark, for the labels of that time. The outer `None`
    /// means that only going back can tell.
    #[inline]
    pub fn lookup_at(&self, op: Op, args: &[Label], mark: &Mark) -> Option<Option<Slot>> {
        let key: Labels = args.iter().map(|arg| self.label(arg.slot())).collect();
        // Of congruent rows the oldest lives.
        let Some(row) = self.lookup(op, &key).filter(|&row| row < mark.rows) else {
            return Some(None);
        };
        let fitted =
            self.args(row).zip(args).all(|(arg, &label)| self.label_at(arg, mark.clock) == label);
        fitted.then_some(Some(row))
    }

    /// The number of rows that were added or relabelled.
    #[inline]
    pub fn changes_since(&self, mark: &Mark) -> usize {
        self.touches_since(mark).len() + (self.end().index() - mark.rows.index())
    }

    pub fn has_hidden_rows(&self) -> bool {
        self.hides > 0
    }

    #[inline]
    pub fn died_since(&self, mark: &Mark) -> impl Iterator<Item = Slot> + '_ {
        retired_as(State::Dead, &self.retired[mark.retired as usize..])
    }

    /// The rows that were hidden, those that have died since too.
    #[inline]
    pub fn hidden_between(&self, from: &Mark, to: &Mark) -> impl Iterator<Item = Slot> + use<'_> {
        let first = if from.hides == to.hides { to.retired } else { from.retired };
        retired_as(State::Hidden, &self.retired[first as usize..to.retired as usize])
    }

    /// The live rows that have been hidden.
    #[inline]
    pub fn hidden_since(&self, mark: &Mark) -> impl Iterator<Item = Slot> + '_ {
        self.hidden_between(mark, &self.mark()).filter(|&row| self.is_live(row))
    }

    /// Whether a term, an equality or a disequality has been added, or a row hidden.
    #[inline]
    pub fn grew_since(&self, mark: &Mark) -> bool {
        !self.merges_since(mark).is_empty()
            || self.size != mark.size
            || (self.hides, self.denials) != (mark.hides, mark.denials)
    }

    /// Whether a disequality has come to have one class on both sides.
    #[inline]
    pub fn clashed_since(&self, mark: &Mark) -> bool {
        let touched = self.touches_since(mark).iter().map(|touch| touch.row);
        let clashes = |row: Slot| {
            self.op(row) == Op::DISTINCT && self.label(row) == self.label(self.arg(row, 1))
        };
        self.denials > 0 && touched.chain(Slot::range(mark.rows..self.end())).any(clashes)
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
}

fn retired_as(state: State, trail: &[Retirement]) -> impl Iterator<Item = Slot> + '_ {
    trail
        .iter()
        .filter(move |retirement| retirement.after == state)
        .map(|retirement| retirement.row)
}
