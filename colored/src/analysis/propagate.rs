//! Computes the data of what has changed on the working graph.

use egg::{Id, Language};
use rustc_hash::FxHashSet;

use super::view::View;
use super::{Analysis, Shared};
use crate::graph::operators::Op;
use crate::graph::{CLASS_PLACE, Label, Slot};
use crate::layers::workspace::Workspace;

/// Runs `make` and `merge` to their fixed point in the color at hand.
pub(crate) struct Propagation<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    workspace: &'a mut Workspace<N::Data>,
    /// The classes whose data has changed, and whose parents have yet to be made again.
    raised: Vec<Label>,
}

impl<'a, L: Language, N: Analysis<L>> Propagation<'a, L, N> {
    #[inline]
    pub fn new(shared: &'a Shared<L, N>, workspace: &'a mut Workspace<N::Data>) -> Self {
        Self { shared, workspace, raised: Vec::new() }
    }

    /// Brings the data up to date with the graph, and with what the color at hand assumes.
    #[inline]
    pub fn follow_all(mut self) {
        if !N::ACTIVE {
            return;
        }
        self.follow_graph();
        let color = self.workspace.color();
        let known = self.workspace.top().assumed();
        let assumed = self.shared.assumed().get(&color).map(|all| all[known..].to_vec());
        if let Some(assumed) = assumed {
            self.workspace.top_mut().count_assumed(assumed.len());
            self.assume(assumed);
        }
    }

    /// Joins data into classes, and passes it on to those above.
    pub fn assume(&mut self, assumed: impl IntoIterator<Item = (Id, N::Data)>) {
        self.follow_graph();
        for (id, data) in assumed {
            self.join(self.workspace.graph.label(self.workspace.slot(id)), data);
        }
        self.spread(Vec::new());
    }

    /// Accounts for all that has happened on the graph since the last time.
    pub fn follow_graph(&mut self) {
        if !N::ACTIVE {
            return;
        }
        let seen = self.workspace.data.advance_to(self.workspace.graph.mark());
        for index in 0..self.workspace.graph.merges_since(&seen).len() {
            let merge = self.workspace.graph.merges_since(&seen)[index];
            self.workspace.data.request_modify(merge.heavy.slot());
            if let Some(data) = self.workspace.data.get(merge.light).cloned()
                && self.join(merge.heavy, data)
            {
                self.workspace.data.note_change(merge.light);
            }
        }
        // In slot order, the oldest member of each argument comes first.
        for row in Slot::range(seen.rows..self.workspace.graph.end()) {
            self.workspace.data.request_modify(row);
            self.remake(row);
        }
        let touches = self.workspace.graph.touches_since(&seen).iter();
        let rows: Vec<Slot> = touches.filter(|t| t.place != CLASS_PLACE).map(|t| t.row).collect();
        if !rows.is_empty() || !self.raised.is_empty() {
            self.spread(rows);
        }
    }

    /// Makes every row again and has every class modified, because a limit has cut that short.
    pub fn start_over(mut self) {
        self.follow_graph();
        let rows: Vec<Slot> = Slot::range(Slot(0)..self.workspace.graph.end()).collect();
        rows.iter().for_each(|&row| self.workspace.data.request_modify(row));
        self.spread(rows);
    }

    /// Makes `rows` again, and the parents of the raised classes, until nothing changes.
    ///
    /// Waves cost only what changes, but many of them can cross the same classes. Once they have
    /// done that too often, one sweep in topological order takes their place. Only a cycle can keep
    /// the sweeps going, so that is where the deadline is checked.
    fn spread(&mut self, mut rows: Vec<Slot>) {
        let start = self.workspace.data.mark();
        let mut listed = self.workspace.data.listed();
        let mut seen = FxHashSet::default();
        let mut crossings = 0;
        loop {
            rows.drain(..).for_each(|row| self.remake(row));
            self.raised.iter_mut().for_each(|it| *it = self.workspace.graph.label(it.slot()));
            self.raised.sort_unstable();
            self.raised.dedup();
            crossings += self.raised.len();
            seen.extend(self.raised.iter().copied());
            if self.raised.is_empty() {
                return;
            } else if crossings > 3 * seen.len() {
                self.sweep();
                if !self.raised.is_empty() && self.shared.is_late() {
                    self.raised.clear();
                    return self.shared.put_off_analysis(self.workspace.color());
                } else if self.workspace.data.listed() > 2 * (listed + seen.len()) {
                    self.workspace.data.drop_repeats(start);
                    listed = self.workspace.data.listed();
                }
            }
            for label in self.raised.drain(..) {
                self.workspace.data.request_modify(label.slot());
                rows.extend(self.workspace.graph.uses(label).map(|(row, _)| row));
            }
        }
    }

    /// Passes on the data of the raised classes to all above, children first. The classes that a
    /// cycle raises again stay raised.
    fn sweep(&mut self) {
        let graph = &self.workspace.graph;
        let mut order = Vec::new();
        let mut seen = FxHashSet::default();
        let mut stack: Vec<(Label, bool)> = self.raised.iter().map(|&it| (it, false)).collect();
        while let Some((label, is_done)) = stack.pop() {
            if is_done {
                order.push(label);
            } else if seen.insert(label) {
                stack.push((label, true));
                stack.extend(graph.uses(label).map(|(row, _)| (graph.label(row), false)));
            }
        }
        let mut waiting: FxHashSet<Label> = self.raised.drain(..).collect();
        for label in order.into_iter().rev() {
            if waiting.remove(&label) {
                self.workspace.data.request_modify(label.slot());
                let rows: Vec<Slot> =
                    self.workspace.graph.uses(label).map(|(row, _)| row).collect();
                rows.into_iter().for_each(|row| self.remake(row));
                waiting.extend(self.raised.drain(..));
            }
        }
        self.raised.extend(waiting);
    }

    fn remake(&mut self, row: Slot) {
        let Workspace { graph, data, .. } = &mut *self.workspace;
        let label = graph.label(row);
        // A row that an adopted one has replaced may still be the first of its class.
        let lacks_data = || graph.op(row) != Op::PRUNED && data.get(label).is_none();
        if (graph.is_live(row) || lacks_data()) && graph.op(row) != Op::DISTINCT {
            graph.note_work(1);
            let view = View::new(self.shared, self.workspace);
            self.join(label, N::make(&view, &view.node(row)));
        }
    }

    /// Says whether the result differs from `data`.
    fn join(&mut self, label: Label, data: N::Data) -> bool {
        let held = self.workspace.data.get_mut(label, self.workspace.graph.undo_floor());
        let Some(held) = held else {
            *held = Some(data);
            return false;
        };
        let changes = self.shared.analysis.merge(held, data);
        if changes.0 {
            self.raised.push(label);
            self.workspace.data.note_change(label);
        }
        changes.1
    }
}
