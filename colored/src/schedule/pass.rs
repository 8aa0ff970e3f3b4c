//! One operation on the schedule. It moves colors on and off the working graphs, and passes their
//! changes on.
//!
//! The changes of a color reach its kept descendants by *mail*. Mail never outlives the pass: the
//! kept color adopts the rows and unions, and [`Pass::note_change`] makes it due, as it does after
//! a caller's change. From then on only the agenda knows of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use congruence::{Color, ColorTree};
use egg::Language;
use smallvec::SmallVec;

use super::agenda::Agenda;
use super::colors::{BaseId, Colors};
use super::contradictions::Contradictions;
use super::env::Env;
use super::keeping::{Keeping, Purpose};
use super::sleeping::Woken;
use super::visitor::{Finding, Findings, Outlook, Visitor};
use super::walk::Fork;
use crate::analysis::Analysis;
use crate::layers::workspace::Delta;
use crate::tuning::Tuning;

pub(super) struct Pass<'a, L: Language, N: Analysis<L>> {
    pub env: Env<'a, L, N>,
    pub colors: &'a mut Colors<N::Data>,
    pub agenda: &'a mut Agenda,
    pub keeping: &'a mut Keeping,
    pub contradictions: &'a mut Contradictions,
    fork: Option<Fork<L, N>>,
    findings: Findings,
    /// Changes, each with the kept color that has yet to get it, oldest first.
    mail: Vec<(Color, Arc<Delta>)>,
}

impl<'a, L: Language, N: Analysis<L>> Pass<'a, L, N> {
    /// Runs one operation, and delivers the mail that is left.
    #[inline(always)]
    pub fn run<T>(
        (env, fork): (Env<'a, L, N>, Option<Fork<L, N>>),
        (colors, agenda): (&'a mut Colors<N::Data>, &'a mut Agenda),
        (keeping, contradictions): (&'a mut Keeping, &'a mut Contradictions),
        operation: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let findings = Findings::default();
        let mut pass =
            Self { env, colors, agenda, keeping, contradictions, fork, findings, mail: Vec::new() };
        let result = operation(&mut pass);
        pass.deliver();
        result
    }

    #[inline]
    pub fn tree(&self) -> &'a ColorTree {
        &self.env.shared.tree
    }

    #[inline]
    pub fn tuning(&self) -> &'static Tuning {
        self.env.shared.tuning
    }

    pub fn fork(&self) -> Option<Fork<L, N>> {
        self.fork
    }

    /// Visits colors on a base, and notes what the visits find.
    #[inline]
    pub fn visiting<T>(&mut self, id: BaseId, visits: impl FnOnce(Visitor<'_, L, N>) -> T) -> T {
        let (workspace, sleeping) = self.colors.base_mut(id).with_sleeping();
        let (watching, notes) = sleeping.split();
        let outlook = Outlook::new(self.env, self.keeping, watching);
        let result = visits(Visitor::new(&outlook, workspace, &mut self.findings, notes));
        sleeping.read_notes();
        let (nodes, changes) = self.findings.take_counts();
        self.colors.count_gains(nodes, changes);
        if let Some(events) = self.findings.take_events() {
            self.note_events(events);
        }
        result
    }

    fn note_events(&mut self, events: Vec<(Color, Finding)>) {
        for (color, event) in events {
            match event {
                Finding::Clashed => self.contradictions.insert_subtree(self.tree(), color),
                Finding::Gained(delta) => self.post(color, &delta),
            }
        }
    }

    /// Notes that the color at hand on a base has been changed in place.
    #[inline]
    pub fn note_change(&mut self, id: BaseId) {
        let level = self.colors.workspace_mut(id).top_mut();
        if !level.is_dirty() {
            level.mark_dirty();
            self.agenda.request_both(level.color());
        }
    }

    /// Rebuilds the color at hand, if it has been changed in place.
    #[inline]
    pub fn rebuild_at_hand(&mut self, id: BaseId) {
        if self.colors.workspace(id).top().is_dirty() {
            self.rebuild_dirty(id);
        }
    }

    fn rebuild_dirty(&mut self, id: BaseId) {
        let since = self.visiting(id, |mut visitor| visitor.rebuild());
        let base = self.colors.base_mut(id);
        if let Some(since) = since.filter(|_| base.workspace().height() == 0) {
            let woken = base.follow_change(self.env, since);
            self.keeping.note_growth(base.color(), || base.workspace().footprint());
            self.make_stale(id, woken);
        }
    }

    /// Makes colors on a base stale and due. The base is at hand.
    pub fn make_stale(&mut self, id: BaseId, woken: Woken) {
        let Woken::These(colors) = woken else {
            let base = self.colors.base_mut(id);
            base.mark_children_stale();
            return self.agenda.request_rebuild(base.color());
        };
        for color in colors {
            if let Some((_, layer)) = self.colors.stored_mut(color).filter(|it| it.0 == id) {
                layer.mark_stale();
                self.agenda.request_both(color);
            }
        }
    }
}

/// Bringing a color to hand. It then stays on the working graph until another is needed.
impl<L: Language, N: Analysis<L>> Pass<'_, L, N> {
    /// Makes `color` the color at hand, with all that its ancestors have been given, and returns
    /// its base.
    pub fn go_to(&mut self, color: Color, purpose: Purpose) -> BaseId {
        if self.colors.base_of(color) != BaseId::ROOT && !self.agenda.is_rebuilt() {
            self.deliver_above(color);
        }
        self.go_to_on_base(color, purpose)
    }

    /// The same without delivering mail, which in a step would come before its time.
    pub fn go_to_on_base(&mut self, color: Color, purpose: Purpose) -> BaseId {
        let id = self.colors.base_of(color);
        self.retreat(id, color);
        let at_hand = self.colors.workspace(id).color();
        if at_hand == color {
            return id;
        }
        let first_work = self.colors.workspace(id).graph.work();
        self.rebuild_at_hand(id);
        let lineage = self.tree().lineage(color);
        let path: SmallVec<[Color; 8]> = lineage.take_while(|&above| above != at_hand).collect();
        for &next in path.iter().rev() {
            let workspace = self.colors.workspace(id);
            // Keeping the color that was asked for would spare the whole way there.
            let (since, purpose) = if next == color {
                (first_work, purpose)
            } else {
                (workspace.graph.work(), Purpose::Other)
            };
            let layer = self.colors.take_layer(next, workspace.height() + 1).expect("it is stored");
            if self.visiting(id, |mut visitor| visitor.enter(next, layer)).was_stale {
                self.agenda.request_both(next);
                self.agenda.set_behind(next);
            }
            let workspace = self.colors.workspace(id);
            let work = workspace.graph.work() - since;
            self.keeping
                .charge(self.env.shared.tuning, (next, purpose), work, || workspace.footprint());
        }
        id
    }

    /// Leaves colors until the one at hand is `color` or an ancestor of it.
    #[inline]
    pub fn retreat(&mut self, id: BaseId, color: Color) {
        let workspace = self.colors.workspace(id);
        if workspace.height() > 0 && workspace.color() != color {
            let ancestor = self.tree().common_ancestor(workspace.color(), color);
            self.leave_to(id, workspace.height_at(self.tree().depth(ancestor)));
        }
    }

    pub fn leave_to(&mut self, id: BaseId, height: usize) {
        while self.colors.workspace(id).height() > height {
            self.rebuild_at_hand(id);
            let workspace = self.colors.workspace_mut(id);
            let color = workspace.color();
            let layer = workspace.leave(self.env.shared);
            self.colors.store(color, id, layer);
        }
    }

    /// Writes every color that lies on a working graph back into its patches.
    pub fn leave_all(&mut self) {
        for id in self.colors.base_ids() {
            self.leave_to(id, 0);
        }
    }

    /// Takes `color`, which is no base, off the working graph if it is there.
    pub fn put_away(&mut self, color: Color) {
        if let Some((id, height)) = self.colors.level_of(color) {
            self.leave_to(id, height - 1);
        }
    }
}

/// Mail.
impl<L: Language, N: Analysis<L>> Pass<'_, L, N> {
    fn post(&mut self, sender: Color, delta: &Arc<Delta>) {
        self.mail.extend(self.keeping.heirs(sender).iter().map(|&heir| (heir, delta.clone())));
    }

    /// The kept colors for which mail waits, each with about the rows of one letter.
    pub fn undelivered(&self) -> impl ExactSizeIterator<Item = (Color, usize)> {
        self.mail.iter().map(|(color, delta)| (*color, delta.work()))
    }

    /// Gives every kept color what its rebuilt ancestors have gained. This may evict any of them.
    #[inline]
    pub fn deliver(&mut self) {
        if !self.mail.is_empty() {
            self.deliver_ancestors_first();
        }
    }

    /// A change may use the ids of earlier ones, so none may overtake another. An ancestor has a
    /// smaller number, and is done with all its mail before its heirs get any.
    fn deliver_ancestors_first(&mut self) {
        let mut waiting: BTreeMap<Color, Vec<Arc<Delta>>> = BTreeMap::new();
        loop {
            self.mail
                .drain(..)
                .for_each(|(color, delta)| waiting.entry(color).or_default().push(delta));
            let Some((color, deltas)) = waiting.pop_first() else { return };
            if self.keeping.can_afford(color, deltas.iter().map(|delta| delta.work()).sum()) {
                let id = self.colors.base_of(color);
                self.leave_to(id, 0);
                for delta in deltas {
                    self.colors.workspace_mut(id).adopt(&self.env.shared.directory, &delta);
                }
                self.note_change(id);
                self.rebuild_at_hand(id);
            } else {
                self.evict(color);
                deltas.iter().for_each(|delta| self.post(color, delta));
            }
        }
    }

    /// Has the bases above that of `color` hand down what was changed in place on them. The caller
    /// may hold the ids of those changes.
    fn deliver_above(&mut self, color: Color) {
        let parent_of_base = |&color: &Color| {
            self.tree().parent(self.colors.base(self.colors.base_of(color)).color())
        };
        let above: SmallVec<[Color; 4]> =
            std::iter::successors(parent_of_base(&color), parent_of_base).collect();
        for &ancestor in above.iter().rev() {
            self.rebuild_at_hand(self.colors.base_of(ancestor));
            self.deliver();
        }
    }

    /// Turns a kept color back into a patch, which is then due for a rebuild. No mail may wait for it.
    pub fn evict(&mut self, color: Color) {
        let id = self.colors.base_of(color);
        self.leave_to(id, 0);
        self.rebuild_at_hand(id);
        self.keeping.note_dropped(self.tree(), color);
        for moved in self.colors.evict(self.tree(), color) {
            self.agenda.set_behind(moved);
        }
        self.agenda.request_both(color);
    }
}
