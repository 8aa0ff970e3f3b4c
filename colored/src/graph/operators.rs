//! Numbers for the operators of a language, so that the engine itself is not generic.

use std::hash::BuildHasher;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};

use egg::{Id, Language};
use rustc_hash::FxBuildHasher;

use super::table::Table;

/// An e-node without its children. It fixes the arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Op(pub u32);

impl Op {
    /// The operator of a pruned row.
    pub const PRUNED: Op = Op(0);

    /// The operator of an atom that matches every class. Pruned rows are never matched.
    pub const ANY: Op = Op::PRUNED;

    /// A disequality is two rows of this operator, one for each direction, in the class of their
    /// first argument. So it is stored, inherited and watched like any row. It is no e-node.
    pub const DISTINCT: Op = Op(1);

    /// The operators of a language count from here.
    pub const FIRST: Op = Op(2);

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
    table: RwLock<Table>,
    /// By hash, an operator that was met lately. Taking the lock would cost more than the lookup.
    recent: Box<[AtomicU32; RECENT]>,
}

const RECENT: usize = 128;

fn no_recent() -> Box<[AtomicU32; RECENT]> {
    Box::new([const { AtomicU32::new(0) }; RECENT])
}

#[inline(always)]
fn shape_of<L: Language>(node: &L) -> (L, u32) {
    let mut shape = node.clone();
    let zero = Id::from(0);
    // `fill` calls `memset`, and reading back what that has just written stalls the processor.
    match shape.children_mut() {
        [] => {}
        [a] => *a = zero,
        [a, b] => (*a, *b) = (zero, zero),
        [a, b, c] => (*a, *b, *c) = (zero, zero, zero),
        many => many.fill(zero),
    }
    let hash = (FxBuildHasher.hash_one(&shape).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
    (shape, hash)
}

#[inline(always)]
fn find<L: Language>(table: &Table, shapes: &boxcar::Vec<L>, shape: &L, hash: u32) -> Option<Op> {
    table.find(hash, |op| shapes[(op - Op::FIRST.0) as usize] == *shape).map(Op)
}

#[inline(always)]
fn intern<L: Language>(table: &mut Table, shapes: &boxcar::Vec<L>, node: &L) -> Op {
    let (shape, hash) = shape_of(node);
    find(table, shapes, &shape, hash).unwrap_or_else(|| insert(table, shapes, shape, hash))
}

#[inline(never)]
fn insert<L>(table: &mut Table, shapes: &boxcar::Vec<L>, shape: L, hash: u32) -> Op {
    let number = shapes.push(shape) + Op::FIRST.index();
    assert!(number < 1 << Op::BITS, "too many distinct operators");
    table.insert(hash, number as u32, false);
    Op(number as u32)
}

impl<L: Language> Operators<L> {
    pub fn new() -> Self {
        Self { shapes: boxcar::Vec::new(), table: RwLock::default(), recent: no_recent() }
    }

    /// Every operator with zeros for children, in the order of their numbers.
    pub fn shapes(&self) -> impl Iterator<Item = &L> {
        self.shapes.iter().map(|(_, shape)| shape)
    }

    #[inline]
    fn shape(&self, op: Op) -> &L {
        &self.shapes[op.index() - Op::FIRST.index()]
    }

    #[inline(always)]
    pub fn get(&self, node: &L) -> Option<Op> {
        let (shape, hash) = shape_of(node);
        let recent = &self.recent[hash as usize % RECENT];
        let guess = Op(recent.load(Relaxed));
        let known = guess.index().checked_sub(Op::FIRST.index()).and_then(|at| self.shapes.get(at));
        if known == Some(&shape) {
            return Some(guess);
        }
        self.get_locked(&shape, hash).inspect(|op| recent.store(op.0, Relaxed))
    }

    #[inline(never)]
    fn get_locked(&self, shape: &L, hash: u32) -> Option<Op> {
        find(&self.table.read().unwrap_or_else(PoisonError::into_inner), &self.shapes, shape, hash)
    }

    #[inline]
    pub fn intern(&self, node: &L) -> Op {
        self.get(node).unwrap_or_else(|| {
            intern(
                &mut self.table.write().unwrap_or_else(PoisonError::into_inner),
                &self.shapes,
                node,
            )
        })
    }

    /// Numbers the operators of some patterns first, and returns the new number of each old operator.
    pub fn renumber_after<'a>(&mut self, first: impl Iterator<Item = &'a L>) -> Vec<Op>
    where
        L: 'a,
    {
        let old = std::mem::replace(self, Self::new());
        first.for_each(|node| _ = self.intern_mut(node));
        let own = old.shapes().map(|shape| self.intern_mut(shape));
        (0..Op::FIRST.0).map(Op).chain(own).collect()
    }

    /// Needs no lock.
    #[inline(always)]
    pub fn intern_mut(&mut self, node: &L) -> Op {
        intern(self.table.get_mut().unwrap_or_else(PoisonError::into_inner), &self.shapes, node)
    }

    #[inline(always)]
    pub fn node(&self, op: Op, children: impl Iterator<Item = Id>) -> L {
        let mut node = self.shape(op).clone();
        for (place, child) in node.children_mut().iter_mut().zip(children) {
            *place = child;
        }
        node
    }
}

impl<L: Language> Clone for Operators<L> {
    fn clone(&self) -> Self {
        let table = self.table.read().unwrap_or_else(PoisonError::into_inner).clone();
        Self { shapes: self.shapes.clone(), table: RwLock::new(table), recent: no_recent() }
    }
}
