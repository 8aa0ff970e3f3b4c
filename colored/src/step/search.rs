//! Finds the matches that the color at hand must apply.

use std::sync::Arc;

use egg::Language;

use super::asking::Asking;
use super::counting::Counter;
use super::matches::{Matches, StackMark};
use super::searched::{Role, Searched};
use super::setting::Step;
use super::sieve::{Sieve, adds_more_than};
use super::tally::Tally;
use crate::analysis::Analysis;
use crate::graph::Graph;
use crate::layers::history::History;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Index, QueryId};

/// The search of the color at hand. It ends with one of [`Self::base`], [`Self::difference`] and
/// [`Self::everything`].
pub(crate) struct Search<'a, L: Language, N: Analysis<L>> {
    step: &'a Step<'a, L, N>,
    workspace: &'a mut Workspace<N::Data>,
    role: Role,
    matches: &'a mut Matches,
    /// Where the color's own matches begin.
    floor: StackMark,
    /// Where the matches begin that will add to the color, those of its ancestors included.
    inherited: StackMark,
    tally: &'a mut Tally,
    sieve: Sieve<'a>,
    counter: Counter<'a>,
    result: Searched,
}

impl<'a, L: Language, N: Analysis<L>> Search<'a, L, N> {
    pub fn new(
        step: &'a Step<'a, L, N>,
        workspace: &'a mut Workspace<N::Data>,
        (matches, tally): (&'a mut Matches, &'a mut Tally),
        role: Role,
        inherited: StackMark,
    ) -> Self {
        workspace.scratch.prepare(step.shared.tuning, step.shared.operators.variants());
        let budget = step.budget;
        let allowance = budget
            .max_new_terms()
            .unwrap_or_else(|| budget.allowance(workspace.color(), &workspace.graph));
        let floor = matches.mark();
        let sieve = Sieve::new(budget, allowance, floor.words());
        let of_parent = || workspace.parent()?.current_counts(step.rules.version);
        let counter = Counter::new(budget, workspace.top().memo().last_counts().or_else(of_parent));
        let result = Searched::default();
        Self { step, workspace, role, matches, floor, inherited, tally, sieve, counter, result }
    }

    /// Searches a base, each rule from where it was left.
    pub fn base(&mut self, history: &History) -> Searched {
        self.unless_passed_on(|this| this.plain_base(history));
        self.end()
    }

    /// Searches a color that lies on a base, for the matches that its ancestors lack.
    pub fn difference(&mut self) -> Searched {
        self.unless_passed_on(Self::plain_difference);
        if self.counter.is_active() {
            self.make_up_for_parent();
        }
        self.end()
    }

    /// Searches all that the color sees, for ancestors that could not pass on their matches.
    pub fn everything(&mut self) -> Searched {
        let Step { rules, shared, .. } = self.step;
        self.plain(&rules.active.plain, Changes::default());
        for (_, local) in rules.local_to(&shared.tree, self.workspace.color()) {
            self.plain(&local.plain, Changes::default());
        }
        self.end()
    }

    fn plain_base(&mut self, history: &History) {
        let Step { rules, shared, .. } = self.step;
        let active = &rules.active.plain;
        let latest = history.cohorts().next();
        if let Some((_, changes)) = latest.filter(|(searched, _)| Arc::ptr_eq(searched, active)) {
            self.plain(active, changes);
        } else {
            let mut unseen = active.ids().to_vec();
            for (searched, changes) in history.cohorts() {
                let is_seen = |id: &mut QueryId| searched.ids().binary_search(id).is_ok();
                let seen: Vec<QueryId> = unseen.extract_if(.., is_seen).collect();
                if !seen.is_empty() {
                    self.plain(&rules.index(seen), changes);
                }
            }
            if !unseen.is_empty() {
                self.plain(&rules.index(unseen), Changes::default());
            }
        }
        for (_, local) in rules.local_to(&shared.tree, self.workspace.color()) {
            self.plain(&local.plain, latest.map(|(_, changes)| changes).unwrap_or_default());
        }
    }

    fn plain_difference(&mut self) {
        let Step { rules, shared, .. } = self.step;
        let level = self.workspace.top();
        let color = level.color();
        let version = level.layer().searched_version();
        let is_new = version == 0
            || level.searched().point() == level.start().graph.point()
            || (self.counter.is_active() && level.memo().last_counts().is_none());
        let recent = Changes::since(*level.searched());
        let whole = Changes::since(level.start().graph);
        if is_new || version >= rules.version {
            self.plain(&rules.active.plain, if is_new { whole } else { recent });
        } else {
            let [seen, unseen] = rules.seen_and_unseen(version);
            self.plain(&seen, recent);
            self.plain(&unseen, whole);
        }
        for (owner, local) in rules.local_to(&shared.tree, color) {
            // No ancestor has searched a color's own rules.
            let all = if owner == color { Changes::default() } else { whole };
            self.plain(&local.plain, if is_new { all } else { recent });
        }
    }

    /// A rule may be over its limit in the parent and not here. The color then inherits none of the
    /// rule's matches, and must find them all.
    fn make_up_for_parent(&mut self) {
        let rules = self.step.rules;
        let counts =
            self.workspace.parent().and_then(|parent| parent.current_counts(rules.version));
        let mut missed = counts.map_or_else(Vec::new, |counts| counts.withheld().to_vec());
        missed.retain(|rule| rules.compiled[rule.index()].dynamic.is_none());
        missed.retain(|rule| !self.counter.withheld().contains(rule));
        if !missed.is_empty() {
            missed.sort_unstable();
            self.plain(&rules.index(missed), Changes::default());
        }
    }

    /// Runs `search`, unless the color has passed on the same matches before.
    #[inline]
    fn unless_passed_on(&mut self, search: impl FnOnce(&mut Self)) {
        let step = self.step;
        let level = self.workspace.top_mut();
        let is_limited = self.counter.is_active() || step.budget.has_caps();
        if self.role != Role::PassesOn || is_limited || !step.shared.tuning.passing_on {
            level.memo_mut().forget_passed_on();
            return search(self);
        }
        let rules = &step.rules.active.plain;
        let moment = *level.rebuilt();
        if let Some(known) = level.memo().passed_on(rules, moment) {
            return self.matches.words_mut().extend_from_slice(known);
        }
        search(self);
        if self.result.is_whole() && self.sieve.sifted() == self.floor.words() {
            let all = self.matches.words_mut().split_off(self.floor.words());
            for (rule, outputs) in step.found(&all) {
                if !step.rules.action(rule).is_done(&self.workspace.graph, outputs) {
                    self.matches.push(rule, outputs);
                }
            }
            let words = self.matches.words_above(self.floor);
            self.workspace.top_mut().memo_mut().note_passed_on(rules, moment, words);
        }
    }

    /// Searches rules without closures.
    fn plain(&mut self, index: &Index, changes: Changes<'_>) {
        let Self { step, workspace, matches, floor, sieve, counter, result, .. } = self;
        let Workspace { graph, scratch, .. } = &mut **workspace;
        let harmless = sieve.harmless_words(step.shared.tuning);
        let mut poll = |graph: &Graph, words: &mut Vec<u32>| {
            if words.len() - floor.words() > harmless {
                sieve.sift(step, graph, words);
            }
            sieve.is_full() || step.budget.is_late()
        };
        let rules = (index, &step.rules.queries[..]);
        let withheld_before = counter.withheld().len();
        if result.is_whole()
            && !counter.search(graph, changes, rules, scratch, (matches.words_mut(), &mut poll))
        {
            result.cut();
        }
        if counter.withheld().len() > withheld_before {
            let all = matches.words_mut().split_off(sieve.sifted());
            for (rule, outputs) in step.found(&all) {
                if !counter.withheld().contains(&rule) {
                    matches.push(rule, outputs);
                }
            }
        }
    }

    /// Counts what the rules without closures have found, and asks the others.
    fn end(&mut self) -> Searched {
        let Self { step, workspace, role, matches, floor, tally, sieve, counter, result, .. } =
            self;
        if step.budget.has_caps() {
            sieve.sift(step, &workspace.graph, matches.words_mut());
        }
        if tally.is_counting() {
            step.found(matches.words_above(*floor)).for_each(|(rule, _)| tally.count(rule));
        }
        if step.closures().any() {
            Asking::new(step, workspace, *role, (matches, tally), (sieve, counter, result)).ask();
        }
        if sieve.is_full() {
            result.cut();
        }
        result.note_dropped(sieve.capped(), counter.withheld());
        let level = workspace.top_mut();
        let moment = *level.rebuilt();
        level.memo_mut().note_counts(
            step.rules.version,
            moment,
            counter.counts(),
            counter.withheld(),
        );
        // A color that takes no part gets no rule banned. Its descendants count for themselves.
        if *role != Role::PassesOn {
            self.report();
        }
        std::mem::take(&mut self.result)
    }

    fn report(&mut self) {
        let Self { step, workspace, matches, inherited, tally, counter, result, .. } = self;
        tally.note_dropped(result.capped(), counter.over());
        if let Some(max) = step.budget.max_new_terms() {
            if !result.is_whole()
                || adds_more_than(step, max, &workspace.graph, (matches, *inherited))
            {
                result.overflow();
                workspace.forget_calls();
            }
        } else if !result.is_whole() {
            let color = workspace.color();
            tally.note_cut(color, step.budget.blame(color, &workspace.graph));
        }
    }
}
