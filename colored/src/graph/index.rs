//! A type for each kind of index into the working graph.

use std::ops::{Index, IndexMut, Range};

/// Declares an index, and lets it index vectors. `NONE` stands for no position.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub u32);

        impl $name {
            pub const NONE: Self = Self(u32::MAX);

            #[inline(always)]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<T> Index<$name> for Vec<T> {
            type Output = T;

            #[inline(always)]
            fn index(&self, at: $name) -> &T {
                &self[at.index()]
            }
        }

        impl<T> IndexMut<$name> for Vec<T> {
            #[inline(always)]
            fn index_mut(&mut self, at: $name) -> &mut T {
                &mut self[at.index()]
            }
        }
    };
}

index_type! {
    /// The position of a row. Ancestors' rows come first, so a smaller slot is an older row.
    Slot
}

index_type! {
    /// A class, by the slot under which it is filed. Which member lends that depends on the order
    /// of merges.
    Label
}

index_type! {
    /// The position of one argument of one row, among all arguments.
    Use
}

index_type! {
    /// Holds one class during a match.
    Register
}

impl Slot {
    #[inline(always)]
    pub fn range(slots: Range<Slot>) -> impl DoubleEndedIterator<Item = Slot> + Clone {
        (slots.start.0..slots.end.0).map(Slot)
    }

    #[inline(always)]
    pub fn plus(self, rows: u32) -> Slot {
        Slot(self.0 + rows)
    }

    /// The label that the row lends to its class, if it does.
    #[inline(always)]
    pub(super) fn as_label(self) -> Label {
        Label(self.0)
    }
}

impl Label {
    /// The member that lends the label.
    #[inline(always)]
    pub fn slot(self) -> Slot {
        Slot(self.0)
    }
}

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
