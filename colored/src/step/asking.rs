//! Which matches the closures are asked about in the color at hand, and what becomes of the answers.

use egg::Language;
use smallvec::SmallVec;

use super::closures::{Answer, Asker};
use super::counting::Counter;
use super::matches::Matches;
use super::searched::{Role, Searched};
use super::setting::Step;
use super::sieve::Sieve;
use super::tally::Tally;
use crate::analysis::{Analysis, Copies};
use crate::graph::reads::{Aspect, Read, Reads};
use crate::graph::{Graph, Label, Labels, Slot};
use crate::layers::calls::{Backlog, CallId};
use crate::layers::memo::Moment;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Index, Novelty, QueryId, holds};

/// An answer takes about as much memory as this many words of plain matches.
const WORDS_PER_ANSWER: usize = 16;

/// The part of a search that is about rules with closures.
pub(super) struct Asking<'s, 'a, L: Language, N: Analysis<L>> {
    step: &'a Step<'a, L, N>,
    workspace: &'s mut Workspace<N::Data>,
    role: Role,
    matches: &'s mut Matches,
    tally: &'s mut Tally,
    sieve: &'s mut Sieve<'a>,
    counter: &'s mut Counter<'a>,
    result: &'s mut Searched,
    /// The moment from which the color goes on asking, unless it must start over.
    resumed: Option<Moment>,
    /// What the current call has read.
    reads: Reads,
    /// The calls go into the table.
    for_table: bool,
    /// Their reads go into the workspace's log.
    for_log: bool,
    /// Each call goes through `follow_up`: for the table, for the log, or to be passed on.
    is_followed: bool,
    /// By rule, for those that have been asked.
    askers: Vec<Option<Box<Asker<'a, L, N>>>>,
    copies: Copies<L>,
    /// The matches that may be taken without sifting.
    harmless: usize,
}

impl<'s, 'a, L: Language, N: Analysis<L>> Asking<'s, 'a, L, N> {
    pub fn new(
        step: &'a Step<'a, L, N>,
        workspace: &'s mut Workspace<N::Data>,
        role: Role,
        (matches, tally): (&'s mut Matches, &'s mut Tally),
        (sieve, counter, result): (&'s mut Sieve<'a>, &'s mut Counter<'a>, &'s mut Searched),
    ) -> Self {
        let tuning = step.shared.tuning;
        let version = step.rules.dynamic_version;
        // With no pure closure, every call is made again, and searching is the cheaper way.
        let has_use = step.closures().pure && !workspace.calls.is_worn(&workspace.graph, tuning);
        let resumed = workspace.top().memo().asked_up_to(version).filter(|_| has_use);

        let point = workspace.graph.point();
        let calm =
            workspace.top_mut().memo_mut().count_calm_steps(point, version, tuning.calm_share);
        let pays = step.closures().pure && calm >= tuning.calm_steps;
        let has_children = step.shared.tree.children(workspace.color()).next().is_some();
        let for_table = tuning.noting_calls && (has_children || resumed.is_some() || pays);
        let for_log = workspace.log.is_some();
        let harmless = match step.budget.max_new_terms() {
            Some(_) => 0,
            None => sieve.harmless_words(tuning) / WORDS_PER_ANSWER,
        };
        Self {
            step,
            workspace,
            role,
            matches,
            tally,
            sieve,
            counter,
            result,
            resumed,
            reads: Reads::default(),
            for_table,
            for_log,
            is_followed: for_table || for_log || role == Role::PassesOn,
            askers: Vec::new(),
            copies: Copies::default(),
            harmless,
        }
    }

    /// Asks about the color's new matches, and about the earlier ones whose answer may differ now.
    pub fn ask(&mut self) {
        let Step { rules, shared, .. } = self.step;
        let color = self.workspace.color();
        let mut backlog = Backlog::default();
        let (mut due, changes) = match self.resumed {
            Some(moment) => self.resume(moment, &mut backlog),
            None => self.start_over(),
        };
        due.sort_unstable();
        due.dedup();
        for call in due {
            self.ask_again(call);
        }
        self.ask_matches(&rules.active.dynamic, changes);
        for (owner, local) in rules.local_to(&shared.tree, color) {
            let is_first = owner == color && self.resumed.is_none();
            self.ask_matches(&local.dynamic, if is_first { Changes::default() } else { changes });
        }
        if !(self.for_table && self.has_taken_all_answers()) {
            return self.workspace.forget_calls();
        } else if self.resumed.is_none() {
            self.workspace.calls.set_tight();
        }
        let level = self.workspace.top_mut();
        let moment = *level.rebuilt();
        level.memo_mut().note_asked(rules.dynamic_version, moment);
    }

    fn has_taken_all_answers(&self) -> bool {
        let has_closures =
            |rule: &QueryId| self.step.rules.compiled[rule.index()].dynamic.is_some();
        self.result.is_whole()
            && self.sieve.capped().is_empty()
            && !self.sieve.is_full()
            && !self.counter.withheld().iter().any(has_closures)
    }

    /// The calls to make again, and where new matches lie, in a level that has been asked before.
    fn resume<'b>(
        &mut self,
        since: Moment,
        backlog: &'b mut Backlog,
    ) -> (Vec<CallId>, Changes<'b>) {
        let first_call = self.workspace.top().first_call();
        let is_base = self.workspace.height() == 0;
        let Workspace { graph, calls, data, .. } = &mut *self.workspace;
        let mut due = calls.take_deferred_since(first_call);
        due.extend(calls.reading_outside());
        if self.role == Role::Inherits {
            due.extend(calls.deferred());
        }
        if !is_base {
            due.extend(calls.affected(
                graph,
                &since.graph,
                data.changed_since(since.data),
                self.step.shared.tuning,
            ));
            return (due, Changes::since(since.graph));
        }
        *backlog = calls.take_backlog();
        due.extend(backlog.due());
        (
            due,
            Changes {
                since: since.graph.point(),
                touches: backlog.touches(),
                ..Changes::default()
            },
        )
    }

    /// The same in a level that has no calls of its own in the table.
    fn start_over(&mut self) -> (Vec<CallId>, Changes<'static>) {
        self.workspace.forget_calls();
        let [.., parent, level] = self.workspace.levels() else {
            return (Vec::new(), Changes::default());
        };
        if !parent.has_all_calls(self.step.rules.dynamic_version) {
            return (Vec::new(), Changes::default());
        }
        let start = *level.start();
        let Workspace { graph, calls, data, .. } = &mut *self.workspace;
        let mut due = calls.affected(
            graph,
            &start.graph,
            data.changed_since(start.data),
            self.step.shared.tuning,
        );
        due.extend(calls.reading_everything());
        if self.role == Role::Inherits {
            due.extend(calls.deferred());
        }
        (due, Changes::since(start.graph))
    }

    fn ask_again(&mut self, call: CallId) {
        let Workspace { graph, calls, scratch, .. } = &*self.workspace;
        let (rule, outputs, _) = calls.get(call);
        let outputs: Labels = outputs.iter().map(|&slot| graph.label(slot)).collect();
        if !graph.has_hidden_rows()
            || holds(graph, (&self.step.rules.queries[rule.index()], scratch.variants()), &outputs)
        {
            let words: SmallVec<[u32; 8]> = outputs.iter().map(|label| label.0).collect();
            self.ask_about(Some(call), rule, &words);
        }
    }

    fn ask_matches(&mut self, index: &Index, changes: Changes<'_>) {
        if !self.result.is_whole() {
            return;
        }
        let step = self.step;
        let Workspace { graph, scratch, .. } = &mut *self.workspace;
        let rules = (index, &step.rules.queries[..]);
        let mut words = Vec::new();
        let max_words =
            step.shared.tuning.max_waiting_words.max(graph.footprint() / size_of::<u32>());
        let mut is_enough =
            |_: &Graph, words: &mut Vec<u32>| words.len() > max_words || step.budget.is_late();
        if !self.counter.search(graph, changes, rules, scratch, (&mut words, &mut is_enough)) {
            // An applier changes the graph, so a search that asks as it goes needs a copy.
            let mut copy = graph.clone();
            let scratch = &mut scratch.without_buffers();
            let mut counter = self.counter.clone();
            let mut ask_now = |_: &Graph, words: &mut Vec<u32>| {
                self.ask_all(words);
                words.clear();
                !self.result.is_whole() || step.budget.is_late()
            };
            words.clear();
            if !counter.search(&mut copy, changes, rules, scratch, (&mut words, &mut ask_now)) {
                self.result.cut();
            }
            *self.counter = counter;
        }
        self.ask_all(&words);
    }

    fn ask_all(&mut self, words: &[u32]) {
        for (id, outputs) in self.step.found(words) {
            if !self.counter.withheld().contains(&id) {
                self.ask_about(None, id, outputs);
            }
        }
    }

    #[inline(always)]
    fn ask_about(&mut self, call: Option<CallId>, id: QueryId, outputs: &[u32]) {
        let step = self.step;

        if !self.result.is_whole()
            || self.sieve.is_full()
            || ((self.result.calls() + 1).is_multiple_of(step.shared.tuning.calls_per_clock)
                && step.budget.is_late())
        {
            self.result.cut();
            return;
        }
        self.askers.resize_with(self.askers.len().max(id.index() + 1), || None);
        let asker = self.askers[id.index()].get_or_insert_with(|| {
            let rule = step.rules.compiled[id.index()].dynamic.as_deref();
            Asker::new(id, rule.expect("it has closures")).into()
        });
        let reads = (self.for_table || self.for_log).then_some(&self.reads);
        let answer = asker.ask(
            (step.shared, self.workspace),
            outputs,
            (reads, &mut self.copies),
            self.matches.computed_mut(),
        );
        self.workspace.graph.note_work(1);
        self.result.note_call(asker.rule().are_pure);
        // Most calls are in a leaf, about a match of its own, and nobody wants to know more.
        if call.is_some() || self.is_followed {
            self.follow_up(call, (id, outputs), answer);
        } else {
            self.take_answer((id, outputs), answer, false);
        }
    }

    #[inline(never)]
    fn follow_up(
        &mut self,
        call: Option<CallId>,
        (id, outputs): (QueryId, &[u32]),
        answer: Answer,
    ) {
        let asker = self.askers[id.index()].as_ref().expect("it has been asked");
        let rule = asker.rule();
        let has_applier = asker.has_applier();
        let labels: Labels = outputs.iter().copied().map(Label).collect();
        let color = self.workspace.color();
        let before = call.and_then(|call| self.workspace.calls.get(call).2);
        let depth = self.step.shared.tree.depth(color) as u32;
        let is_inherited = before.is_some_and(|accepted_at| accepted_at < depth);
        let is_deferred = self.role == Role::PassesOn && self.would_change(id, outputs, answer);
        let is_accepted = answer != Answer::Rejected && !is_deferred;
        if is_inherited && answer == Answer::Rejected {
            self.tally.note_overturned(color, rule.name);
        }
        match self.role {
            Role::PassesOn => self.drop_answer(answer),
            _ => self.take_answer((id, outputs), answer, is_inherited),
        }
        let Workspace { graph, calls, log, .. } = &mut *self.workspace;
        let tuning = self.step.shared.tuning;
        let reads = self.reads.list();
        if has_applier {
            forget_tried_rows(reads, graph.end());
        }
        let given = labels[..rule.vars.len()].iter().chain([&labels[rule.root]]);
        reads.extend(given.map(|&label| Read::Class(label, Aspect::Name)));
        if !rule.are_pure {
            reads.push(Read::Outside);
        }
        if let Some(log) = log.as_mut().filter(|_| self.for_log) {
            log.push(reads);
        }
        if self.for_table {
            let call = call.unwrap_or_else(|| calls.add(id, &labels, None));
            calls.note(call, is_accepted.then(|| before.unwrap_or(depth)), reads);
            if is_deferred {
                calls.defer(call);
            }
            self.for_table =
                calls.len() <= tuning.max_calls + tuning.max_calls_per_row * graph.end().index();
        }
        reads.clear();
    }

    fn would_change(&self, rule: QueryId, outputs: &[u32], answer: Answer) -> bool {
        let graph = &self.workspace.graph;
        let mut novelty = Novelty::default();
        match answer {
            Answer::Accepted => {
                novelty.note(graph, self.step.rules.action(rule), outputs.iter().copied().map(Slot))
            }
            Answer::Computed => {
                let (_, action, inputs) = self.matches.computed().last();
                novelty.note(graph, action, inputs.iter().copied().map(Slot))
            }
            Answer::Empty | Answer::Rejected => false,
        }
    }

    fn drop_answer(&mut self, answer: Answer) {
        let computed = self.matches.computed_mut();
        computed.truncate(computed.len() - usize::from(answer == Answer::Computed));
    }

    #[inline]
    fn take_answer(
        &mut self,
        (id, outputs): (QueryId, &[u32]),
        answer: Answer,
        is_inherited: bool,
    ) {
        if answer != Answer::Computed && (answer != Answer::Accepted || is_inherited) {
            return;
        } else if !is_inherited {
            self.tally.count(id);
        }
        let is_harmless = self.harmless > 0;
        self.harmless = self.harmless.saturating_sub(1);
        let graph = &self.workspace.graph;

        if answer == Answer::Accepted {
            let inputs = outputs.iter().copied().map(Slot);
            if is_harmless || self.sieve.passes(graph, id, self.step.rules.action(id), inputs) {
                self.matches.push(id, outputs);
            }
        } else if !is_harmless {
            let (_, action, inputs) = self.matches.computed().last();
            if !self.sieve.passes(graph, id, action, inputs.iter().copied().map(Slot)) {
                self.drop_answer(answer);
            }
        }
    }
}

/// Drops what was read of the rows that an applier added, which are gone again.
fn forget_tried_rows(reads: &mut Vec<Read>, end: Slot) {
    let is_left = |label: &Label| label.slot() < end;
    for at in 0..reads.len() {
        if let Read::Absent(_, args) = &reads[at]
            && !args.iter().all(is_left)
        {
            let args = args.clone().into_iter();
            reads.extend(args.map(|arg| Read::Class(arg, Aspect::MissingParent)));
        }
    }
    reads.retain(|read| match read {
        Read::Class(label, _) => is_left(label),
        Read::Absent(_, args) => args.iter().all(is_left),
        _ => true,
    });
}
