//! Finds the matches that the color at hand must apply.

use std::mem::take;
use std::sync::Arc;

use egg::Language;

use super::counting::Counter;
use super::matches::{Height, Matches, Tally};
use super::sieve::Sieve;
use super::{Ending, Role, Searched, Step};
use crate::analysis::Analysis;
use crate::graph::Graph;
use crate::layers::history::History;
use crate::layers::level::PassedOn;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Index, QueryId};

/// The search of the color at hand.
pub(crate) struct Search<'a, L: Language, N: Analysis<L>> {
    pub(super) step: &'a Step<'a, L, N>,
    pub(super) workspace: &'a mut Workspace<N::Data>,
    pub(super) matches: &'a mut Matches,
    pub(super) tally: &'a mut Tally,
    pub(super) role: Role,
    floor: Height,
    pub(super) sieve: Sieve<'a>,
    pub(super) counter: Counter<'a>,
    pub(super) result: Searched,
}

impl<L: Language, N: Analysis<L>> Step<'_, L, N> {
    pub fn search<'a>(
        &'a self,
        workspace: &'a mut Workspace<N::Data>,
        (matches, tally): (&'a mut Matches, &'a mut Tally),
        role: Role,
    ) -> Search<'a, L, N> {
        let budget = self.budget;
        let allowance = budget
            .max_new_terms
            .unwrap_or_else(|| budget.allowance(workspace.color(), &workspace.graph));
        let floor = matches.height();
        let sieve = Sieve::new(budget, allowance, matches.words.len());
        let inherited = || workspace.parent()?.current_counts(self.rules.version);
        let counter = Counter::new(budget, workspace.top().counts.as_deref().or_else(inherited));
        let result = Searched {
            ending: Ending::Whole,
            capped: vec![],
            over: vec![],
            calls: 0,
            has_read_outside: false,
        };
        Search { step: self, workspace, matches, tally, role, floor, sieve, counter, result }
    }
}

impl<L: Language, N: Analysis<L>> Search<'_, L, N> {
    /// Searches a color that lies on a base, for the matches that its ancestors lack.
    pub fn difference(&mut self) -> Searched {
        self.unless_passed_on(Self::plain_difference);
        if self.counter.is_active() {
            self.make_up_for_parent();
        }
        self.end()
    }

    /// A rule may be over its limit in the parent and not here. The color then inherits none of its
    /// matches, and must find them all.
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

    fn plain_difference(&mut self) {
        let Step { rules, shared, .. } = self.step;
        let level = self.workspace.top();
        let color = level.color;
        let version = level.layer.version;
        let is_new = version == 0
            || level.searched.point() == level.start.graph.point()
            || (self.counter.is_active() && level.counts.is_none());
        let recent = Changes::since(level.searched);
        let whole = Changes::since(level.start.graph);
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

    /// Searches all that the color sees, for ancestors that could not pass on their matches.
    pub fn everything(&mut self) -> Searched {
        let Step { rules, shared, .. } = self.step;
        self.plain(&rules.active.plain, Changes::default());
        for (_, local) in rules.local_to(&shared.tree, self.workspace.color()) {
            self.plain(&local.plain, Changes::default());
        }
        self.end()
    }

    /// Searches a base, each rule from where it was left.
    pub fn base(&mut self, history: &History) -> Searched {
        let recent =
            history.cohorts.first().map(|cohort| history.changes(cohort)).unwrap_or_default();
        self.unless_passed_on(|this| this.plain_base(history, recent));
        self.end()
    }

    fn plain_base(&mut self, history: &History, recent: Changes<'_>) {
        let Step { rules, shared, .. } = self.step;
        let active = &self.step.rules.active.plain;
        let latest = history.cohorts.first();
        if let Some(cohort) = latest.filter(|cohort| Arc::ptr_eq(&cohort.rules, active)) {
            self.plain(active, history.changes(cohort));
        } else {
            let mut unseen = active.ids().to_vec();
            for cohort in &history.cohorts {
                let is_seen = |id: &mut QueryId| cohort.rules.ids().binary_search(id).is_ok();
                let seen: Vec<QueryId> = unseen.extract_if(.., is_seen).collect();
                if !seen.is_empty() {
                    self.plain(&rules.index(seen), history.changes(cohort));
                }
            }
            if !unseen.is_empty() {
                self.plain(&rules.index(unseen), Changes::default());
            }
        }
        for (_, local) in rules.local_to(&shared.tree, self.workspace.color()) {
            self.plain(&local.plain, recent);
        }
    }

    /// Runs `search`, unless the level has passed on the same matches before.
    #[inline]
    fn unless_passed_on(&mut self, search: impl FnOnce(&mut Self)) {
        let step = self.step;
        let level = self.workspace.top_mut();
        let rules = &step.rules.active.plain;
        let moment = level.rebuilt;
        let known = level.passed_on.take();
        let is_limited = self.counter.is_active() || !step.budget.caps.is_empty();
        if self.role != Role::PassesOn || is_limited || !step.shared.tuning.passing_on {
            return search(self);
        } else if let Some(known) =
            known.filter(|it| it.moment == moment && Arc::ptr_eq(&it.rules, rules))
        {
            self.matches.words.extend_from_slice(&known.words);
            level.passed_on = Some(known);
            return;
        }
        search(self);
        if self.result.ending == Ending::Whole && self.sieve.sifted == self.floor.words {
            let all = self.matches.words.split_off(self.floor.words);
            for (rule, outputs) in step.found(&all) {
                if !step.rules.action(rule).is_done(&self.workspace.graph, outputs) {
                    self.matches.words.push(rule.0);
                    self.matches.words.extend_from_slice(outputs);
                }
            }
            let words = self.matches.words[self.floor.words..].into();
            self.workspace.top_mut().passed_on =
                Some(PassedOn { words, rules: rules.clone(), moment }.into());
        }
    }

    /// Searches rules without closures.
    fn plain(&mut self, index: &Index, changes: Changes<'_>) {
        let Self { step, workspace, matches, floor, sieve, counter, result, .. } = self;
        let budget = step.budget;
        let Workspace { graph, scratch, .. } = &mut **workspace;
        let harmless = sieve.harmless_words(step.shared.tuning);
        let mut poll = |graph: &Graph, words: &mut Vec<u32>| {
            if words.len() - floor.words > harmless {
                step.sift(sieve, graph, words);
            }
            sieve.is_full() || budget.is_late()
        };
        let rules = (index, &step.rules.queries[..]);
        let over = counter.withheld().len();
        if result.ending == Ending::Whole
            && !counter.search(graph, changes, rules, scratch, (&mut matches.words, &mut poll))
        {
            result.ending = Ending::Cut;
        }
        if counter.withheld().len() > over {
            let all = matches.words.split_off(sieve.sifted);
            for (rule, outputs) in step.found(&all).filter(|it| !counter.withheld().contains(&it.0))
            {
                matches.words.push(rule.0);
                matches.words.extend_from_slice(outputs);
            }
        }
    }

    /// Counts what the rules without closures have found, and asks the others.
    fn end(&mut self) -> Searched {
        let step = self.step;
        if !step.budget.caps.is_empty() {
            step.sift(&mut self.sieve, &self.workspace.graph, &mut self.matches.words);
        }
        if !self.tally.counts.is_empty() {
            for (rule, _) in step.found(&self.matches.words[self.floor.words..]) {
                self.tally.count(rule);
            }
        }
        if step.closures.any() {
            self.ask_closures();
        }
        let Self { workspace, matches, tally, sieve, counter, role, result, .. } = self;
        if sieve.is_full() {
            result.ending = Ending::Cut;
        }
        // The matches that wait in ancestors add to this color too.
        if let Some(max) = step.budget.max_new_terms.filter(|_| *role != Role::PassesOn)
            && (result.ending == Ending::Cut
                || step.adds_more_than(max, &workspace.graph, &matches.words))
        {
            result.ending = Ending::Overflow;
            workspace.forget_calls();
        }
        workspace.top_mut().set_counts(step.rules.version, counter.counts(), counter.withheld());
        let over = counter.withheld().to_vec();
        let mut capped = take(&mut sieve.capped);
        capped.extend(&over);
        // A color that takes no part gets no rule banned. Its descendants count for themselves.
        if *role != Role::PassesOn {
            tally.capped.extend(&capped);
            tally.over.extend(counter.over());
        }
        Searched { capped, over, ..*result }
    }
}
