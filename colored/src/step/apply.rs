//! Applies the matches that a color has found.

use egg::Language;

use super::forecast::Forecast;
use super::logging::{apply_and_note, apply_computed_and_note};
use super::matches::{Matches, StackMark};
use super::searched::Searched;
use super::setting::Step;
use super::tally::Tally;
use super::windows::Windows;
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::graph::lanes::LANES;
use crate::layers::workspace::Workspace;
use crate::matching::QueryId;

/// Changes the color at hand, and counts the rows that it adds against the budget.
pub(crate) struct Applier<'a, L: Language, N: Analysis<L>> {
    step: &'a Step<'a, L, N>,
    workspace: &'a mut Workspace<N::Data>,
    /// The rows up to here have been paid for.
    paid: Slot,
    /// The budget is looked at once the graph has more rows than this.
    next_check: usize,
    matches_to_clock: usize,
}

impl<'a, L: Language, N: Analysis<L>> Applier<'a, L, N> {
    pub fn new(step: &'a Step<'a, L, N>, workspace: &'a mut Workspace<N::Data>) -> Self {
        let matches_to_clock = step.shared.tuning.matches_per_clock;
        let mut applier = Self { step, workspace, paid: Slot(0), next_check: 0, matches_to_clock };
        applier.open_account();
        applier
    }

    /// Applies the matches above `floor`, and says whether the color has had its whole step. The
    /// color must be rebuilt afterwards.
    pub fn apply(
        mut self,
        (matches, floor): (&mut Matches, StackMark),
        searched: &Searched,
        tally: &mut Tally,
    ) -> bool {
        self.workspace.top_mut().mark_dirty();
        let has_applied_all = self.apply_all(matches, floor, searched.over());
        self.spend();
        if !has_applied_all {
            let color = self.workspace.color();
            tally.note_cut(color, self.step.budget.blame(color, &self.workspace.graph));
        }
        let is_whole = has_applied_all && searched.is_whole();
        if !is_whole {
            // The table of calls assumes that accepted matches were applied, and some were not.
            self.workspace.forget_calls();
        }
        is_whole
    }

    fn apply_all(&mut self, matches: &mut Matches, floor: StackMark, over: &[QueryId]) -> bool {
        let step = self.step;
        let explains = step.shared.journal.is_some();
        let tuning = step.shared.tuning;
        if self.workspace.height() == 0
            && matches.words_above(floor).len() >= tuning.words_for_lanes
        {
            // The heap has its peak while a base applies a large step.
            matches.words_mut().shrink_to_fit();
        }
        let (words, computed, registers) = matches.split_above(floor);
        let takes_lanes = tuning.applying_in_lanes
            && !explains
            && words.len() >= tuning.words_for_lanes.max(step.rules.compiled.len());
        // Merging first spares the rows that the merges would make redundant.
        let rounds = match words.len() < tuning.words_to_merge_first {
            _ if takes_lanes => &[][..],
            true => &[None],
            false => &[Some(true), Some(false)],
        };
        if takes_lanes && ![true, false].into_iter().all(|it| self.apply_in_lanes(words, it, over))
        {
            return false;
        }
        for merges_only in rounds {
            for (rule, outputs) in step.found(words) {
                let only_merges = || step.rules.compiled[rule.index()].only_merges;
                if merges_only.is_some_and(|wanted| wanted != only_merges()) || over.contains(&rule)
                {
                    continue;
                } else if !self.may_go_on(1) {
                    return false;
                }
                match explains {
                    false => {
                        step.rules.action(rule).apply(&mut self.workspace.graph, outputs, registers)
                    }
                    true => apply_and_note(step, self.workspace, rule, outputs),
                }
            }
        }
        for (rule, action, inputs) in computed.filter(|(rule, ..)| !over.contains(rule)) {
            if !self.may_go_on(1) {
                return false;
            }
            match explains {
                false => action.apply(&mut self.workspace.graph, inputs, registers),
                true => apply_computed_and_note(step, self.workspace, (rule, action), inputs),
            }
        }
        true
    }

    /// Applies the matches of the rules that only merge, or those of the others.
    fn apply_in_lanes(&mut self, words: &[u32], merges_only: bool, over: &[QueryId]) -> bool {
        let rules = self.step.rules;
        let mut wanted: Vec<bool> =
            rules.compiled.iter().map(|rule| rule.only_merges == merges_only).collect();
        over.iter().for_each(|rule| wanted[rule.index()] = false);
        let mut windows = Windows::new(wanted.len());
        let mut columns = Vec::new();
        let mut rest = self.step.found(words);
        let mut forecast = Forecast::new(wanted.len(), self.workspace.graph.end());
        while !rest.words.is_empty() {
            self.expect_rows(&mut forecast, rest.words);
            windows.advance(&mut rest, words.len(), &wanted);
            for (rule, mut starts) in windows.by_rule() {
                let action = rules.action(rule);
                let width = rules.queries[rule.index()].width();
                let size = action.size().max(1);
                let matches = starts.len();
                let first_row = self.workspace.graph.end();
                while !starts.is_empty() {
                    if !self.may_go_on(starts.len().min(LANES)) {
                        return false;
                    }
                    // Near a limit there are fewer lanes, so that no more than one match passes it.
                    let room = (self.next_check - self.workspace.graph.end().index()) / size;
                    let lanes = starts
                        .split_off(..room.clamp(1, LANES).min(starts.len()))
                        .expect("they are there");
                    action.apply_in_lanes(
                        &mut self.workspace.graph,
                        (words, lanes),
                        width,
                        &mut columns,
                    );
                }
                forecast.note(
                    rule,
                    matches,
                    self.workspace.graph.end().index() - first_row.index(),
                );
            }
        }
        true
    }

    /// Grows the graph's arrays for the matches in `words`, if they are about to be full.
    fn expect_rows(&mut self, forecast: &mut Forecast, words: &[u32]) {
        let color = self.workspace.color();
        let graph = &mut self.workspace.graph;
        let tuning = self.step.shared.tuning;
        if tuning.expecting_rows
            && forecast.age(graph.end()) > tuning.rows_to_forecast
            && graph.spare_rows() < 2 * tuning.rows_to_forecast
        {
            let expected = forecast.rows(self.step.found(words), graph.end());
            let allowed = self.step.budget.allowance(color, graph);
            graph.expect_rows(
                expected.min(allowed).min(tuning.max_forecast_growth * graph.end().index()),
            );
        }
    }

    /// Must precede every so many `matches`.
    #[inline]
    fn may_go_on(&mut self, matches: usize) -> bool {
        self.matches_to_clock = self.matches_to_clock.saturating_sub(matches);
        if self.matches_to_clock == 0 {
            self.matches_to_clock = self.step.shared.tuning.matches_per_clock;
            if self.step.budget.is_late() {
                return false;
            }
        }
        self.workspace.graph.end().index() <= self.next_check || self.pay()
    }

    /// Says whether anything is left of the budget.
    #[cold]
    fn pay(&mut self) -> bool {
        self.spend();
        if N::ACTIVE {
            self.step.budget.analyse(self.step.shared, self.workspace);
        }
        self.open_account();
        self.next_check > self.paid.index()
    }

    fn spend(&self) {
        self.step.budget.spend(self.workspace.graph.end().index() - self.paid.index());
    }

    fn open_account(&mut self) {
        let mut rows = self.step.budget.allowance(self.workspace.color(), &self.workspace.graph);
        if N::ACTIVE {
            let tuning = self.step.shared.tuning;
            rows = rows.min(tuning.min_rows_per_analysis.max(rows / tuning.analyses_per_allowance));
        }
        self.paid = self.workspace.graph.end();
        self.next_check = self.paid.index().saturating_add(rows);
    }
}
