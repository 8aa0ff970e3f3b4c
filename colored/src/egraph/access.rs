//! The ways to the schedule, and the checks that every call passes before it gets there.

use std::sync::{MutexGuard, PoisonError};

use congruence::Color;
use egg::{Id, Language};

use super::ColoredEGraph;
use crate::analysis::{Analysis, Shared};
use crate::schedule::{Editor, Env, Reader, Schedule};
use crate::step::budget::{Budget, UNLIMITED};

const INTERRUPTED: &str = "the e-graph is unusable: a closure or an analysis panicked inside it";

/// Whether a call needs a rebuilt e-graph.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CallKind {
    Change,
    Query,
}

/// Why a call is refused. It is reported after the lock has been let go, which a panic would poison.
enum Misuse {
    NotOpen,
    ForeignId(Id),
    NotRebuilt,
}

#[inline]
fn misuse<L: Language, N: Analysis<L>>(
    shared: &Shared<L, N>,
    schedule: &Schedule<N::Data>,
    call: CallKind,
    color: Color,
    ids: &[Id],
) -> Option<Misuse> {
    if !shared.tree.is_open(color) {
        Some(Misuse::NotOpen)
    } else if let Some(&id) = ids.iter().find(|&&id| !schedule.contains(shared, color, id)) {
        Some(Misuse::ForeignId(id))
    } else if call == CallKind::Query && !schedule.is_clean() {
        Some(Misuse::NotRebuilt)
    } else {
        None
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    #[cold]
    #[track_caller]
    fn refuse(&self, color: Color, misuse: Misuse) -> ! {
        self.shared.tree.assert_open(color);
        match misuse {
            Misuse::NotOpen => unreachable!("{color} is open"),
            Misuse::ForeignId(id) => panic!("id {id} does not belong to {color} or its ancestors"),
            Misuse::NotRebuilt => panic!("the e-graph has changed: call `rebuild` before a query"),
        }
    }

    /// For questions that can be answered even after an interruption.
    pub(crate) fn schedule(&self) -> MutexGuard<'_, Schedule<N::Data>> {
        self.schedule.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn schedule_mut(&mut self) -> &mut Schedule<N::Data> {
        match self.schedule.get_mut() {
            Ok(schedule) if !self.interrupted => schedule,
            _ => panic!("{INTERRUPTED}"),
        }
    }

    #[inline]
    #[track_caller]
    fn checked(
        &self,
        call: CallKind,
        color: Color,
        ids: &[Id],
    ) -> MutexGuard<'_, Schedule<N::Data>> {
        assert!(!self.interrupted && !self.schedule.is_poisoned(), "{INTERRUPTED}");
        let schedule = self.schedule();
        if let Some(misuse) = misuse(&self.shared, &schedule, call, color, ids) {
            drop(schedule);
            self.refuse(color, misuse);
        }
        schedule
    }

    #[track_caller]
    pub(crate) fn check(&self, color: Color, ids: &[Id]) {
        drop(self.checked(CallKind::Change, color, ids));
    }

    /// Checks a query, and gives the schedule for one that moves no color.
    #[track_caller]
    pub(crate) fn rebuilt(&self, color: Color) -> MutexGuard<'_, Schedule<N::Data>> {
        self.checked(CallKind::Query, color, &[])
    }

    #[track_caller]
    pub(crate) fn check_query(&self, color: Color, ids: &[Id]) {
        drop(self.checked(CallKind::Query, color, ids));
    }

    /// [`Self::check`] without the cost of the lock.
    #[inline]
    #[track_caller]
    pub(crate) fn check_change(&mut self, color: Color, ids: &[Id]) {
        let Some(schedule) = self.schedule.get_mut().ok().filter(|_| !self.interrupted) else {
            panic!("{INTERRUPTED}")
        };
        if let Some(misuse) = misuse(&self.shared, schedule, CallKind::Change, color, ids) {
            self.refuse(color, misuse);
        }
    }

    /// Checks a query and answers it. `read` must not call back into the e-graph, which is locked.
    #[inline]
    #[track_caller]
    pub(crate) fn query<T>(
        &self,
        color: Color,
        ids: &[Id],
        read: impl FnOnce(&mut Reader<'_, '_, L, N>) -> T,
    ) -> T {
        let env = Env { shared: &self.shared, rules: &self.rules, budget: &UNLIMITED };
        self.checked(CallKind::Query, color, ids).read(env, read)
    }

    #[inline]
    #[track_caller]
    pub(crate) fn change<T>(&mut self, work: impl FnOnce(&mut Editor<'_, '_, L, N>) -> T) -> T {
        self.change_within(&UNLIMITED, work)
    }

    #[inline]
    #[track_caller]
    pub(super) fn change_within<T>(
        &mut self,
        budget: &Budget,
        work: impl FnOnce(&mut Editor<'_, '_, L, N>) -> T,
    ) -> T {
        let Self { shared, schedule, rules, fork, interrupted, .. } = self;
        let Some(schedule) = schedule.get_mut().ok().filter(|_| !*interrupted) else {
            panic!("{INTERRUPTED}")
        };
        *interrupted = true;
        let result = schedule.edit(Env { shared, rules, budget }, *fork, work);
        *interrupted = false;
        result
    }
}
