//! Applies the matches that a color has found.

use egg::Language;

use super::Step;
use super::matches::{Height, Matches};
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::layers::workspace::Workspace;
use crate::matching::QueryId;

/// Counts the rows that matches add against the budget.
struct Meter {
    /// The rows up to here have been paid for.
    paid: Slot,
    /// The budget is looked at once the graph has more rows than this.
    next_check: usize,
    matches_to_clock: usize,
}

impl<L: Language, N: Analysis<L>> Step<'_, L, N> {
    fn next_check(&self, workspace: &Workspace<N::Data>) -> usize {
        let mut rows = self.budget.allowance(workspace.color(), &workspace.graph);
        if N::ACTIVE {
            let tuning = self.shared.tuning;
            rows = rows.min(tuning.min_rows_per_analysis.max(rows / tuning.analyses_per_allowance));
        }
        workspace.graph.end().index().saturating_add(rows)
    }

    #[inline]
    fn may_go_on(&self, workspace: &mut Workspace<N::Data>, meter: &mut Meter) -> bool {
        meter.matches_to_clock -= 1;
        if meter.matches_to_clock == 0 {
            meter.matches_to_clock = self.shared.tuning.matches_per_clock;
            if self.budget.is_late() {
                return false;
            }
        }
        workspace.graph.end().index() <= meter.next_check || self.pay(workspace, meter)
    }

    /// Says whether anything is left of the budget.
    #[cold]
    fn pay(&self, workspace: &mut Workspace<N::Data>, meter: &mut Meter) -> bool {
        self.budget.spend(workspace.graph.end().index() - meter.paid.index());
        if N::ACTIVE {
            self.budget.analyse(self.shared, workspace);
        }
        meter.paid = workspace.graph.end();
        meter.next_check = self.next_check(workspace);
        meter.next_check > meter.paid.index()
    }

    /// Applies the matches above `floor` whose rules are not `over` their limits, and says whether
    /// the budget allowed them all.
    pub fn apply(
        &self,
        workspace: &mut Workspace<N::Data>,
        matches: &mut Matches,
        (floor, over): (Height, &[QueryId]),
    ) -> bool {
        let paid = workspace.graph.end();
        let next_check = self.next_check(workspace);
        let mut meter =
            Meter { paid, next_check, matches_to_clock: self.shared.tuning.matches_per_clock };
        workspace.top_mut().is_dirty = true;
        let is_whole = self.apply_all(workspace, matches, (floor, over), &mut meter);
        self.budget.spend(workspace.graph.end().index() - meter.paid.index());
        is_whole
    }

    fn apply_all(
        &self,
        workspace: &mut Workspace<N::Data>,
        Matches { words, computed, registers }: &mut Matches,
        (floor, over): (Height, &[QueryId]),
        meter: &mut Meter,
    ) -> bool {
        let explains = self.shared.journal.is_some();
        // Merging first spares the rows that the merges would make redundant.
        let rounds = match words.len() - floor.words < self.shared.tuning.words_to_merge_first {
            true => &[None][..],
            false => &[Some(true), Some(false)],
        };
        for merges_only in rounds {
            for (id, outputs) in self.found(&words[floor.words..]) {
                if merges_only
                    .is_some_and(|wanted| wanted != self.rules.compiled[id.index()].only_merges)
                    || over.contains(&id)
                {
                    continue;
                } else if !self.may_go_on(workspace, meter) {
                    return false;
                }
                match explains {
                    false => self.rules.action(id).apply(&mut workspace.graph, outputs, registers),
                    true => self.apply_and_note(workspace, id, outputs),
                }
            }
        }
        for (rule, action, inputs) in (floor.computed..computed.len()).map(|at| computed.get(at)) {
            if over.contains(&rule) {
                continue;
            } else if !self.may_go_on(workspace, meter) {
                return false;
            }
            match explains {
                false => action.apply(&mut workspace.graph, inputs, registers),
                true => self.apply_computed_and_note(workspace, (rule, action), inputs),
            }
        }
        true
    }
}
