//! Computes the data of what has changed on the working graph.

use congruence::Color;
use egg::Language;

use super::Analysis;
use super::view::View;
use crate::graph::{CLASS_PLACE, Label, Slot};
use crate::layers::layer::Layer;
use crate::layers::workspace::{Shared, Workspace};

impl<D: Clone> Workspace<D> {
    /// Makes `color`, which is rebuilt, the current color.
    pub fn go_to<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        layers: &[Option<Box<Layer>>],
        color: Color,
    ) {
        self.retreat_toward(&shared.tree, color);
        let path: Vec<Color> =
            shared.tree.lineage(color).take_while(|&c| c != self.color()).collect();
        for &next in path.iter().rev() {
            let layer = layers[next.index()].as_ref().expect("ancestors of an open color are open");
            self.enter(next, layer, shared.rebuilt_rows());
            self.recompute_data(shared);
        }
    }

    /// Brings the data up to date with a color whose `modify` hooks have already had their say.
    pub fn recompute_data<L: Language, N: Analysis<L, Data = D>>(&mut self, shared: &Shared<L, N>) {
        self.propagate(shared);
        self.data.to_modify.clear();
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
            if let Some(data) = self.data.get(merge.light).cloned() {
                self.join(&shared.analysis, merge.heavy, data, &mut raised);
            }
        }
        // In slot order, the oldest member of each argument comes first.
        for row in Slot::range(seen.rows..self.graph.end()) {
            self.data.to_modify.push(row);
            self.remake(shared, row, &mut raised);
        }
        let touches = self.graph.touches_since(&seen).iter();
        let mut rows: Vec<Slot> =
            touches.filter(|t| t.place != CLASS_PLACE).map(|t| t.row).collect();
        while !(rows.is_empty() && raised.is_empty()) {
            raised.iter_mut().for_each(|label: &mut Label| *label = self.graph.label(label.slot()));
            raised.sort_unstable();
            raised.dedup();
            for label in raised.drain(..) {
                self.data.to_modify.push(label.slot());
                rows.extend(self.graph.uses(label).map(|(row, _)| row));
            }
            rows.drain(..).for_each(|row| self.remake(shared, row, &mut raised));
        }
    }

    fn remake<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        row: Slot,
        raised: &mut Vec<Label>,
    ) {
        if self.graph.is_live(row) {
            let view = View::new(shared, self);
            let data = N::make(&view, &view.node(row));
            self.join(&shared.analysis, self.graph.label(row), data, raised);
        }
    }

    fn join<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        analysis: &N,
        label: Label,
        data: D,
        raised: &mut Vec<Label>,
    ) {
        let outlives_color = label.slot() < self.start().rows;
        let held = &mut self.data.by_label[label.index()];
        if outlives_color {
            self.data.trail.push((label, held.clone()));
        }
        match held {
            Some(held) => raised.extend(analysis.merge(held, data).0.then_some(label)),
            None => *held = Some(data),
        }
    }
}
