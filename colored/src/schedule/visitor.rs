//! Entering and rebuilding one color on one working graph. Any thread can do it.

use std::sync::Arc;

use congruence::Color;
use egg::Language;

use super::env::Env;
use super::keeping::Keeping;
use super::sleeping::{Notes, Watching};
use crate::analysis::{Analysis, Propagation};
use crate::graph::operators::Op;
use crate::graph::{Mark, Slot};
use crate::layers::layer::Layer;
use crate::layers::memo::Moment;
use crate::layers::shared::Rows;
use crate::layers::workspace::{Delta, Workspace};

/// What visits have found that concerns more than their own colors.
#[derive(Default)]
pub(super) struct Findings {
    /// The e-nodes that the colors store more than before.
    nodes: isize,
    changes: u64,
    events: Vec<(Color, Finding)>,
}

pub(super) enum Finding {
    Clashed,
    /// The color has gained something that its kept descendants lack.
    Gained(Arc<Delta>),
}

impl Findings {
    pub fn add(&mut self, later: Self) {
        self.nodes += later.nodes;
        self.changes += later.changes;
        self.events.extend(later.events);
    }

    /// The e-nodes that were gained, and how often a color has changed.
    #[inline]
    pub fn take_counts(&mut self) -> (isize, u64) {
        (std::mem::take(&mut self.nodes), std::mem::take(&mut self.changes))
    }

    #[inline]
    pub fn take_events(&mut self) -> Option<Vec<(Color, Finding)>> {
        (!self.events.is_empty()).then(|| std::mem::take(&mut self.events))
    }
}

/// What entering a color has found.
#[derive(Clone, Copy, Default)]
pub(super) struct Entered {
    pub was_stale: bool,
    pub had_pending: bool,
}

/// What all threads that visit colors on one base read.
pub(super) struct Outlook<'a, L: Language, N: Analysis<L>> {
    env: Env<'a, L, N>,
    keeping: &'a Keeping,
    watching: Option<Watching<'a>>,
}

impl<'a, L: Language, N: Analysis<L>> Outlook<'a, L, N> {
    pub fn new(env: Env<'a, L, N>, keeping: &'a Keeping, watching: Option<Watching<'a>>) -> Self {
        Self { env, keeping, watching }
    }
}

pub(super) struct Visitor<'a, L: Language, N: Analysis<L>> {
    outlook: Outlook<'a, L, N>,
    workspace: &'a mut Workspace<N::Data>,
    findings: &'a mut Findings,
    notes: &'a mut Notes,
}

impl<'a, L: Language, N: Analysis<L>> Visitor<'a, L, N> {
    #[inline]
    pub fn new(
        &Outlook { env, keeping, watching }: &Outlook<'a, L, N>,
        workspace: &'a mut Workspace<N::Data>,
        findings: &'a mut Findings,
        notes: &'a mut Notes,
    ) -> Self {
        Self { outlook: Outlook { env, keeping, watching }, workspace, findings, notes }
    }

    /// What [`Self::new`] was given.
    pub fn parts(
        &mut self,
    ) -> (&Outlook<'a, L, N>, &mut Workspace<N::Data>, &mut Findings, &mut Notes) {
        (&self.outlook, self.workspace, self.findings, self.notes)
    }

    #[inline]
    pub fn env(&self) -> Env<'a, L, N> {
        self.outlook.env
    }

    #[inline]
    pub fn workspace(&mut self) -> &mut Workspace<N::Data> {
        self.workspace
    }

    /// Enters a child of the color at hand, and rebuilds it.
    pub fn enter(&mut self, color: Color, mut layer: Box<Layer>) -> Entered {
        let Env { shared, rules, .. } = self.env();
        let parent = self.workspace.top().layer();
        let was_stale = layer.is_stale_on(parent);
        let pending = layer.take_pending();
        layer.mark_fresh_on(parent);
        let rows = if was_stale { Rows::MayRepeat } else { shared.rebuilt_rows() };
        self.workspace.enter(color, layer, rows);
        Propagation::new(shared, self.workspace).follow_all();
        if was_stale {
            self.refit();
        } else {
            // `modify` ran before the patches were written, so it need not run again.
            self.workspace.data.skip_modify();
        }
        let now = self.workspace.now();
        self.workspace.top_mut().mark_rebuilt(now);
        if let Some(pending) = &pending {
            self.workspace.replay_pending(pending);
        }
        let has_changed = (was_stale || pending.is_some()) && self.take_in_changes().is_some();
        if self.outlook.watching.is_some() {
            self.notes.note_entry(self.workspace.height());
            if was_stale {
                self.notes.list_changes(self.workspace, |color| rules.has_own_rules(color));
            } else if has_changed {
                self.notes.note_change(color, self.workspace.height());
            }
        }
        #[cfg(debug_assertions)]
        self.workspace.graph.check_invariants();
        Entered { was_stale, had_pending: pending.is_some() }
    }

    #[inline]
    pub fn leave(&mut self) -> Box<Layer> {
        self.workspace.leave(self.outlook.env.shared)
    }

    /// Runs the analysis in the color at hand. If the color has changed, says since when.
    pub fn rebuild(&mut self) -> Option<Moment> {
        let since = self.take_in_changes()?;
        if self.outlook.watching.is_some() && self.workspace.height() > 0 {
            self.notes.note_change(self.workspace.color(), self.workspace.height());
        }
        Some(since)
    }

    /// Runs a search of the color at hand, and lists the color under what its closures read.
    #[inline]
    pub fn listing_reads<T>(&mut self, search: impl FnOnce(&mut Workspace<N::Data>) -> T) -> T {
        // A color that is awake will ask all its closures again before it sleeps.
        let is_awake = self.outlook.watching.is_some_and(|it| it.is_awake(self.workspace.color()));
        let unused_log = self.workspace.log.take_if(|_| is_awake);
        let result = search(self.workspace);
        if is_awake {
            self.workspace.log = unused_log;
        } else if self.outlook.watching.is_some() {
            let rules = self.env().rules;
            self.notes.list_reads(self.workspace, |color| rules.has_own_rules(color));
        }
        result
    }

    /// Takes stock of a color that has been laid on ancestors which have changed.
    fn refit(&mut self) {
        let growth = self.workspace.growth();
        let level = self.workspace.top_mut();
        level.mark_refitted();
        let start = level.start().graph;
        let layer = level.layer_mut();
        let nodes = layer.nodes() as isize;
        layer.set_growth(growth);
        layer.count_nodes(-nodes);
        self.findings.nodes -= nodes;
        self.take_stock(&start);
    }

    fn take_in_changes(&mut self) -> Option<Moment> {
        let Env { shared, budget, .. } = self.env();
        budget.analyse(shared, self.workspace);
        let color = self.workspace.color();
        let since = *self.workspace.top().rebuilt();
        let now = self.workspace.now();
        let grew =
            self.workspace.graph.grew_since(&since.graph) || now.graph.rows != since.graph.rows;
        if !grew && self.workspace.data.changed_since(since.data).is_empty() {
            self.workspace.top_mut().mark_clean();
            return None;
        }
        self.take_stock(&since.graph);
        self.findings.changes += 1;
        if grew && !self.outlook.keeping.heirs(color).is_empty() {
            let delta = self.workspace.delta(&since.graph);
            self.findings.events.push((color, Finding::Gained(delta.into())));
        }
        self.workspace.top_mut().mark_rebuilt(now);
        if self.workspace.height() > 0 {
            let growth = self.workspace.growth();
            let level = self.workspace.top_mut();
            level.mark_changed();
            level.layer_mut().set_growth(growth);
        } else if let Some(mut journal) = shared.journal() {
            self.workspace.witness_since(&mut journal.terms, &shared.operators, since.graph.rows);
        }
        Some(since)
    }

    /// Counts the e-nodes that the color at hand has gained since a mark, and looks for a clash.
    fn take_stock(&mut self, since: &Mark) {
        let gained = self.nodes_gained(since);
        if self.workspace.graph.clashed_since(since) {
            self.findings.events.push((self.workspace.color(), Finding::Clashed));
        }
        self.findings.nodes += gained;
        self.workspace.top_mut().layer_mut().count_nodes(gained);
    }

    fn nodes_gained(&self, since: &Mark) -> isize {
        let graph = &self.workspace.graph;
        let level = self.workspace.top();
        if level.color() == Color::ROOT {
            return graph.size().nodes as isize - level.layer().nodes() as isize;
        }
        let first = level.start().graph.rows;
        let is_base = self.workspace.height() == 0;
        let is_own = |row: Slot| row >= first && !(is_base && graph.is_adopted(row));
        let is_node = |row: &Slot| graph.op(*row) >= Op::FIRST;
        let added = Slot::range(since.rows..graph.end()).filter(is_node);
        if !self.env().shared.prunes() {
            return added.filter(|&row| is_own(row)).count() as isize;
        }
        // The size also counts the rows of ancestors that have died or have been adopted.
        let died = graph.died_since(since).filter(|&row| !is_own(row)).filter(is_node).count();
        let adopted = if is_base { added.filter(|&row| !is_own(row)).count() } else { 0 };
        (graph.size().nodes + died) as isize - (since.size.nodes + adopted) as isize
    }
}
