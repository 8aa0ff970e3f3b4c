//! Divides the subtrees below one color between threads, once what is left of them pays for that.
//!
//! Each thread has a copy of the working graph, and takes the next few subtrees until none is left.
//! The copy on which the last one lies takes the place of the original, so that all ends as it would
//! on one thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use egg::Language;

use super::visitor::{Report, Visitor};
use super::walk::{Share, Visit, Walker};
use crate::analysis::Analysis;
use crate::layers::workspace::Workspace;
use crate::matching::Helper;
use crate::step::matches::{Matches, Tally};

/// A copy of a working graph costs a microsecond for so many bytes. It gets fresh pages, and more
/// as soon as it grows.
const BYTES_PER_MICROSECOND: usize = 600;

/// A visit takes at least about this long for each word that its color stores.
const TIME_PER_WORD: Duration = Duration::from_nanos(20);

/// A thread takes this share of its part of what is left, so that all end at about the same time.
const TAKEN_SHARE: usize = 4;

type ForkFn<L, N> = fn(&mut Walker<'_, L, N>, &mut [Visit], usize, Vec<Helper<'_>>);

/// As a pointer, it spares single-threaded users `Send` and `Sync`.
pub(crate) struct Fork<L: Language, N: Analysis<L>>(ForkFn<L, N>);

impl<L: Language, N: Analysis<L>> Clone for Fork<L, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Language, N: Analysis<L>> Copy for Fork<L, N> {}

pub(crate) fn fork<L, N>() -> Fork<L, N>
where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    Fork(walk_together)
}

/// The subtrees that no thread has taken yet.
struct Queue<'a> {
    rest: &'a mut [Visit],
    taken: usize,
    threads: usize,
}

impl<'a> Queue<'a> {
    /// Some subtrees, their place in the order, and whether they are the last.
    fn take(&mut self) -> Option<(&'a mut [Visit], usize, bool)> {
        let (wanted, mut end) = (self.rest.len() / (TAKEN_SHARE * self.threads), 0);
        while end <= wanted {
            end += self.rest.get(end)?.span as usize;
        }
        self.taken += 1;
        Some((self.rest.split_off_mut(..end)?, self.taken, self.rest.is_empty()))
    }
}

/// What some subtrees have to report.
struct Part {
    place: usize,
    report: Report,
    tally: Tally,
    lead: usize,
    work: u64,
}

fn walk_together<L, N>(
    walker: &mut Walker<'_, L, N>,
    forest: &mut [Visit],
    floor: usize,
    helpers: Vec<Helper<'_>>,
) where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    let Walker { visitor: Visitor { context, workspace, report }, policy, share } = walker;
    workspace.top_mut().layer.pin();
    let (context, policy, first_work) = (*context, *policy, workspace.graph.work());
    let queue = Mutex::new(Queue { rest: forest, taken: 0, threads: helpers.len() + 1 });
    let (parts, last) = (Mutex::new(Vec::new()), Mutex::new(None));
    let given = share.as_ref();
    // Says whether it has had the last subtree.
    let work = |workspace: &mut Workspace<N::Data>| {
        let mut matches = given.map_or_else(Matches::default, Share::matches_for_helper);
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).take();
        while let Some((visits, place, is_last)) = take() {
            let tally = Tally::counting(given.map_or(0, |share| share.tally.counts.len()));
            let mut part = Part {
                place,
                report: Report::default(),
                tally,
                lead: 0,
                work: workspace.graph.work(),
            };
            let share = given.map(|share| Share {
                matches: &mut matches,
                tally: &mut part.tally,
                lead: &mut part.lead,
                has_matches_above: share.has_matches_above || !share.matches.is_empty(),
                ..*share
            });
            let visitor = Visitor { context, workspace, report: &mut part.report };
            let mut own = Walker::new(visitor, policy, share);
            own.walk(visits, floor);
            if !is_last {
                own.leave_all(visits);
            }
            part.work = workspace.graph.work() - part.work;
            parts.lock().unwrap_or_else(PoisonError::into_inner).push(part);
            if is_last {
                return true;
            }
        }
        false
    };
    rayon::in_place_scope(|scope| {
        for helper in helpers {
            let (mut copy, work, last) = (workspace.clone(), &work, &last);
            scope.spawn(move |_| {
                match work(&mut copy) {
                    true => {
                        *last.lock().unwrap_or_else(PoisonError::into_inner) = Some((copy, helper))
                    }
                    // The copy goes first, or the next would come while it is there.
                    false => drop((copy, helper)),
                }
            });
        }
        work(workspace);
    });
    if let Some((copy, _)) = last.into_inner().unwrap_or_else(PoisonError::into_inner) {
        **workspace = copy;
    }
    let mut parts = parts.into_inner().unwrap_or_else(PoisonError::into_inner);
    parts.sort_unstable_by_key(|part| part.place);
    workspace.graph.set_work(first_work + parts.iter().map(|part| part.work).sum::<u64>());
    for part in parts {
        report.add(part.report);
        if let Some(share) = share {
            share.tally.add(part.tally);
            *share.lead = part.lead.max(*share.lead);
        }
    }
}

impl<L: Language, N: Analysis<L>> Walker<'_, L, N> {
    /// Walks some stored subtrees below the color at hand with other threads, if they are idle and
    /// that pays. Visits have taken `mean` so far.
    pub(super) fn try_fork(&mut self, forest: &mut [Visit], floor: usize, mean: Duration) -> bool {
        let (context, workspace) = (self.visitor.context, &self.visitor.workspace);
        let (Some(Fork(fork)), Some(helpers)) =
            (context.fork, workspace.scratch.helpers().cloned())
        else {
            return false;
        };
        // The largest subtree takes as long with help as without.
        let (mut subtrees, mut total, mut largest, mut rest) =
            (0, Duration::ZERO, Duration::ZERO, &*forest);
        while let Some(subtree) = rest.first().and_then(|top| rest.split_off(..top.span as usize)) {
            let words = subtree.iter().flat_map(|visit| &visit.layer).map(|layer| layer.words());
            let time = match mean {
                Duration::ZERO => {
                    TIME_PER_WORD * words.sum::<usize>().try_into().unwrap_or(u32::MAX)
                }
                _ => mean * subtree.len() as u32,
            };
            (subtrees, total, largest) = (subtrees + 1, total + time, largest.max(time));
        }
        // Then its own children are the better ones to divide.
        let is_lopsided = 3 * largest > 2 * total && forest.len() > 2 * subtrees;
        let work = if is_lopsided { Duration::ZERO } else { total.min(2 * (total - largest)) };
        let copying = Duration::from_micros((workspace.footprint() / BYTES_PER_MICROSECOND) as u64);
        let hired = helpers.hire(work, copying, subtrees - 1);
        if hired.is_empty() {
            return false;
        }
        helpers.uses[1].fetch_add(1, Relaxed);
        fork(self, forest, floor, hired);
        true
    }
}
