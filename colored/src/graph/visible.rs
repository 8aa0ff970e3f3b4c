//! The visible members of a class, without a walk over all that are hidden or dead.
//!
//! New members enter a ring right after its label, so the far end of the ring never changes. A
//! class that is pruned again and again remembers which rows of that end were visible.

use rustc_hash::FxHashMap;

use super::{Graph, Label, Slot};

/// The far end of a ring.
#[derive(Clone)]
struct Tail {
    rows: u32,
    visible: Vec<Slot>,
}

#[derive(Clone, Default)]
pub(super) struct Tails {
    by_label: FxHashMap<Label, Tail>,
    trail: Vec<(Label, Option<Tail>)>,
}

impl Tails {
    pub fn trail_len(&self) -> usize {
        self.trail.len()
    }

    #[inline]
    pub fn undo(&mut self, trail_len: usize) {
        while self.trail.len() > trail_len {
            match self.trail.pop().expect("it is longer") {
                (label, Some(tail)) => self.by_label.insert(label, tail),
                (label, None) => self.by_label.remove(&label),
            };
        }
    }

    pub fn make_permanent(&mut self) {
        self.trail = Vec::new();
    }
}

impl Graph {
    /// The visible rows of a class, in the order of [`Self::members`].
    #[inline]
    pub fn visible_members(&self, label: Label) -> impl Iterator<Item = Slot> + '_ {
        let (skipped, remembered) = match self.tails.by_label.get(&label) {
            Some(tail) => (tail.rows, &tail.visible[..]),
            None => (0, &[][..]),
        };
        let mut at = label.slot();
        let mut near = self.class(label).members - skipped;
        let mut remembered = remembered.iter().copied();
        std::iter::from_fn(move || {
            while near > 0 {
                let row = at;
                at = self.row(row).next_member;
                near -= 1;
                if self.is_shown(row) {
                    return Some(row);
                }
            }
            remembered.find(|&row| self.is_shown(row))
        })
    }

    /// Lets later calls of [`Self::visible_members`] skip the rows that are invisible by now, if
    /// they are `min_rows` or more.
    pub fn skip_invisible_members(&mut self, label: Label, min_rows: usize) {
        let skipped = self.tails.by_label.get(&label).map_or(0, |tail| tail.rows);
        let members = self.class(label).members;
        let near = self.members(label).take((members - skipped) as usize);
        if near.filter(|&row| !self.is_shown(row)).count() < min_rows {
            return;
        }
        let visible = self.visible_members(label).filter(|&row| row != label.slot()).collect();
        let earlier = self.tails.by_label.insert(label, Tail { rows: members - 1, visible });
        if self.depth > 0 {
            self.tails.trail.push((label, earlier));
        }
    }
}
