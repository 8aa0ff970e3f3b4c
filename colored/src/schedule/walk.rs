//! Walks subtrees of colors depth first, to rebuild them or to take a step in them.
//!
//! A color's matches are applied only after its descendants have been searched, so that every
//! color is searched as it was before the step. A color is left only when another needs the graph,
//! so the last one stays.

use std::ops::Range;
use std::time::{Duration, Instant};

use congruence::Color;
use egg::Language;
use smallvec::SmallVec;

use super::keeping::{MIN_WATCHED, Policy, Purpose};
use super::visitor::{Entry, Event, Visitor};
use crate::analysis::Analysis;
use crate::layers::layer::Layer;
use crate::step::matches::{Height, Matches, Tally};
use crate::step::{Ending, Role, Searched, Step};

/// A color to visit. Visits lie in depth-first order, and own their layers so that threads can
/// split them.
pub(super) struct Visit {
    pub color: Color,
    /// The number of visits in its subtree, itself included.
    pub span: u32,
    /// `None` for a color that is only entered on the way to others.
    role: Option<Role>,
    /// `None` while the color is on the graph.
    pub layer: Option<Box<Layer>>,
    pub entry: Entry,
    pub done: Done,
}

/// How far a visit has come.
#[derive(Clone, Copy)]
pub(super) enum Done {
    /// The walk has passed it over, because the budget was spent or an ancestor overflowed.
    Nothing,
    /// It lay on the way to others, and stays as it is.
    Passed,
    Rebuilt,
    Overflowed,
    Stepped(Stepped),
}

#[derive(Clone, Copy)]
pub(super) struct Stepped {
    pub grew: bool,
    pub has_applied_all: bool,
    /// It needs another step.
    pub is_unfinished: bool,
    /// It has taken the later steps of the run too.
    pub ran_ahead: bool,
    pub has_read_outside: bool,
}

impl Visit {
    pub fn new(color: Color, role: Option<Role>, layer: Option<Box<Layer>>) -> Self {
        let done =
            if matches!(role, None | Some(Role::PassesOn)) { Done::Passed } else { Done::Nothing };
        Self { color, span: 1, role, layer, entry: Entry::default(), done }
    }
}

/// One thread's share of a step.
pub(super) struct Share<'a, L: Language, N: Analysis<L>> {
    pub step: &'a Step<'a, L, N>,
    pub matches: &'a mut Matches,
    pub tally: &'a mut Tally,
    /// The steps that a leaf may take beyond this one, if no match waits above it.
    pub spare_steps: usize,
    /// The most steps, from this one on, that changed such a leaf.
    pub lead: &'a mut usize,
    /// An ancestor has passed on only some of its matches.
    pub lacks_inherited: bool,
    /// Some colors may inherit matches.
    pub is_scoped: bool,
    /// Matches wait in ancestors, whether or not this thread has them.
    pub has_matches_above: bool,
}

pub(super) struct Walker<'a, L: Language, N: Analysis<L>> {
    pub visitor: Visitor<'a, L, N>,
    pub policy: Policy,
    /// `None` to rebuild without a step.
    pub share: Option<Share<'a, L, N>>,
}

/// A visit whose subtree is being walked.
struct Frame {
    visit: usize,
    height: usize,
    /// The work on the graph before anything that keeping the color would have spared.
    work: u64,
    /// Where the matches that it must apply begin, and where its own do.
    floors: [Height; 2],
    searched: Option<Searched>,
}

/// The visits whose colors are on the graph, from the height above `floor` on.
struct Path {
    floor: usize,
    visits: SmallVec<[usize; 8]>,
}

/// Times a walk, for the sake of threads.
#[derive(Default)]
struct Clock {
    /// When the first visit with siblings began, and its place.
    start: Option<(Instant, usize)>,
    next_look: usize,
}

impl Clock {
    /// The mean time of the visits before `place`, each time that their number has grown by half.
    fn mean(&mut self, place: usize) -> Option<Duration> {
        if place < self.next_look {
            return None;
        }
        let (started, first) = *self.start.get_or_insert_with(|| (Instant::now(), place));
        self.next_look = place + 1 + (place - first) / 2;
        Some(started.elapsed().checked_div((place - first) as u32).unwrap_or_default())
    }
}

impl<L: Language, N: Analysis<L>> Share<'_, L, N> {
    /// A copy of the matches that wait in ancestors, if a descendant may have to read them.
    pub fn matches_for_helper(&self) -> Matches {
        let are_read = self.is_scoped || self.step.budget.max_new_terms.is_some();
        if are_read { self.matches.clone() } else { Matches::default() }
    }
}

impl<'a, L: Language, N: Analysis<L>> Walker<'a, L, N> {
    pub fn new(visitor: Visitor<'a, L, N>, policy: Policy, share: Option<Share<'a, L, N>>) -> Self {
        Self { visitor, policy, share }
    }

    /// Visits subtrees below the color at height `floor`. The first visits may be on the graph.
    pub fn walk(&mut self, forest: &mut [Visit], floor: usize) {
        let entered = forest.iter().take_while(|visit| visit.layer.is_none()).count();
        let mut path = Path { floor, visits: (0..entered).collect() };
        let (mut frames, mut next) = (SmallVec::<[Frame; 4]>::new(), 0);
        let mut clock = self.visitor.context.fork.map(|_| Clock::default());
        while next < forest.len() {
            let (height, span) = (floor + frames.len() + 1, forest[next].span as usize);
            let end =
                frames.last().map_or(forest.len(), |f| f.visit + forest[f.visit].span as usize);
            let has_siblings = forest[next].layer.is_some() && next + span < end;
            if let Some(mean) = clock.as_mut().filter(|_| has_siblings).and_then(|it| it.mean(next))
                && self.fork_at(forest, next..end, (height - 1, mean), &mut path)
            {
                next = end;
            } else if let Some(frame) = self.begin(forest, next, height, &mut path) {
                let has_overflowed =
                    frame.searched.as_ref().is_some_and(|s| s.ending == Ending::Overflow);
                next += if has_overflowed { span } else { 1 };
                frames.push(frame);
            } else {
                next += span;
            }
            while frames.last().is_some_and(|f| f.visit + forest[f.visit].span as usize == next) {
                let frame = frames.pop().expect("it is there");
                self.end(forest, frame, &mut path);
            }
        }
    }

    /// Offers some siblings, whose parent is at `height`, to other threads. Says whether they are done.
    fn fork_at(
        &mut self,
        forest: &mut [Visit],
        siblings: Range<usize>,
        (height, mean): (usize, Duration),
        path: &mut Path,
    ) -> bool {
        self.leave_to(forest, height, path);
        let is_done = self.try_fork(&mut forest[siblings.clone()], height, mean);
        if is_done {
            path.visits.extend(siblings.filter(|&at| forest[at].layer.is_none()));
        }
        is_done
    }

    /// Leaves all of `forest` that a walk has left on the graph.
    pub fn leave_all(&mut self, forest: &mut [Visit]) {
        for visit in forest.iter_mut().rev().filter(|visit| visit.layer.is_none()) {
            visit.layer = Some(self.visitor.workspace.leave(self.visitor.context.shared));
        }
    }

    fn leave_to(&mut self, forest: &mut [Visit], height: usize, path: &mut Path) {
        while path.floor + path.visits.len() > height {
            let visit = path.visits.pop().expect("it is longer");
            forest[visit].layer = Some(self.visitor.workspace.leave(self.visitor.context.shared));
        }
    }

    /// Enters and searches a color, unless there is nothing to do in its whole subtree.
    fn begin(
        &mut self,
        forest: &mut [Visit],
        at: usize,
        height: usize,
        path: &mut Path,
    ) -> Option<Frame> {
        let visit = &mut forest[at];
        let steps = matches!(visit.role, Some(Role::Steps | Role::Inherits));
        match &mut self.share {
            Some(share) if steps && share.step.budget.is_spent() => {
                share.tally.cut.push((visit.color, share.step.budget.blame_for_all()));
                return None;
            }
            None if steps => visit.done = Done::Rebuilt,
            _ => {}
        }
        let mut work = self.visitor.workspace.graph.work();
        if let Some(layer) = &visit.layer {
            let parent = self.visitor.workspace.levels()[height - 1].layer.freshness;
            let is_rebuilt = !layer.freshness.is_stale(parent) && layer.pending.is_none();
            let is_passed_over = self.share.is_none() && visit.span == 1 && is_rebuilt;
            // Even then, so that the same color stays however threads divide the walk.
            self.leave_to(forest, height - 1, path);
            if is_passed_over {
                return None;
            }
            self.enter(&mut forest[at]);
            path.visits.push(at);
        }
        let (visit, entered) = (&forest[at], self.visitor.workspace.graph.work());
        let own = self.share.as_ref().map_or_else(Height::default, |share| share.matches.height());
        let mut frame = Frame { visit: at, height, work, floors: [own; 2], searched: None };
        if let Some(role) = visit.role.filter(|_| self.share.is_some()) {
            self.search(role, &mut frame);
        }
        // Only a stale color searches what it has searched before.
        if !visit.entry.was_stale {
            work += self.visitor.workspace.graph.work() - entered;
        }
        Some(Frame { work, ..frame })
    }

    fn enter(&mut self, visit: &mut Visit) {
        visit.entry = self.visitor.enter(visit.color, visit.layer.take().expect("it is stored"));
        // A child pins the ids of its parent, and dead rows would then stay for good.
        let shared = self.visitor.context.shared;
        if visit.span > 1 && shared.prunes() && self.visitor.workspace.is_worth_pruning() {
            let layer = self.visitor.workspace.leave(shared);
            self.visitor.enter(visit.color, layer);
        }
    }

    fn search(&mut self, role: Role, frame: &mut Frame) {
        let Share { step, matches, tally, lacks_inherited, .. } =
            self.share.as_mut().expect("it is a step");
        let workspace = &mut *self.visitor.workspace;
        // The matches of ancestors may rest on e-nodes that are hidden here.
        let is_alone = role == Role::Inherits
            && (*lacks_inherited || (!matches.is_empty() && workspace.graph.has_hidden_rows()));
        let searched = match is_alone {
            true => step.search(workspace, (matches, tally), role).everything(),
            false => step.search(workspace, (matches, tally), role).difference(),
        };
        match role {
            Role::PassesOn => *lacks_inherited |= !searched.has_all_matches(),
            _ if searched.ending == Ending::Overflow => {}
            _ => workspace.top_mut().set_searched(step.rules.version),
        }
        if role == Role::Inherits && !is_alone {
            frame.floors[0] = Height::default();
        }
        frame.searched = Some(searched);
        self.visitor.list_reads();
    }

    /// Applies the matches of a color whose descendants have been searched.
    fn end(&mut self, forest: &mut [Visit], mut frame: Frame, path: &mut Path) {
        let visit = &forest[frame.visit];
        let purpose = purpose_of(&forest[frame.visit..]);
        if self.policy.charge(self.visitor.workspace, frame.height, frame.work, purpose) {
            self.visitor.report.events.push((visit.color, Event::Earned));
        }
        let Some(searched) = &frame.searched else { return };
        if searched.ending == Ending::Overflow {
            forest[frame.visit].done = Done::Overflowed;
        } else if visit.role != Some(Role::PassesOn) {
            let share = self.share.as_ref().expect("it is a step");
            let is_leaf =
                || self.visitor.context.shared.tree.children(visit.color).next().is_none();
            // Such a leaf depends on nothing that the rest of the run could change.
            let runs_ahead = share.spare_steps > 0
                && !share.has_matches_above
                && frame.floors[1] == Height::default()
                && is_leaf();
            if share.matches.height() != frame.floors[0] {
                self.leave_to(forest, frame.height, path);
            }
            let stepped = if runs_ahead { self.run_ahead(&mut frame) } else { self.apply(&frame) };
            forest[frame.visit].done = Done::Stepped(stepped);
        }
        self.share.as_mut().expect("it is a step").matches.truncate(frame.floors[1]);
    }

    fn apply(&mut self, frame: &Frame) -> Stepped {
        let Share { step, matches, tally, .. } = self.share.as_mut().expect("it is a step");
        let searched = frame.searched.as_ref().expect("it has been searched");
        let (mut is_whole, mut grew) = (searched.ending == Ending::Whole, false);
        if matches.height() != frame.floors[0] {
            is_whole &=
                step.apply(self.visitor.workspace, matches, (frame.floors[0], &searched.over));
            if !is_whole {
                let workspace = &self.visitor.workspace;
                tally.cut.push((
                    workspace.color(),
                    step.budget.blame(workspace.color(), &workspace.graph),
                ));
                self.visitor.workspace.forget_calls();
            }
            grew = self.visitor.rebuild().is_some();
        }
        if !is_whole {
            self.visitor.workspace.level_mut(frame.height).layer.version = 0;
        }
        Stepped {
            grew,
            has_applied_all: is_whole && searched.capped.is_empty(),
            is_unfinished: grew || !is_whole,
            ran_ahead: false,
            has_read_outside: searched.has_read_outside,
        }
    }

    /// Steps a leaf until it saturates or the run ends.
    fn run_ahead(&mut self, frame: &mut Frame) -> Stepped {
        let mut taken = 0;
        loop {
            let stepped = self.apply(frame);
            taken += usize::from(stepped.grew);
            let share = self.share.as_mut().expect("it is a step");
            if !stepped.grew || taken > share.spare_steps {
                *share.lead = taken.max(*share.lead);
                return Stepped { ran_ahead: true, ..stepped };
            }
            share.matches.truncate(Height::default());
            self.search(Role::Steps, frame);
        }
    }
}

/// Why the first of these visits, whose subtree has been walked, was needed.
#[inline]
fn purpose_of(visits: &[Visit]) -> Purpose {
    let Visit { span, entry, .. } = visits[0];
    if span as usize > MIN_WATCHED && !entry.was_stale {
        let next =
            |&at: &usize| Some(at + visits[at].span as usize).filter(|&at| at < span as usize);
        let children = std::iter::successors(Some(1), next);
        if children.filter(|&at| visits[at].entry.was_stale).nth(MIN_WATCHED).is_some() {
            return Purpose::ChangeAboveMany;
        }
    }
    if entry.had_pending { Purpose::Change } else { Purpose::Other }
}
