//! Numbers for the operators of a language, so that the engine itself is not generic.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use egg::{Id, Language};
use rustc_hash::FxBuildHasher;

pub(crate) use super::index::Op;
use super::table::Table;
use super::variants::{Families, Variants};

/// Interns operators through `&self`, because an analysis may make constants on any thread.
pub(crate) struct Operators<L> {
    shapes: Shapes<L>,
    numbers: RwLock<Numbers>,
    /// By hash, an operator that was met lately. Taking the lock would cost more than the lookup.
    recent: Box<[AtomicU32; RECENT]>,
    /// Whether there are any variants, without the lock.
    is_loose: AtomicBool,
}

const RECENT: usize = 128;

fn no_recent() -> Box<[AtomicU32; RECENT]> {
    Box::new([const { AtomicU32::new(0) }; RECENT])
}

/// Each operator as an e-node with zeros for children.
#[derive(Clone)]
struct Shapes<L>(boxcar::Vec<L>);

impl<L: Language> Shapes<L> {
    #[inline(always)]
    fn get(&self, op: Op) -> &L {
        &self.0[op.index() - Op::FIRST.index()]
    }

    fn matches(&self, pattern: Op, op: Op) -> bool {
        let [pattern, shape] = [pattern, op].map(|op| self.get(op));
        pattern.len() == shape.len() && pattern.matches(shape)
    }
}

#[inline(always)]
pub(crate) fn shape_of<L: Language>(node: &L) -> L {
    let mut shape = node.clone();
    let zero = Id::from(0);
    // `fill` calls `memset`, and reading back what that has just written stalls the processor.
    match shape.children_mut() {
        [] => {}
        [a] => *a = zero,
        [a, b] => [*a, *b] = [zero; 2],
        [a, b, c] => [*a, *b, *c] = [zero; 3],
        many => many.fill(zero),
    }
    shape
}

/// The lowest bit is left for telling the two kinds of entry apart.
#[inline(always)]
fn hash(value: impl Hash) -> u32 {
    (FxBuildHasher.hash_one(value).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 & !1
}

#[derive(Clone, Default)]
struct Numbers {
    /// The first operator with a discriminant is filed under that, and any later one under its shape.
    table: Table,
    families: Families,
}

impl Numbers {
    #[inline(always)]
    fn first_like<L: Language>(&self, shapes: &Shapes<L>, node: &L) -> Option<Op> {
        let discriminant = node.discriminant();
        let fits = |op| shapes.get(Op(op)).discriminant() == discriminant;
        self.table.find(hash(&discriminant) | 1, fits).map(Op)
    }

    #[inline(always)]
    fn find<L: Language>(&self, shapes: &Shapes<L>, shape: &L) -> Option<Op> {
        let first = self.first_like(shapes, shape)?;
        if shapes.get(first) == shape {
            return Some(first);
        }
        self.table.find(hash(shape), |op| shapes.get(Op(op)) == shape).map(Op)
    }

    #[inline(never)]
    fn insert<L: Language>(&mut self, shapes: &Shapes<L>, shape: L, is_loose: &AtomicBool) -> Op {
        let first = self.first_like(shapes, &shape);
        let hash = if first.is_some() { hash(&shape) } else { hash(shape.discriminant()) | 1 };
        let number = shapes.0.push(shape) + Op::FIRST.index();
        assert!(number < 1 << Op::BITS, "too many distinct operators");
        let op = Op(number as u32);
        self.table.insert(hash, op.0, false);
        if let Some(first) = first {
            self.families.add(first, op, |pattern, op| shapes.matches(pattern, op));
            is_loose.store(self.families.variants().is_some(), Relaxed);
        }
        op
    }

    fn add_pattern<L: Language>(&mut self, shapes: &Shapes<L>, op: Op, is_loose: &AtomicBool) {
        let first = self.first_like(shapes, shapes.get(op)).expect("the operator has a number");
        if first != op {
            self.families.add_pattern(first, op, |pattern, op| shapes.matches(pattern, op));
            is_loose.store(self.families.variants().is_some(), Relaxed);
        }
    }
}

impl<L: Language> Operators<L> {
    pub fn new() -> Self {
        let shapes = Shapes(boxcar::Vec::new());
        Self { shapes, numbers: RwLock::default(), recent: no_recent(), is_loose: false.into() }
    }

    fn numbers(&self) -> RwLockReadGuard<'_, Numbers> {
        self.numbers.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every operator with zeros for children, in the order of their numbers.
    pub fn shapes(&self) -> impl Iterator<Item = &L> {
        self.shapes.0.iter().map(|(_, shape)| shape)
    }

    /// Whether an operator of a pattern matches another one.
    #[inline]
    pub fn is_loose(&self) -> bool {
        self.is_loose.load(Relaxed)
    }

    /// `None` unless [`Self::is_loose`].
    #[inline]
    pub fn variants(&self) -> Option<Arc<Variants>> {
        self.is_loose().then(|| self.numbers().families.variants().cloned()).flatten()
    }

    /// The variants of the operators of a pattern that is searched once, and is no rule's.
    pub fn variants_of<'a>(&self, pattern: impl Iterator<Item = &'a L>) -> Option<Variants>
    where
        L: 'a,
    {
        let mut variants = None::<Variants>;
        let mut ops: Vec<Op> = pattern.map(|node| self.intern(node)).collect();
        ops.sort_unstable();
        ops.dedup();
        let shapes = &self.shapes;
        let mut numbers = self.numbers.write().unwrap_or_else(PoisonError::into_inner);
        for op in ops {
            let first =
                numbers.first_like(shapes, shapes.get(op)).expect("the operator has a number");
            for &other in numbers.families.matched_by(first, op, |a, b| shapes.matches(a, b)) {
                variants.get_or_insert_default().note_match(op, other);
            }
        }
        variants
    }

    #[inline(always)]
    pub fn get(&self, node: &L) -> Option<Op> {
        let shape = shape_of(node);
        let recent = &self.recent[(hash(&shape) >> 1) as usize % RECENT];
        let guess = Op(recent.load(Relaxed));
        let known =
            guess.index().checked_sub(Op::FIRST.index()).and_then(|at| self.shapes.0.get(at));
        if known == Some(&shape) {
            return Some(guess);
        }
        self.get_locked(&shape).inspect(|op| recent.store(op.0, Relaxed))
    }

    #[inline(never)]
    fn get_locked(&self, shape: &L) -> Option<Op> {
        self.numbers().find(&self.shapes, shape)
    }

    #[inline]
    pub fn intern(&self, node: &L) -> Op {
        self.get(node).unwrap_or_else(|| self.intern_locked(node, false))
    }

    /// The same for an operator of a premise, whose variants are known from now on.
    pub fn intern_pattern(&self, node: &L) -> Op {
        self.intern_locked(node, true)
    }

    #[inline(never)]
    fn intern_locked(&self, node: &L, is_pattern: bool) -> Op {
        let Self { shapes, numbers, is_loose, .. } = self;
        let mut numbers = numbers.write().unwrap_or_else(PoisonError::into_inner);
        let shape = shape_of(node);
        let op =
            numbers.find(shapes, &shape).unwrap_or_else(|| numbers.insert(shapes, shape, is_loose));
        if is_pattern {
            numbers.add_pattern(shapes, op, is_loose);
        }
        op
    }

    /// Needs no lock.
    #[inline(always)]
    pub fn intern_mut(&mut self, node: &L) -> Op {
        let Self { shapes, numbers, is_loose, .. } = self;
        let numbers = numbers.get_mut().unwrap_or_else(PoisonError::into_inner);
        let shape = shape_of(node);
        numbers.find(shapes, &shape).unwrap_or_else(|| numbers.insert(shapes, shape, is_loose))
    }

    /// Numbers the operators of some patterns first, and returns the new number of each old operator.
    pub fn renumber_after<'a>(&mut self, first: impl Iterator<Item = &'a L>) -> Vec<Op>
    where
        L: 'a,
    {
        let old = std::mem::replace(self, Self::new());
        first.for_each(|node| _ = self.intern_pattern(node));
        let own = old.shapes().map(|shape| self.intern_mut(shape));
        (0..Op::FIRST.0).map(Op).chain(own).collect()
    }

    #[inline(always)]
    pub fn node(&self, op: Op, children: impl Iterator<Item = Id>) -> L {
        let mut node = self.shapes.get(op).clone();
        for (place, child) in node.children_mut().iter_mut().zip(children) {
            *place = child;
        }
        node
    }
}

impl<L: Language> Clone for Operators<L> {
    fn clone(&self) -> Self {
        let numbers = self.numbers();
        Self {
            shapes: self.shapes.clone(),
            is_loose: numbers.families.variants().is_some().into(),
            numbers: RwLock::new(numbers.clone()),
            recent: no_recent(),
        }
    }
}
