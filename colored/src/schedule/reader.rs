//! Reads a rebuilt e-graph. Reading moves colors on and off the working graphs, and pins their ids.

use congruence::Color;
use egg::{Id, Language};
use smallvec::SmallVec;

use super::copying::bring_to_hand;
use super::keeping::Purpose;
use super::pass::Pass;
use crate::analysis::{Analysis, View};
use crate::layers::workspace::Workspace;

pub(crate) struct Reader<'p, 'a, L: Language, N: Analysis<L>> {
    pass: &'p mut Pass<'a, L, N>,
}

impl<'p, 'a, L: Language, N: Analysis<L>> Reader<'p, 'a, L, N> {
    #[inline]
    pub(super) fn new(pass: &'p mut Pass<'a, L, N>) -> Self {
        Self { pass }
    }

    /// The working graph, with `color` at hand.
    #[inline]
    pub fn enter(&mut self, color: Color) -> &mut Workspace<N::Data> {
        let id = bring_to_hand(self.pass, color, Purpose::Other);
        let workspace = self.pass.colors.workspace_mut(id);
        workspace.pin();
        workspace
    }

    /// Writes every color that lies on a working graph back into its patches.
    pub fn leave_all(&mut self) {
        self.pass.leave_all();
    }

    #[inline]
    pub fn find(&mut self, color: Color, id: Id) -> Id {
        match self.pass.colors.level_of(color) {
            Some((base, height)) => {
                let workspace = self.pass.colors.workspace_mut(base);
                workspace.level_mut(height).layer_mut().pin();
                workspace.find_at(height, id)
            }
            None => self.find_in_patches(color, id),
        }
    }

    fn find_in_patches(&mut self, color: Color, id: Id) -> Id {
        let tree = self.pass.tree();
        let is_stored = |&above: &Color| self.pass.colors.level_of(above).is_none();
        let stored: SmallVec<[Color; 16]> = tree.lineage(color).take_while(is_stored).collect();
        if stored.len() > self.pass.tuning().few_stored_colors && self.has_paid_for_entry(&stored) {
            self.enter(color);
            return self.find(color, id);
        }
        let home = self.pass.env.shared.directory.home(id);
        if let Some(at) = stored.iter().position(|&color| color == home.color) {
            let layer = self.pass.colors.layer_mut(home.color);
            layer.pin();
            let name = layer.class(home.index);
            return self.rename(&stored[..at], name);
        }
        let above = tree.parent(stored[stored.len() - 1]).expect("the root is a base");
        let name = self.find(above, id);
        self.rename(&stored, name)
    }

    /// The name in the first of `stored` of the class that has `name` above the last.
    fn rename(&self, stored: &[Color], name: Id) -> Id {
        stored.iter().rev().fold(name, |name, &color| self.pass.colors.layer(color).rename(name))
    }

    /// Whether finding names through these colors has cost as much as entering them would.
    fn has_paid_for_entry(&mut self, stored: &[Color]) -> bool {
        let words: usize = stored.iter().map(|&color| self.pass.colors.layer(color).words()).sum();
        let finds_per_entry = self.pass.tuning().searches_per_entry + words / stored.len();
        self.pass.colors.count_slow_find(stored[0], finds_per_entry)
    }

    /// The class of a term. Most terms are in an ancestor that is on the graph, which spares entering
    /// the color and leaving any other.
    pub fn lookup(&mut self, color: Color, term: &[L]) -> Option<Id> {
        let shared = self.pass.env.shared;
        let workspace = self.pass.colors.workspace_mut(self.pass.colors.base_of(color));
        if workspace.color() != color && shared.tuning.asking_ancestors {
            let above = shared.tree.common_ancestor(workspace.color(), color);
            let height = workspace.height_at(shared.tree.depth(above));
            workspace.level_mut(height).layer_mut().pin();
            match workspace.lookup_at(&shared.operators, height, term) {
                Some(Some(name)) if above != color => {
                    return Some(self.find_in_patches(color, name));
                }
                Some(found) if above == color => return found,
                _ => {}
            }
        }
        View::new(shared, self.enter(color)).lookup_term(term)
    }

    /// The groups of classes of `parent` that all `cases` merge. This reads only the merges of the
    /// cases, so it costs their differences, unless all are kept.
    pub fn merged_in_all(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.pass.colors.layer_mut(parent).pin();
        let merged = cases.iter().find_map(|&case| self.merged_names(case));
        let mut names = merged.unwrap_or_else(|| self.enter(parent).class_ids().collect());
        names.sort_unstable();
        names.dedup();
        let mut groups = vec![names];
        for &case in cases {
            for group in std::mem::take(&mut groups) {
                let fate = |name| (self.name_in_child(case, name), name);
                let mut fates: Vec<(Id, Id)> = group.into_iter().map(fate).collect();
                fates.sort_unstable();
                let merged = fates.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
                groups.extend(merged.map(|run| run.iter().map(|&(_, name)| name).collect()));
            }
        }
        groups
    }

    /// The names that `color` merges in its parent, in no order. `None` if it is kept.
    fn merged_names(&self, color: Color) -> Option<Vec<Id>> {
        match self.pass.colors.level_of(color) {
            Some((_, 0)) => None,
            Some((id, height)) => {
                let workspace = self.pass.colors.workspace(id);
                let level = &workspace.levels()[height];
                let start = &level.start().graph;
                let merges = workspace.graph.merges_between(start, &level.rebuilt().graph).iter();
                let lost = merges.map(|merge| merge.lost_name).filter(|&lost| lost < start.rows);
                let lost = lost.map(|lost| workspace.id(lost));
                Some(lost.flat_map(|lost| [lost, workspace.find_at(height, lost)]).collect())
            }
            None => {
                let directory = &self.pass.env.shared.directory;
                let patches = self.pass.colors.layer(color).patches();
                let merges = patches.into_iter().flat_map(|patch| patch.merges());
                let inherited = merges.filter(|&(lost, _)| directory.home(lost).color != color);
                Some(inherited.flat_map(|(lost, kept)| [lost, kept]).collect())
            }
        }
    }

    /// The name in `color` of the class that has `name` in its parent.
    #[inline]
    fn name_in_child(&mut self, color: Color, name: Id) -> Id {
        match self.pass.colors.level_of(color) {
            Some(_) => self.find(color, name),
            None => self.pass.colors.layer(color).rename(name),
        }
    }
}
