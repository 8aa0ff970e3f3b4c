//! Which matches the closures are asked about in the color at hand, and what becomes of the answers.

use egg::Language;
use smallvec::SmallVec;

use super::closures::{Answer, Asker};
use super::matches::{Matches, OverturnedGuard};
use super::search::Search;
use super::{Ending, Role, Step};
use crate::analysis::{Analysis, Copies};
use crate::graph::reads::{Aspect, Read, Reads};
use crate::graph::{Graph, Label, Labels, Slot};
use crate::layers::calls::{Backlog, CallId};
use crate::layers::level::{Asked, Calm, Moment};
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Index, Novelty, QueryId, Scratch, holds};

/// An answer takes about as much memory as this many words of plain matches.
const WORDS_PER_ANSWER: usize = 16;

/// Who wants to know what the closures read.
struct Notes<'a, L: Language, N: Analysis<L>> {
    reads: Reads,
    for_table: bool,
    for_watch: bool,
    /// Somebody needs to know of each call.
    is_followed: bool,
    /// By rule, for those that have been asked.
    askers: Vec<Option<Box<Asker<'a, L, N>>>>,
    copies: Copies<L>,
    /// The matches that may be taken without sifting.
    harmless: usize,
}

impl<L: Language, N: Analysis<L>> Step<'_, L, N> {
    /// The moment from which the level at `height` can go on asking, if it need not start over.
    pub fn asked_up_to(&self, workspace: &Workspace<N::Data>, height: usize) -> Option<Moment> {
        match workspace.levels()[height].asked {
            // With no pure closure, every call is made again, and searching is the cheaper way.
            Asked::UpTo { version, moment }
                if version == self.rules.dynamic_version
                    && self.closures.pure
                    && !workspace.calls.is_worn(&workspace.graph, self.shared.tuning) =>
            {
                Some(moment)
            }
            _ => None,
        }
    }
}

impl<'a, L: Language, N: Analysis<L>> Search<'a, L, N> {
    /// Asks about the color's new matches, and about the earlier ones whose answer may differ now.
    pub(super) fn ask_closures(&mut self) {
        let Step { rules, shared, .. } = self.step;
        let color = self.workspace.color();
        let resumed = self.step.asked_up_to(self.workspace, self.workspace.height());
        let mut notes = self.notes(resumed.is_some());
        let mut backlog = Backlog::default();
        let (mut due, changes) = match resumed {
            Some(moment) => self.resume(moment, &mut backlog),
            None => self.start_over(),
        };
        due.sort_unstable();
        due.dedup();
        for call in due {
            self.ask_again(call, &mut notes);
        }
        self.ask_matches(&rules.active.dynamic, changes, &mut notes);
        for (owner, local) in rules.local_to(&shared.tree, color) {
            let is_first = owner == color && resumed.is_none();
            self.ask_matches(
                &local.dynamic,
                if is_first { Changes::default() } else { changes },
                &mut notes,
            );
        }
        let has_all = self.result.ending == Ending::Whole
            && self.sieve.capped.is_empty()
            && !self
                .counter
                .withheld()
                .iter()
                .any(|rule| rules.compiled[rule.index()].dynamic.is_some());
        let has_all = has_all && !self.sieve.is_full();
        if !(notes.for_table && has_all) {
            self.workspace.forget_calls();
            return;
        } else if resumed.is_none() {
            self.workspace.calls.set_tight();
        }
        let level = self.workspace.top_mut();
        level.asked = Asked::UpTo { version: rules.dynamic_version, moment: level.rebuilt };
    }

    fn notes(&mut self, resumes: bool) -> Notes<'a, L, N> {
        let point = self.workspace.graph.point();
        let version = self.step.rules.dynamic_version;
        let calm = &mut self.workspace.top_mut().calm;
        let change = (point.rows.0 - calm.point.rows.0) + (point.clock - calm.point.clock);
        let is_calm =
            calm.version == version && change <= point.rows.0 / self.step.shared.tuning.calm_share;
        *calm = Calm { point, version, steps: if is_calm { calm.steps + 1 } else { 0 } };

        let level = self.workspace.top();
        let is_base = self.workspace.height() == 0;
        let has_children = self.step.shared.tree.children(level.color).next().is_some();
        let pays =
            self.step.closures.pure && level.calm.steps >= self.step.shared.tuning.calm_steps;
        let counts_terms = self.step.budget.max_new_terms.is_some();
        let for_table = self.step.shared.tuning.noting_calls && (has_children || resumes || pays);
        let for_watch = self.workspace.log.is_some() && (is_base || level.layer.is_asleep);
        Notes {
            reads: Reads::default(),
            for_table,
            for_watch,
            is_followed: for_table || for_watch || self.role == Role::PassesOn,
            askers: Vec::new(),
            copies: Copies::default(),
            harmless: if counts_terms {
                0
            } else {
                self.sieve.harmless_words(self.step.shared.tuning) / WORDS_PER_ANSWER
            },
        }
    }

    /// The calls to make again, and where new matches lie, in a level that has been asked before.
    fn resume<'b>(
        &mut self,
        since: Moment,
        backlog: &'b mut Backlog,
    ) -> (Vec<CallId>, Changes<'b>) {
        let first_call = self.workspace.first_call();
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
        due.extend(&backlog.due);
        (
            due,
            Changes { since: since.graph.point(), touches: &backlog.touches, ..Changes::default() },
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
        let start = level.start;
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

    fn ask_again(&mut self, call: CallId, notes: &mut Notes<'a, L, N>) {
        let Workspace { graph, calls, .. } = &*self.workspace;
        let (rule, outputs, _) = calls.get(call);
        let outputs: Labels = outputs.iter().map(|&slot| graph.label(slot)).collect();
        if !graph.has_hidden_rows()
            || holds(graph, &self.step.rules.queries[rule.index()], &outputs)
        {
            let words: SmallVec<[u32; 8]> = outputs.iter().map(|label| label.0).collect();
            self.ask_about(Some(call), rule, &words, notes);
        }
    }

    fn ask_matches(&mut self, index: &Index, changes: Changes<'_>, notes: &mut Notes<'a, L, N>) {
        if self.result.ending != Ending::Whole {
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
            let scratch = &mut Scratch::new(step.shared.tuning, None);
            let mut counter = self.counter.clone();
            let mut ask_now = |_: &Graph, words: &mut Vec<u32>| {
                self.ask_all(words, notes);
                words.clear();
                self.result.ending != Ending::Whole || step.budget.is_late()
            };
            words.clear();
            if !counter.search(&mut copy, changes, rules, scratch, (&mut words, &mut ask_now)) {
                self.result.ending = Ending::Cut;
            }
            self.counter = counter;
        }
        self.ask_all(&words, notes);
    }

    fn ask_all(&mut self, words: &[u32], notes: &mut Notes<'a, L, N>) {
        for (id, outputs) in self.step.found(words) {
            if !self.counter.withheld().contains(&id) {
                self.ask_about(None, id, outputs, notes);
            }
        }
    }

    #[inline(always)]
    fn ask_about(
        &mut self,
        call: Option<CallId>,
        id: QueryId,
        outputs: &[u32],
        notes: &mut Notes<'a, L, N>,
    ) {
        let step = self.step;
        self.result.calls += 1;
        if self.result.ending != Ending::Whole
            || self.sieve.is_full()
            || (self.result.calls.is_multiple_of(step.shared.tuning.calls_per_clock)
                && step.budget.is_late())
        {
            self.result.ending = Ending::Cut;
            return;
        }
        notes.askers.resize_with(notes.askers.len().max(id.index() + 1), || None);
        let asker = notes.askers[id.index()].get_or_insert_with(|| {
            let rule = step.rules.compiled[id.index()].dynamic.as_deref();
            Asker::new(id, rule.expect("it has closures")).into()
        });
        let reads = (notes.for_table || notes.for_watch).then_some(&notes.reads);
        let answer = asker.ask(
            (step.shared, self.workspace),
            outputs,
            (reads, &mut notes.copies),
            &mut self.matches.computed,
        );
        self.workspace.graph.note_work(1);
        self.result.has_read_outside |= !asker.rule.are_pure;
        // Most calls are in a leaf, about a match of its own, and nobody wants to know more.
        if call.is_some() || notes.is_followed {
            self.follow_up(call, (id, outputs), answer, notes);
        } else {
            self.take_answer((id, outputs), answer, false, notes);
        }
    }

    #[inline(never)]
    fn follow_up(
        &mut self,
        call: Option<CallId>,
        (id, outputs): (QueryId, &[u32]),
        answer: Answer,
        notes: &mut Notes<'a, L, N>,
    ) {
        let asker = notes.askers[id.index()].as_ref().expect("it has been asked");
        let rule = asker.rule;
        let has_applier = asker.closures.applier.is_some();
        let labels: Labels = outputs.iter().copied().map(Label).collect();
        let color = self.workspace.color();
        let before = call.and_then(|call| self.workspace.calls.get(call).2);
        let depth = self.step.shared.tree.depth(color) as u32;
        let is_inherited = before.is_some_and(|accepted_at| accepted_at < depth);
        let is_deferred = self.role == Role::PassesOn && self.would_change(id, outputs, answer);
        let is_accepted = answer != Answer::Rejected && !is_deferred;
        if is_inherited && answer == Answer::Rejected {
            self.tally.overturned.push(OverturnedGuard { color, rule: rule.name });
        }
        match self.role {
            Role::PassesOn => self.drop_answer(answer),
            _ => self.take_answer((id, outputs), answer, is_inherited, notes),
        }
        let Workspace { graph, calls, log, .. } = &mut *self.workspace;
        let tuning = self.step.shared.tuning;
        let reads = notes.reads.list();
        if has_applier {
            forget_tried_rows(reads, graph.end());
        }
        let given = labels[..rule.vars.len()].iter().chain([&labels[rule.root]]);
        reads.extend(given.map(|&label| Read::Class(label, Aspect::Name)));
        if !rule.are_pure {
            reads.push(Read::Outside);
        }
        if let Some(log) = log.as_mut().filter(|_| notes.for_watch) {
            log.push(reads);
        }
        if notes.for_table {
            let call = call.unwrap_or_else(|| calls.add(id, &labels, None));
            calls.note(call, is_accepted.then(|| before.unwrap_or(depth)), reads);
            if is_deferred {
                calls.defer(call);
            }
            notes.for_table =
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
                let (_, action, inputs) =
                    self.matches.computed.get(self.matches.computed.len() - 1);
                novelty.note(graph, action, inputs.iter().copied().map(Slot))
            }
            Answer::Empty | Answer::Rejected => false,
        }
    }

    fn drop_answer(&mut self, answer: Answer) {
        let computed = &mut self.matches.computed;
        computed.truncate(computed.len() - usize::from(answer == Answer::Computed));
    }

    #[inline]
    fn take_answer(
        &mut self,
        (id, outputs): (QueryId, &[u32]),
        answer: Answer,
        is_inherited: bool,
        notes: &mut Notes<'a, L, N>,
    ) {
        if answer != Answer::Computed && (answer != Answer::Accepted || is_inherited) {
            return;
        } else if !is_inherited {
            self.tally.count(id);
        }
        let is_harmless = notes.harmless > 0;
        notes.harmless = notes.harmless.saturating_sub(1);
        let graph = &self.workspace.graph;
        let Matches { words, computed, .. } = &mut *self.matches;
        if answer == Answer::Accepted {
            let inputs = outputs.iter().copied().map(Slot);
            if is_harmless || self.sieve.passes(graph, id, self.step.rules.action(id), inputs) {
                words.push(id.0);
                outputs.iter().for_each(|&output| words.push(output));
            }
        } else if !is_harmless {
            let (_, action, inputs) = computed.get(computed.len() - 1);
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
