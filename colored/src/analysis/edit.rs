//! One color, as `modify` changes it.

use egg::{Id, Language};

use super::Analysis;
use super::view::View;
use crate::layers::layer::Layer;
use crate::layers::workspace::{Shared, Workspace};

/// One color, in the place where [`egg::Analysis::modify`] takes `&mut EGraph`.
///
/// Congruence and the analysis data are restored after each change. Ids are checked as in [`View`].
pub struct Edit<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    workspace: &'a mut Workspace<N::Data>,
    layer: &'a mut Layer,
}

impl<'a, L: Language, N: Analysis<L>> Edit<'a, L, N> {
    pub(crate) fn new(
        shared: &'a Shared<L, N>,
        workspace: &'a mut Workspace<N::Data>,
        layer: &'a mut Layer,
    ) -> Self {
        Self { shared, workspace, layer }
    }

    /// Reads the color.
    pub fn view(&self) -> View<'_, L, N> {
        View::new(self.shared, self.workspace)
    }

    /// The analysis data of the class of `id`.
    pub fn data(&self, id: Id) -> &N::Data {
        self.view().data(id)
    }

    /// Adds `enode` to the color. Use the id within this call of `modify` only.
    pub fn add(&mut self, enode: L) -> Id {
        let key = self.view().key(&enode);
        let row = self.workspace.graph.add(self.shared.operators.intern(&enode), &key, None);
        self.workspace.assign_ids(&self.shared.directory, self.layer);
        self.workspace.propagate(self.shared);
        self.workspace.class_id(row)
    }

    /// Merges two classes in the color, and says whether they were apart.
    pub fn union(&mut self, a: Id, b: Id) -> bool {
        let [a, b] = [a, b].map(|id| self.workspace.graph.label(self.view().slot(id)));
        self.workspace.graph.union(a.slot(), b.slot());
        self.workspace.graph.repair();
        self.workspace.propagate(self.shared);
        a != b
    }
}

impl<D: Clone> Workspace<D> {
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
}
