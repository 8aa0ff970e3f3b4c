//! What a closure has read through its view.

use std::sync::{Mutex, PoisonError};

use crate::graph::Label;
use crate::graph::operators::Op;

/// What is read of a class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aspect {
    /// Its id, which the closure may compare with any other.
    Name,
    /// Which of the other classes that the closure sees it equals.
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

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Read {
    Class(Label, Aspect),
    MissingConstant(Op),
    Color,
}

/// Locked, so that a view can be shared between threads.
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
