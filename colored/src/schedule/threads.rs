//! Divides the subtrees below one color between threads, once what is left of them pays for that.
//!
//! Each thread has a copy of the working graph, and takes the next few subtrees until none is left.
//! The copy on which the last one lies takes the place of the original, so that all ends as it would
//! on one thread.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use egg::Language;

use super::share::Share;
use super::sleeping::Notes;
use super::visit::Visit;
use super::visitor::{Findings, Visitor};
use super::walk::{Fork, Walker};
use crate::analysis::Analysis;
use crate::layers::helpers::Helper;
use crate::layers::workspace::Workspace;
use crate::step::tally::Tally;
use crate::tuning::Tuning;

pub(crate) fn fork<L, N>() -> Fork<L, N>
where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    Fork::new(|walker, forest, floor, mean| {
        let visitor = walker.parts().0;
        let shared = visitor.env().shared;
        let tuning = shared.tuning;
        let copying = (visitor.workspace().footprint() / tuning.bytes_per_micro) as u64;
        let (subtrees, work) = divisible_work(tuning, forest, mean);
        let hired = shared.helpers.hire(tuning, work, Duration::from_micros(copying), subtrees - 1);
        if hired.is_empty() {
            return false;
        }
        walk_together(walker, forest, floor, hired);
        true
    })
}

/// The number of subtrees, and the time that threads could share. Visits have taken `mean` so far.
fn divisible_work(tuning: &Tuning, forest: &[Visit], mean: Duration) -> (usize, Duration) {
    let mut subtrees = 0;
    let mut total = Duration::ZERO;
    let mut largest = Duration::ZERO;
    let mut rest = forest;
    while let Some(subtree) = rest.first().and_then(|top| rest.split_off(..top.span())) {
        let words = subtree.iter().filter_map(Visit::layer).map(|layer| layer.words() as u64);
        let time = match mean {
            Duration::ZERO => Duration::from_nanos(tuning.nanos_per_word * words.sum::<u64>()),
            _ => mean * subtree.len() as u32,
        };
        subtrees += 1;
        total += time;
        largest = largest.max(time);
    }
    // The largest subtree takes as long with help as without. If it is most of the work, its own
    // children are the better ones to divide.
    let is_lopsided = 3 * largest > 2 * total && forest.len() > 2 * subtrees;
    (subtrees, if is_lopsided { Duration::ZERO } else { total.min(2 * (total - largest)) })
}

/// The subtrees that no thread has taken yet.
struct Queue<'a> {
    rest: &'a mut [Visit],
    taken: usize,
    /// A thread takes one in so many of the visits that are left.
    divisor: usize,
}

impl<'a> Queue<'a> {
    /// Some subtrees, their place in the order, and whether they are the last.
    fn take(&mut self) -> Option<(&'a mut [Visit], usize, bool)> {
        let wanted = self.rest.len() / self.divisor;
        let mut end = 0;
        while end <= wanted {
            end += self.rest.get(end)?.span();
        }
        self.taken += 1;
        Some((self.rest.split_off_mut(..end)?, self.taken, self.rest.is_empty()))
    }
}

/// What some subtrees have to report.
struct Part {
    place: usize,
    findings: Findings,
    notes: Notes,
    report: Option<(Tally, usize)>,
    work: u64,
}

fn walk_together<L, N>(
    walker: &mut Walker<'_, '_, L, N>,
    forest: &mut [Visit],
    floor: usize,
    helpers: Vec<Helper<'_>>,
) where
    L: Language + Send + Sync,
    N: Analysis<L, Data: Send> + Sync,
{
    let (visitor, mut share) = walker.parts();
    let takes = visitor.env().shared.tuning.takes_per_thread * (helpers.len() + 1);
    let (outlook, workspace, findings, notes) = visitor.parts();
    workspace.pin();
    let first_work = workspace.graph.work();
    let queue = Mutex::new(Queue { rest: forest, taken: 0, divisor: takes });
    let parts = Mutex::new(Vec::new());
    let last = Mutex::new(None);
    let given_share = share.as_deref();
    let given_notes = &*notes;

    // Says whether this thread has had the last subtree.
    let work = |workspace: &mut Workspace<N::Data>| {
        let mut share = given_share.map(Share::for_helper);
        let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).take();
        while let Some((visits, place, is_last)) = take() {
            let first_work = workspace.graph.work();
            let mut findings = Findings::default();
            let mut notes = given_notes.below(floor);
            let visitor = Visitor::new(outlook, workspace, &mut findings, &mut notes);
            let mut walker = Walker::new(visitor, share.as_mut(), Some(fork()), floor);
            walker.walk(visits);
            if !is_last {
                walker.leave_all(visits);
            }
            drop(walker);
            let report = share.as_mut().map(Share::take_report);
            let part =
                Part { place, findings, notes, report, work: workspace.graph.work() - first_work };
            parts.lock().unwrap_or_else(PoisonError::into_inner).push(part);
            if is_last {
                return true;
            }
        }
        false
    };
    rayon::in_place_scope(|scope| {
        for helper in helpers {
            let mut copy = workspace.clone();
            let work = &work;
            let last = &last;
            scope.spawn(move |_| match work(&mut copy) {
                true => *last.lock().unwrap_or_else(PoisonError::into_inner) = Some((copy, helper)),
                // The copy goes first, or the next would come while it is there.
                false => drop((copy, helper)),
            });
        }
        work(workspace);
    });

    if let Some((copy, _)) = last.into_inner().unwrap_or_else(PoisonError::into_inner) {
        *workspace = copy;
    }
    let mut parts = parts.into_inner().unwrap_or_else(PoisonError::into_inner);
    parts.sort_unstable_by_key(|part| part.place);
    workspace.graph.set_work(first_work + parts.iter().map(|part| part.work).sum::<u64>());
    for part in parts {
        findings.add(part.findings);
        notes.add(part.notes);
        if let Some((share, report)) = share.as_mut().zip(part.report) {
            share.add_report(report);
        }
    }
}
