//! The matches that closures have been asked about, listed under what they read.
//!
//! A closure gives the same answer in a color as in its parent, unless it read something that the
//! color has changed. The lists grow on the way down the tree of colors, and are cut on the way up.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Read, Side};
use crate::graph::{CLASS_PLACE, Graph, Label, Mark, Slot, Touch};
use crate::matching::QueryId;
use crate::tuning::Tuning;

/// The number of a call in the table.
pub(crate) type CallId = u32;

#[derive(Clone)]
struct Call {
    rule: QueryId,
    outputs: Range<u32>,
    /// The depth of the highest color that has accepted the match and applied it.
    accepted_at: Option<u32>,
}

/// What the calls of one list have read.
#[derive(Clone, Copy)]
enum List {
    Class(Label, Aspect),
    MissingConstant(Op),
    Everything,
    Outside,
}

/// The newest entry of a list, counted from 1, and an upper bound on the number of its calls.
#[derive(Clone, Copy, Default)]
struct Head {
    entry: u32,
    count: u32,
}

#[derive(Clone, Copy)]
enum Item {
    Call(CallId),
    /// All of the list of a class that was merged into this one.
    List(u32),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct CallMark {
    calls: usize,
    outputs: usize,
    entries: usize,
    trail: usize,
    flips: usize,
    deferred: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Calls {
    calls: Vec<Call>,
    outputs: Vec<Slot>,
    by_class: Vec<[Head; Aspect::ALL.len()]>,
    by_constant: FxHashMap<Op, Head>,
    everything: Head,
    outside: Head,
    /// Each item, with the entry before it.
    entries: Vec<(Item, u32)>,
    /// Above the base: the earlier heads, and the earlier answers of calls.
    trail: Vec<(List, Head)>,
    flips: Vec<(CallId, Option<u32>)>,
    height: usize,
    /// The calls that would have changed a color which takes no part in the run.
    deferred: Vec<CallId>,
    backlog: Backlog,
    /// The entries that asking a whole level has last left in the table.
    needed_entries: usize,
}

/// What has happened in the base since its calls were noted. The graph forgets it.
#[derive(Clone, Default)]
pub(crate) struct Backlog {
    due: Vec<CallId>,
    touches: Vec<Touch>,
}

impl Backlog {
    /// The calls whose answers may have changed.
    pub fn due(&self) -> &[CallId] {
        &self.due
    }

    pub fn touches(&self) -> &[Touch] {
        &self.touches
    }
}

impl Calls {
    /// Empties the table. No color may lie on the base.
    pub fn clear(&mut self) {
        self.calls.clear();
        self.outputs.clear();
        self.by_class.clear();
        self.by_constant.clear();
        self.entries.clear();
        self.deferred.clear();
        (self.everything, self.outside, self.backlog, self.needed_entries) = Default::default();
    }

    /// A measure of its memory.
    pub fn len(&self) -> usize {
        self.entries.len() + self.backlog.due.len() + self.backlog.touches.len()
    }

    /// Notes that a level has been asked from its start, so that the table has no slack.
    pub fn set_tight(&mut self) {
        self.needed_entries = self.entries.len();
    }

    /// Whether starting over would cost less than what has piled up.
    pub fn is_worn(&self, graph: &Graph, tuning: &Tuning) -> bool {
        self.len()
            > tuning.slack_factor * (self.needed_entries + graph.end().index()) + tuning.calls_slack
    }

    /// Follows a change of the base.
    pub fn absorb(&mut self, graph: &Graph, since: &Mark, data: &[Label], tuning: &Tuning) {
        let due = self.affected(graph, since, data, tuning);
        self.backlog.due.extend(due);
        self.backlog.touches.extend(graph.touches_since(since));
    }

    pub fn take_backlog(&mut self) -> Backlog {
        std::mem::take(&mut self.backlog)
    }

    pub fn add(&mut self, rule: QueryId, outputs: &[Label], accepted_at: Option<u32>) -> CallId {
        let start = self.outputs.len() as u32;
        self.outputs.extend(outputs.iter().map(|label| label.slot()));
        self.calls.push(Call { rule, outputs: start..self.outputs.len() as u32, accepted_at });
        self.calls.len() as u32 - 1
    }

    pub fn get(&self, call: CallId) -> (QueryId, &[Slot], Option<u32>) {
        let Call { rule, outputs, accepted_at } = &self.calls[call as usize];
        (*rule, &self.outputs[outputs.start as usize..outputs.end as usize], *accepted_at)
    }

    pub fn defer(&mut self, call: CallId) {
        self.deferred.push(call);
    }

    pub fn deferred(&self) -> &[CallId] {
        &self.deferred
    }

    pub fn take_deferred_since(&mut self, mark: CallMark) -> Vec<CallId> {
        self.deferred.split_off(mark.deferred)
    }

    /// The calls that have asked for the color.
    pub fn reading_everything(&self) -> Vec<CallId> {
        self.calls_of(vec![self.everything])
    }

    pub fn reading_outside(&self) -> Vec<CallId> {
        self.calls_of(vec![self.outside])
    }

    /// Notes the latest answer of a call, and lists the call under what it has read.
    pub fn note(&mut self, call: CallId, accepted_at: Option<u32>, reads: &[Read]) {
        let before = std::mem::replace(&mut self.calls[call as usize].accepted_at, accepted_at);
        if before != accepted_at && self.height > 0 {
            self.flips.push((call, before));
        }
        for read in reads {
            let mut list = |list| self.list(call, list);
            match *read {
                Read::Class(label, aspect) => list(List::Class(label, aspect)),
                Read::Rows(label, Side::Members, _) => list(List::Class(label, Aspect::Members)),
                Read::Rows(label, Side::Uses, _) => list(List::Class(label, Aspect::Parents)),
                Read::Absent(op, ref args) if args.is_empty() => list(List::MissingConstant(op)),
                Read::Absent(_, ref args) => {
                    for &arg in args {
                        list(List::Class(arg, Aspect::MissingParent));
                    }
                }
                Read::Apart(a, b) => {
                    list(List::Class(a, Aspect::Identity));
                    list(List::Class(b, Aspect::Identity));
                }
                Read::Everything => list(List::Everything),
                Read::Outside => list(List::Outside),
            }
        }
    }

    #[inline]
    fn list(&mut self, call: CallId, list: List) {
        let newest =
            self.head(list).entry.checked_sub(1).map(|entry| self.entries[entry as usize].0);
        if !matches!(newest, Some(Item::Call(known)) if known == call) {
            self.push(list, Item::Call(call), 1);
        }
    }

    #[inline]
    fn head(&self, list: List) -> Head {
        match list {
            List::Class(label, aspect) => {
                self.by_class.get(label.index()).map(|heads| heads[aspect as usize])
            }
            List::MissingConstant(op) => self.by_constant.get(&op).copied(),
            List::Everything => Some(self.everything),
            List::Outside => Some(self.outside),
        }
        .unwrap_or_default()
    }

    #[inline]
    fn head_mut(&mut self, list: List) -> &mut Head {
        match list {
            List::Class(label, aspect) => {
                if self.by_class.len() <= label.index() {
                    self.by_class.resize(label.index() + 1, Default::default());
                }
                &mut self.by_class[label][aspect as usize]
            }
            List::MissingConstant(op) => self.by_constant.entry(op).or_default(),
            List::Everything => &mut self.everything,
            List::Outside => &mut self.outside,
        }
    }

    #[inline]
    fn push(&mut self, list: List, item: Item, count: u32) {
        let entry = self.entries.len() as u32 + 1;
        let head = self.head_mut(list);
        let old = std::mem::replace(head, Head { entry, count: head.count.saturating_add(count) });
        self.entries.push((item, old.entry));
        if self.height > 0 {
            self.trail.push((list, old));
        }
    }

    #[inline]
    pub fn enter(&mut self) -> CallMark {
        self.height += 1;
        CallMark {
            calls: self.calls.len(),
            outputs: self.outputs.len(),
            entries: self.entries.len(),
            trail: self.trail.len(),
            flips: self.flips.len(),
            deferred: self.deferred.len(),
        }
    }

    #[inline]
    pub fn leave(&mut self, mark: CallMark) {
        self.height -= 1;
        self.rewind(mark);
    }

    #[inline]
    pub fn rewind(&mut self, mark: CallMark) {
        if self.calls.is_empty() {
            return;
        }
        while self.trail.len() > mark.trail {
            let (list, head) = self.trail.pop().expect("it is longer");
            *self.head_mut(list) = head;
        }
        for (call, before) in self.flips.drain(mark.flips..).rev() {
            self.calls[call as usize].accepted_at = before;
        }
        self.deferred.truncate(mark.deferred);
        self.calls.truncate(mark.calls);
        self.outputs.truncate(mark.outputs);
        self.entries.truncate(mark.entries);
    }

    /// The calls that may get another answer after what has happened since a mark, each once.
    /// Merged classes share their lists from now on.
    pub fn affected(
        &mut self,
        graph: &Graph,
        since: &Mark,
        data: &[Label],
        tuning: &Tuning,
    ) -> Vec<CallId> {
        if self.calls.is_empty() {
            return Vec::new();
        }
        let mut lists = Vec::new();
        let mut rows: Vec<Slot> = Vec::new();
        for merge in graph.merges_since(since) {
            let light = merge.light;
            let heavy = merge.heavy;
            let of = |label, aspect| self.head(List::Class(label, aspect));
            let (loser, winner) = if graph.class(light).name == merge.lost_name {
                (light, heavy)
            } else {
                (heavy, light)
            };
            let lost = of(loser, Aspect::Identity);
            let others = [Aspect::Identity, Aspect::Name].map(|aspect| of(winner, aspect));
            lists.push(of(loser, Aspect::Name));
            match lost.count
                <= tuning.popular_calls.max(others[0].count.saturating_add(others[1].count))
            {
                true => lists.push(lost),
                false => lists.extend(others),
            }
            lists.extend(
                [Aspect::Members, Aspect::Parents]
                    .into_iter()
                    .flat_map(|aspect| [of(light, aspect), of(heavy, aspect)]),
            );
            // Many analyses report only whether the first side has changed.
            lists.extend(
                Some(of(light, Aspect::Data)).filter(|head| head.count <= tuning.popular_calls),
            );
            let missing = of(light, Aspect::MissingParent);
            let now = graph.label(heavy.slot());
            match missing.count <= graph.class(now).uses {
                true => lists.push(missing),
                false => rows.extend(graph.uses(now).map(|(row, _)| row)),
            }
            for aspect in Aspect::ALL {
                let Head { entry, count } = self.head(List::Class(light, aspect));
                if count > 0 {
                    self.push(List::Class(heavy, aspect), Item::List(entry), count);
                }
            }
        }
        let of = |slot, aspect| self.head(List::Class(graph.label(slot), aspect));
        lists.extend(data.iter().map(|&label| self.head(List::Class(label, Aspect::Data))));
        let touched = graph.touches_since(since).iter().filter(|touch| touch.place != CLASS_PLACE);
        let added = Slot::range(since.rows..graph.end());
        for row in rows.into_iter().chain(touched.map(|touch| touch.row)).chain(added.clone()) {
            let missing = graph.args(row).map(|arg| of(arg, Aspect::MissingParent));
            lists.push(
                missing
                    .min_by_key(|head| head.count)
                    .unwrap_or_else(|| self.head(List::MissingConstant(graph.op(row)))),
            );
        }
        for row in added.chain(graph.hidden_since(since)) {
            lists.push(of(row, Aspect::Members));
            lists.extend(graph.args(row).map(|arg| of(arg, Aspect::Parents)));
        }
        self.calls_of(lists)
    }

    fn calls_of(&self, lists: Vec<Head>) -> Vec<CallId> {
        let mut waiting: Vec<u32> =
            lists.into_iter().map(|head| head.entry).filter(|&entry| entry > 0).collect();
        let mut calls = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(mut entry) = waiting.pop() {
            // Lists share their tails.
            while entry > 0 && seen.insert(entry) {
                let item;
                (item, entry) = self.entries[entry as usize - 1];
                match item {
                    Item::Call(call) => calls.push(call),
                    Item::List(list) => waiting.push(list),
                }
            }
        }
        calls.sort_unstable();
        calls.dedup();
        calls
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_color_asks_again_only_what_has_read_its_changes_and_leaves_no_trace() {
        let mut graph = Graph::default();
        let no_args: [Label; 0] = [];
        let [a, b, c] = [0, 1, 2].map(|op| graph.add(Op(Op::FIRST.0 + op), &no_args, None));
        let mut calls = Calls::default();
        let [reads_a, reads_c] = [a, c].map(|class| {
            let call = calls.add(QueryId(0), &[], None);
            calls.note(call, Some(0), &[Read::Class(graph.label(class), Aspect::Members)]);
            call
        });

        let start = graph.checkpoint();
        let mark = calls.enter();
        graph.union(a, b);
        graph.repair();
        assert_eq!(calls.affected(&graph, &start, &[], &Tuning::SHIPPED), [reads_a]);
        calls.note(reads_a, None, &[Read::Everything]);
        calls.leave(mark);

        assert_eq!([reads_a, reads_c].map(|call| calls.get(call).2), [Some(0); 2]);
        assert!(calls.reading_everything().is_empty());
    }
}
