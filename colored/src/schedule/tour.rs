//! Turns the colors that are due on one base into a list of visits, has those walked, and tells the
//! agenda which colors have been rebuilt.

use congruence::{Color, ColorTree};
use egg::Language;
use rustc_hash::FxHashSet;

use super::colors::{BaseId, Colors};
use super::keeping::Purpose;
use super::pass::Pass;
use super::request::Participants;
use super::share::Share;
use super::visit::{Done, Visit};
use super::walk::Walker;
use crate::analysis::Analysis;
use crate::graph::memory::reserve;
use crate::step::{Role, Step};

/// A color that a tour visits with all its descendants.
#[derive(Clone, Copy)]
pub(super) struct Subtree {
    pub color: Color,
    /// The highest ancestor whose matches the color must apply, because the run leaves that one out.
    pub inherits_from: Option<Color>,
}

/// Those of `colors` that are no base and lie below no other, in depth-first order. All lie on one
/// base. `is_among` may miss members of `colors`, but accepts no others. Their children are dropped
/// before the sort.
pub(super) fn outermost<L: Language, N: Analysis<L>>(
    pass: &Pass<'_, L, N>,
    mut colors: Vec<Color>,
    is_among: impl Fn(Color) -> bool,
) -> Vec<Color> {
    let tree = pass.tree();
    let is_covered = |parent: Color| !pass.colors.is_base(parent) && is_among(parent);
    colors.retain(|&color| {
        !pass.colors.is_base(color) && !tree.parent(color).is_some_and(is_covered)
    });
    let Some(&first) = colors.first() else { return colors };
    let base = pass.colors.base(pass.colors.base_of(first));
    if colors.iter().all(|&color| tree.parent(color) == tree.parent(first)) {
        colors.sort_unstable();
        colors.dedup();
        return colors;
    } else if pass.tuning().visits_per_sorted * colors.len() > base.members() {
        return first_met(pass.colors, tree, base.color(), &colors.into_iter().collect());
    }
    colors.sort_unstable_by(|&a, &b| tree.cmp_depth_first(a, b));
    colors.dedup_by(|later, earlier| tree.inherits(*later, *earlier));
    colors
}

/// The outermost of `wanted`, found by going down from their base.
fn first_met<D: Clone>(
    colors: &Colors<D>,
    tree: &ColorTree,
    base: Color,
    wanted: &FxHashSet<Color>,
) -> Vec<Color> {
    let mut met = Vec::new();
    let mut stack = Vec::from_iter(tree.children(base));
    while let Some(color) = stack.pop() {
        if wanted.contains(&color) {
            met.push(color);
        } else if !colors.is_base(color) {
            stack.extend(tree.children(color));
        }
    }
    met
}

/// A visit to some subtrees that lie on one base.
pub(super) struct Tour<'t> {
    base: BaseId,
    tops: &'t [Subtree],
    /// The color right above the first that must be visited.
    above: Color,
    /// What the colors on the way from there to the tops do. `None` if they are only entered.
    role_on_way: Option<Role>,
}

impl<'t> Tour<'t> {
    /// `None` if there are no tops. Without a `step`, the tour only rebuilds.
    pub fn new<L: Language, N: Analysis<L>>(
        pass: &Pass<'_, L, N>,
        tops: &'t [Subtree],
        step: Option<&Step<'_, L, N>>,
    ) -> Option<Self> {
        let tree = pass.tree();
        let base = pass.colors.base_of(tops.first()?.color);
        let parent = |color: Color| match pass.colors.is_base(color) {
            true => color,
            false => tree.parent(color).expect("the root is a base"),
        };
        let mut above = tree.common_ancestor(parent(tops[0].color), parent(tops.last()?.color));
        let mut role_on_way = None;
        for highest in tops.iter().filter_map(|top| top.inherits_from) {
            above = tree.common_ancestor(above, parent(highest));
            role_on_way = Some(Role::PassesOn);
        }
        if let Some(step) = step.filter(|step| step.needs_ancestors()) {
            // Colors inherit the calls and counts of their ancestors, which last while those stay.
            let workspace = pass.colors.workspace(base);
            let nearest =
                workspace.height_at(tree.depth(tree.common_ancestor(above, workspace.color())));
            let levels = &workspace.levels()[..=nearest];
            let height = levels.iter().rposition(|level| step.can_start_below(level));
            above = levels[height.unwrap_or(0)].color();
            role_on_way = Some(Role::PassesOn);
        }
        Some(Self { base, tops, above, role_on_way })
    }

    pub fn starts_below(&self) -> Color {
        self.above
    }

    /// Makes the visits, and returns them.
    pub fn take<L: Language, N: Analysis<L>>(
        self,
        pass: &mut Pass<'_, L, N>,
        step: Option<(&mut Share<'_, L, N>, &Participants<'_>)>,
    ) -> Vec<Visit> {
        let tree = pass.tree();
        let (share, participants) = step.unzip();
        // A color is searched while it is on top, so no descendant of it can stay on the graph.
        let first_searched = match self.role_on_way {
            Some(_) => tree.ancestor_at(self.tops[0].color, tree.depth(self.above) + 1),
            None => self.tops[0].color,
        };
        pass.retreat(self.base, first_searched);
        if pass.colors.level_of(self.above).is_none() {
            pass.go_to_on_base(self.above, Purpose::Other);
        }
        pass.rebuild_at_hand(self.base);

        let floor = pass.colors.workspace(self.base).height_at(tree.depth(self.above));
        let mut visits = self.plan(pass, floor, participants);
        let fork = pass.fork();
        pass.visiting(self.base, |visitor| {
            Walker::new(visitor, share, fork, floor).walk(&mut visits)
        });
        self.note(pass, &mut visits);
        visits
    }

    /// A visit for each color in the subtrees of the tops, and for each on the way there.
    fn plan<L: Language, N: Analysis<L>>(
        &self,
        pass: &mut Pass<'_, L, N>,
        floor: usize,
        participants: Option<&Participants<'_>>,
    ) -> Vec<Visit> {
        let tree = pass.tree();
        let height = |color: Color| floor + tree.depth(color) - tree.depth(self.above);
        let mut visits = Vec::with_capacity(self.tops.len());
        let mut stack = Vec::new();
        let mut last_top = None;
        for top in self.tops {
            let planned = last_top
                .replace(top.color)
                .map_or(self.above, |last| tree.common_ancestor(last, top.color));
            let first = visits.len();
            for color in tree.lineage(top.color).skip(1).take_while(|&color| color != planned) {
                visits.push(Visit::new(
                    color,
                    self.role_on_way,
                    pass.colors.take_layer(color, height(color)),
                ));
            }
            visits[first..].reverse();

            let role = if top.inherits_from.is_some() { Role::Inherits } else { Role::Steps };
            stack.push((top.color, role, false));
            while let Some((color, role, is_below_change)) = stack.pop() {
                if pass.colors.is_base(color) {
                    continue;
                }
                // Put each color on the agenda itself, so that nothing is lost if the walk skips it.
                let may_be_stale = is_below_change || pass.agenda.needs_rebuild(color);
                if may_be_stale {
                    pass.agenda.request_rebuild(color);
                }
                if let Some(participants) = participants {
                    pass.agenda.request_step(color);
                    if participants.has_stopped(pass.contradictions, color) {
                        continue;
                    }
                }
                reserve(&mut visits, 1);
                visits.push(Visit::new(
                    color,
                    Some(role),
                    pass.colors.take_layer(color, height(color)),
                ));
                stack.extend(tree.children(color).map(|child| (child, Role::Steps, may_be_stale)));
            }
        }
        Visit::measure_spans(tree, &mut visits);
        visits
    }

    fn note<L: Language, N: Analysis<L>>(&self, pass: &mut Pass<'_, L, N>, visits: &mut [Visit]) {
        let tuning = pass.tuning();
        for place in 0..visits.len() {
            let visit = &mut visits[place];
            let color = visit.color();
            if let Some(layer) = visit.take_layer() {
                pass.colors.store(color, self.base, layer);
            }
            if visit.was_stale() {
                pass.agenda.request_step(color);
                pass.agenda.set_behind(color);
            }
            match visit.done() {
                Done::Skipped | Done::OnTheWay if visit.was_stale() => {
                    pass.agenda.request_rebuild(color)
                }
                Done::Skipped | Done::OnTheWay => {}
                _ => pass.agenda.rebuild_is_done(color),
            }
            if let Some(work) = visit.work() {
                let purpose = Visit::purpose_of_first(&visits[place..], tuning.min_watched);
                let footprint = || pass.colors.workspace(self.base).footprint();
                pass.keeping.charge(tuning, (color, purpose), work, footprint);
            }
        }
    }
}
