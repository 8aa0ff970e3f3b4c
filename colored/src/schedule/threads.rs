//! Splits a walk between threads.

use egg::Language;

use super::visitor::{Report, Visitor};
use super::walk::{Share, Visit, Walker};
use crate::analysis::Analysis;
use crate::step::matches::Tally;

/// About as many rows are copied for a new thread as one color costs to visit.
const ROWS_PER_COLOR: usize = 100;

/// Walks two forests at once. As a pointer, it spares single-threaded users `Send` and `Sync`.
pub(crate) struct Fork<L: Language, N: Analysis<L>>(
    fn(&mut Walker<'_, L, N>, [&mut [Visit]; 2], usize),
);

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
    Fork(|walker, [left, right], floor| {
        let (workspace, mut report) = (&mut walker.visitor.workspace.clone(), Report::default());
        let (mut matches, mut tally, mut lead) = Default::default();
        if let Some(share) = &walker.share {
            (matches, tally) = (share.matches.clone(), Tally::counting(share.tally.counts.len()));
        }
        let share = walker.share.as_ref().map(|share| Share {
            matches: &mut matches,
            tally: &mut tally,
            lead: &mut lead,
            ..*share
        });
        let visitor = Visitor { context: walker.visitor.context, workspace, report: &mut report };
        let mut other = Walker::new(visitor, walker.policy, share);
        rayon::join(|| walker.walk_and_leave(left, floor), || other.walk_and_leave(right, floor));
        walker.visitor.report.add(report);
        if let Some(share) = &mut walker.share {
            share.tally.add(tally);
            *share.lead = lead.max(*share.lead);
        }
    })
}

impl<L: Language, N: Analysis<L>> Walker<'_, L, N> {
    /// Walks the two halves of a forest at once, if that pays for a copy of the working graph.
    #[inline]
    pub(super) fn try_fork(&mut self, forest: &mut [Visit], floor: usize) -> bool {
        let Some(Fork(fork)) = self.visitor.context.fork else { return false };
        let workspace = &mut *self.visitor.workspace;
        let grain = (workspace.graph.end().index() / ROWS_PER_COLOR).max(forest.len() / 4).max(2);
        if forest.len() < 2 * grain
            || workspace.height() > floor
            || rayon::current_num_threads() == 1
        {
            return false;
        }
        let after = |&at: &usize| forest.get(at).map(|visit| at + visit.span as usize);
        let cuts = std::iter::successors(Some(0), after);
        let cut = cuts.min_by_key(|cut| cut.abs_diff(forest.len() / 2)).unwrap_or(0);
        if cut.min(forest.len() - cut) < grain {
            return false;
        }
        workspace.top_mut().layer.pin();
        let (left, right) = forest.split_at_mut(cut);
        fork(self, [left, right], floor);
        true
    }
}
