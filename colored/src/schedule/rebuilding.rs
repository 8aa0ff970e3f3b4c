//! Rebuilds the bases, wakes the colors that their changes affect, and rebuilds those.

use std::collections::BTreeMap;

use congruence::{Color, ColorTree};
use egg::Language;

use super::bases::{Base, BaseId};
use super::plan::Top;
use super::{Caching, Context, Schedule};
use crate::analysis::Analysis;
use crate::graph::reads::ReadLog;
use crate::layers::level::{Asked, Moment};
use crate::layers::workspace::Workspace;
use crate::matching::probe;

/// Finding out whom to wake may take this many steps for each entry of the watch.
const STEPS_PER_ENTRY: usize = 16;

impl<D: Clone> Schedule<D> {
    /// Rebuilds every color that is due.
    #[inline]
    pub fn rebuild<L: Language, N: Analysis<L, Data = D>>(&mut self, context: &Context<'_, L, N>) {
        if !self.is_clean() || self.keeping.has_candidates() {
            self.rebuild_colors(context);
            self.keep_candidates(context);
        }
        if self.keeping.policy().caching == Caching::Off {
            self.leave_all(context);
        }
    }

    pub(super) fn rebuild_colors<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
    ) {
        // A color that changes sends news to the kept colors below it, which takes another round.
        while !self.is_clean() {
            self.rebuild_bases(context);
            let due = self.agenda.to_rebuild().to_vec();
            for (base, colors) in self.by_base(due) {
                let id = self.base_of(base);
                let tops = self.topmost(&context.shared.tree, colors, |this, color| {
                    this.agenda.needs_rebuild(color)
                });
                let tops: Vec<Top> = tops.into_iter().map(Top::stepping).collect();
                self.walk_below(context, id, &tops, None);
            }
        }
    }

    /// Groups colors by their bases, those of ancestors first.
    pub(super) fn by_base(&self, colors: Vec<Color>) -> BTreeMap<Color, Vec<Color>> {
        let mut groups: BTreeMap<Color, Vec<Color>> = BTreeMap::new();
        if self.bases.count_kept() == 0 && !colors.is_empty() {
            groups.insert(Color::ROOT, colors);
            return groups;
        }
        for color in colors {
            groups.entry(self.bases[self.base_of(color)].color()).or_default().push(color);
        }
        groups
    }

    /// Rebuilds the bases that are due, ancestors first, and puts whom they wake on the agenda.
    pub(super) fn rebuild_bases<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
    ) {
        if self.bases.count_kept() == 0 {
            if self.agenda.needs_rebuild(Color::ROOT) {
                self.finish_base(context, Color::ROOT);
            }
            return;
        }
        loop {
            let due = self.agenda.to_rebuild().iter().copied();
            let mut due: Vec<Color> = due.filter(|&color| self.is_base(color)).collect();
            if due.is_empty() {
                return;
            }
            due.sort_unstable();
            for color in due {
                if color != Color::ROOT && self.is_base(color) {
                    self.read_inbox(context, self.base_of(color));
                }
                // Reading its inbox may have evicted it.
                if self.is_base(color) {
                    self.finish_base(context, color);
                }
            }
        }
    }

    pub(super) fn finish_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) {
        let id = self.base_of(color);
        self.rebuild_at_hand(context, id);
        let is_hopeful = self.bases[id].watch.is_some() || self.bases[id].small_changes > 0;
        if is_hopeful && self.is_too_busy(&context.shared.tree, id) {
            let base = &mut self.bases[id];
            (base.watch, base.workspace.log, base.small_changes) = (None, None, 0);
        }
        self.bases[id].rebuilt_at = self.changes;
        if std::mem::take(&mut self.bases[id].has_stale_children) {
            for child in context.shared.tree.children(color) {
                if !self.is_base(child) {
                    self.agenda.request_both(child);
                }
            }
        }
        self.agenda.rebuild_is_done(color);
    }

    /// Rebuilds the color at hand, if it has been changed in place.
    #[inline]
    pub(super) fn rebuild_at_hand<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
    ) {
        if !self.bases[id].workspace.top().is_dirty {
            return;
        }
        let since = self.visitor(context, id).rebuild();
        self.note_report(&context.shared.tree, id);
        if let Some(since) = since.filter(|_| self.bases[id].workspace.height() == 0) {
            self.follow_base(context, id, since);
        }
    }

    /// Draws the consequences of a change of a base, before its graph forgets the change.
    fn follow_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        since: Moment,
    ) {
        let base = &mut self.bases[id];
        (base.size, base.changes) = (base.workspace.graph.size(), base.changes + 1);
        if matches!(base.workspace.top().asked, Asked::UpTo { .. }) {
            let Workspace { graph, calls, data, .. } = &mut base.workspace;
            calls.absorb(
                graph,
                &since.graph,
                data.changed_since(since.data),
                context.shared.tuning,
            );
            if calls.is_worn(graph, context.shared.tuning) {
                base.workspace.forget_calls();
            }
        }
        let (is_watched, size) =
            (base.note_change(context, since), base.workspace.graph.changes_since(&since.graph));
        base.history.absorb(&base.workspace.graph, &since.graph);
        base.workspace.forget_history();
        match is_watched {
            Some(()) => self.rouse_awake(id),
            None => {
                let watches = self.is_worth_watching(id, size);
                self.wake_all(id, watches);
            }
        }
        self.resize_kept(id);
    }

    /// Follows up on so many calls of closures in a base, which is at hand.
    pub(super) fn follow_calls<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        calls: usize,
    ) {
        let base = &mut self.bases[id];
        let (color, had_watch) = (base.color(), base.watch.is_some());
        if base.note_log().is_some() {
            self.rouse_awake(id);
        } else if had_watch || self.is_worth_watching(id, calls) {
            self.wake_all(id, !had_watch);
            self.finish_base(context, color);
        } else {
            for child in context.shared.tree.children(color) {
                if !self.is_base(child) {
                    self.agenda.request_step(child);
                }
            }
        }
    }

    /// Whether many colors on a base keep changing, or lie below one that has just changed.
    fn is_too_busy(&self, tree: &ColorTree, id: BaseId) -> bool {
        let base = &self.bases[id];
        let max = self.keeping.policy().max_busy(base.colors);
        let changing = self.agenda.count_for_step().min((self.changes - base.rebuilt_at) as usize);
        let changed = self.agenda.to_rebuild().iter().copied();
        let changed = changed.filter(|&color| !self.is_base(color) && self.base_of(color) == id);
        changing > max || changed.flat_map(|color| tree.subtree(color)).nth(max).is_some()
    }

    fn is_worth_watching(&mut self, id: BaseId, rows: usize) -> bool {
        self.keeping.policy().is_worth_watching(&mut self.bases[id], rows)
    }

    /// Puts the colors that the watch has woken on the agenda.
    fn rouse_awake(&mut self, id: BaseId) {
        let watch = self.bases[id].watch.as_mut().expect("it has been asked");
        for color in watch.take_awake() {
            if let super::Place::Stored(base, layer) = &mut self.places[color.index()]
                && *base == id
            {
                layer.freshness.set_stale();
                layer.is_asleep = false;
                self.agenda.request_both(color);
            }
        }
    }

    /// Makes all colors on a base stale. With `watches`, they are listed as they are rebuilt.
    fn wake_all(&mut self, id: BaseId, watches: bool) {
        let base = &mut self.bases[id];
        base.watch = watches.then(Box::default);
        base.workspace.log = watches.then(ReadLog::default);
        base.workspace.top_mut().layer.freshness.set_children_stale();
        base.has_stale_children = base.colors > 0;
        self.agenda.request_rebuild(base.color());
    }
}

impl<D: Clone> Base<D> {
    /// Tells the watch what closures and `modify` have read. Gives `None` if all must wake.
    fn note_log(&mut self) -> Option<()> {
        let log = std::mem::take(self.workspace.log.as_mut()?);
        self.watch.as_mut()?.note_log(&self.workspace.graph, &log)
    }

    /// The same for a change, and for what the next search will read because of it.
    fn note_change<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        since: Moment,
    ) -> Option<()> {
        self.note_log()?;
        let (color, watch) = (self.color(), self.watch.as_mut()?);
        if watch.is_worn(self.colors) {
            return None;
        }
        let (graph, rules) = (&self.workspace.graph, context.rules);
        let mut budget = STEPS_PER_ENTRY * (watch.len() + 16);
        let data = N::ACTIVE.then(|| self.workspace.data.changed_since(since.data));
        let rows = watch.note_changes(graph, &since.graph, data, budget)?;
        let local = rules.local_to(&context.shared.tree, color).map(|(_, local)| local);
        for set in local.chain([&rules.active]) {
            for index in
                [&set.plain, &set.dynamic].into_iter().filter(|index| !index.ids().is_empty())
            {
                let mut note = |read| _ = watch.note_read(graph, &read);
                probe(graph, &rows, (index, &rules.queries), &mut budget, &mut note)?;
            }
        }
        Some(())
    }
}
