//! The e-node that every backend is measured with.

use std::hash::{Hash, Hasher};

use egg::{Id, Language};

const INLINE: usize = 4;

/// A numbered operator and its children, in 24 bytes and without an allocation for up to four.
///
/// An operator number must always go with the same number of children.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node(Repr);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Repr {
    Inline { op: u32, len: u8, children: [Id; INLINE] },
    Spilled { op: u32, children: Box<[Id]> },
}

impl Node {
    /// The operator `op` applied to `children`.
    pub fn new(op: u32, children: &[Id]) -> Self {
        let mut inline = [Id::default(); INLINE];
        Self(match inline.get_mut(..children.len()) {
            Some(used) => {
                used.copy_from_slice(children);
                Repr::Inline { op, len: children.len() as u8, children: inline }
            }
            None => Repr::Spilled { op, children: children.into() },
        })
    }

    /// The number of the operator.
    #[inline]
    pub fn op(&self) -> u32 {
        let (Repr::Inline { op, .. } | Repr::Spilled { op, .. }) = self.0;
        op
    }
}

impl Hash for Node {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.op().hash(state);
        self.children().iter().for_each(|child| child.hash(state));
    }
}

impl Language for Node {
    type Discriminant = u32;

    #[inline]
    fn discriminant(&self) -> u32 {
        self.op()
    }

    #[inline]
    fn matches(&self, other: &Self) -> bool {
        self.op() == other.op()
    }

    #[inline]
    fn children(&self) -> &[Id] {
        match &self.0 {
            Repr::Inline { len, children, .. } => &children[..*len as usize],
            Repr::Spilled { children, .. } => children,
        }
    }

    #[inline]
    fn children_mut(&mut self) -> &mut [Id] {
        match &mut self.0 {
            Repr::Inline { len, children, .. } => &mut children[..*len as usize],
            Repr::Spilled { children, .. } => children,
        }
    }
}

const _: () = assert!(size_of::<Node>() <= 24);
