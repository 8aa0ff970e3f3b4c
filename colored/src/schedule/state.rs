//! The state of all colors between two operations.

use congruence::{Color, ColorTree, Size};
use egg::{Id, Language};

use super::agenda::Agenda;
use super::colors::{BaseId, Colors};
use super::contradictions::Contradictions;
use super::editor::Editor;
use super::env::Env;
use super::keeping::Keeping;
use super::pass::Pass;
use super::reader::Reader;
use super::walk::Fork;
use crate::analysis::Analysis;
use crate::layers::shared::Shared;

#[derive(Clone)]
pub(crate) struct Schedule<D> {
    colors: Colors<D>,
    agenda: Agenda,
    keeping: Keeping,
    contradictions: Contradictions,
}

impl<D: Clone> Schedule<D> {
    pub fn new() -> Self {
        Self {
            colors: Colors::new(),
            agenda: Agenda::new(),
            keeping: Keeping::new(),
            contradictions: Contradictions::default(),
        }
    }

    #[inline(always)]
    pub fn edit<L: Language, N: Analysis<L, Data = D>, T>(
        &mut self,
        env: Env<'_, L, N>,
        fork: Option<Fork<L, N>>,
        operation: impl FnOnce(&mut Editor<'_, '_, L, N>) -> T,
    ) -> T {
        let Self { colors, agenda, keeping, contradictions } = self;
        Pass::run((env, fork), (colors, agenda), (keeping, contradictions), |pass| {
            operation(&mut Editor::new(pass))
        })
    }

    #[inline(always)]
    pub fn read<L: Language, N: Analysis<L, Data = D>, T>(
        &mut self,
        env: Env<'_, L, N>,
        operation: impl FnOnce(&mut Reader<'_, '_, L, N>) -> T,
    ) -> T {
        self.edit(env, None, |editor| operation(&mut editor.reader()))
    }

    /// Whether every color is rebuilt.
    #[inline]
    pub fn is_clean(&self) -> bool {
        self.agenda.is_rebuilt()
    }

    /// Whether `id` can be used in `color`, which is open.
    #[inline]
    pub fn contains<L, N>(&self, shared: &Shared<L, N, D>, color: Color, id: Id) -> bool {
        let workspace = self.colors.workspace(self.colors.base_of(color));
        if workspace.color() == color && workspace.try_slot(id).is_some() {
            return true;
        }
        shared.directory.get(id).is_some_and(|home| {
            (home.depth == 0 || shared.tree.inherits(color, home.color))
                && home.index < self.colors.layer(home.color).ids()
        })
    }

    pub fn size(&self, color: Color) -> Size {
        self.colors.size(color)
    }

    pub fn stored_nodes(&self) -> usize {
        self.colors.stored_nodes()
    }

    /// Counts the times that a color has gained something.
    pub fn changes(&self) -> u64 {
        self.colors.changes()
    }

    pub fn contradictions(&self) -> &Contradictions {
        &self.contradictions
    }

    #[cfg(any(feature = "serde", feature = "monochrome"))]
    pub fn layer(&self, color: Color) -> &crate::layers::layer::Layer {
        self.colors.layer(color)
    }

    /// All that `color` adds, in patches. No color may lie on a base.
    #[cfg(feature = "serde")]
    pub fn patches(&self, color: Color) -> [std::borrow::Cow<'_, crate::layers::patch::Patch>; 2] {
        use std::borrow::Cow;
        match self.colors.level_of(color) {
            Some((id, _)) => [self.colors.workspace(id).dump(), Default::default()].map(Cow::Owned),
            None => self.colors.layer(color).patches().map(Cow::Borrowed),
        }
    }

    /// The terms of the journal that the working graphs hold.
    pub fn witnesses_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        self.colors.bases_mut().flat_map(|base| base.workspace_mut().witnesses_mut())
    }

    /// Whether [`Editor::renumber`] is possible, and costs no more than so many rows.
    pub fn can_renumber(&self, max_rows: usize) -> bool {
        let root = self.colors.base(BaseId::ROOT);
        let rows = self.stored_nodes() + root.workspace().graph.end().index() + self.colors.len();
        self.is_clean()
            && self.colors.count_kept() == 0
            && !root.sleeping().has_watch()
            && rows <= max_rows
    }
}

/// What tests look at.
impl<D: Clone> Schedule<D> {
    pub fn count_kept(&self) -> usize {
        self.colors.count_kept()
    }

    /// The working graphs on which a color other than the base is at hand.
    pub fn count_staying(&self) -> usize {
        self.colors
            .base_ids()
            .into_iter()
            .filter(|&id| self.colors.workspace(id).height() > 0)
            .count()
    }

    pub fn count_asleep(&self, tree: &ColorTree) -> usize {
        let colors = tree.open_colors().filter(|&color| !self.colors.is_base(color));
        colors
            .filter(|&it| self.colors.base(self.colors.base_of(it)).sleeping().is_asleep(it))
            .count()
    }

    /// The work that the working graphs have done.
    pub fn work(&self) -> u64 {
        self.colors.base_ids().into_iter().map(|id| self.colors.workspace(id).graph.work()).sum()
    }
}
