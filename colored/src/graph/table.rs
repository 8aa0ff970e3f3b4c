//! A hash table of numbers whose keys lie elsewhere, and which is undone by popping.
//!
//! As the hash-cons, it files a row again when its arguments are relabelled, and the old entry
//! stays. A lookup checks each candidate against the graph, so old entries do no harm, and they are
//! right again after an undo. A general table would pay a removal and an insertion in each direction.

use super::memory::{filled, prefetch};

#[derive(Clone, Copy, PartialEq, Eq)]
struct Entry {
    hash: u32,
    value: u32,
}

const EMPTY: Entry = Entry { hash: u32::MAX, value: u32::MAX };

/// Probes linearly, from the high bits of the hash. So most lookups miss the cache once, and
/// growing moves through both tables in order.
#[derive(Clone)]
pub(crate) struct Table {
    /// The length is a power of two.
    entries: Vec<Entry>,
    shift: u32,
    len: usize,
    /// The entries that can be taken back, oldest first.
    trail: Vec<Entry>,
}

impl Default for Table {
    fn default() -> Self {
        Self { entries: vec![EMPTY; 16], shift: 28, len: 0, trail: Vec::new() }
    }
}

impl Table {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn footprint(&self) -> usize {
        self.entries.len() * size_of::<Entry>()
    }

    /// The first place, from that of `hash` on, that is empty or has an entry which `stops` it.
    #[inline(always)]
    fn probe(&self, hash: u32, mut stops: impl FnMut(Entry) -> bool) -> usize {
        let mut at = (hash >> self.shift) as usize;
        while self.entries[at] != EMPTY && !stops(self.entries[at]) {
            at = (at + 1) & (self.entries.len() - 1);
        }
        at
    }

    #[inline(always)]
    pub fn find(&self, hash: u32, mut fits: impl FnMut(u32) -> bool) -> Option<u32> {
        let entry = self.entries[self.probe(hash, |entry| entry.hash == hash && fits(entry.value))];
        (entry != EMPTY).then_some(entry.value)
    }

    /// Another value that `fits`, or else the place for [`Self::insert_at`].
    #[inline(always)]
    pub fn find_other(
        &self,
        hash: u32,
        value: u32,
        mut fits: impl FnMut(u32) -> bool,
    ) -> Result<u32, Option<usize>> {
        let mut is_there = false;
        let at = self.probe(hash, |entry| {
            is_there |= entry == Entry { hash, value };
            entry.hash == hash && entry.value != value && fits(entry.value)
        });
        if self.entries[at] == EMPTY {
            Err((!is_there).then_some(at))
        } else {
            Ok(self.entries[at].value)
        }
    }

    #[inline(always)]
    pub fn insert_at(&mut self, at: usize, hash: u32, value: u32, can_be_undone: bool) {
        self.entries[at] = Entry { hash, value };
        self.len += 1;
        if can_be_undone {
            self.trail.push(Entry { hash, value });
        }
        if 3 * self.len >= 2 * self.entries.len() {
            self.grow_to(2 * self.entries.len());
        }
    }

    /// Adds an entry unless it is there. Once one `can_be_undone`, all later ones must.
    #[inline]
    pub fn insert(&mut self, hash: u32, value: u32, can_be_undone: bool) {
        if let Err(Some(at)) = self.find_other(hash, value, |_| false) {
            self.insert_at(at, hash, value, can_be_undone);
        }
    }

    #[inline(always)]
    fn place(&mut self, entry: Entry) {
        let at = self.probe(entry.hash, |_| false);
        self.entries[at] = entry;
    }

    /// Only the newest entry can go without breaking the way to another.
    #[inline(always)]
    fn remove_newest(&mut self, entry: Entry) {
        let at = self.probe(entry.hash, |other| other == entry);
        self.entries[at] = EMPTY;
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.entries, (hash >> self.shift) as usize);
    }

    /// Makes room for `more` entries.
    pub fn reserve(&mut self, more: usize) {
        let places = (3 * (self.len + more) / 2).next_power_of_two();
        if places > self.entries.len() {
            self.grow_to(places);
        }
    }

    #[cold]
    fn grow_to(&mut self, places: usize) {
        let trail = std::mem::take(&mut self.trail);
        trail.iter().rev().for_each(|&entry| self.remove_newest(entry));
        let larger = filled(EMPTY, places);
        let old = std::mem::replace(&mut self.entries, larger);
        self.shift = u32::BITS.checked_sub(places.ilog2()).expect("too many entries in a table");
        old.into_iter().filter(|&entry| entry != EMPTY).for_each(|entry| self.place(entry));
        trail.iter().for_each(|&entry| self.place(entry));
        self.trail = trail;
    }

    /// Takes back the newest entries.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        while self.len > len {
            let entry = self.trail.pop().expect("these entries can be undone");
            self.remove_newest(entry);
            self.len -= 1;
        }
    }

    pub fn make_permanent(&mut self) {
        self.trail.clear();
    }

    pub fn clear(&mut self) {
        self.entries.fill(EMPTY);
        self.len = 0;
    }
}
