//! The stored form of a difference: compact words that name nodes by id.

use egg::Id;

use crate::graph::operators::Op;
use crate::layers::ids::{from_word, word};

const ARITY_BITS: u32 = u32::BITS - Op::BITS;

/// An arity this large stands in a word of its own.
const LONG_ARITY: u32 = (1 << ARITY_BITS) - 1;

/// Appends a row to a stream that [`rows`] reads.
#[inline(always)]
pub(crate) fn push_row(words: &mut Vec<u32>, op: Op, args: impl ExactSizeIterator<Item = u32>) {
    let arity = args.len() as u32;
    words.push(op.0 << ARITY_BITS | arity.min(LONG_ARITY));
    if arity >= LONG_ARITY {
        words.push(arity);
    }
    for arg in args {
        words.push(arg);
    }
}

/// The operators and argument words of a stream of rows.
pub(crate) fn rows(mut words: &[u32]) -> impl Iterator<Item = (Op, &[u32])> {
    std::iter::from_fn(move || {
        let head = *words.split_off_first()?;
        let arity = match head & LONG_ARITY {
            LONG_ARITY => *words.split_off_first()?,
            short => short,
        };
        Some((Op(head >> ARITY_BITS), words.split_off(..arity as usize)?))
    })
}

/// Gives each operator in a stream of rows the number at its place in `numbers`.
fn renumber_rows(words: &mut [u32], numbers: &[Op]) {
    let mut renumbered = Vec::with_capacity(words.len());
    for (op, args) in rows(words) {
        push_row(&mut renumbered, numbers[op.index()], args.iter().copied());
    }
    words.copy_from_slice(&renumbered);
}

/// What a color added between two moments. Classes go by their name: the id of the oldest member.
///
/// The words hold three tables, of which the first two are this layer of the union-find:
/// the names that were lost, sorted, each with the name that replaced it;
/// the name of the class of each new id; and the row of each new id. The rows that were hidden
/// follow.
#[derive(Clone, Default)]
pub(crate) struct Patch {
    words: Box<[u32]>,
    merges: u32,
    ids: u32,
}

impl Patch {
    pub fn new(merges: &mut [[u32; 2]], classes: &[u32], rows: &[u32]) -> Self {
        if merges.is_empty() && rows.is_empty() {
            return Self::default();
        }
        merges.sort_unstable();
        Self {
            words: [merges.as_flattened(), classes, rows].concat().into(),
            merges: merges.len() as u32,
            ids: classes.len() as u32,
        }
    }

    pub fn renumber(&mut self, numbers: &[Op]) {
        renumber_rows(&mut self.words[(2 * self.merges + self.ids) as usize..], numbers);
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// A measure of what it costs to lay the patch.
    pub fn words(&self) -> usize {
        self.words.len()
    }

    /// The number of ids that the patch adds.
    pub fn ids(&self) -> u32 {
        self.ids
    }

    #[inline]
    fn merge_table(&self) -> &[[u32; 2]] {
        self.words[..2 * self.merges as usize].as_chunks().0
    }

    /// Each lost name with the name that replaced it.
    pub fn merges(&self) -> impl Iterator<Item = (Id, Id)> + '_ {
        self.merge_table().iter().map(|&[lost, kept]| (from_word(lost), from_word(kept)))
    }

    /// The name after this patch of the class that had `name` before it.
    #[inline]
    pub fn rename(&self, name: Id) -> Id {
        let table = self.merge_table();
        table
            .binary_search_by_key(&word(name), |pair| pair[0])
            .map_or(name, |at| from_word(table[at][1]))
    }

    /// The name of the class of the patch's `index`th id.
    #[inline]
    pub fn class(&self, index: u32) -> Id {
        from_word(self.words[(2 * self.merges + index) as usize])
    }

    /// The row of each new id with its class, then each hidden row without.
    pub fn rows(&self) -> impl Iterator<Item = (Op, &[u32], Option<Id>)> {
        let tables = &self.words[2 * self.merges as usize..];
        let (classes, words) = tables.split_at(self.ids as usize);
        let mut classes = classes.iter().map(|&class| from_word(class));
        rows(words).map(move |(op, args)| (op, args, classes.next()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_of_any_arity_are_read_as_they_were_written() {
        let arities = [0, 1, LONG_ARITY - 1, LONG_ARITY, LONG_ARITY + 1];
        let mut words = Vec::new();
        for arity in arities {
            push_row(&mut words, Op::FIRST, 0..arity);
        }
        let read = rows(&words).map(|(op, args)| (op == Op::FIRST, args.to_vec()));
        assert!(read.eq(arities.map(|arity| (true, Vec::from_iter(0..arity)))));
    }

    #[test]
    fn a_patch_renames_only_the_names_that_it_has_lost() {
        let patch = Patch::new(&mut [[9, 2], [4, 1]], &[], &[]);
        assert_eq!([4, 5, 9].map(|name| word(patch.rename(from_word(name)))), [1, 5, 2]);
    }
}
