//! Which colors a change in their base can affect.
//!
//! What the base does holds as it is in a color, unless it has read something that the color
//! changes, or changed something that the color's closures have read. Colors are listed under
//! both, and sleep until then. Where a read is not known, all wake.

use congruence::Color;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::keys::WatchKey;
use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Read, ReadLog, Side};
use crate::graph::{Graph, Label, Labels, Mark, Slot};
use crate::tuning::Tuning;

/// A color is listed under about so many keys.
const KEYS_PER_COLOR: usize = 8;

#[derive(Clone)]
pub(super) struct Watch {
    /// Entries can be out of date, which only wakes a color in vain.
    sleepers: FxHashMap<WatchKey, SmallVec<[Color; 2]>>,
    entries: usize,
    /// The entries when all colors had been listed for the first time.
    first_entries: Option<usize>,
    /// The colors that are new, have changed since they were listed, or have been woken.
    awake: FxHashSet<Color>,
    tuning: &'static Tuning,
}

impl Watch {
    pub fn new(tuning: &'static Tuning) -> Self {
        let sleepers = FxHashMap::default();
        Self { sleepers, entries: 0, first_entries: None, awake: FxHashSet::default(), tuning }
    }

    pub fn list(&mut self, key: WatchKey, color: Color) {
        let sleepers = self.sleepers.entry(key).or_default();
        if sleepers.last() != Some(&color) {
            sleepers.push(color);
            self.entries += 1;
        }
    }

    pub fn wake(&mut self, color: Color) {
        self.awake.insert(color);
    }

    pub fn is_awake(&self, color: Color) -> bool {
        self.awake.contains(&color)
    }

    pub fn take_awake(&mut self) -> Vec<Color> {
        std::mem::take(&mut self.awake).into_iter().collect()
    }

    pub fn len(&self) -> usize {
        self.entries
    }

    /// Whether listing so many colors anew would cost less than what has piled up.
    pub fn is_worn(&mut self, colors: usize) -> bool {
        if self.entries > 0 {
            self.first_entries.get_or_insert(self.entries);
        }
        let needed = self.first_entries.unwrap_or(0).max(KEYS_PER_COLOR * colors);
        self.entries + self.awake.len()
            > self.tuning.slack_factor * needed + self.tuning.watch_slack
    }

    fn count(&self, keys: &[WatchKey]) -> usize {
        keys.iter().filter_map(|key| self.sleepers.get(key)).map(SmallVec::len).sum()
    }

    fn alert(&mut self, keys: &[WatchKey]) {
        for key in keys {
            let sleepers = self.sleepers.remove(key).unwrap_or_default();
            self.entries -= sleepers.len();
            self.awake.extend(sleepers);
        }
    }

    /// Only a color that is listed in each of the `choices` matters, so one of them is enough.
    fn alert_rarest<const N: usize>(&mut self, choices: impl Iterator<Item = [WatchKey; N]>) {
        if let Some(keys) = choices.min_by_key(|keys| self.count(keys)) {
            self.alert(&keys);
        }
    }

    /// Wakes every color whose patches or closures know the class.
    fn alert_all_of(&mut self, label: Label) {
        self.alert(&merges(label));
        self.alert(
            &[Aspect::Members, Aspect::Parents, Aspect::Data].map(|a| WatchKey::Changes(label, a)),
        );
        self.alert(&Aspect::ALL.map(|aspect| WatchKey::Reads(label, aspect)));
    }

    /// Wakes the colors in which a read may turn out otherwise. Gives `None` if all must wake.
    pub fn note_read(&mut self, graph: &Graph, read: &Read) -> Option<()> {
        match *read {
            Read::Class(label, aspect @ (Aspect::Name | Aspect::Data)) => {
                self.alert(&[WatchKey::Absorbed(label), WatchKey::Changes(label, aspect)]);
            }
            Read::Class(label, Aspect::Identity) => {
                let renames = [WatchKey::Absorbed(label), WatchKey::Changes(label, Aspect::Name)];
                // `note_comparisons` wakes all that must. Waking the others early spares them
                // from waking at each later call.
                if self.count(&renames) <= self.tuning.popular_calls as usize {
                    self.alert(&renames);
                }
            }
            Read::Class(label, aspect) => {
                let aspect = if aspect == Aspect::Members { aspect } else { Aspect::Parents };
                self.alert(&merges(label));
                self.alert(&[WatchKey::Changes(label, aspect)]);
            }
            Read::Rows(label, side, op) => self.alert(&gains(label, side, op)),
            Read::Absent(op, ref args) => self.note_absent(graph, op, args),
            Read::Apart(a, b) => self.alert_rarest([a, b].into_iter().map(merges)),
            Read::Outside => {}
            Read::Everything => return None,
        }
        Some(())
    }

    /// Such a row would be above each of `args`, so the quietest of them is enough to watch.
    fn note_absent(&mut self, graph: &Graph, op: Op, args: &[Label]) {
        if args.is_empty() {
            return self.alert(&[WatchKey::AddsConstant(op)]);
        }
        let small =
            args.iter().copied().filter(|&arg| graph.class(arg).uses <= self.tuning.few_parents);
        let Some(quietest) = small.min_by_key(|&arg| self.count(&gains(arg, Side::Uses, op)))
        else {
            for &arg in args {
                self.alert(&gains(arg, Side::Uses, op));
            }
            return;
        };
        self.alert(&gains(quietest, Side::Uses, op));
        for (row, _) in graph.uses(quietest).filter(|&(row, _)| graph.op(row) == op) {
            let pairs = graph.args(row).map(|arg| graph.label(arg)).zip(args);
            self.alert_rarest(
                pairs.filter(|(a, b)| a != *b).flat_map(|(a, &b)| [a, b]).map(merges),
            );
        }
    }

    /// The same for all that closures or `modify` have read in the base.
    pub fn note_log(&mut self, graph: &Graph, log: &ReadLog) -> Option<()> {
        for call in log.calls() {
            for read in call {
                self.note_read(graph, read)?;
            }
            if call.iter().any(|read| matches!(read, Read::Class(_, Aspect::Identity))) {
                self.note_comparisons(call);
            }
        }
        Some(())
    }

    /// Two of the classes that a call has seen can only be equal where one of the rarer is merged.
    fn note_comparisons(&mut self, call: &[Read]) {
        let seen = call.iter().filter_map(|read| match *read {
            Read::Class(label, Aspect::Name | Aspect::Identity) => Some(label),
            _ => None,
        });
        let busiest = seen.clone().max_by_key(|&label| self.count(&merges(label)));
        for label in seen.filter(|&label| Some(label) != busiest) {
            self.alert(&merges(label));
        }
    }

    /// Wakes the colors whose patches, sizes, data or closures are not right after what the base has
    /// done since a mark. Returns the rows that a search must start from, or `None` if they are more
    /// than `budget`. `data` holds the classes whose data has changed, if there is an analysis.
    pub fn note_changes(
        &mut self,
        graph: &Graph,
        since: &Mark,
        data: Option<&[Label]>,
        budget: usize,
    ) -> Option<Vec<Slot>> {
        let raised = data.into_iter().flatten().map(|label| graph.label(label.slot()));
        let above: usize = raised.clone().map(|label| graph.class(label).uses as usize).sum();
        if graph.changes_since(since) + above > budget {
            return None;
        }
        self.alert(&[WatchKey::Always]);
        for merge in graph.merges_since(since) {
            self.alert_all_of(merge.light);
            if graph.class(merge.light).name != merge.lost_name {
                self.alert_all_of(merge.heavy);
            }
        }
        let mut rows: Vec<Slot> =
            graph.touches_since(since).iter().map(|touch| touch.row).collect();
        rows.extend(Slot::range(since.rows..graph.end()).chain(graph.hidden_since(since)));
        for label in raised {
            self.alert_all_of(label);
            rows.extend(graph.uses(label).map(|(row, _)| row));
        }
        rows.sort_unstable();
        rows.dedup();
        for &row in &rows {
            self.note_row(graph, row, data.is_some());
        }
        rows.retain(|&row| graph.is_visible(row));
        Some(rows)
    }

    fn note_row(&mut self, graph: &Graph, row: Slot, is_analysed: bool) {
        let op = graph.op(row);
        let class = graph.label(row);
        let args: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
        self.alert(&[WatchKey::Absorbed(class), WatchKey::Reads(class, Aspect::Members)]);
        for &arg in &args {
            self.alert(&[WatchKey::Absorbed(arg), WatchKey::Reads(arg, Aspect::Parents)]);
            if is_analysed {
                self.alert(&[WatchKey::Changes(arg, Aspect::Data)]);
            }
        }
        self.alert_rarest(args.iter().map(|&arg| [WatchKey::Reads(arg, Aspect::MissingParent)]));
        if args.is_empty() {
            self.alert(&[WatchKey::MissesConstant(op)]);
        } else if op == Op::DISTINCT {
            self.alert_rarest(args.iter().copied().map(merges));
        }
        // Congruence has looked for a twin of the row.
        self.note_absent(graph, op, &args);
    }
}

fn merges(label: Label) -> [WatchKey; 2] {
    [WatchKey::Absorbed(label), WatchKey::Host(label)]
}

fn gains(label: Label, side: Side, op: Op) -> [WatchKey; 2] {
    [WatchKey::Absorbed(label), WatchKey::Gains(label, side, op)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_merge_in_the_base_wakes_only_the_colors_that_know_a_merged_class() {
        let mut tree = congruence::ColorTree::default();
        let [near, far] = [(); 2].map(|()| tree.branch(Color::ROOT));
        let mut graph = Graph::default();
        let no_args: [Label; 0] = [];
        let [a, b, c] = [0, 1, 2].map(|op| graph.add(Op(Op::FIRST.0 + op), &no_args, None));
        let mut watch = Watch::new(&Tuning::SHIPPED);
        for (class, color) in [(a, near), (b, near), (c, far)] {
            watch.list(WatchKey::Absorbed(graph.label(class)), color);
        }

        let since = graph.checkpoint();
        graph.union(a, b);
        graph.repair();
        assert!(watch.note_changes(&graph, &since, None, usize::MAX).is_some());
        assert_eq!(watch.take_awake(), [near]);
        assert!(watch.note_read(&graph, &Read::Everything).is_none());
    }
}
