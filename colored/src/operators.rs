//! Numbers for the operators of a language, so that the engine itself is not generic.

use std::hash::BuildHasher;
use std::sync::{PoisonError, RwLock};

use egg::{Id, Language};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// An e-node without its children. It fixes the arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Op(pub u32);

impl Op {
    /// The operator of a pruned row.
    pub const PRUNED: Op = Op(0);

    /// A patch keeps an operator and its arity in one word.
    pub const BITS: u32 = 28;

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn filter_bit(self) -> u32 {
        1 << (self.0 % 32)
    }
}

/// Interns operators through `&self`, because an analysis may make constants on any thread.
pub(crate) struct Operators<L> {
    shapes: boxcar::Vec<L>,
    table: RwLock<HashTable<Op>>,
}

fn shape_of<L: Language>(node: &L) -> L {
    node.clone().map_children(|_| Id::from(0))
}

impl<L: Language> Operators<L> {
    pub fn new() -> Self {
        Self { shapes: boxcar::Vec::new(), table: RwLock::default() }
    }

    fn shape(&self, op: Op) -> &L {
        &self.shapes[op.index() - 1]
    }

    pub fn get(&self, node: &L) -> Option<Op> {
        let shape = shape_of(node);
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
        table.find(FxBuildHasher.hash_one(&shape), |&op| *self.shape(op) == shape).copied()
    }

    pub fn intern(&self, node: &L) -> Op {
        self.get(node).unwrap_or_else(|| {
            let shape = shape_of(node);
            let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
            let entry = table.entry(
                FxBuildHasher.hash_one(&shape),
                |&op| *self.shape(op) == shape,
                |&op| FxBuildHasher.hash_one(self.shape(op)),
            );
            let entry = entry.or_insert_with(|| {
                let number = self.shapes.push(shape) + 1;
                assert!(number < 1 << Op::BITS, "too many distinct operators");
                Op(number as u32)
            });
            *entry.get()
        })
    }

    /// Needs no lock for an operator that is known.
    #[inline]
    pub fn intern_mut(&mut self, node: &L) -> Op {
        let (shape, shapes) = (shape_of(node), &self.shapes);
        let table = self.table.get_mut().unwrap_or_else(PoisonError::into_inner);
        let known =
            table.find(FxBuildHasher.hash_one(&shape), |op| shapes[op.index() - 1] == shape);
        known.copied().unwrap_or_else(|| self.intern(node))
    }

    pub fn node(&self, op: Op, children: impl Iterator<Item = Id>) -> L {
        let mut node = self.shape(op).clone();
        node.children_mut().iter_mut().zip(children).for_each(|(place, child)| *place = child);
        node
    }
}

impl<L: Language> Clone for Operators<L> {
    fn clone(&self) -> Self {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner).clone();
        Self { shapes: self.shapes.clone(), table: RwLock::new(table) }
    }
}
