//! What a step does in one color: finding the matches that it must apply, and applying them.

use std::sync::Arc;

use congruence::Color;
use egg::Language;

use super::asking::{Answer, ask};
use super::calls::Calls;
use super::compiled::{Compiled, RuleSet, Rules};
use super::limits::{Limits, Sieve};
use super::logging::Logger;
use super::matches::{Height, Matches, OverturnedGuard, Tally};
use crate::analysis::reads::{Aspect, Read, Reads};
use crate::analysis::{Analysis, Shared};
use crate::graph::{Graph, Labels, Mark, Slot};
use crate::layers::history::History;
use crate::layers::layer::Layer;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Found, Index, Novelty, QueryId, holds, search};

/// The clock is read once for so many matches that are applied.
const MATCHES_PER_CHECK: usize = 256;

/// What a color does with the matches of a step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It applies its own.
    Steps,
    /// It is above the colors of the run, and stays as it is.
    PassesOn,
    /// It applies its own, and those that its ancestors pass on.
    Inherits,
}

/// So few words of matches are applied in the order in which they were found.
const FEW_WORDS: usize = 256;

/// How a search ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Whole,
    /// A limit stopped it. What it found is valid, but it must be made again.
    Cut,
    /// The step would pass [`Limits::max_new_terms`].
    Overflow,
}

/// What all colors of a step have in common.
pub(crate) struct Step<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    pub limits: &'a Limits,
    pub has_closures: bool,
}

/// The search of the color that is on the working graph.
pub(crate) struct Search<'a, L: Language, N: Analysis<L>> {
    step: &'a Step<'a, L, N>,
    workspace: &'a mut Workspace<N::Data>,
    matches: &'a mut Matches,
    tally: &'a mut Tally,
    role: Role,
    floor: Height,
    sieve: Sieve<'a>,
    is_whole: bool,
}

impl<L: Language, N: Analysis<L>> Step<'_, L, N> {
    pub fn search<'a>(
        &'a self,
        workspace: &'a mut Workspace<N::Data>,
        matches: &'a mut Matches,
        tally: &'a mut Tally,
        role: Role,
    ) -> Search<'a, L, N> {
        let limits = self.limits;
        let allowance = limits
            .max_new_terms
            .unwrap_or_else(|| limits.allowance(workspace.color(), &workspace.graph));
        let (floor, sieve) = (matches.height(), Sieve::new(limits, allowance, matches.words.len()));
        Search { step: self, workspace, matches, tally, role, floor, sieve, is_whole: true }
    }

    fn found<'w>(&'w self, words: &'w [u32]) -> Found<'w> {
        Found { words, queries: &self.rules.queries }
    }

    fn sift(&self, sieve: &mut Sieve<'_>, graph: &Graph, words: &mut Vec<u32>) {
        let mut next = sieve.sifted;
        while let Some((rule, outputs)) =
            self.found(&words[next..]).next().filter(|_| !sieve.is_full())
        {
            let (action, end) =
                (&self.rules.compiled[rule.index()].action, next + 1 + outputs.len());
            if sieve.passes(graph, rule, action, outputs.iter().copied().map(Slot)) {
                words.copy_within(next..end, sieve.sifted);
                sieve.sifted += end - next;
            }
            next = end;
        }
        words.truncate(sieve.sifted);
    }

    /// Whether matches would add more than `max` terms. Their sizes settle most cases at once.
    fn adds_more_than(&self, max: usize, graph: &Graph, words: &[u32]) -> bool {
        if words.len() * self.rules.nodes_per_word <= max {
            return false;
        }
        let action = |rule: QueryId| &self.rules.compiled[rule.index()].action;
        let mut uncounted: usize = self.found(words).map(|(rule, _)| action(rule).size()).sum();
        let mut novelty = Novelty::default();
        for (rule, outputs) in self.found(words) {
            if novelty.nodes() > max || novelty.nodes() + uncounted <= max {
                break;
            } else if let size @ 1.. = action(rule).size() {
                uncounted -= size;
                novelty.note(graph, action(rule), outputs.iter().copied().map(Slot));
            }
        }
        novelty.nodes() > max
    }

    /// Applies the matches above `floor`, and says whether the limits allowed them all.
    pub fn apply(
        &self,
        workspace: &mut Workspace<N::Data>,
        matches: &mut Matches,
        floor: Height,
    ) -> bool {
        let (color, graph) = (workspace.color(), &mut workspace.graph);
        let (start, allowance) = (graph.end(), self.limits.allowance(color, graph));
        let Matches { words, computed, registers } = matches;
        let mut applied = 0;
        let mut logger = self.shared.journal.as_ref().map(|_| Logger {
            shared: self.shared,
            color,
            known: Default::default(),
        });
        let mut may_go_on = |graph: &Graph| {
            applied += 1;
            graph.end().index() - start.index() <= allowance
                && (applied % MATCHES_PER_CHECK != 0 || !self.limits.is_late())
        };
        // Merging first spares the rows that the merges would make redundant.
        let (few, two) = (words.len() - floor.0 < FEW_WORDS, [Some(true), Some(false)]);
        let is_whole = if few { &[None][..] } else { &two }.iter().all(|&merges_only| {
            self.found(&words[floor.0..]).all(|(rule, outputs)| {
                let rule @ Compiled { action, .. } = &self.rules.compiled[rule.index()];
                if merges_only.is_some_and(|wanted| wanted != action.only_merges()) {
                    return true;
                }
                registers.clear();
                registers.extend(outputs.iter().copied().map(Slot));
                may_go_on(graph)
                    .then(|| match &mut logger {
                        None => action.apply(graph, registers),
                        Some(logger) => logger.apply(graph, rule, registers),
                    })
                    .is_some()
            })
        }) && computed[floor.1..].iter().all(|computed| {
            registers.clone_from(&computed.inputs);
            may_go_on(graph)
                .then(|| match &mut logger {
                    None => computed.action.apply(graph, registers),
                    Some(logger) => logger.apply_computed(graph, computed, registers),
                })
                .is_some()
        });
        self.limits.spend(graph.end().index() - start.index());
        is_whole
    }
}

impl<'a, L: Language, N: Analysis<L>> Search<'a, L, N> {
    /// Searches rules without closures.
    fn plain(&mut self, index: &Index, changes: Changes<'_>) {
        let Self { step, workspace, matches, floor, sieve, .. } = self;
        let (limits, Workspace { graph, scratch, .. }) = (step.limits, &mut **workspace);
        // Few words cannot add much, and most steps never come near a limit.
        let harmless =
            if limits.caps.is_empty() { sieve.allowance.saturating_mul(8).max(1 << 12) } else { 0 };
        let mut poll = |graph: &Graph, words: &mut Vec<u32>| {
            if words.len() - floor.0 > harmless {
                step.sift(sieve, graph, words);
            }
            sieve.is_full() || limits.is_late()
        };
        let rules = (index, &step.rules.queries[..]);
        self.is_whole = self.is_whole
            && search(graph, changes, rules, scratch, &mut matches.words, Some(&mut poll));
    }

    /// The rules of the current color and of its ancestors below the root, with their owners.
    fn local_rules(&self) -> impl Iterator<Item = (Color, &'a RuleSet)> + use<'a, L, N> {
        let Step { shared, rules, .. } = *self.step;
        let lineage =
            shared.tree.lineage(self.workspace.color()).take_while(|_| !rules.local.is_empty());
        lineage.filter_map(|color| Some((color, rules.local.get(&color)?)))
    }

    /// Searches a color that lies on a base. Its patches up to `since` were searched with `version`.
    pub fn color(&mut self, since: Mark, version: u32) {
        let (rules, color, start) =
            (self.step.rules, self.workspace.color(), self.workspace.start());
        let is_fresh = version == 0 || since.point() == start.point();
        let (recent, whole) = (Changes::since(since), Changes::since(start));
        if is_fresh || version >= rules.version {
            self.plain(&rules.active.plain, if is_fresh { whole } else { recent });
        } else {
            let [seen, unseen] = rules.seen_and_unseen(version);
            self.plain(&seen, recent);
            self.plain(&unseen, whole);
        }
        for (owner, local) in self.local_rules() {
            // No ancestor has searched a color's own rules.
            let all = if owner == color { Changes::default() } else { whole };
            self.plain(&local.plain, if is_fresh { all } else { recent });
        }
    }

    /// Searches all that the color sees, for ancestors that could not pass on their matches.
    pub fn everything(&mut self) {
        self.plain(&self.step.rules.active.plain, Changes::default());
        self.local_rules().for_each(|(_, local)| self.plain(&local.plain, Changes::default()));
    }

    /// Searches a base, each rule from where it was left.
    pub fn base(&mut self, history: &History) {
        let (rules, active) = (self.step.rules, &self.step.rules.active.plain);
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
        for (_, local) in self.local_rules() {
            self.plain(
                &local.plain,
                latest.map_or_else(Changes::default, |cohort| history.changes(cohort)),
            );
        }
    }

    /// Counts and sifts what the rules without closures have found. Comes before any closure.
    pub fn end_plain(&mut self) {
        let Self { step, workspace, matches, tally, floor, sieve, .. } = self;
        if !step.limits.caps.is_empty() {
            step.sift(sieve, &workspace.graph, &mut matches.words);
        }
        if !tally.counts.is_empty() {
            step.found(&matches.words[floor.0..]).for_each(|(rule, _)| tally.count(rule));
        }
    }

    fn candidates(&mut self, index: &Index, changes: Changes<'_>, words: &mut Vec<u32>) {
        let (step, Workspace { graph, scratch, .. }) = (self.step, &mut *self.workspace);
        let poll = &mut |_: &Graph, _: &mut Vec<u32>| step.limits.is_late();
        self.is_whole = self.is_whole
            && search(graph, changes, (index, &step.rules.queries), scratch, words, Some(poll));
    }

    /// Asks the closures about the root. With `has_children`, or for pure rules, it notes their reads.
    pub fn ask_root(&mut self, layer: &mut Layer, calls: &mut Calls, has_children: bool) {
        let active = &self.step.rules.active;
        if active.has_impure
            || !calls.rules.as_ref().is_some_and(|rules| Arc::ptr_eq(rules, &active.dynamic))
        {
            calls.clear();
        }
        let mut words = Vec::new();
        self.candidates(&active.dynamic, calls.changes(), &mut words);
        let mut due = std::mem::take(&mut calls.due);
        due.sort_unstable();
        due.dedup();
        self.ask_all(layer, calls, (&due, &words), has_children || !active.has_impure);
        if !active.has_impure {
            calls.set_searched(active.dynamic.clone(), &self.workspace.graph);
        }
    }

    /// Asks about the color's own matches, and the inherited ones whose answer it may change.
    pub fn ask_color(&mut self, layer: &mut Layer, calls: &mut Calls, has_children: bool) {
        let (color, start, mut words) =
            (self.workspace.color(), self.workspace.start(), Vec::new());
        let mut due =
            calls.affected(&self.workspace.graph, &start, self.workspace.changed_data(), true);
        if self.role == Role::Inherits {
            due.extend(&calls.owed);
            due.sort_unstable();
            due.dedup();
        }
        self.candidates(&self.step.rules.active.dynamic, Changes::since(start), &mut words);
        for (owner, local) in self.local_rules() {
            let changes = if owner == color { Changes::default() } else { Changes::since(start) };
            self.candidates(&local.dynamic, changes, &mut words);
        }
        self.ask_all(layer, calls, (&due, &words), has_children);
    }

    fn ask_all(
        &mut self,
        layer: &mut Layer,
        calls: &mut Calls,
        (due, words): (&[u32], &[u32]),
        notes_reads: bool,
    ) {
        let (step, color, mut reads) = (self.step, self.workspace.color(), Reads::default());
        let (mut due, mut found, mut held) = (due.iter(), step.found(words), None);
        for asked in 1_usize.. {
            let graph = &self.workspace.graph;
            let (call, id, outputs): (_, _, Labels) = if let Some(&call) = due.next() {
                let outputs = calls.outputs(call).iter().map(|&slot| graph.label(slot));
                (Some(call), calls.calls[call as usize].rule, outputs.collect())
            } else if let Some((id, outputs)) = found.next() {
                (None, id, outputs.iter().map(|&word| graph.label(Slot(word))).collect())
            } else {
                break;
            };
            if self.sieve.is_full() || (asked.is_multiple_of(16) && step.limits.is_late()) {
                self.is_whole = false;
                break;
            } else if call.is_some()
                && graph.has_hidden_rows()
                && !holds(graph, &step.rules.queries[id.index()], &outputs)
            {
                continue;
            }
            let compiled = &step.rules.compiled[id.index()];
            let rule = compiled.dynamic.as_deref().expect("it has closures");
            let closures = match held.take().filter(|&(known, _)| known == id) {
                Some(known) => &held.insert(known).1,
                None => &held.insert((id, rule.closures.upgrade().expect("the rule is in use"))).1,
            };
            let answer = ask(
                step.shared,
                (self.workspace, layer),
                (rule, closures),
                &outputs,
                notes_reads.then_some(&reads),
            );
            let graph = &self.workspace.graph;
            let slots = || outputs.iter().map(|label| label.slot());
            // A color that stays as it is leaves the question to those that step.
            let is_owed = self.role == Role::PassesOn
                && match &answer {
                    Answer::Accepted => Novelty::default().note(graph, &compiled.action, slots()),
                    Answer::Computed(Some(own)) => {
                        Novelty::default().note(graph, &own.action, own.inputs.iter().copied())
                    }
                    _ => false,
                };
            let is_accepted = !matches!(answer, Answer::Rejected) && !is_owed;
            let is_inherited = color != Color::ROOT
                && call.is_some_and(|call| calls.calls[call as usize].was_accepted);
            match answer {
                Answer::Rejected if is_inherited => {
                    self.tally.overturned.push(OverturnedGuard { color, rule: rule.name })
                }
                _ if self.role == Role::PassesOn => {}
                Answer::Accepted if !is_inherited => {
                    self.tally.count(id);
                    if self.sieve.passes(graph, id, &compiled.action, slots()) {
                        self.matches.words.push(id.0);
                        self.matches.words.extend(outputs.iter().map(|label| label.0));
                    }
                }
                Answer::Computed(Some(computed)) => {
                    if !is_inherited {
                        self.tally.count(id);
                    }
                    if self.sieve.passes(
                        graph,
                        id,
                        &computed.action,
                        computed.inputs.iter().copied(),
                    ) {
                        self.matches.computed.push(computed);
                    }
                }
                _ => {}
            }
            if notes_reads {
                let given = outputs[..rule.vars.len()].iter().chain([&outputs[rule.root]]);
                let given = given.map(|&label| Read::Class(label, Aspect::Name));
                // The rows that an applier added are gone again.
                let is_left = |read: &Read| !matches!(read, Read::Class(label, _) if label.slot() >= graph.end());
                let call = call.unwrap_or_else(|| calls.add(id, &outputs));
                calls.owed.extend(is_owed.then_some(call));
                calls.note(call, is_accepted, given.chain(reads.list().drain(..).filter(is_left)));
            }
        }
    }

    /// Says how it ended, and which rules a cap has held back.
    pub fn end(self) -> (Ending, Vec<QueryId>) {
        let Self { step, workspace, matches, tally, sieve, role, .. } = self;
        tally.capped.extend(&sieve.capped);
        let is_whole = self.is_whole && !sieve.is_full();
        // The matches that wait in ancestors add to this color too.
        let overflows = |max: usize| step.adds_more_than(max, &workspace.graph, &matches.words);
        let ending = match step.limits.max_new_terms {
            Some(max) if role != Role::PassesOn && (!is_whole || overflows(max)) => {
                Ending::Overflow
            }
            _ if is_whole => Ending::Whole,
            _ => Ending::Cut,
        };
        (ending, sieve.capped)
    }
}
