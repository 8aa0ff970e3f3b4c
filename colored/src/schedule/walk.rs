//! Walks subtrees of colors depth first, to rebuild them or to take a step in them.
//!
//! A color's matches are applied only after its descendants have been searched, so that every
//! color is searched as it was before the step. A color is left only when another needs the graph,
//! so the last one stays.

use std::ops::Range;
use std::time::Duration;

use egg::Language;
use smallvec::SmallVec;

use super::share::{Share, Turn};
use super::visit::{Done, Next, Stepped, Visit};
use super::visitor::Visitor;
use crate::analysis::Analysis;
use crate::clock::Instant;
use crate::step::Role;

/// Offers some stored subtrees below the color at a height to other threads, and says whether they
/// are done. Visits have taken the given time on average. It is a function pointer, so that only
/// `set_parallel` needs the bounds `Send` and `Sync`.
pub(crate) struct Fork<L: Language, N: Analysis<L>>(ForkFn<L, N>);

type ForkFn<L, N> = fn(&mut Walker<'_, '_, L, N>, &mut [Visit], usize, Duration) -> bool;

impl<L: Language, N: Analysis<L>> Fork<L, N> {
    pub(super) fn new(fork: ForkFn<L, N>) -> Self {
        Self(fork)
    }
}

impl<L: Language, N: Analysis<L>> Clone for Fork<L, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Language, N: Analysis<L>> Copy for Fork<L, N> {}

pub(super) struct Walker<'a, 's, L: Language, N: Analysis<L>> {
    visitor: Visitor<'a, L, N>,
    /// `None` to rebuild without a step.
    share: Option<&'a mut Share<'s, L, N>>,
    fork: Option<Fork<L, N>>,
    /// The height of the color below which the walk takes place.
    floor: usize,
    /// The places of the visits whose colors are on the graph, from above `floor` on.
    path: SmallVec<[usize; 8]>,
}

/// A visit whose subtree is being walked.
struct Frame {
    place: usize,
    height: usize,
    /// The count of work at the start of the visit. Work beyond it counts towards keeping the color.
    first_work: u64,
    turn: Option<Turn>,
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

impl<'a, 's, L: Language, N: Analysis<L>> Walker<'a, 's, L, N> {
    pub fn new(
        visitor: Visitor<'a, L, N>,
        share: Option<&'a mut Share<'s, L, N>>,
        fork: Option<Fork<L, N>>,
        floor: usize,
    ) -> Self {
        Self { visitor, share, fork, floor, path: SmallVec::new() }
    }

    pub fn parts(&mut self) -> (&mut Visitor<'a, L, N>, Option<&mut Share<'s, L, N>>) {
        (&mut self.visitor, self.share.as_deref_mut())
    }

    /// Visits some subtrees. The colors of the first visits may be on the graph already.
    pub fn walk(&mut self, forest: &mut [Visit]) {
        self.path.extend(0..forest.iter().take_while(|visit| visit.layer().is_none()).count());
        let mut frames = SmallVec::<[Frame; 4]>::new();
        let mut clock = self.fork.map(|_| Clock::default());
        let mut next = 0;
        while next < forest.len() {
            let height = self.floor + frames.len() + 1;
            let span = forest[next].span();
            let end = frames.last().map_or(forest.len(), |it| it.place + forest[it.place].span());
            let has_siblings = forest[next].layer().is_some() && next + span < end;
            if let Some(mean) = clock.as_mut().filter(|_| has_siblings).and_then(|it| it.mean(next))
                && self.fork_at(forest, next..end, height - 1, mean)
            {
                next = end;
            } else if let Some(frame) = self.begin(forest, next, height) {
                let has_overflowed =
                    frame.turn.as_ref().is_some_and(|it| it.searched().has_overflowed());
                next += if has_overflowed { span } else { 1 };
                frames.push(frame);
            } else {
                next += span;
            }
            while frames.last().is_some_and(|it| it.place + forest[it.place].span() == next) {
                self.end(forest, frames.pop().expect("it is there"));
            }
        }
    }

    /// Leaves all of `forest` that the walk has left on the graph.
    pub fn leave_all(&mut self, forest: &mut [Visit]) {
        self.leave_to(forest, self.floor);
    }

    fn leave_to(&mut self, forest: &mut [Visit], height: usize) {
        while self.floor + self.path.len() > height {
            let place = self.path.pop().expect("it is longer");
            forest[place].note_left(self.visitor.leave());
        }
    }

    /// Offers some siblings, whose parent is at `height`, to other threads. Says whether they are done.
    fn fork_at(
        &mut self,
        forest: &mut [Visit],
        siblings: Range<usize>,
        height: usize,
        mean: Duration,
    ) -> bool {
        self.leave_to(forest, height);
        let Fork(fork) = self.fork.expect("only then is the walk timed");
        let is_done = fork(self, &mut forest[siblings.clone()], height, mean);
        if is_done {
            self.path.extend(siblings.filter(|&place| forest[place].layer().is_none()));
        }
        is_done
    }

    fn work(&mut self) -> u64 {
        self.visitor.workspace().graph.work()
    }

    /// Enters and searches a color, unless there is nothing to do in its whole subtree.
    fn begin(&mut self, forest: &mut [Visit], place: usize, height: usize) -> Option<Frame> {
        let visit = &mut forest[place];
        if matches!(visit.role(), Some(Role::Steps | Role::Inherits)) {
            let budget = self.visitor.env().budget;
            match &mut self.share {
                Some(share) if budget.is_spent() => {
                    share.tally_mut().note_cut(visit.color(), budget.blame_for_all());
                    return None;
                }
                Some(_) => {}
                None => visit.note_done(Done::Rebuilt),
            }
        }
        let mut first_work = self.work();
        if let Some(layer) = visit.layer() {
            let parent = self.visitor.workspace().levels()[height - 1].layer();
            let is_rebuilt = !layer.is_stale_on(parent) && !layer.has_pending();
            let is_passed_over = self.share.is_none() && visit.span() == 1 && is_rebuilt;
            // Leave the previous sibling even if this color is skipped, so that the color which stays
            // at hand does not depend on the threads.
            self.leave_to(forest, height - 1);
            if is_passed_over {
                return None;
            }
            self.enter(&mut forest[place]);
            self.path.push(place);
        }
        let entered_work = self.work();
        let turn = forest[place].role().and_then(|role| self.search(role));
        // Only a stale color searches what it has searched before.
        if !forest[place].was_stale() {
            first_work += self.work() - entered_work;
        }
        Some(Frame { place, height, first_work, turn })
    }

    fn enter(&mut self, visit: &mut Visit) {
        let layer = visit.take_layer().expect("it is stored");
        visit.note_entered(self.visitor.enter(visit.color(), layer));
        // A child pins the ids of its parent, and dead rows would then stay for good.
        let shared = self.visitor.env().shared;
        if visit.span() > 1
            && shared.prunes()
            && self.visitor.workspace().is_worth_pruning(shared.tuning.ids_per_dead_row)
        {
            let layer = self.visitor.leave();
            self.visitor.enter(visit.color(), layer);
        }
    }

    #[inline]
    fn search(&mut self, role: Role) -> Option<Turn> {
        let share = self.share.as_deref_mut()?;
        Some(self.visitor.listing_reads(|workspace| share.search(workspace, role)))
    }

    fn share(&mut self) -> &mut Share<'s, L, N> {
        self.share.as_deref_mut().expect("it is a step")
    }

    /// Applies the matches of a color whose descendants have been searched.
    fn end(&mut self, forest: &mut [Visit], Frame { place, height, first_work, turn }: Frame) {
        forest[place].note_work(self.work() - first_work);
        let Some(mut turn) = turn else { return };
        if turn.searched().has_overflowed() {
            forest[place].note_done(Done::Overflowed);
        } else if forest[place].role() != Some(Role::PassesOn) {
            if self.share().has_matches_for(&turn) {
                self.leave_to(forest, height);
            }
            let tree = &self.visitor.env().shared.tree;
            let spare_steps = self.share().spare_steps_after(&turn);
            let stepped =
                if spare_steps > 0 && tree.children(forest[place].color()).next().is_none() {
                    self.run_ahead(&mut turn, height, spare_steps)
                } else {
                    self.apply(&turn, height)
                };
            forest[place].note_done(Done::Stepped(stepped));
        }
        self.share().end(&turn);
    }

    fn apply(&mut self, turn: &Turn, height: usize) -> Stepped {
        let share = self.share.as_deref_mut().expect("it is a step");
        let searched = turn.searched();
        let mut is_whole = searched.is_whole();
        let mut grew = false;
        if share.has_matches_for(turn) {
            is_whole = share.apply(self.visitor.workspace(), turn);
            grew = self.visitor.rebuild().is_some();
        }
        if !is_whole {
            self.visitor.workspace().level_mut(height).layer_mut().mark_unsearched();
        }
        let next = match (grew || !is_whole, searched.has_read_outside()) {
            (true, _) => Next::Step,
            (false, true) => Next::AskAgain,
            (false, false) => Next::Nothing,
        };
        Stepped { grew, has_applied_all: is_whole && searched.capped().is_empty(), next }
    }

    /// Steps a leaf until it saturates or the run ends.
    fn run_ahead(&mut self, turn: &mut Turn, height: usize, spare_steps: usize) -> Stepped {
        let mut taken = 0;
        loop {
            let stepped = self.apply(turn, height);
            taken += usize::from(stepped.grew);
            if !stepped.grew || taken > spare_steps {
                self.share().note_lead(taken);
                let next = if stepped.next == Next::Step { Next::LaterRun } else { stepped.next };
                return Stepped { next, ..stepped };
            }
            self.share().end(turn);
            *turn = self.search(Role::Steps).expect("it is a step");
        }
    }
}
