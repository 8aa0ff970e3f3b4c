//! Who is told of the conclusions that no rule makes.

use congruence::{Color, MultiCongruence};
use egg::Id;
use suites::Node;

use crate::arithmetic::system::Uses;

/// An e-node, and the class that has it.
pub(crate) struct Member {
    pub node: Node,
    pub class: Id,
}

/// Two classes that are equal by arithmetic on some members.
pub(crate) struct Deduction {
    pub sides: [Id; 2],
    pub uses: Uses,
    /// The e-node of the first class that was decided, if that is a truth value. No use names it.
    pub comparison: Option<Node>,
}

impl Deduction {
    pub fn new(sides: [Id; 2], uses: Uses) -> Self {
        Self { sides, uses, comparison: None }
    }
}

/// It makes the merges itself, so that it can first ask why they hold.
pub(crate) trait Observer<B: MultiCongruence<Node> + ?Sized> {
    /// A case is about to be closed, as these two terms are equal in it.
    fn clash(&mut self, _backend: &mut B, _color: Color, _terms: [&[Node]; 2]) {}

    fn deduce(&mut self, backend: &mut B, color: Color, _: &[Member], deductions: &[Deduction]) {
        for &Deduction { sides: [a, b], .. } in deductions {
            backend.union_classes(color, a, b);
        }
    }

    /// Each of these cases of a split is contradictory, or has merged every pair.
    fn lift(&mut self, backend: &mut B, parent: Color, _cases: &[Color], pairs: &[[Id; 2]]) {
        pairs.iter().for_each(|&[a, b]| backend.union_classes(parent, a, b));
    }
}

pub(crate) struct Unobserved;

impl<B: MultiCongruence<Node> + ?Sized> Observer<B> for Unobserved {}
