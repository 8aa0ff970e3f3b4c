//! One step of the whole e-graph: which colors take part, and what happens in each base.
//!
//! No mail is delivered between the first search and the end of the step. So a kept color is searched as it was before the
//! step, like every other, and gets the results of its ancestors afterwards.

use congruence::Color;
use egg::Language;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::agenda::Stamp;
use super::colors::BaseId;
use super::copying::settle;
use super::keeping::Purpose;
use super::pass::Pass;
use super::rebuilding::{by_base, finish_base, rebuild_bases, rebuild_colors};
use super::request::{Outcome, Participants, Request, Scope};
use super::share::{Share, Turn};
use super::sleeping::Woken;
use super::tour::{Subtree, Tour, outermost};
use super::visit::{Done, Next, Visit};
use crate::analysis::{Analysis, Propagation};
use crate::step::tally::Tally;
use crate::step::{Role, Step};

/// Takes one step. The descendants of the colors that it changes are left for the next pass, which
/// has to enter them anyway.
pub(super) fn step<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    request: &Request<'_>,
) -> Outcome {
    let env = pass.env;
    let mut outcome = Outcome::default();
    pass.agenda.use_rules(env.rules.version);
    if N::ACTIVE {
        outcome.changed = resume_analysis(pass, request);
    }
    // A walk rebuilds as it goes, but a kept color must have all changes before it is searched.
    if pass.colors.count_kept() > 0 || pass.keeping.has_candidates() {
        settle(pass);
    }
    rebuild_bases(pass);

    let step = Step::new(env.shared, env.rules, env.budget);
    let is_scoped = matches!(request.scope, Scope::Below(_));
    let share = Share::new(&step, Tally::counting(request.counted_rules), is_scoped);
    let participants = Participants::new(request, pass.contradictions);
    Stepping { pass, request, participants, share, outcome, rows_for_heirs: FxHashMap::default() }
        .finish()
}

/// Finishes the analysis where a limit has stopped it and the step can see that. Returns those colors.
fn resume_analysis<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    request: &Request<'_>,
) -> Vec<Color> {
    let shared = pass.env.shared;
    let participants = Participants::new(request, pass.contradictions);
    let is_above_scope = |color: Color| match request.scope {
        Scope::All => false,
        Scope::Below(tops) => {
            !tops.contains(&shared.tree, color)
                && tops.tops().iter().any(|&top| shared.tree.inherits(top, color))
        }
    };
    let mut colors = Vec::from_iter(shared.unfinished().iter().copied());
    colors.retain(|&it| {
        participants.contains(&shared.tree, pass.contradictions, it) || is_above_scope(it)
    });
    for &color in &colors {
        shared.unfinished().remove(&color);
        if pass.colors.is_base(color) {
            let id = pass.go_to(color, Purpose::Other);
            Propagation::new(shared, pass.colors.workspace_mut(id)).start_over();
            pass.note_change(id);
        } else {
            // A stale color is analysed anew when it is entered.
            pass.put_away(color);
            pass.colors.layer_mut(color).mark_stale();
            pass.agenda.request_both(color);
        }
        pass.deliver();
    }
    if !colors.is_empty() {
        rebuild_colors(pass);
    }
    colors
}

/// A step that is under way.
struct Stepping<'s, 'a, L: Language, N: Analysis<L>> {
    pass: &'s mut Pass<'a, L, N>,
    request: &'s Request<'s>,
    participants: Participants<'s>,
    share: Share<'s, L, N>,
    outcome: Outcome,
    /// For a kept color, the rows that its ancestors on the base above have added. Only under a limit.
    rows_for_heirs: FxHashMap<Color, usize>,
}

impl<L: Language, N: Analysis<L>> Stepping<'_, '_, L, N> {
    fn finish(mut self) -> Outcome {
        let tree = self.pass.tree();
        let due = self.due();
        for (base, due) in by_base(self.pass.colors, due) {
            if !self.outcome.overflowed.iter().any(|&above| tree.inherits(base, above)) {
                self.step_on_base(self.pass.colors.base_of(base), due);
            }
        }
        let (tally, lead) = self.share.into_report();
        Outcome { tally, lead, ..self.outcome }
    }

    fn takes_part(&self, color: Color) -> bool {
        self.participants.contains(self.pass.tree(), self.pass.contradictions, color)
    }

    /// The colors that are due and take part, and those at which the scope starts.
    fn due(&mut self) -> Vec<Color> {
        let tree = self.pass.tree();
        let mut due = Vec::new();
        if let Scope::Below(scope) = self.request.scope {
            // Listing the scope or listing the agenda: the shorter one decides the cost.
            let limit = self.pass.agenda.count_for_step() + scope.tops().len();
            due.extend(scope.tops().iter().flat_map(|&top| tree.subtree(top)).take(limit + 1));
            if due.len() <= limit {
                due.retain(|&color| self.pass.agenda.needs_step(color) || scope.starts_at(color));
                due.retain(|&color| self.takes_part(color));
                return due;
            }
            due = scope.tops().to_vec();
        }
        let is_parked = |color| self.participants.is_refuted(self.pass.contradictions, color);
        let parks = self.participants.leaves_out_contradictions();
        due.extend(self.pass.agenda.for_step(parks.then_some(&is_parked)));
        due.retain(|&color| self.takes_part(color));
        due
    }

    fn stamp(&self, id: BaseId) -> Stamp {
        Stamp::new(self.pass.env.rules.version, self.pass.colors.base(id).changes())
    }

    /// The highest ancestor on the base of `top` that has matches which `top` may lack. `known`
    /// remembers that for the ancestors, if there are several tops to share them.
    fn inherits_from(
        &mut self,
        top: Color,
        mut known: Option<&mut FxHashMap<Color, Option<Color>>>,
    ) -> Option<Color> {
        let stamp = self.stamp(self.pass.colors.base_of(top));
        let trusts_stamps = self.pass.tuning().catching_up && !self.share.step().closures().impure;
        let Pass { colors, agenda, env, .. } = &mut *self.pass;
        let mut edges = SmallVec::<[(Color, Color); 16]>::new();
        let mut color = top;
        let mut highest = None;
        while !(colors.is_base(color) || trusts_stamps && agenda.is_caught_up(color, stamp)) {
            if let Some(&found) = known.as_ref().and_then(|known| known.get(&color)) {
                highest = found;
                break;
            }
            let parent = env.shared.tree.parent(color).expect("the root is a base");
            edges.push((parent, color));
            color = parent;
        }
        for &(parent, child) in edges.iter().rev() {
            highest = highest.or(Some(parent).filter(|&parent| agenda.needs_step(parent)));
            if let Some(known) = &mut known {
                known.insert(child, highest);
            }
        }
        if highest.is_none() {
            agenda.set_caught_up(top, stamp);
        }
        highest
    }

    /// The subtrees that the step walks on one base.
    fn tops(&mut self, mut due: Vec<Color>) -> Vec<Subtree> {
        let scope = self.request.scope;
        let mut inheriting = Vec::new();
        if let Scope::Below(scope) = scope {
            let mut known = (scope.tops().len() > 1).then(FxHashMap::default);
            for &top in due.iter().filter(|&&color| scope.starts_at(color)) {
                inheriting.extend(self.inherits_from(top, known.as_mut()).map(|from| (top, from)));
            }
            inheriting.sort_unstable();
        }
        let inherits_from = |color: Color| {
            inheriting.binary_search_by_key(&color, |&(top, _)| top).ok().map(|at| inheriting[at].1)
        };
        let agenda = &*self.pass.agenda;
        due.retain(|&color| agenda.needs_step(color) || inherits_from(color).is_some());
        let is_due = |color| matches!(scope, Scope::All) && agenda.needs_step(color);
        let tops = outermost(self.pass, due, is_due).into_iter();
        tops.map(|color| Subtree { color, inherits_from: inherits_from(color) }).collect()
    }

    /// Searches a base, walks the colors on it, and then applies its matches.
    fn step_on_base(&mut self, id: BaseId, mut due: Vec<Color>) {
        let budget = self.pass.env.budget;
        let color = self.pass.colors.base(id).color();
        let steps = self.pass.agenda.needs_step(color) && self.takes_part(color);
        let repeated_rows = self.rows_of_ancestors(color);
        let mut turn = None;
        if steps {
            let own =
                turn.insert(budget.lending(repeated_rows, || self.search_base(id, Role::Steps)));
            if own.searched().has_overflowed() {
                self.outcome.overflowed.push(color);
                self.put_off_calls(id, own);
                return self.share.end(own);
            }
            let woken = self.follow_calls(id, own.searched().calls());
            due.extend(woken.into_iter().filter(|&color| self.takes_part(color)));
        }
        let tops = self.tops(due);
        if !steps && self.is_needed_by(id, &tops) {
            let passed_on = turn.insert(self.search_base(id, Role::PassesOn));
            self.put_off_calls(id, passed_on);
        }
        let letters = self.pass.undelivered().len();
        self.walk(id, &tops);
        if let Some(turn) = &turn {
            if steps {
                budget.lending(repeated_rows, || self.apply_in_base(id, turn));
            }
            self.share.end(turn);
        }
        if budget.limits_all_nodes() && !self.pass.keeping.heirs(color).is_empty() {
            self.note_rows_for_heirs(id, letters);
        }
    }

    /// About the rows that the ancestors of a base have added in this step. A kept color adds them
    /// too, but they will be stored once, and must not count twice against a limit.
    fn rows_of_ancestors(&self, base: Color) -> usize {
        if self.rows_for_heirs.is_empty() {
            return 0;
        }
        let colors = &*self.pass.colors;
        let base_above = |&color: &Color| {
            Some(colors.base(colors.base_of(self.pass.tree().parent(color)?)).color())
        };
        std::iter::successors(Some(base), base_above)
            .filter_map(|it| self.rows_for_heirs.get(&it))
            .sum()
    }

    fn note_rows_for_heirs(&mut self, id: BaseId, earlier_letters: usize) {
        let workspace = self.pass.colors.workspace(id);
        let base = &workspace.levels()[0];
        let end =
            workspace.levels().get(1).map_or(workspace.graph.end(), |it| it.start().graph.rows);
        let own = end.index() - base.rebuilt().graph.rows.index();
        let from_base = self.pass.keeping.heirs(base.color()).iter().map(|&heir| (heir, own));
        for (heir, rows) in from_base.chain(self.pass.undelivered().skip(earlier_letters)) {
            *self.rows_for_heirs.entry(heir).or_default() += rows;
        }
    }

    /// Whether colors that take part build on a search of their base.
    fn is_needed_by(&self, id: BaseId, tops: &[Subtree]) -> bool {
        let step = self.share.step();
        let base = &self.pass.colors.workspace(id).levels()[0];
        let starts_there = |tour: Tour<'_>| tour.starts_below() == base.color();
        tops.iter().any(|top| top.inherits_from == Some(base.color()))
            || (!step.can_start_below(base)
                && Tour::new(self.pass, tops, Some(step)).is_some_and(starts_there))
    }

    fn search_base(&mut self, id: BaseId, role: Role) -> Turn {
        self.pass.leave_to(id, 0);
        let (workspace, history) = self.pass.colors.base_mut(id).with_history();
        self.share.search_base(workspace, history, role)
    }

    fn put_off_calls(&mut self, id: BaseId, turn: &Turn) {
        let (workspace, sleeping) = self.pass.colors.base_mut(id).with_sleeping();
        sleeping.put_off(workspace, turn.searched().calls());
    }

    /// The base has made `calls` calls of closures. Makes due the colors in which one of them could
    /// get another answer, and returns them.
    fn follow_calls(&mut self, id: BaseId, calls: usize) -> Vec<Color> {
        let shared = self.pass.env.shared;
        let base = self.pass.colors.base_mut(id);
        let color = base.color();
        let members = base.members();
        let (workspace, sleeping) = base.with_sleeping();
        let calls = calls + sleeping.take_put_off_calls();
        if calls == 0 {
            return Vec::new();
        }
        match sleeping.follow_calls(shared.tuning, workspace, calls, members) {
            Some(Woken::These(mut woken)) => {
                woken.retain(|&it| shared.tree.is_open(it) && self.pass.colors.base_of(it) == id);
                self.pass.make_stale(id, Woken::These(woken.clone()));
                return woken;
            }
            Some(Woken::All) => {
                self.pass.make_stale(id, Woken::All);
                finish_base(self.pass, id);
            }
            None => {}
        }
        let children = shared.tree.children(color).filter(|&it| !self.pass.colors.is_base(it));
        let children: Vec<Color> = children.collect();
        children.iter().for_each(|&child| self.pass.agenda.request_step(child));
        children
    }

    fn walk(&mut self, id: BaseId, tops: &[Subtree]) {
        let step = self.share.step();
        let Some(tour) = Tour::new(self.pass, tops, Some(step)) else { return };
        // A kept color has not seen the matches that wait in its ancestors.
        let may_run_ahead =
            id == BaseId::ROOT && !step.closures().impure && self.pass.tuning().running_ahead;
        self.share.allow_spare_steps(if may_run_ahead { self.request.spare_steps } else { 0 });
        for visit in tour.take(self.pass, Some((&mut self.share, &self.participants))) {
            self.note(id, &visit);
        }
    }

    fn note(&mut self, id: BaseId, visit: &Visit) {
        let color = visit.color();
        let stepped = match visit.done() {
            Done::OnTheWay | Done::Rebuilt => return,
            Done::Skipped => return self.outcome.changed.push(color),
            Done::Overflowed => return self.outcome.overflowed.push(color),
            Done::Stepped(stepped) => stepped,
        };
        if stepped.grew && self.pass.tree().children(color).next().is_some() {
            self.pass.agenda.request_rebuild(color);
        }
        if stepped.has_applied_all && self.request.scope.starts_at(color) {
            let stamp = self.stamp(id);
            self.pass.agenda.set_caught_up(color, stamp);
        }
        match stepped.next {
            Next::Nothing => self.pass.agenda.step_is_done(color),
            Next::AskAgain => {}
            Next::Step => self.outcome.changed.push(color),
            Next::LaterRun => self.outcome.ahead.push(color),
        }
    }

    fn apply_in_base(&mut self, id: BaseId, turn: &Turn) {
        let base = &self.pass.colors.workspace(id).levels()[0];
        let color = base.color();
        let before = base.rebuilt().graph;
        let searched = turn.searched();
        let mut is_whole = searched.is_whole();
        let mut grew = false;
        if self.share.has_matches_for(turn) {
            self.pass.leave_to(id, 0);
            let workspace = self.pass.colors.workspace_mut(id);
            is_whole = self.share.apply(workspace, turn);
            grew = workspace.graph.grew_since(&before);
            match grew {
                true => self.pass.agenda.request_rebuild(color),
                false => workspace.top_mut().mark_clean(),
            }
        }
        if is_whole {
            let rules = self.pass.env.rules.plain_without(searched.capped());
            self.pass.colors.base_mut(id).with_history().1.mark_searched(rules, before.point());
        }
        if grew || !is_whole {
            self.outcome.changed.push(color);
        } else if !searched.has_read_outside() {
            self.pass.agenda.step_is_done(color);
        }
    }
}
