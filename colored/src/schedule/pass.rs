//! Brings one color to hand. It then stays on the working graph until another is needed.

use congruence::{Color, ColorTree};
use egg::Language;
use smallvec::SmallVec;

use super::bases::{BaseId, News};
use super::keeping::Purpose;
use super::places::Place;
use super::visitor::{Event, Visitor};
use super::{Context, Schedule};
use crate::analysis::Analysis;

impl<D: Clone> Schedule<D> {
    pub(super) fn visitor<'a, L: Language, N: Analysis<L, Data = D>>(
        &'a mut self,
        context: &'a Context<'a, L, N>,
        id: BaseId,
    ) -> Visitor<'a, L, N> {
        Visitor { context, workspace: &mut self.bases[id].workspace, report: &mut self.report }
    }

    /// Makes `color` the color at hand for a caller, and returns its base.
    #[inline]
    pub(super) fn visit<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        purpose: Purpose,
    ) -> BaseId {
        let id = self.base_of(color);
        if id == BaseId::ROOT && self.bases[id].workspace.color() == color {
            return id;
        }
        self.visit_elsewhere(context, color, purpose)
    }

    fn visit_elsewhere<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        purpose: Purpose,
    ) -> BaseId {
        self.note_use(self.base_of(color));
        let mut id = self.go_to(context, color, purpose);
        if self.keeping.has_candidates() {
            self.keep_candidates(context);
            id = self.go_to(context, color, Purpose::Other);
        }
        id
    }

    /// The same, without making or dropping a working graph for the sake of speed.
    pub(super) fn go_to<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        purpose: Purpose,
    ) -> BaseId {
        if !self.is_clean() {
            self.catch_up(context, color);
        }
        self.go_to_on_base(context, color, purpose)
    }

    /// The same, without news from other bases. In a step, those would come before their time.
    pub(super) fn go_to_on_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        purpose: Purpose,
    ) -> BaseId {
        let id = self.base_of(color);
        self.retreat(context, id, color);
        let (at_hand, first_work) =
            (self.bases[id].workspace.color(), self.bases[id].workspace.graph.work());
        if at_hand == color {
            return id;
        }
        self.rebuild_at_hand(context, id);
        let lineage = context.shared.tree.lineage(color);
        let path: SmallVec<[Color; 8]> = lineage.take_while(|&above| above != at_hand).collect();
        for &next in path.iter().rev() {
            let (height, work) =
                (self.bases[id].workspace.height() + 1, self.bases[id].workspace.graph.work());
            let layer = self.take_layer(next, height).expect("it was not on the graph");
            if self.visitor(context, id).enter(next, layer).was_stale {
                self.agenda.request_both(next);
                self.agenda.set_behind(next);
            }
            // Keeping the color that was asked for would spare the whole way there.
            let (since, purpose) =
                if next == color { (first_work, purpose) } else { (work, Purpose::Other) };
            let workspace = &mut self.bases[id].workspace;
            if self.keeping.policy().charge(workspace, height, since, purpose) {
                self.report.events.push((next, Event::Earned));
            }
        }
        self.note_report(&context.shared.tree, id);
        id
    }

    /// Leaves colors until the one at hand is `color` or an ancestor of it.
    #[inline]
    pub(super) fn retreat<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        color: Color,
    ) {
        let workspace = &self.bases[id].workspace;
        if workspace.height() > 0 && workspace.color() != color {
            let tree = &context.shared.tree;
            let ancestor = tree.common_ancestor(workspace.color(), color);
            self.leave_to(context, id, workspace.height_at(tree.depth(ancestor)));
        }
    }

    pub(super) fn leave_to<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        height: usize,
    ) {
        while self.bases[id].workspace.height() > height {
            self.rebuild_at_hand(context, id);
            let workspace = &mut self.bases[id].workspace;
            let color = workspace.color();
            self.places[color.index()] = Place::Stored(id, workspace.leave(context.shared));
        }
    }

    /// Writes every color that lies on a working graph back into its patches.
    pub fn leave_all<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
    ) {
        for id in self.bases.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            self.leave_to(context, id, 0);
        }
    }

    /// Gives the base of `color` what its ancestors have gained, so that their new ids are valid.
    fn catch_up<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) {
        let above = |&id: &BaseId| self.bases[id].upkeep.as_ref().map(|upkeep| upkeep.above);
        let chain: SmallVec<[BaseId; 4]> =
            std::iter::successors(Some(self.base_of(color)), above).collect();
        for &id in chain[..chain.len() - 1].iter().rev() {
            let above = self.bases[id].upkeep().above;
            self.rebuild_at_hand(context, above);
            self.read_inbox(context, id);
        }
    }

    /// Notes what visits on one base have reported.
    #[inline]
    pub(super) fn note_report(&mut self, tree: &ColorTree, id: BaseId) {
        let report = &mut self.report;
        self.stored_nodes =
            self.stored_nodes.wrapping_add_signed(std::mem::take(&mut report.nodes));
        self.changes += std::mem::take(&mut report.changes);
        if !report.keys.is_empty() || !report.events.is_empty() {
            self.note_events(tree, id);
        }
    }

    fn note_events(&mut self, tree: &ColorTree, id: BaseId) {
        let keys = std::mem::take(&mut self.report.keys);
        if let Some(watch) = &mut self.bases[id].watch {
            for (key, color) in keys {
                watch.list(key, color);
            }
        }
        for (color, event) in std::mem::take(&mut self.report.events) {
            match event {
                Event::Woke => {
                    if let Some(watch) = &mut self.bases[id].watch {
                        watch.wake(color);
                    }
                }
                Event::Clashed => self.refute(tree, color),
                Event::Gained(delta) => {
                    for kept in self.kept_right_below(tree, color) {
                        self.send(kept, News::Delta(delta.clone()));
                    }
                }
                Event::Earned => self.keeping.propose(color),
            }
        }
    }
}
