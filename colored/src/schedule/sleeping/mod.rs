//! Spares the colors on a base that a change of the base cannot affect.
//!
//! While a base has a watch, each color on it is *listed* as it is now, or *awake*, or stale and
//! about to be listed. A change of the base makes stale the colors that are awake, and those that
//! are listed under something that the change touches. Without a watch it makes all colors stale,
//! which is also the way out wherever a read is not known.

mod keys;
mod notes;
mod watch;

use congruence::Color;
use egg::Language;
pub(super) use notes::{Notes, Watching};
use watch::Watch;

use super::env::Env;
use crate::analysis::Analysis;
use crate::graph::reads::ReadLog;
use crate::layers::memo::Moment;
use crate::layers::workspace::Workspace;
use crate::matching::probe;
use crate::tuning::Tuning;

/// Even an empty watch is worth as many steps as so many entries are.
const MIN_ENTRIES: usize = 16;

/// The colors that must be rebuilt and searched again.
pub(super) enum Woken {
    /// Some of these may have been closed, or lie on another base by now.
    These(Vec<Color>),
    All,
}

#[derive(Clone, Default)]
pub(super) struct Sleeping {
    watch: Option<Box<Watch>>,
    notes: Notes,
    /// How many of the base's last changes were small, while it had no watch.
    small_changes: usize,
    /// The calls that the base has made while it took no part in a run, and what they have read.
    put_off_calls: usize,
    put_off_reads: ReadLog,
}

impl Sleeping {
    /// What visits read, and what they write.
    #[inline]
    pub fn split(&mut self) -> (Option<Watching<'_>>, &mut Notes) {
        (self.watch.as_deref().map(Watching::new), &mut self.notes)
    }

    /// Must follow visits.
    #[inline]
    pub fn read_notes(&mut self) {
        if let Some(watch) = &mut self.watch {
            self.notes.hand_to(watch);
        }
    }

    pub fn is_asleep(&self, color: Color) -> bool {
        self.watch.as_ref().is_some_and(|watch| !watch.is_awake(color))
    }

    pub fn has_watch(&self) -> bool {
        self.watch.is_some()
    }

    /// Whether there is a watch, or the base is on its way to one.
    pub fn is_in_use(&self) -> bool {
        self.has_watch() || self.small_changes > 0
    }

    /// Has the next change of the base wake `color`.
    #[inline]
    pub fn mark_awake(&mut self, color: Color) {
        if let Some(watch) = &mut self.watch {
            watch.wake(color);
        }
    }

    /// Starts an empty watch. The colors are listed as they are rebuilt, so all must wake.
    #[must_use]
    pub fn start<D>(&mut self, tuning: &'static Tuning, workspace: &mut Workspace<D>) -> Woken {
        self.watch = Some(Watch::new(tuning).into());
        self.notes = Notes::default();
        self.put_off_reads = ReadLog::default();
        workspace.log = Some(ReadLog::default());
        Woken::All
    }

    pub fn give_up<D>(&mut self, workspace: &mut Workspace<D>) {
        *self = Self { put_off_calls: self.put_off_calls, ..Self::default() };
        workspace.log = None;
    }

    /// Follows what the base, which is at hand under `colors` colors, has changed `since`.
    pub fn follow_change<L: Language, N: Analysis<L>>(
        &mut self,
        env: Env<'_, L, N>,
        workspace: &mut Workspace<N::Data>,
        since: Moment,
        colors: usize,
    ) -> Woken {
        if let Some(woken) = self.woken_by_change(env, workspace, since, colors) {
            return woken;
        }
        let tuning = env.shared.tuning;
        if self.has_earned_watch(tuning, workspace.graph.changes_since(&since.graph), colors) {
            return self.start(tuning, workspace);
        }
        self.watch = None;
        workspace.log = None;
        Woken::All
    }

    /// Notes calls that the base has made only for the sake of some colors. It stays due, so the
    /// other colors need not hear of them before it steps.
    pub fn put_off<D>(&mut self, workspace: &mut Workspace<D>, calls: usize) {
        self.put_off_calls += calls;
        if let Some(log) = &mut workspace.log {
            self.put_off_reads.append(&std::mem::take(log));
        }
    }

    pub fn take_put_off_calls(&mut self) -> usize {
        std::mem::take(&mut self.put_off_calls)
    }

    /// Follows `calls` calls of closures in the base. `None` means that there is no watch, so that
    /// each color must find out for itself whether the answers hold there.
    pub fn follow_calls<D: Clone>(
        &mut self,
        tuning: &'static Tuning,
        workspace: &mut Workspace<D>,
        calls: usize,
        colors: usize,
    ) -> Option<Woken> {
        if let Some(watch) = self.read_log(workspace) {
            Some(Woken::These(watch.take_awake()))
        } else if self.watch.is_some() {
            self.give_up(workspace);
            Some(Woken::All)
        } else {
            self.has_earned_watch(tuning, calls, colors).then(|| self.start(tuning, workspace))
        }
    }

    /// Notes that the base has changed or read `rows` rows, and says whether a watch would pay.
    fn has_earned_watch(&mut self, tuning: &Tuning, rows: usize, colors: usize) -> bool {
        let is_small = tuning.sleeping
            && colors >= tuning.min_watched
            && tuning.colors_per_row * rows <= colors;
        self.small_changes = if is_small { self.small_changes + 1 } else { 0 };
        self.small_changes > (rows / tuning.rows_per_wait).min(tuning.max_waits)
    }

    /// Tells the watch what closures and `modify` have read. Gives `None` if all must wake.
    fn read_log<D: Clone>(&mut self, workspace: &mut Workspace<D>) -> Option<&mut Watch> {
        let watch = self.watch.as_deref_mut()?;
        let log = std::mem::take(workspace.log.as_mut()?);
        watch.note_log(&workspace.graph, &std::mem::take(&mut self.put_off_reads))?;
        watch.note_log(&workspace.graph, &log)?;
        Some(watch)
    }

    /// The same for a change, and for what the next search will read because of it.
    fn woken_by_change<L: Language, N: Analysis<L>>(
        &mut self,
        Env { shared, rules, .. }: Env<'_, L, N>,
        workspace: &mut Workspace<N::Data>,
        since: Moment,
        colors: usize,
    ) -> Option<Woken> {
        let watch = self.read_log(workspace)?;
        // A probe does not know what a search for the variants of an operator reads.
        if watch.is_worn(colors) || shared.operators.is_loose() {
            return None;
        }
        let graph = &workspace.graph;
        let mut budget = shared.tuning.steps_per_entry * (watch.len() + MIN_ENTRIES);
        let data = N::ACTIVE.then(|| workspace.data.changed_since(since.data));
        let rows = watch.note_changes(graph, &since.graph, data, budget)?;
        let local = rules.local_to(&shared.tree, workspace.color()).map(|(_, local)| local);
        let indexes = local.chain([&rules.active]).flat_map(|set| [&set.plain, &set.dynamic]);
        for index in indexes.filter(|index| !index.ids().is_empty()) {
            let mut note = |read| _ = watch.note_read(graph, &read);
            probe(graph, &rows, (index, &rules.queries), &mut budget, &mut note)?;
        }
        Some(Woken::These(watch.take_awake()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_larger_change_waits_longer_for_a_watch_and_a_large_one_never_gets_it() {
        let changes_until_watched = |rows: usize| {
            let mut sleeping = Sleeping::default();
            (1..100).find(|_| sleeping.has_earned_watch(&Tuning::SHIPPED, rows, 1000))
        };
        assert_eq!([1, 40, 200, 500].map(changes_until_watched), [Some(1), Some(3), Some(4), None]);
    }
}
