//! Visits each case and drops it, as a careful user of clones would.
//!
//! Only the case at the end of the chain takes steps. Its siblings are gone, so a parent learns
//! only that all its cases are contradictory, or that the goal holds in all.

use std::rc::Rc;

use congruence::{Color, MultiCongruence};
use suites::Node;
use suites::logic::{FunctionId, SortId, TermId};

use super::cases::{Reason, State};
use super::outcome::StopReason;
use super::smallest::Tree;
use super::state::{Leaf, Markers, Search};
use crate::encode::patterns::constant;

/// However small its share of the budget, a case may make this many colors.
const MIN_ROOM: usize = 4;

/// Where a case stands.
#[derive(Clone, Copy)]
struct Place<'a> {
    markers: &'a Markers,
    /// The variables of the inductions above it.
    path: &'a [TermId],
    level: usize,
    detours: usize,
    /// Its share of the assumptions, for all its descendants.
    share: usize,
}

impl<B: MultiCongruence<Node> + ?Sized> Search<'_, B> {
    pub fn depth_first(&mut self, start: Color, markers: &Markers, is_saturated: &mut bool) {
        let share = self.settings.max_assumptions.min(self.affordable_colors());
        let place = Place { markers, path: &[], level: 0, detours: 0, share };
        self.visit(start, place, is_saturated);
        if start != Color::ROOT && self.drop_case(start).1 {
            self.backend.union_terms(Color::ROOT, &self.goal, &constant(FunctionId::TRUE));
        }
    }

    /// Says whether the case is contradictory, and whether it is or has the goal.
    fn drop_case(&mut self, color: Color) -> (bool, bool) {
        if self.cases.state(color) != State::Open {
            let is_contradictory = self.cases.state(color) == State::Contradictory;
            return (is_contradictory, is_contradictory);
        }
        let has_goal = self.goal_holds(color);
        self.cases.dropped.push((color, self.backend.size(color)));
        self.close(color, State::Dropped);
        (false, has_goal)
    }

    fn visit(&mut self, color: Color, place: Place<'_>, is_saturated: &mut bool) {
        if color != Color::ROOT {
            self.top = color;
            *is_saturated &= self.saturate(self.settings.split_steps, self.settings.max_nodes);
        }
        let extends = |(longer, _): &(&Vec<TermId>, _)| {
            place.level == 0 && longer[..longer.len() - 1] == *place.path
        };
        let inductions: Vec<_> = place.markers.iter().filter(extends).collect();
        for &(path, &marker) in &inductions {
            let variable = path[path.len() - 1];
            let (tree, sort) =
                (Tree::leaf(self.store[variable].function), self.store.head(variable).result);
            let share = place.share / (inductions.len() * self.store[sort].constructors.len());
            self.visit_split(
                color,
                (tree, sort),
                Some(marker),
                Place { path, share, ..place },
                is_saturated,
            );
        }
        if !inductions.is_empty() || !self.is_open(color) {
            return;
        }
        let leaf = [Leaf { color, detours: place.detours }];
        if place.level == self.settings.depth {
            if *is_saturated
                && self.stop_reason == StopReason::Saturated
                && self.can_split(&leaf, place.level)
            {
                self.hit(StopReason::Depth);
            }
            return;
        }
        let room = (place.share / (self.settings.depth - place.level)).max(MIN_ROOM);
        let chosen = self.choose(&leaf, place.level, room);
        let made: usize =
            chosen.iter().map(|(_, (_, sort))| self.store[*sort].constructors.len()).sum();
        for (Leaf { detours, .. }, split) in chosen {
            let share = place.share.saturating_sub(made) / made;
            self.visit_split(
                color,
                split,
                None,
                Place { level: place.level + 1, detours, share, ..place },
                is_saturated,
            );
        }
    }

    fn visit_split(
        &mut self,
        parent: Color,
        (tree, sort): (Rc<Tree>, SortId),
        marker: Option<FunctionId>,
        place: Place<'_>,
        is_saturated: &mut bool,
    ) {
        let term = tree.nodes();
        let reason = if marker.is_some() {
            Reason::Induction(tree, sort)
        } else {
            Reason::Constructors(tree, sort)
        };
        // The cases of an induction assume a least counterexample, so only the goal may leave them.
        let (mut is_impossible, mut has_goal) = (marker.is_none(), true);
        for (first, constructor) in (0..).zip(&self.store[sort].constructors) {
            let case = self.is_open(parent).then(|| self.branch(parent, 1, reason.clone()));
            let Some(&[case]) = case.as_deref() else { return };
            self.cases.splits.last_mut().expect("it was just made").first = first;
            self.assume_constructor(case, &term, constructor, marker);
            stacker::maybe_grow(64 << 10, 1 << 20, || self.visit(case, place, is_saturated));
            let found = self.drop_case(case);
            (is_impossible, has_goal) = (is_impossible && found.0, has_goal && found.1);
        }
        if self.is_open(parent) && is_impossible {
            self.close(parent, State::Contradictory);
        } else if self.is_open(parent) && has_goal && !self.goal_holds(parent) {
            self.backend.union_terms(parent, &self.goal, &constant(FunctionId::TRUE));
        }
    }
}
