//! Turns the colors that are due into a list of visits, and notes what became of them.

use congruence::{Color, ColorTree};
use egg::Language;
use rustc_hash::FxHashSet;

use super::agenda::Stamp;
use super::bases::BaseId;
use super::keeping::Purpose;
use super::places::Place;
use super::stepping::Stepping;
use super::walk::{Done, Visit, Walker};
use super::{Context, Schedule};
use crate::analysis::Analysis;
use crate::graph::memory::reserve;
use crate::step::Role;

/// Sorting a color into its place costs as much as passing this many on a way through the tree.
const VISITS_PER_SORTED: usize = 16;

/// A color that a pass visits with all its descendants.
#[derive(Clone, Copy)]
pub(super) struct Top {
    pub color: Color,
    /// The highest ancestor whose matches it must apply, because the run leaves that one out.
    pub inherits_from: Option<Color>,
}

impl Top {
    pub fn stepping(color: Color) -> Self {
        Self { color, inherits_from: None }
    }
}

impl<D: Clone> Schedule<D> {
    /// Those of `colors` that are no base and lie below no other, in depth-first order.
    /// `is_among` accepts only members, and spares sorting most of those that drop out.
    pub(super) fn topmost(
        &self,
        tree: &ColorTree,
        mut colors: Vec<Color>,
        is_among: impl Fn(&Self, Color) -> bool,
    ) -> Vec<Color> {
        colors.retain(|&color| {
            let is_covered = |parent: Color| !self.is_base(parent) && is_among(self, parent);
            !self.is_base(color) && !tree.parent(color).is_some_and(is_covered)
        });
        let Some(&first) = colors.first() else { return colors };
        let base = &self.bases[self.base_of(first)];
        if colors.iter().all(|&color| tree.parent(color) == tree.parent(first)) {
            colors.sort_unstable();
            colors.dedup();
            return colors;
        } else if VISITS_PER_SORTED * colors.len() > base.colors {
            return self.first_met(tree, base.color(), &colors.into_iter().collect());
        }
        colors.sort_unstable_by(|&a, &b| tree.cmp_depth_first(a, b));
        colors.dedup_by(|later, earlier| tree.inherits(*later, *earlier));
        colors
    }

    /// The topmost of `wanted`, found by going down from their base.
    fn first_met(&self, tree: &ColorTree, base: Color, wanted: &FxHashSet<Color>) -> Vec<Color> {
        let (mut met, mut stack) = (Vec::new(), Vec::from_iter(tree.children(base)));
        while let Some(color) = stack.pop() {
            if wanted.contains(&color) {
                met.push(color);
            } else if !self.is_base(color) {
                stack.extend(tree.children(color));
            }
        }
        met
    }

    /// Visits the subtrees of `tops`, which lie on one base, to rebuild them or to take a step.
    pub(super) fn walk_below<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        id: BaseId,
        tops: &[Top],
        mut stepping: Option<&mut Stepping<'_, L, N>>,
    ) {
        let Some(first) = tops.first().map(|top| top.color) else { return };
        let tree = &context.shared.tree;
        let searches_above = stepping.as_ref().is_some_and(|stepping| {
            stepping.step.needs_ancestors() || tops.iter().any(|top| top.inherits_from.is_some())
        });
        let above = self.start_of_walk(context, id, tops, stepping.as_deref());
        // A color is searched while it is on top, so no descendant of it can stay on the graph.
        let first_searched = match searches_above {
            true => tree.ancestor_at(first, tree.depth(above) + 1),
            false => first,
        };
        self.retreat(context, id, first_searched);
        if self.level_of(above).is_none() {
            self.go_to_on_base(context, above, Purpose::Other);
        }
        self.rebuild_at_hand(context, id);
        let floor = self.bases[id].workspace.height_at(tree.depth(above));
        let way = searches_above.then_some(Role::PassesOn);
        let mut visits = self.plan(tree, (above, floor, way), tops, stepping.as_deref());
        let policy = self.keeping.policy();
        let visitor = self.visitor(context, id);
        Walker::new(visitor, policy, stepping.as_mut().map(|stepping| stepping.share()))
            .walk(&mut visits, floor);
        for visit in visits {
            self.note_visit(tree, id, visit, stepping.as_deref_mut());
        }
        self.note_report(tree, id);
    }

    /// The color right above the first that a walk must visit.
    pub(super) fn start_of_walk<L: Language, N: Analysis<L, Data = D>>(
        &self,
        context: &Context<'_, L, N>,
        id: BaseId,
        tops: &[Top],
        stepping: Option<&Stepping<'_, L, N>>,
    ) -> Color {
        let (tree, workspace) = (&context.shared.tree, &self.bases[id].workspace);
        let parent = |color: Color| {
            if self.is_base(color) {
                color
            } else {
                tree.parent(color).expect("it is not the root")
            }
        };
        let mut above =
            tree.common_ancestor(parent(tops[0].color), parent(tops[tops.len() - 1].color));
        for highest in tops.iter().filter_map(|top| top.inherits_from) {
            above = tree.common_ancestor(above, parent(highest));
        }
        if let Some(Stepping { step, .. }) = stepping.filter(|it| it.step.needs_ancestors()) {
            // Colors inherit the calls and counts of their ancestors, which last while those stay.
            let nearest =
                workspace.height_at(tree.depth(tree.common_ancestor(above, workspace.color())));
            let levels = &workspace.levels()[..=nearest];
            let height = levels.iter().rposition(|level| step.can_start_below(level));
            above = levels[height.unwrap_or(0)].color;
        }
        above
    }

    /// A visit for each color in the subtrees of `tops`, and for each on the way there from `above`.
    fn plan<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        tree: &ColorTree,
        (above, floor, way): (Color, usize, Option<Role>),
        tops: &[Top],
        stepping: Option<&Stepping<'_, L, N>>,
    ) -> Vec<Visit> {
        let (mut visits, mut stack) = (Vec::<Visit>::with_capacity(tops.len()), Vec::new());
        let height = |color: Color| floor + tree.depth(color) - tree.depth(above);
        for (at, top) in tops.iter().enumerate() {
            let planned = at
                .checked_sub(1)
                .map_or(above, |last| tree.common_ancestor(tops[last].color, top.color));
            let first = visits.len();
            for color in tree.lineage(top.color).skip(1).take_while(|&color| color != planned) {
                visits.push(Visit::new(color, way, self.take_layer(color, height(color))));
            }
            visits[first..].reverse();
            let role = if top.inherits_from.is_some() { Role::Inherits } else { Role::Steps };
            stack.push((top.color, role, false));
            while let Some((color, role, is_below_change)) = stack.pop() {
                if self.is_base(color) {
                    continue;
                }
                // From here on each color answers for itself, so the walk may pass over any.
                let may_be_stale = is_below_change || self.agenda.needs_rebuild(color);
                if may_be_stale {
                    self.agenda.request_rebuild(color);
                }
                if let Some(stepping) = stepping {
                    self.agenda.request_step(color);
                    if self.has_stopped(stepping.request, color) {
                        continue;
                    }
                }
                reserve(&mut visits, 1);
                visits.push(Visit::new(color, Some(role), self.take_layer(color, height(color))));
                stack.extend(tree.children(color).map(|child| (child, Role::Steps, may_be_stale)));
            }
        }
        for at in (0..visits.len()).rev() {
            let (depth, mut end) = (tree.depth(visits[at].color), at + 1);
            while let Some(child) = visits.get(end).filter(|visit| tree.depth(visit.color) > depth)
            {
                end += child.span as usize;
            }
            visits[at].span = (end - at) as u32;
        }
        visits
    }

    fn note_visit<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        tree: &ColorTree,
        id: BaseId,
        Visit { color, layer, entry, done, .. }: Visit,
        stepping: Option<&mut Stepping<'_, L, N>>,
    ) {
        if let Some(layer) = layer {
            self.places[color.index()] = Place::Stored(id, layer);
        }
        if entry.was_stale {
            self.agenda.request_step(color);
            self.agenda.set_behind(color);
        }
        if !matches!(done, Done::Nothing | Done::Passed) {
            self.agenda.rebuild_is_done(color);
        }
        let Some(Stepping { request, outcome, step, .. }) = stepping else { return };
        match done {
            Done::Passed | Done::Rebuilt => {}
            Done::Nothing => outcome.changed.push(color),
            Done::Overflowed => outcome.overflowed.push(color),
            Done::Stepped(stepped) => {
                if stepped.grew && tree.children(color).next().is_some() {
                    self.agenda.request_rebuild(color);
                }
                if stepped.has_applied_all && request.scope.starts_at(color) {
                    let stamp = Stamp { rules: step.rules.version, base: self.bases[id].changes };
                    self.agenda.set_caught_up(color, stamp);
                }
                match (stepped.is_unfinished, stepped.ran_ahead) {
                    (true, true) => outcome.ahead.push(color),
                    (true, false) => outcome.changed.push(color),
                    (false, _) if stepped.has_read_outside => {}
                    (false, _) => self.agenda.step_is_done(color),
                }
            }
        }
    }
}
