//! Reads a rebuilt e-graph. Reading moves colors on and off the working graphs, and pins their ids.

use congruence::{Color, Size};
use egg::{Id, Language};
use smallvec::SmallVec;

use super::keeping::Purpose;
use super::{Context, Schedule};
use crate::analysis::{Analysis, View};
use crate::layers::shared::Shared;
use crate::layers::workspace::Workspace;

/// `find` goes through so many stored colors without a thought of entering them.
const FEW_COLORS: usize = 8;

/// Entering a color costs about as much as this many searches in its patches, and one for each word.
const SEARCHES_PER_ENTRY: usize = 16;

impl<D: Clone> Schedule<D> {
    /// Whether `id` can be used in `color`, which is open.
    #[inline]
    pub fn contains<L, N>(&self, shared: &Shared<L, N, D>, color: Color, id: Id) -> bool {
        let workspace = &self.bases[self.base_of(color)].workspace;
        if workspace.color() == color && workspace.try_slot(id).is_some() {
            return true;
        }
        shared.directory.get(id).is_some_and(|home| {
            (home.depth == 0 || shared.tree.inherits(color, home.color))
                && home.index < self.layer(home.color).ids
        })
    }

    pub fn size(&self, color: Color) -> Size {
        self.layer(color).growth.after(self.bases[self.base_of(color)].size)
    }

    /// The working graph, with `color` at hand.
    #[inline]
    pub fn enter<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) -> &mut Workspace<D> {
        let id = self.visit(context, color, Purpose::Other);
        let workspace = &mut self.bases[id].workspace;
        workspace.top_mut().layer.pin();
        workspace
    }

    /// `color` and its ancestors as far as they are stored.
    fn stored_lineage<L, N>(
        &self,
        shared: &Shared<L, N, D>,
        color: Color,
    ) -> SmallVec<[Color; 16]> {
        shared.tree.lineage(color).take_while(|&above| self.level_of(above).is_none()).collect()
    }

    /// The name in the first of `stored` of the class that has `name` above the last.
    fn rename(&mut self, stored: &[Color], name: Id) -> Id {
        stored.iter().rev().fold(name, |name, &color| self.layer(color).rename(name))
    }

    #[inline]
    pub fn find<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        id: Id,
    ) -> Id {
        match self.level_of(color) {
            Some((base, height)) => {
                let workspace = &mut self.bases[base].workspace;
                workspace.level_mut(height).layer.pin();
                workspace.find_at(height, id)
            }
            None => self.find_in_patches(context, color, id),
        }
    }

    fn find_in_patches<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        id: Id,
    ) -> Id {
        let stored = self.stored_lineage(context.shared, color);
        if stored.len() > FEW_COLORS && self.has_paid_for_entry(&stored) {
            self.enter(context, color);
            return self.find(context, color, id);
        }
        let home = context.shared.directory.home(id);
        if let Some(at) = stored.iter().position(|&color| color == home.color) {
            let layer = self.layer_mut(home.color);
            layer.pin();
            let name = layer.class(home.index);
            return self.rename(&stored[..at], name);
        }
        let above =
            context.shared.tree.parent(stored[stored.len() - 1]).expect("the root is a base");
        let name = self.find(context, above, id);
        self.rename(&stored, name)
    }

    /// Whether finding names through these colors has cost as much as entering them would.
    fn has_paid_for_entry(&mut self, stored: &[Color]) -> bool {
        let words: usize = stored.iter().map(|&color| self.layer(color).words()).sum();
        let finds = &mut self.layer_mut(stored[0]).cost.finds;
        *finds = finds.saturating_add(1);
        let has_paid = usize::from(*finds) >= SEARCHES_PER_ENTRY + words / stored.len();
        if has_paid {
            *finds = 0;
        }
        has_paid
    }

    /// The class of a term. Most terms are in an ancestor that is on the graph, which spares entering
    /// the color and leaving any other.
    pub fn lookup<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        term: &[L],
    ) -> Option<Id> {
        let (tree, id) = (&context.shared.tree, self.base_of(color));
        let workspace = &mut self.bases[id].workspace;
        if workspace.color() != color {
            let above = tree.common_ancestor(workspace.color(), color);
            let height = workspace.height_at(tree.depth(above));
            workspace.level_mut(height).layer.pin();
            match workspace.lookup_at(&context.shared.operators, height, term) {
                Some(Some(name)) if above != color => {
                    return Some(self.find_in_patches(context, color, name));
                }
                Some(found) if above == color => return found,
                _ => {}
            }
        }
        View::new(context.shared, self.enter(context, color)).lookup_term(term)
    }

    /// The groups of classes of `parent` that all `cases` merge. This reads only the merges of the
    /// cases, so it costs their differences, unless all are kept.
    pub fn merged_in_all<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        parent: Color,
        cases: &[Color],
    ) -> Vec<Vec<Id>> {
        self.layer_mut(parent).pin();
        let merged = cases.iter().find_map(|&case| self.merged_names(context, case));
        let mut names = merged.unwrap_or_else(|| self.enter(context, parent).class_ids().collect());
        names.sort_unstable();
        names.dedup();
        let mut groups = vec![names];
        for &case in cases {
            for group in std::mem::take(&mut groups) {
                let fate = |name| (self.name_in_child(context, case, name), name);
                let mut fates: Vec<(Id, Id)> = group.into_iter().map(fate).collect();
                fates.sort_unstable();
                let merged = fates.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
                groups.extend(merged.map(|run| run.iter().map(|&(_, name)| name).collect()));
            }
        }
        groups
    }

    /// The names that `color` merges in its parent, in no order. `None` if it is kept.
    fn merged_names<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) -> Option<Vec<Id>> {
        match self.level_of(color) {
            Some((_, 0)) => None,
            Some((id, height)) => {
                let workspace = &self.bases[id].workspace;
                let (graph, level) = (&workspace.graph, &workspace.levels()[height]);
                let merges = graph.merges_between(&level.start.graph, &level.rebuilt.graph).iter();
                let lost = merges
                    .map(|merge| merge.lost_name)
                    .filter(|&lost| lost < level.start.graph.rows);
                let lost = lost.map(|lost| workspace.id(lost));
                Some(lost.flat_map(|lost| [lost, workspace.find_at(height, lost)]).collect())
            }
            None => {
                let merges =
                    self.layer(color).searched.merges().chain(self.layer(color).recent.merges());
                let inherited =
                    merges.filter(|&(lost, _)| context.shared.directory.home(lost).color != color);
                Some(inherited.flat_map(|(lost, kept)| [lost, kept]).collect())
            }
        }
    }

    /// The name in `color` of the class that has `name` in its parent.
    #[inline]
    fn name_in_child<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        name: Id,
    ) -> Id {
        match self.level_of(color) {
            Some(_) => self.find(context, color, name),
            None => self.layer(color).rename(name),
        }
    }

    /// All that `color` adds, in patches. No color may lie on a base.
    #[cfg(feature = "serde")]
    pub fn patches(&self, color: Color) -> [std::borrow::Cow<'_, crate::layers::patch::Patch>; 2] {
        use std::borrow::Cow;
        match self.level_of(color) {
            Some((id, _)) => [self.bases[id].workspace.dump(), Default::default()].map(Cow::Owned),
            None => [&self.layer(color).searched, &self.layer(color).recent].map(Cow::Borrowed),
        }
    }
}
