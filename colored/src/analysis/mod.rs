//! E-class analyses.
//!
//! A color stores no analysis data. The data is computed from its difference whenever the color is
//! laid on the working graph, which trades time for memory and keeps the data free of stale ids.

pub(crate) mod view;

use std::fmt::Debug;

use egg::{DidMerge, Id, Language};

use crate::analysis::view::{Edit, View};
use crate::graph::{CLASS_PLACE, Label, Mark, Slot};
use crate::layers::layer::Layer;
use crate::layers::workspace::{Shared, Workspace};

/// Data for each class of each color, like [`egg::Analysis`].
///
/// As in egg, `merge` must be the join of a semilattice, `make` must be monotone, and `modify`
/// must be idempotent. All three may run again for the same class, so they take no `&mut self`.
/// In a color with contradictory assumptions `merge` meets values that conflict: return a top
/// element for them, and do not panic.
///
/// The [`tutorial`](crate::tutorial) folds constants with it.
pub trait Analysis<L: Language>: Sized {
    /// What is known of a class.
    type Data: Clone + Debug;

    /// False only for `()`, whose e-graphs skip all of this.
    #[doc(hidden)]
    const ACTIVE: bool = true;

    /// The data of `enode`, from that of its children.
    fn make(egraph: &View<'_, L, Self>, enode: &L) -> Self::Data;

    /// Joins `b` into `a`, and says whether the result differs from each.
    fn merge(&self, a: &mut Self::Data, b: Self::Data) -> DidMerge;

    /// Adds to a class that is new, was merged, or has new data. Changes stay in the color.
    fn modify(_egraph: &mut Edit<'_, L, Self>, _id: Id) {}
}

impl<L: Language> Analysis<L> for () {
    type Data = ();

    const ACTIVE: bool = false;

    fn make(_: &View<'_, L, Self>, _: &L) {}

    fn merge(&self, _: &mut (), (): ()) -> DidMerge {
        DidMerge(false, false)
    }
}

/// The data of the classes on the working graph.
#[derive(Clone)]
pub(crate) struct DataStore<D> {
    by_label: Vec<Option<D>>,
    trail: Vec<(Label, Option<D>)>,
    /// The data accounts for the graph up to here.
    seen: Mark,
    to_modify: Vec<Slot>,
}

impl<D> DataStore<D> {
    pub fn new() -> Self {
        Self { by_label: vec![], trail: vec![], seen: Mark::default(), to_modify: vec![] }
    }

    pub fn get(&self, label: Label) -> Option<&D> {
        self.by_label.get(label as usize)?.as_ref()
    }

    pub fn trail_len(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: Mark, trail_len: usize) {
        for (label, data) in self.trail.drain(trail_len..).rev() {
            self.by_label[label as usize] = data;
        }
        self.by_label.truncate(mark.rows as usize);
        self.seen = mark;
    }

    /// Follows the graph to a new numbering of its history.
    pub fn resume_at(&mut self, mark: Mark) {
        self.seen = mark;
    }
}

impl<D: Clone> Workspace<D> {
    /// Brings the data up to date with a color whose `modify` hooks have already had their say.
    pub fn recompute_data<L: Language, N: Analysis<L, Data = D>>(&mut self, shared: &Shared<L, N>) {
        self.propagate(shared);
        self.data.to_modify.clear();
    }

    /// Brings the data up to date, and runs `modify` until it changes nothing.
    pub fn analyse<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        layer: &mut Layer,
    ) {
        self.assign_ids(&shared.directory, layer);
        self.propagate(shared);
        while !self.data.to_modify.is_empty() {
            let mut classes = std::mem::take(&mut self.data.to_modify);
            classes.iter_mut().for_each(|slot| *slot = self.graph.name(*slot));
            classes.sort_unstable();
            classes.dedup();
            for slot in classes {
                let id = self.class_id(slot);
                N::modify(&mut Edit::new(shared, self, layer), id);
            }
        }
    }

    /// Runs `make` and `merge` to their fixed point, for all that happened since the last time.
    pub fn propagate<L: Language, N: Analysis<L, Data = D>>(&mut self, shared: &Shared<L, N>) {
        if !N::ACTIVE {
            return;
        }
        let seen = std::mem::replace(&mut self.data.seen, self.graph.mark());
        self.data.by_label.resize(self.graph.len() as usize, None);
        let mut raised = Vec::new();
        for index in 0..self.graph.merges_since(&seen).len() {
            let merge = self.graph.merges_since(&seen)[index];
            self.data.to_modify.push(merge.heavy);
            if let Some(data) = self.data.get(merge.light).cloned() {
                self.join(&shared.analysis, merge.heavy, data, &mut raised);
            }
        }
        // In slot order, the oldest member of each argument comes first.
        for row in seen.rows..self.graph.len() {
            self.data.to_modify.push(row);
            self.remake(shared, row, &mut raised);
        }
        let touches = self.graph.touches_since(&seen).iter();
        let mut rows: Vec<Slot> =
            touches.filter(|t| t.place != CLASS_PLACE).map(|t| t.row).collect();
        while !(rows.is_empty() && raised.is_empty()) {
            raised.iter_mut().for_each(|slot| *slot = self.graph.label(*slot));
            raised.sort_unstable();
            raised.dedup();
            for label in raised.drain(..) {
                self.data.to_modify.push(label);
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
        let outlives_color = label < self.start().rows;
        let held = &mut self.data.by_label[label as usize];
        if outlives_color {
            self.data.trail.push((label, held.clone()));
        }
        match held {
            Some(held) => raised.extend(analysis.merge(held, data).0.then_some(label)),
            None => *held = Some(data),
        }
    }
}
