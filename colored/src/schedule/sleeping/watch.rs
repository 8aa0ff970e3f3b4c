//! Which colors a change in their base can affect.
//!
//! What the base does holds as it is in a color, unless it has read something that the color
//! changes, or changed something that the color's closures have read. Colors are listed under
//! both, and sleep until then. Where a read is not known, all wake.

use congruence::Color;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::keys::Key;
use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Read, ReadLog, Side};
use crate::graph::{Graph, Label, Labels, Mark, Slot};

/// The parents of a class with more than this many are not looked at one by one.
const FEW_PARENTS: u32 = 32;

#[derive(Clone, Default)]
pub(super) struct Watch {
    /// Entries can be out of date, which only wakes a color in vain.
    sleepers: FxHashMap<Key, SmallVec<[Color; 2]>>,
    entries: usize,
    /// The entries when all colors had been listed for the first time.
    first_entries: Option<usize>,
    /// The colors that are new, have changed since they were listed, or have been woken.
    awake: Vec<Color>,
}

impl Watch {
    pub fn list(&mut self, key: Key, color: Color) {
        let sleepers = self.sleepers.entry(key).or_default();
        if sleepers.last() != Some(&color) {
            sleepers.push(color);
            self.entries += 1;
        }
    }

    pub fn wake(&mut self, color: Color) {
        self.awake.push(color);
    }

    pub fn take_awake(&mut self) -> Vec<Color> {
        std::mem::take(&mut self.awake)
    }

    pub fn len(&self) -> usize {
        self.entries
    }

    /// Whether listing so many colors anew would cost less than what has piled up.
    pub fn is_worn(&mut self, colors: usize) -> bool {
        if self.entries > 0 {
            self.first_entries.get_or_insert(self.entries);
        }
        let needed = self.first_entries.unwrap_or(0).max(8 * colors);
        self.entries + self.awake.len() > 4 * needed + 4096
    }

    fn count(&self, keys: &[Key]) -> usize {
        keys.iter().filter_map(|key| self.sleepers.get(key)).map(SmallVec::len).sum()
    }

    fn alert(&mut self, keys: &[Key]) {
        for key in keys {
            let sleepers = self.sleepers.remove(key).unwrap_or_default();
            self.entries -= sleepers.len();
            self.awake.extend(sleepers);
        }
    }

    /// Only a color that is listed in each of the `choices` matters, so one of them is enough.
    fn alert_rarest<const N: usize>(&mut self, choices: impl Iterator<Item = [Key; N]>) {
        if let Some(keys) = choices.min_by_key(|keys| self.count(keys)) {
            self.alert(&keys);
        }
    }

    /// Wakes every color whose patches or closures know the class.
    fn alert_all_of(&mut self, label: Label) {
        self.alert(&merges(label));
        self.alert(
            &[Aspect::Members, Aspect::Parents, Aspect::Data].map(|a| Key::Changes(label, a)),
        );
        self.alert(&Aspect::ALL.map(|aspect| Key::Reads(label, aspect)));
    }

    /// Wakes the colors in which a read may turn out otherwise. Gives `None` if all must wake.
    pub fn note_read(&mut self, graph: &Graph, read: &Read) -> Option<()> {
        match *read {
            Read::Class(label, aspect @ (Aspect::Name | Aspect::Data)) => {
                self.alert(&[Key::Absorbed(label), Key::Changes(label, aspect)]);
            }
            Read::Class(label, Aspect::Identity) => {
                let renames = [Key::Absorbed(label), Key::Changes(label, Aspect::Name)];
                if self.count(&renames) <= 64 {
                    self.alert(&renames);
                }
            }
            Read::Class(label, aspect) => {
                let aspect = if aspect == Aspect::Members { aspect } else { Aspect::Parents };
                self.alert(&merges(label));
                self.alert(&[Key::Changes(label, aspect)]);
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
            return self.alert(&[Key::AddsConstant(op)]);
        }
        let small = args.iter().copied().filter(|&arg| graph.class(arg).uses <= FEW_PARENTS);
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
        self.alert(&[Key::Always]);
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
        let (op, class) = (graph.op(row), graph.label(row));
        let args: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
        self.alert(&[Key::Absorbed(class), Key::Reads(class, Aspect::Members)]);
        for &arg in &args {
            self.alert(&[Key::Absorbed(arg), Key::Reads(arg, Aspect::Parents)]);
            if is_analysed {
                self.alert(&[Key::Changes(arg, Aspect::Data)]);
            }
        }
        self.alert_rarest(args.iter().map(|&arg| [Key::Reads(arg, Aspect::MissingParent)]));
        if args.is_empty() {
            self.alert(&[Key::MissesConstant(op)]);
        } else if op == Op::DISTINCT {
            self.alert_rarest(args.iter().copied().map(merges));
        }
        // Congruence has looked for a twin of the row.
        self.note_absent(graph, op, &args);
    }
}

fn merges(label: Label) -> [Key; 2] {
    [Key::Absorbed(label), Key::Host(label)]
}

fn gains(label: Label, side: Side, op: Op) -> [Key; 2] {
    [Key::Absorbed(label), Key::Gains(label, side, op)]
}
