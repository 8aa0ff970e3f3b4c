//! Why a color is searched, and what the search has to say beyond its matches.

use crate::matching::QueryId;

/// What a color does with the matches of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It applies its own.
    Steps,
    /// It stays as it is, and is searched only for the sake of its descendants.
    PassesOn,
    /// It applies its own, and those that its ancestors pass on.
    Inherits,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Ending {
    #[default]
    Whole,
    /// The budget stopped the search. What it found is valid, but it must be made again.
    Cut,
    /// The step would add more terms than the budget allows, and the color takes none of it.
    Overflow,
}

#[derive(Default)]
pub(crate) struct Searched {
    ending: Ending,
    capped: Vec<QueryId>,
    over: Vec<QueryId>,
    calls: usize,
    has_read_outside: bool,
}

impl Searched {
    pub fn is_whole(&self) -> bool {
        self.ending == Ending::Whole
    }

    pub fn has_overflowed(&self) -> bool {
        self.ending == Ending::Overflow
    }

    pub fn has_all_matches(&self) -> bool {
        self.is_whole() && self.capped.is_empty()
    }

    /// The rules of which a cap or a limit has dropped a match.
    pub fn capped(&self) -> &[QueryId] {
        &self.capped
    }

    /// Those of them that are over their limit. None of their matches is applied.
    pub(super) fn over(&self) -> &[QueryId] {
        &self.over
    }

    /// The number of calls of closures.
    pub fn calls(&self) -> usize {
        self.calls
    }

    /// Whether a closure may answer otherwise in the next step, even if nothing changes.
    pub fn has_read_outside(&self) -> bool {
        self.has_read_outside
    }

    pub(super) fn cut(&mut self) {
        self.ending = Ending::Cut;
    }

    pub(super) fn overflow(&mut self) {
        self.ending = Ending::Overflow;
    }

    pub(super) fn note_call(&mut self, is_pure: bool) {
        self.calls += 1;
        self.has_read_outside |= !is_pure;
    }

    #[inline]
    pub(super) fn note_dropped(&mut self, capped: &[QueryId], over: &[QueryId]) {
        if !capped.is_empty() || !over.is_empty() {
            self.capped = [capped, over].concat();
            self.over = over.into();
        }
    }
}
