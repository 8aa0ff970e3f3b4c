//! Changes to a color that is not on a working graph, as they were given, until it is entered.

use egg::Id;
use smallvec::SmallVec;

use crate::graph::operators::Op;
use crate::layers::ids::{MAX_IDS, from_word, word};
use crate::layers::patch;

/// An id, or one of the terms of a [`Pending`], in one word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Operand(u32);

pub(crate) enum Meaning {
    Id(Id),
    Term(usize),
}

impl Operand {
    #[inline]
    pub fn from_word(word: u32) -> Self {
        Self(word)
    }

    #[inline]
    pub fn meaning(self) -> Meaning {
        match self.0.checked_sub(MAX_IDS) {
            Some(index) => Meaning::Term(index as usize),
            None => Meaning::Id(from_word(self.0)),
        }
    }
}

impl From<Id> for Operand {
    #[inline]
    fn from(id: Id) -> Self {
        Self(word(id))
    }
}

#[derive(Clone, Default)]
pub(crate) struct Pending {
    /// Rows without ids. One that turns out to be present leaves no trace.
    terms: Vec<u32>,
    term_count: u32,
    unions: SmallVec<[(Operand, Operand); 2]>,
    /// Rows over ids: disequalities, and e-nodes that are present and are to be hidden.
    denied: Vec<u32>,
}

impl Pending {
    /// Each term as its operator, and a word for each operand.
    pub(super) fn terms(&self) -> impl Iterator<Item = (Op, &[u32])> {
        patch::rows(&self.terms)
    }

    pub(super) fn unions(&self) -> &[(Operand, Operand)] {
        &self.unions
    }

    pub(super) fn denied(&self) -> impl Iterator<Item = (Op, &[u32])> {
        patch::rows(&self.denied)
    }

    #[inline]
    pub fn union(&mut self, a: Operand, b: Operand) {
        self.unions.push((a, b));
    }

    pub fn deny(&mut self, op: Op, args: &[Id]) {
        patch::push_row(&mut self.denied, op, args.iter().map(|&arg| word(arg)));
    }

    #[inline]
    pub fn add_term(&mut self, op: Op, args: impl ExactSizeIterator<Item = Operand>) -> Operand {
        assert!(self.term_count < MAX_IDS, "too many e-nodes in one color");
        // Most terms fit, and growing costs more than reading them.
        if self.terms.is_empty() {
            self.terms.reserve(16);
        }
        patch::push_row(&mut self.terms, op, args.map(|arg| arg.0));
        self.term_count += 1;
        Operand(MAX_IDS + (self.term_count - 1))
    }
}
