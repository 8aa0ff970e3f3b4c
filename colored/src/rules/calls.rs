//! The matches that closures have been asked about, listed under what they read.
//!
//! A closure gives the same answer in a color as in its parent, unless it read something that the
//! color has changed. The lists grow on the way down the tree of colors, and are cut on the way up.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::analysis::reads::{Aspect, Read};
use crate::graph::operators::Op;
use crate::graph::{CLASS_PLACE, Graph, Label, Mark, Point, Slot, Touch};
use crate::matching::{Changes, Index, QueryId};

/// A class that more calls than this have read, as they all do `true`, is spared where the other
/// side of a merge leads to the same calls.
const POPULAR: u32 = if cfg!(debug_assertions) { 4 } else { 64 };

#[derive(Clone)]
pub(crate) struct Call {
    pub rule: QueryId,
    outputs: Range<u32>,
    pub was_accepted: bool,
}

/// The newest entry of a list, counted from 1, and at least the number of its calls.
#[derive(Clone, Copy, Default)]
struct Head {
    entry: u32,
    count: u32,
}

#[derive(Clone, Copy)]
enum Item {
    Call(u32),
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
    owed: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Calls {
    pub calls: Vec<Call>,
    outputs: Vec<Slot>,
    by_class: Vec<[Head; Aspect::ALL.len()]>,
    by_constant: FxHashMap<Op, Head>,
    everywhere: Head,
    /// Each item, with the entry before it.
    entries: Vec<(Item, u32)>,
    /// Below the root: the earlier heads, and the calls whose answer has changed.
    trail: Vec<(Read, Head)>,
    flips: Vec<u32>,
    depth: usize,
    /// The pure rules whose matches in the root, up to `searched`, are all here.
    pub rules: Option<Arc<Index>>,
    searched: Point,
    touches: Vec<Touch>,
    /// The calls that must be asked again in the root.
    pub due: Vec<u32>,
    /// The calls that would have changed a color which takes no part in the run.
    pub owed: Vec<u32>,
    /// The entries and touches beyond which starting over is cheaper.
    worn_at: usize,
}

impl Calls {
    pub fn clear(&mut self) {
        self.calls.clear();
        self.outputs.clear();
        self.by_class.clear();
        self.by_constant.clear();
        self.entries.clear();
        self.touches.clear();
        self.due.clear();
        self.owed.clear();
        (self.everywhere, self.rules, self.searched, self.worn_at) = Default::default();
    }

    /// What has happened in the root since its matches were listed.
    pub fn changes(&self) -> Changes<'_> {
        Changes { since: self.searched, touches: &self.touches, noted_since: None }
    }

    pub fn set_searched(&mut self, rules: Arc<Index>, graph: &Graph) {
        if self.rules.replace(rules).is_none() {
            self.worn_at = 4 * (self.entries.len() + graph.end().index()) + 1024;
        }
        self.searched = graph.point();
        self.touches.clear();
    }

    /// Follows a change of the root.
    pub fn absorb(&mut self, graph: &Graph, since: &Mark, data: &[Label]) {
        if self.rules.is_some() {
            let due = self.affected(graph, since, data, false);
            self.due.extend(due);
            self.touches.extend(graph.touches_since(since));
            if self.entries.len() + self.touches.len() + self.due.len() > self.worn_at {
                self.clear();
            }
        }
    }

    pub fn add(&mut self, rule: QueryId, outputs: &[Label]) -> u32 {
        let start = self.outputs.len() as u32;
        self.outputs.extend(outputs.iter().map(|label| label.slot()));
        self.calls.push(Call {
            rule,
            outputs: start..self.outputs.len() as u32,
            was_accepted: false,
        });
        self.calls.len() as u32 - 1
    }

    pub fn outputs(&self, call: u32) -> &[Slot] {
        let range = &self.calls[call as usize].outputs;
        &self.outputs[range.start as usize..range.end as usize]
    }

    pub fn note(&mut self, call: u32, is_accepted: bool, reads: impl Iterator<Item = Read>) {
        if std::mem::replace(&mut self.calls[call as usize].was_accepted, is_accepted)
            != is_accepted
            && self.depth > 0
        {
            self.flips.push(call);
        }
        for read in reads {
            let newest =
                self.head(read).entry.checked_sub(1).map(|entry| self.entries[entry as usize].0);
            if !matches!(newest, Some(Item::Call(known)) if known == call) {
                self.push(read, Item::Call(call), 1);
            }
        }
    }

    #[inline]
    fn head(&self, read: Read) -> Head {
        match read {
            Read::Class(label, aspect) => {
                self.by_class.get(label.index()).map(|heads| heads[aspect as usize])
            }
            Read::MissingConstant(op) => self.by_constant.get(&op).copied(),
            Read::Color => Some(self.everywhere),
        }
        .unwrap_or_default()
    }

    #[inline]
    fn head_mut(&mut self, read: Read) -> &mut Head {
        match read {
            Read::Class(label, aspect) => {
                if self.by_class.len() <= label.index() {
                    self.by_class.resize(label.index() + 1, Default::default());
                }
                &mut self.by_class[label][aspect as usize]
            }
            Read::MissingConstant(op) => self.by_constant.entry(op).or_default(),
            Read::Color => &mut self.everywhere,
        }
    }

    #[inline]
    fn push(&mut self, read: Read, item: Item, count: u32) {
        let entry = self.entries.len() as u32 + 1;
        let head = self.head_mut(read);
        let old = std::mem::replace(head, Head { entry, count: head.count.saturating_add(count) });
        self.entries.push((item, old.entry));
        if self.depth > 0 {
            self.trail.push((read, old));
        }
    }

    pub fn enter(&mut self) -> CallMark {
        self.depth += 1;
        CallMark {
            calls: self.calls.len(),
            outputs: self.outputs.len(),
            entries: self.entries.len(),
            trail: self.trail.len(),
            flips: self.flips.len(),
            owed: self.owed.len(),
        }
    }

    pub fn leave(&mut self, mark: CallMark) {
        self.depth -= 1;
        while self.trail.len() > mark.trail {
            let (read, head) = self.trail.pop().expect("it is longer");
            *self.head_mut(read) = head;
        }
        self.flips
            .drain(mark.flips..)
            .for_each(|call| self.calls[call as usize].was_accepted ^= true);
        self.owed.truncate(mark.owed);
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
        is_other_color: bool,
    ) -> Vec<u32> {
        if self.calls.is_empty() {
            return Vec::new();
        }
        let mut lists = Vec::from_iter(is_other_color.then_some(self.everywhere));
        let mut rows: Vec<Slot> = Vec::new();
        for merge in graph.merges_since(since) {
            let (light, heavy) = (merge.light, merge.heavy);
            let of = |label, aspect| self.head(Read::Class(label, aspect));
            let (loser, winner) = if graph.class(light).name == merge.lost_name {
                (light, heavy)
            } else {
                (heavy, light)
            };
            let (lost, others) = (
                of(loser, Aspect::Identity),
                [Aspect::Identity, Aspect::Name].map(|aspect| of(winner, aspect)),
            );
            lists.push(of(loser, Aspect::Name));
            match lost.count <= POPULAR.max(others[0].count.saturating_add(others[1].count)) {
                true => lists.push(lost),
                false => lists.extend(others),
            }
            lists.extend(
                [Aspect::Members, Aspect::Parents]
                    .into_iter()
                    .flat_map(|aspect| [of(light, aspect), of(heavy, aspect)]),
            );
            // Many analyses report only whether the first side has changed.
            lists.extend(Some(of(light, Aspect::Data)).filter(|head| head.count <= POPULAR));
            let (missing, now) = (of(light, Aspect::MissingParent), graph.label(heavy.slot()));
            match missing.count <= graph.class(now).uses {
                true => lists.push(missing),
                false => rows.extend(graph.uses(now).map(|(row, _)| row)),
            }
            for aspect in Aspect::ALL {
                let Head { entry, count } = self.head(Read::Class(light, aspect));
                if count > 0 {
                    self.push(Read::Class(heavy, aspect), Item::List(entry), count);
                }
            }
        }
        let of = |slot, aspect| self.head(Read::Class(graph.label(slot), aspect));
        lists.extend(data.iter().map(|&label| self.head(Read::Class(label, Aspect::Data))));
        let touched = graph.touches_since(since).iter().filter(|touch| touch.place != CLASS_PLACE);
        let added = Slot::range(since.rows..graph.end());
        for row in rows.into_iter().chain(touched.map(|touch| touch.row)).chain(added.clone()) {
            let missing = graph.args(row).map(|arg| of(arg, Aspect::MissingParent));
            lists.push(
                missing
                    .min_by_key(|head| head.count)
                    .unwrap_or_else(|| self.head(Read::MissingConstant(graph.op(row)))),
            );
        }
        for row in added.chain(graph.hidden_since(since)) {
            lists.push(of(row, Aspect::Members));
            lists.extend(graph.args(row).map(|arg| of(arg, Aspect::Parents)));
        }
        self.calls_of(lists)
    }

    fn calls_of(&self, lists: Vec<Head>) -> Vec<u32> {
        let mut waiting: Vec<u32> =
            lists.into_iter().map(|head| head.entry).filter(|&entry| entry > 0).collect();
        let (mut calls, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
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
