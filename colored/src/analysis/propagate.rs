//! Computes the data of what has changed on the working graph.

use egg::{Id, Language};
use rustc_hash::FxHashSet;

use super::view::View;
use super::{Analysis, Shared};
use crate::graph::operators::Op;
use crate::graph::{CLASS_PLACE, Label, Slot};
use crate::layers::workspace::Workspace;

impl<D: Clone> Workspace<D> {
    /// Brings the data up to date with the graph, and with what the color at hand assumes.
    #[inline]
    pub fn compute_data<L: Language, N: Analysis<L, Data = D>>(&mut self, shared: &Shared<L, N>) {
        if !N::ACTIVE {
            return;
        }
        self.propagate(shared);
        let (color, known) = (self.color(), self.top().assumed);
        let Some(assumed) = shared.assumed().get(&color).map(|all| all[known..].to_vec()) else {
            return;
        };
        self.top_mut().assumed += assumed.len();
        self.assume(shared, assumed);
    }

    /// Joins data into classes, and passes it on to those above.
    pub fn assume<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        assumed: impl IntoIterator<Item = (Id, D)>,
    ) {
        self.propagate(shared);
        let mut raised = Vec::new();
        for (id, data) in assumed {
            self.join(&shared.analysis, self.graph.label(self.slot(id)), data, &mut raised);
        }
        self.spread(shared, Vec::new(), raised);
    }

    /// Runs `make` and `merge` to their fixed point, for all that happened since the last time.
    pub fn propagate<L: Language, N: Analysis<L, Data = D>>(&mut self, shared: &Shared<L, N>) {
        if !N::ACTIVE {
            return;
        }
        let seen = std::mem::replace(&mut self.data.seen, self.graph.mark());
        self.data.by_label.resize(self.graph.end().index(), None);
        let mut raised = Vec::new();
        for index in 0..self.graph.merges_since(&seen).len() {
            let merge = self.graph.merges_since(&seen)[index];
            self.data.to_modify.push(merge.heavy.slot());
            if let Some(data) = self.data.get(merge.light).cloned()
                && self.join(&shared.analysis, merge.heavy, data, &mut raised)
            {
                self.data.changed.push(merge.light);
            }
        }
        // In slot order, the oldest member of each argument comes first.
        for row in Slot::range(seen.rows..self.graph.end()) {
            self.data.to_modify.push(row);
            self.remake(shared, row, &mut raised);
        }
        let touches = self.graph.touches_since(&seen).iter();
        let rows: Vec<Slot> = touches.filter(|t| t.place != CLASS_PLACE).map(|t| t.row).collect();
        if !rows.is_empty() || !raised.is_empty() {
            self.spread(shared, rows, raised);
        }
    }

    /// Makes `rows` again, and the parents of the classes in `raised`, until nothing changes.
    ///
    /// Waves cost only what changes, but many of them can cross the same classes. Once they have
    /// done that too often, one sweep in topological order takes their place.
    fn spread<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        mut rows: Vec<Slot>,
        mut raised: Vec<Label>,
    ) {
        let (mut seen, mut crossings) = (FxHashSet::default(), 0);
        loop {
            rows.drain(..).for_each(|row| self.remake(shared, row, &mut raised));
            raised.iter_mut().for_each(|label| *label = self.graph.label(label.slot()));
            raised.sort_unstable();
            raised.dedup();
            crossings += raised.len();
            seen.extend(raised.iter().copied());
            if raised.is_empty() {
                return;
            } else if crossings > 3 * seen.len() {
                raised = self.sweep(shared, raised);
            }
            for label in raised.drain(..) {
                self.data.to_modify.push(label.slot());
                rows.extend(self.graph.uses(label).map(|(row, _)| row));
            }
        }
    }

    /// Passes on the data of `raised` to all classes above, children first. Returns the classes
    /// that a cycle has raised again.
    fn sweep<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        raised: Vec<Label>,
    ) -> Vec<Label> {
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        let mut stack: Vec<(Label, bool)> = raised.iter().map(|&label| (label, false)).collect();
        while let Some((label, is_done)) = stack.pop() {
            if is_done {
                order.push(label);
            } else if seen.insert(label) {
                stack.push((label, true));
                stack.extend(self.graph.uses(label).map(|(row, _)| (self.graph.label(row), false)));
            }
        }
        let (mut waiting, mut again) = (FxHashSet::from_iter(raised), Vec::new());
        for label in order.into_iter().rev() {
            if waiting.remove(&label) {
                self.data.to_modify.push(label.slot());
                let rows: Vec<Slot> = self.graph.uses(label).map(|(row, _)| row).collect();
                rows.into_iter().for_each(|row| self.remake(shared, row, &mut again));
                waiting.extend(again.drain(..));
            }
        }
        waiting.into_iter().collect()
    }

    fn remake<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        row: Slot,
        raised: &mut Vec<Label>,
    ) {
        // A row that an adopted one has replaced may still be the first of its class.
        let lacks_data =
            || self.graph.op(row) != Op::PRUNED && self.data.get(self.graph.label(row)).is_none();
        if (self.graph.is_live(row) || lacks_data()) && self.graph.op(row) != Op::DISTINCT {
            self.graph.note_work(1);
            let view = View::new(shared, self);
            let data = N::make(&view, &view.node(row));
            self.join(&shared.analysis, self.graph.label(row), data, raised);
        }
    }

    /// Says whether the result differs from `data`.
    fn join<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        analysis: &N,
        label: Label,
        data: D,
        raised: &mut Vec<Label>,
    ) -> bool {
        let held = &mut self.data.by_label[label];
        if label.slot() < self.graph.undo_floor() {
            self.data.trail.push((label, held.clone()));
        }
        let Some(held) = held else {
            *held = Some(data);
            return false;
        };
        let changes = analysis.merge(held, data);
        if changes.0 {
            raised.push(label);
            self.data.changed.push(label);
        }
        changes.1
    }
}
