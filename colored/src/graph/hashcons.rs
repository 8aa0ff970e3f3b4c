//! A hash-cons that is undone by popping.
//!
//! A row whose arguments are relabelled is filed again, and its old entry stays. A lookup checks
//! each candidate against the graph, so old entries do no harm, and they are right again after an
//! undo. A general hash table would pay a removal and an insertion in each direction.

use super::{Label, Slot};
use crate::graph::operators::Op;

/// The end of a chain.
const NONE: u32 = u32::MAX;

#[inline]
pub(super) fn hash_row(op: Op, args: &[Label]) -> u32 {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: u64| (hash.rotate_left(26) ^ word).wrapping_mul(MULTIPLIER);
    let hash = args.iter().fold(mix(0, op.index() as u64), |hash, &arg| mix(hash, arg.0.into()));
    (hash >> 32) as u32
}

#[derive(Clone)]
struct Entry {
    hash: u32,
    slot: Slot,
    older: u32,
}

#[derive(Clone)]
pub(super) struct HashCons {
    /// The newest entry of each chain. The length is a power of two.
    buckets: Vec<u32>,
    entries: Vec<Entry>,
}

impl Default for HashCons {
    fn default() -> Self {
        Self { buckets: vec![NONE; 16], entries: Vec::new() }
    }
}

impl HashCons {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn bucket(&self, hash: u32) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    #[inline(always)]
    pub fn find(&self, hash: u32, mut fits: impl FnMut(Slot) -> bool) -> Option<Slot> {
        let mut entry = self.entries.get(self.buckets[self.bucket(hash)] as usize)?;
        while entry.hash != hash || !fits(entry.slot) {
            entry = self.entries.get(entry.older as usize)?;
        }
        Some(entry.slot)
    }

    #[inline]
    pub fn insert(&mut self, hash: u32, slot: Slot) {
        if self.entries.len() == self.buckets.len() {
            self.grow();
        }
        let bucket = self.bucket(hash);
        let older = std::mem::replace(&mut self.buckets[bucket], self.entries.len() as u32);
        self.entries.push(Entry { hash, slot, older });
    }

    #[cold]
    fn grow(&mut self) {
        self.buckets = vec![NONE; self.buckets.len() * 2];
        for index in 0..self.entries.len() {
            let bucket = self.bucket(self.entries[index].hash);
            self.entries[index].older = std::mem::replace(&mut self.buckets[bucket], index as u32);
        }
    }

    pub fn truncate(&mut self, len: usize) {
        let mask = self.buckets.len() - 1;
        for entry in self.entries.drain(len..).rev() {
            self.buckets[entry.hash as usize & mask] = entry.older;
        }
    }
}
