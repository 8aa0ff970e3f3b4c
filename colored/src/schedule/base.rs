//! A color that has a working graph of its own: the root, or a color that is kept.

use congruence::{Color, Size};
use egg::Language;

use super::env::Env;
use super::sleeping::{Sleeping, Woken};
use crate::analysis::Analysis;
use crate::layers::history::History;
use crate::layers::memo::Moment;
use crate::layers::workspace::Workspace;
use crate::tuning::Tuning;

#[derive(Clone)]
pub(super) struct Base<D> {
    workspace: Workspace<D>,
    history: History,
    sleeping: Sleeping,
    /// Its size at its last rebuild.
    size: Size,
    /// Counts its changes.
    changes: u64,
    /// The changes of all colors up to its own last rebuild.
    rebuilt_at: u64,
    /// The number of open colors that lie on it.
    members: usize,
    /// All its children are stale, and the agenda has yet to be told.
    has_stale_children: bool,
}

impl<D: Clone> Base<D> {
    /// No rule counts as searched, whatever the graph has been through.
    pub fn new(workspace: Workspace<D>) -> Self {
        Self {
            size: workspace.graph.size(),
            workspace,
            history: History::default(),
            sleeping: Sleeping::default(),
            changes: 0,
            rebuilt_at: 0,
            members: 0,
            has_stale_children: false,
        }
    }

    #[inline]
    pub fn color(&self) -> Color {
        self.workspace.levels()[0].color()
    }

    #[inline]
    pub fn workspace(&self) -> &Workspace<D> {
        &self.workspace
    }

    #[inline]
    pub fn workspace_mut(&mut self) -> &mut Workspace<D> {
        &mut self.workspace
    }

    pub fn into_workspace(self) -> Workspace<D> {
        self.workspace
    }

    pub fn sleeping(&self) -> &Sleeping {
        &self.sleeping
    }

    #[inline]
    pub fn with_sleeping(&mut self) -> (&mut Workspace<D>, &mut Sleeping) {
        (&mut self.workspace, &mut self.sleeping)
    }

    pub fn with_history(&mut self) -> (&mut Workspace<D>, &mut History) {
        (&mut self.workspace, &mut self.history)
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn changes(&self) -> u64 {
        self.changes
    }

    pub fn members(&self) -> usize {
        self.members
    }

    pub fn count_members(&mut self, more: isize) {
        self.members = self.members.wrapping_add_signed(more);
    }

    /// Draws the consequences of a change, before the graph forgets it. The base is at hand.
    #[must_use]
    pub fn follow_change<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        env: Env<'_, L, N>,
        since: Moment,
    ) -> Woken {
        self.size = self.workspace.graph.size();
        self.changes += 1;
        self.update_calls(env.shared.tuning, since);
        let woken = self.sleeping.follow_change(env, &mut self.workspace, since, self.members);
        self.history.absorb(&self.workspace.graph, &since.graph);
        self.workspace.clear_undo_log();
        woken
    }

    fn update_calls(&mut self, tuning: &Tuning, since: Moment) {
        if self.workspace.top().memo().has_calls() {
            let Workspace { graph, calls, data, .. } = &mut self.workspace;
            calls.absorb(graph, &since.graph, data.changed_since(since.data), tuning);
            if calls.is_worn(graph, tuning) {
                self.workspace.forget_calls();
            }
        }
    }

    /// Makes all children stale at once. The base is at hand.
    pub fn mark_children_stale(&mut self) {
        self.workspace.top_mut().layer_mut().mark_children_stale();
        self.suspect_children();
    }

    /// Has the next rebuild look at all children.
    pub fn suspect_children(&mut self) {
        self.has_stale_children = self.members > 0;
    }

    /// How often colors have changed since the base's last rebuild, if they have `now` in all.
    pub fn changes_since_rebuild(&self, now: u64) -> usize {
        (now - self.rebuilt_at) as usize
    }

    /// Notes a rebuild, and says whether all children must go on the agenda.
    #[must_use]
    pub fn finish_rebuild(&mut self, now: u64) -> bool {
        self.rebuilt_at = now;
        std::mem::take(&mut self.has_stale_children)
    }
}
