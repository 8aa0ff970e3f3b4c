//! The one record of what some work has read.
//!
//! Matching, congruence, `make`, `modify` and closures give the same result in a color as in its
//! parent, unless they read something that the color has changed.

use std::sync::{Mutex, PoisonError};

use super::operators::Op;
use super::{Label, Labels};

/// The rows in a class, or those that have it as an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    Members,
    Uses,
}

/// What is read of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Aspect {
    /// Its id, which the reader may compare with any other.
    Name,
    /// Which of the other classes that the reader sees it equals.
    Identity,
    Data,
    Members,
    Parents,
    /// That it lacks some parent.
    MissingParent,
}

impl Aspect {
    pub const ALL: [Self; 6] =
        [Self::Name, Self::Identity, Self::Data, Self::Members, Self::Parents, Self::MissingParent];
}

/// A question to which another color could give another answer.
#[derive(Clone)]
pub(crate) enum Read {
    Class(Label, Aspect),
    /// The rows of one operator on one side of a class.
    Rows(Label, Side, Op),
    /// That there is no row with this operator and these arguments.
    Absent(Op, Labels),
    /// That two classes are apart.
    Apart(Label, Label),
    /// The color itself, or more than was worth noting.
    Everything,
    /// State outside the e-graph, which may differ in every step.
    Outside,
}

/// The reads of the call that is running. Locked, so that a view can be shared between threads.
#[derive(Default)]
pub(crate) struct Reads(Mutex<Vec<Read>>);

impl Reads {
    pub fn note(&self, read: Read) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(read);
    }

    pub fn len(&self) -> usize {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    pub fn list(&mut self) -> &mut Vec<Read> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The reads of calls that have ended.
#[derive(Clone, Default)]
pub(crate) struct ReadLog {
    reads: Vec<Read>,
    ends: Vec<usize>,
}

impl ReadLog {
    /// A longer log says that everything was read, which bounds its memory.
    const MAX_READS: usize = 1 << 20;

    pub fn push(&mut self, call: &[Read]) {
        if self.reads.len() > Self::MAX_READS {
            *self = Self { reads: vec![Read::Everything], ends: vec![1] };
        }
        self.reads.extend_from_slice(call);
        self.ends.push(self.reads.len());
    }

    pub fn append(&mut self, later: &Self) {
        later.calls().for_each(|call| self.push(call));
    }

    pub fn calls(&self) -> impl Iterator<Item = &[Read]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.reads[start..end])
    }
}
