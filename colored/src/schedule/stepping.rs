//! One step of the whole e-graph: which colors take part, and what happens in each base.

use congruence::{Color, ColorTree};
use egg::Language;

use super::agenda::Stamp;
use super::bases::BaseId;
use super::keeping::Purpose;
use super::plan::Top;
use super::walk::Share;
use super::{Caching, Context, Schedule};
use crate::analysis::Analysis;
use crate::layers::level::Asked;
use crate::step::matches::{Height, Matches, Tally};
use crate::step::{Ending, Role, Searched, Step};

/// The colors that take part in a step.
#[derive(Clone, Copy, Default)]
pub(crate) enum Scope<'a> {
    #[default]
    All,
    /// These, which are sorted and not the root, and their descendants.
    Below(&'a super::Subtrees),
}

impl Scope<'_> {
    pub(super) fn starts_at(self, color: Color) -> bool {
        matches!(self, Self::Below(tops) if tops.starts_at(color))
    }

    pub fn contains(self, tree: &ColorTree, color: Color) -> bool {
        match self {
            Self::All => true,
            Self::Below(tops) => tops.contains(tree, color),
        }
    }
}

/// What a step is to do.
#[derive(Default)]
pub(crate) struct Request<'a> {
    pub scope: Scope<'a>,
    /// These colors and their descendants take no part.
    pub stopped: super::Subtrees,
    /// Nor do contradictory colors other than the root.
    pub stops_contradictory: bool,
    /// The steps of the run after this one, if nothing can come between them.
    pub spare_steps: usize,
    /// The matches of the rules below this number are counted.
    pub counted_rules: usize,
}

/// What a step has done.
#[derive(Default)]
pub(crate) struct Outcome {
    /// The colors that it changed or left unfinished.
    pub changed: Vec<Color>,
    /// The colors that took no step, because it would have added too many terms.
    pub overflowed: Vec<Color>,
    /// The leaves that have taken the spare steps too, and are not saturated.
    pub ahead: Vec<Color>,
    /// The most steps, from this one on, that changed a leaf which was given the spare ones.
    pub lead: usize,
    pub tally: Tally,
}

impl Outcome {
    pub fn needs_another(&self) -> bool {
        !self.changed.is_empty() || !self.tally.capped.is_empty()
    }
}

/// A step that is under way.
pub(super) struct Stepping<'a, L: Language, N: Analysis<L>> {
    pub step: Step<'a, L, N>,
    pub request: &'a Request<'a>,
    pub outcome: Outcome,
    matches: Matches,
    spare_steps: usize,
    lacks_inherited: bool,
}

impl<L: Language, N: Analysis<L>> Stepping<'_, L, N> {
    pub fn share(&mut self) -> Share<'_, L, N> {
        Share {
            step: &self.step,
            matches: &mut self.matches,
            tally: &mut self.outcome.tally,
            spare_steps: self.spare_steps,
            lead: &mut self.outcome.lead,
            lacks_inherited: self.lacks_inherited,
            is_scoped: matches!(self.request.scope, Scope::Below(_)),
            has_matches_above: false,
        }
    }
}

impl<D: Clone> Schedule<D> {
    /// Takes one step. The descendants of the colors that it changes are left for the next pass,
    /// which has to enter them anyway.
    pub fn step<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        request: &Request<'_>,
    ) -> Outcome {
        let Context { shared, rules, budget, .. } = *context;
        let mut stepping = Stepping {
            step: Step { shared, rules, budget, closures: rules.closures_in_use() },
            request,
            outcome: Outcome {
                tally: Tally::counting(request.counted_rules),
                ..Outcome::default()
            },
            matches: Matches::default(),
            spare_steps: 0,
            lacks_inherited: false,
        };
        self.agenda.use_rules(rules.version);
        self.resume_postponed(context, &mut stepping);
        // A walk rebuilds as it goes, but a kept color must have all its news before it is searched.
        if self.bases.count_kept() > 0 || self.keeping.has_candidates() {
            self.rebuild(context);
        }
        self.rebuild_bases(context);
        let due = self.due_for_step(&shared.tree, request);
        let mut groups = self.by_base(due);
        while let Some((color, due)) = groups.pop_first() {
            if stepping.outcome.overflowed.iter().any(|&above| shared.tree.inherits(color, above)) {
                continue;
            }
            self.step_on_base(context, self.base_of(color), due, &mut stepping);
        }
        stepping.outcome
    }

    /// Whether this very color has stopped. An ancestor may have too.
    pub(super) fn has_stopped(&self, request: &Request<'_>, color: Color) -> bool {
        request.stopped.starts_at(color)
            || (request.stops_contradictory
                && color != Color::ROOT
                && self.contradictions.contains(color))
    }

    fn takes_part(&self, tree: &ColorTree, request: &Request<'_>, color: Color) -> bool {
        !self.has_stopped(request, color)
            && !request.stopped.contains(tree, color)
            && request.scope.contains(tree, color)
    }

    /// Runs `modify` where an earlier budget has stopped it.
    fn resume_postponed<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        stepping: &mut Stepping<'_, L, N>,
    ) {
        let unfinished = context.shared.unfinished().clone();
        for color in unfinished {
            if !self.takes_part(&context.shared.tree, stepping.request, color) {
                continue;
            }
            context.shared.unfinished().remove(&color);
            let id = self.go_to(context, color, Purpose::Other);
            crate::analysis::Propagation::new(context.shared, &mut self.bases[id].workspace)
                .start_over();
            self.touch(id);
            self.rebuild_colors(context);
            stepping.outcome.changed.push(color);
        }
    }

    /// The colors that are due and take part, and those at which the scope starts.
    fn due_for_step(&mut self, tree: &ColorTree, request: &Request<'_>) -> Vec<Color> {
        let mut due = Vec::new();
        if let Scope::Below(tops) = request.scope {
            // Listing the scope or listing the agenda: the shorter one decides the cost.
            let open = tops.tops().iter().copied();
            let limit = self.agenda.count_for_step() + tops.tops().len();
            due.extend(open.clone().flat_map(|top| tree.subtree(top)).take(limit + 1));
            if due.len() <= limit {
                due.retain(|&color| {
                    self.agenda.needs_step(color) || request.scope.starts_at(color)
                });
                due.retain(|&color| self.takes_part(tree, request, color));
                return due;
            }
            due = open.collect();
        }
        let contradictions = &self.contradictions;
        let is_parked = |color: Color| color != Color::ROOT && contradictions.contains(color);
        let parks = request.stops_contradictory && contradictions.count() > 0;
        due.extend(self.agenda.for_step(parks.then_some(&is_parked)));
        due.retain(|&color| self.takes_part(tree, request, color));
        due
    }

    /// The highest ancestor on the base of `top` that has matches which `top` may lack.
    fn inherits_from<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        top: Color,
        step: &Step<'_, L, N>,
    ) -> Option<Color> {
        let id = self.base_of(top);
        let stamp = Stamp { rules: step.rules.version, base: self.bases[id].changes };
        let (mut color, mut highest) = (top, None);
        while !self.is_base(color)
            && (step.closures.impure || !self.agenda.is_caught_up(color, stamp))
        {
            color = step.shared.tree.parent(color).expect("the root is a base");
            if self.agenda.needs_step(color) {
                highest = Some(color);
            }
        }
        if highest.is_none() {
            self.agenda.set_caught_up(top, stamp);
        }
        highest
    }

    /// The subtrees that a step walks on one base.
    fn tops<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        mut due: Vec<Color>,
        stepping: &Stepping<'_, L, N>,
    ) -> Vec<Top> {
        let (tree, scope) = (&stepping.step.shared.tree, stepping.request.scope);
        let mut inheriting = Vec::new();
        if let Scope::Below(_) = scope {
            for &color in due.iter().filter(|&&color| scope.starts_at(color)) {
                if tree.parent(color).is_some_and(|parent| !scope.contains(tree, parent)) {
                    inheriting.extend(
                        self.inherits_from(color, &stepping.step).map(|from| (color, from)),
                    );
                }
            }
            inheriting.sort_unstable();
        }
        let inherits_from = |color: Color| {
            inheriting.binary_search_by_key(&color, |&(top, _)| top).ok().map(|at| inheriting[at].1)
        };
        due.retain(|&color| self.agenda.needs_step(color) || inherits_from(color).is_some());
        let is_due =
            |this: &Self, color| matches!(scope, Scope::All) && this.agenda.needs_step(color);
        let tops = self.topmost(tree, due, is_due).into_iter();
        tops.map(|color| Top { color, inherits_from: inherits_from(color) }).collect()
    }

    /// Searches a base, walks the colors on it, and then applies its matches.
    fn step_on_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        due: Vec<Color>,
        stepping: &mut Stepping<'_, L, N>,
    ) {
        let (tree, request, color) =
            (&context.shared.tree, stepping.request, self.bases[id].color());
        let steps = self.agenda.needs_step(color) && self.takes_part(tree, request, color);
        let mut tops = self.tops(due, stepping);
        let is_needed = stepping.step.needs_ancestors()
            && !tops.is_empty()
            && self.start_of_walk(context, id, &tops, Some(stepping)) == color
            && !stepping.step.can_start_below(&self.bases[id].workspace.levels()[0]);
        let passes_on = is_needed || tops.iter().any(|top| top.inherits_from == Some(color));
        let role = if steps { Role::Steps } else { Role::PassesOn };
        let searched = (steps || passes_on).then(|| self.search_base(context, id, role, stepping));
        if searched.as_ref().is_some_and(|searched| searched.ending == Ending::Overflow) {
            stepping.outcome.overflowed.push(color);
            return stepping.matches.truncate(Height::default());
        }
        if let Some(calls @ 1..) = searched.as_ref().map(|searched| searched.calls) {
            self.follow_calls(context, id, calls);
            let mut due = self.due_for_step(tree, request);
            due.retain(|&color| self.base_of(color) == id);
            tops = self.tops(due, stepping);
        }
        // A kept color has not seen the matches that wait in its ancestors.
        let may_run_ahead = id == BaseId::ROOT
            && !stepping.step.closures.impure
            && context.shared.tuning.running_ahead
            && self.keeping.policy().caching != Caching::Off;
        stepping.spare_steps = if may_run_ahead { request.spare_steps } else { 0 };
        stepping.lacks_inherited =
            searched.as_ref().is_some_and(|searched| !searched.has_all_matches());
        self.walk_below(context, id, &tops, Some(stepping));
        if let Some(searched) = searched.filter(|_| steps) {
            self.apply_in_base(context, id, &searched, stepping);
        }
        stepping.matches.truncate(Height::default());
    }

    fn search_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        role: Role,
        stepping: &mut Stepping<'_, L, N>,
    ) -> Searched {
        self.leave_to(context, id, 0);
        let base = &mut self.bases[id];
        let lists = (&mut stepping.matches, &mut stepping.outcome.tally);
        let mut search = stepping.step.search(&mut base.workspace, lists, role);
        search.base(&base.history)
    }

    fn apply_in_base<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        searched: &Searched,
        stepping: &mut Stepping<'_, L, N>,
    ) {
        let (color, before) =
            (self.bases[id].color(), self.bases[id].workspace.levels()[0].rebuilt);
        let (mut is_whole, mut grew) = (searched.ending == Ending::Whole, false);
        if !stepping.matches.is_empty() {
            self.leave_to(context, id, 0);
            let workspace = &mut self.bases[id].workspace;
            is_whole &= stepping.step.apply(
                workspace,
                &mut stepping.matches,
                (Height::default(), &searched.over),
            );
            grew = workspace.graph.grew_since(&before.graph);
            workspace.top_mut().is_dirty = grew;
            if !is_whole {
                workspace.forget_calls();
            }
        }
        if is_whole {
            context.rules.set_searched(
                &mut self.bases[id].history,
                before.graph.point(),
                &searched.capped,
            );
        }
        if grew {
            self.agenda.request_rebuild(color);
        }
        if !is_whole {
            let limit = context.budget.blame(color, &self.bases[id].workspace.graph);
            stepping.outcome.tally.cut.push((color, limit));
        }
        if grew || !is_whole {
            stepping.outcome.changed.push(color);
        } else if !searched.has_read_outside {
            self.agenda.step_is_done(color);
        }
    }

    /// Forgets how far any rule has come, because the rules have new numbers.
    pub fn forget_rules<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
    ) {
        self.leave_all(context);
        for id in self.bases.iter().map(|(id, _)| id).collect::<Vec<_>>() {
            let base = &mut self.bases[id];
            base.history.cohorts.clear();
            base.workspace.forget_calls();
            base.workspace.top_mut().counts = None;
        }
    }

    /// Makes the next step search `color` and its descendants for a rule that is new there.
    pub fn search_again(&mut self, tree: &ColorTree, color: Color) {
        for member in tree.subtree(color) {
            self.agenda.request_step(member);
            self.agenda.set_behind(member);
            self.layer_mut(member).version = 0;
            if let Some((id, height)) = self.level_of(member) {
                let level = self.bases[id].workspace.level_mut(height);
                (level.asked, level.is_listed, level.passed_on) = (Asked::Unrecorded, false, None);
            }
            if self.is_base(member) {
                let id = self.base_of(member);
                self.bases[id].history.cohorts.clear();
            }
        }
        let id = self.base_of(color);
        if let Some(watch) = &mut self.bases[id].watch {
            watch.wake(color);
        }
    }
}
