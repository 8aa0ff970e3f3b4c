//! Which colors a change in their base can affect.
//!
//! A search or a repair gives the same result in a color as in its base, unless it reads something
//! that the color has changed. So colors are listed under what they change, and a change in the base
//! wakes those under what it reads. A child of the base sleeps and wakes with its whole subtree.

use congruence::Color;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::workspace::Workspace;
use crate::graph::operators::Op;
use crate::graph::{CLASS_PLACE, Graph, Label, Labels, Mark, Slot};
use crate::matching::{Read, Side};

/// What a merged class gains from a class of more rows than this is not listed one by one.
const SMALL_CLASS: u32 = 32;

/// A way in which a color differs from its base. Classes go by their labels there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    /// It has rules of its own, which may read anything.
    Always,
    /// Its patches name the class.
    Mentions(Label),
    /// It merges the class with another.
    Merges(Label),
    /// It may change anything about the class.
    Anything(Label),
    /// The class has more rows of this operator on this side.
    Gains(Label, Side, Op),
    /// It adds a row above the class, and merges the class with no other.
    AddsAbove(Label, Op),
    AddsConstant(Op),
}

/// Lists the keys of the current color. Unless it `is_exact`, a merged class is given up whole.
pub(crate) fn keys<D: Clone>(workspace: &Workspace<D>, is_exact: bool, mut note: impl FnMut(Key)) {
    let (graph, start, base) = (&workspace.graph, workspace.start(), workspace.base_end());
    let is_in_base = |label: &Label| label.slot() < base.rows;
    let merges = graph.merges_since(&start).iter();
    let mut merged: Vec<Label> =
        merges.flat_map(|m| [m.light, m.heavy]).filter(is_in_base).collect();
    merged.sort_unstable();
    merged.dedup();
    for &label in workspace.changed_data().iter().filter(|label| is_in_base(label)) {
        [Key::Mentions(label), Key::Anything(label)].into_iter().for_each(&mut note);
    }
    for &label in &merged {
        [Key::Mentions(label), Key::Merges(label)].into_iter().for_each(&mut note);
        let now = graph.label(label.slot());
        let is_gain = |slot| graph.label_at(slot, base.clock) != label;
        if !is_exact
            || (now != label && graph.class(now).members + graph.class(now).uses > SMALL_CLASS)
        {
            note(Key::Anything(label));
        } else if now != label {
            for row in graph.members(now).filter(|&row| is_gain(row)) {
                note(Key::Gains(label, Side::Members, graph.op(row)));
            }
            for (row, _) in
                graph.uses(now).filter(|&(row, at)| row >= base.rows || is_gain(graph.arg(row, at)))
            {
                note(Key::Gains(label, Side::Uses, graph.op(row)));
            }
        }
    }
    let touched = graph.touches_since(&start).iter().map(|touch| (touch.row, touch.place));
    for (row, places) in touched.chain(Slot::range(start.rows..graph.end()).map(|row| (row, !0))) {
        let (op, class, is_own) = (graph.op(row), graph.label(row), row >= base.rows);
        if places & CLASS_PLACE != 0 && is_in_base(&class) {
            [Key::Mentions(class), Key::Gains(class, Side::Members, op)]
                .into_iter()
                .for_each(&mut note);
            if !is_exact {
                [Key::Merges(class), Key::Anything(class)].into_iter().for_each(&mut note);
            }
        }
        if is_own && op != Op::PRUNED && graph.args(row).len() == 0 {
            note(Key::AddsConstant(op));
        }
        let args = graph.args(row).map(|arg| graph.label(arg)).filter(is_in_base);
        for arg in args.filter(|_| places != CLASS_PLACE) {
            match (merged.binary_search(&arg).is_ok(), is_own) {
                (true, _) => note(Key::Gains(arg, Side::Uses, op)),
                (false, true) => {
                    [Key::Mentions(arg), Key::AddsAbove(arg, op)].into_iter().for_each(&mut note)
                }
                (false, false) => {}
            }
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Watch {
    /// Entries can be out of date, which only wakes a color in vain.
    sleepers: FxHashMap<Key, SmallVec<[Color; 2]>>,
    entries: usize,
    /// The entries when all colors were first listed.
    first_entries: usize,
    /// The merged classes that the base has given rows since. A sleeper that merges one of them with
    /// another class has gains that its keys do not list.
    grown: FxHashMap<(Side, Op), Vec<Label>>,
    /// How many of those a read of a class has been checked against.
    checked: FxHashMap<(Label, Side, Op), usize>,
    /// The entries of `grown`, each with the number of entries in `sleepers` ever made by then.
    grown_at: FxHashMap<(Label, Side, Op), usize>,
    listed: usize,
    /// The children that are new, or whose subtree has changed since it was listed.
    pub unwatched: Vec<Color>,
}

impl Watch {
    pub fn list(&mut self, keys: Vec<(Key, Color)>) {
        for (key, color) in keys {
            let sleepers = self.sleepers.entry(key).or_default();
            if sleepers.last() != Some(&color) {
                sleepers.push(color);
                self.entries += 1;
                self.listed += 1;
            }
        }
        if self.first_entries == 0 {
            self.first_entries = self.entries;
        }
    }

    pub fn len(&self) -> usize {
        self.entries
    }

    /// Whether listing all colors anew would cost less than what has piled up.
    pub fn is_worn(&self) -> bool {
        self.entries + self.unwatched.len() > 4 * self.first_entries + 4096
    }

    fn wake(&mut self, key: Key) {
        let sleepers = self.sleepers.remove(&key).unwrap_or_default();
        self.entries -= sleepers.len();
        self.unwatched.extend(sleepers);
    }

    /// A color must have all of `keys` to matter, so one list is enough.
    fn wake_rarest(&mut self, keys: impl Iterator<Item = Key>) {
        if let Some(key) = keys.min_by_key(|key| self.sleepers.get(key).map_or(0, SmallVec::len)) {
            self.wake(key);
        }
    }

    fn note_growth(&mut self, label: Label, side: Side, op: Op) {
        let is_merged = self.sleepers.contains_key(&Key::Merges(label));
        if is_merged && self.grown_at.insert((label, side, op), self.listed) != Some(self.listed) {
            self.grown.entry((side, op)).or_default().push(label);
        }
    }

    /// Wakes the colors in which a class may have gained such rows since they were listed.
    fn wake_late_gains(&mut self, label: Label, side: Side, op: Op) {
        let Some(grown) = self.grown.get(&(side, op)) else { return };
        let Some(merging) = self.sleepers.get(&Key::Merges(label)).map(SmallVec::len) else {
            return;
        };
        let first = self.checked.insert((label, side, op), grown.len()).unwrap_or(0);
        if grown.len() - first > merging + 1 {
            return self.wake(Key::Merges(label));
        }
        let others: Vec<Label> =
            grown[first..].iter().copied().filter(|&other| other != label).collect();
        for other in others {
            self.wake_rarest([label, other].into_iter().map(Key::Merges));
        }
    }

    /// Moves the colors in which a read may turn out otherwise to `unwatched`.
    pub fn note(&mut self, graph: &Graph, read: Read<'_>) {
        match read {
            Read::Apart(a, b) => self.wake_rarest([a, b].into_iter().map(Key::Merges)),
            Read::Absent(op, []) => self.wake(Key::AddsConstant(op)),
            Read::Absent(op, args) => self.note_absent(graph, op, args),
            Read::Around(label, side, op) => {
                self.wake(Key::Anything(label));
                self.wake(Key::Gains(label, side, op));
                self.wake_late_gains(label, side, op);
                if side == Side::Uses {
                    self.wake(Key::AddsAbove(label, op));
                }
            }
        }
    }

    /// Such a row would be above each of `args`, so the quietest of them is enough to watch.
    fn note_absent(&mut self, graph: &Graph, op: Op, args: &[Label]) {
        let keys =
            |arg| [Key::Anything(arg), Key::Gains(arg, Side::Uses, op), Key::AddsAbove(arg, op)];
        let sleepers = |arg| {
            keys(arg)
                .iter()
                .filter_map(|key| self.sleepers.get(key))
                .map(SmallVec::len)
                .sum::<usize>()
        };
        let small = args.iter().copied().filter(|&arg| graph.class(arg).uses <= SMALL_CLASS);
        let Some(quietest) = small.min_by_key(|&arg| sleepers(arg)) else {
            args.iter().for_each(|&arg| keys(arg)[..2].iter().for_each(|&key| self.wake(key)));
            args.iter().for_each(|&arg| self.wake_late_gains(arg, Side::Uses, op));
            return self.wake_rarest(args.iter().map(|&arg| Key::AddsAbove(arg, op)));
        };
        keys(quietest).into_iter().for_each(|key| self.wake(key));
        self.wake_late_gains(quietest, Side::Uses, op);
        for (row, _) in graph.uses(quietest).filter(|&(row, _)| graph.op(row) == op) {
            let apart =
                graph.args(row).map(|arg| graph.label(arg)).zip(args).filter(|(a, b)| a != *b);
            self.wake_rarest(apart.flat_map(|(a, &b)| [a, b]).map(Key::Merges));
        }
    }

    /// The same for the colors whose patches, sizes or data are not right after what the base has
    /// done since a mark. Returns the rows that a search must start from, or `None` if they are
    /// more than `budget`. `data` holds the classes whose data has changed, if there is an analysis.
    pub fn note_changes(
        &mut self,
        graph: &Graph,
        since: &Mark,
        data: Option<&[Label]>,
        budget: usize,
    ) -> Option<Vec<Slot>> {
        let (touches, added) = (graph.touches_since(since), Slot::range(since.rows..graph.end()));
        let raised = data.into_iter().flatten().map(|label| graph.label(label.slot()));
        let above: usize = raised.clone().map(|label| graph.class(label).uses as usize).sum();
        if touches.len() + (graph.end().index() - since.rows.index()) + above > budget {
            return None;
        }
        self.wake(Key::Always);
        for merge in graph.merges_since(since) {
            self.wake(Key::Mentions(merge.light));
            if graph.class(merge.light).name != merge.lost_name {
                self.wake(Key::Mentions(merge.heavy));
            }
        }
        let mut rows: Vec<Slot> = touches.iter().map(|touch| touch.row).chain(added).collect();
        for label in raised {
            self.wake(Key::Mentions(label));
            rows.extend(graph.uses(label).map(|(row, _)| row));
        }
        rows.sort_unstable();
        rows.dedup();
        for &row in &rows {
            self.note_growth(graph.label(row), Side::Members, graph.op(row));
            graph
                .args(row)
                .for_each(|arg| self.note_growth(graph.label(arg), Side::Uses, graph.op(row)));
        }
        for &row in &rows {
            let args: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
            self.note(graph, Read::Absent(graph.op(row), &args));
            // `make` reads every argument of the row, and `modify` its class.
            if data.is_some() {
                args.iter().for_each(|&arg| self.wake(Key::Anything(arg)));
                self.wake(Key::Anything(graph.label(row)));
            }
        }
        rows.retain(|&row| graph.is_live(row));
        Some(rows)
    }
}
