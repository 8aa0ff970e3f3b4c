//! The colors that have a working graph of their own: the root, and those that are kept.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use congruence::{Color, Size};
use egg::Id;

use super::watch::Watch;
use crate::layers::delta::Delta;
use crate::layers::history::History;
use crate::layers::workspace::Workspace;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BaseId(u16);

impl BaseId {
    pub const ROOT: Self = Self(0);
}

/// Something that an ancestor of a kept color has gained.
#[derive(Clone)]
pub(super) enum News<D> {
    Delta(Arc<Delta>),
    Data(Id, D),
}

/// What a kept color has and the root has not.
#[derive(Clone)]
pub(super) struct Upkeep<D> {
    /// The base on which its parent lies.
    pub above: BaseId,
    pub inbox: Vec<News<D>>,
    pub bytes: usize,
    /// How much more it is worth adopting, unless it is used.
    pub credit: usize,
    pub last_used: u64,
}

#[derive(Clone)]
pub(super) struct Base<D> {
    pub workspace: Workspace<D>,
    pub history: History,
    pub size: Size,
    /// Counts its changes.
    pub changes: u64,
    /// The changes of all colors up to its own last rebuild.
    pub rebuilt_at: u64,
    /// How many of its last changes were small, while it had no watch.
    pub small_changes: usize,
    /// The number of open colors that lie on it.
    pub colors: usize,
    /// The bases right below.
    pub kept: Vec<BaseId>,
    pub watch: Option<Box<Watch>>,
    /// All its children are stale, and the agenda has yet to be told.
    pub has_stale_children: bool,
    pub upkeep: Option<Upkeep<D>>,
}

impl<D: Clone> Base<D> {
    pub fn new(workspace: Workspace<D>, upkeep: Option<Upkeep<D>>) -> Self {
        Self {
            size: workspace.graph.size(),
            workspace,
            history: History::default(),
            changes: 0,
            rebuilt_at: 0,
            small_changes: 0,
            colors: 0,
            kept: Vec::new(),
            watch: None,
            has_stale_children: false,
            upkeep,
        }
    }

    pub fn color(&self) -> Color {
        self.workspace.levels()[0].color
    }

    pub fn upkeep(&mut self) -> &mut Upkeep<D> {
        self.upkeep.as_mut().expect("the color is kept")
    }
}

#[derive(Clone)]
pub(super) struct Bases<D> {
    root: Base<D>,
    kept: Vec<Option<Box<Base<D>>>>,
    free: Vec<BaseId>,
}

impl<D: Clone> Bases<D> {
    pub fn new(root: Base<D>) -> Self {
        Self { root, kept: Vec::new(), free: Vec::new() }
    }

    pub fn count_kept(&self) -> usize {
        self.kept.len() - self.free.len()
    }

    pub fn is_full(&self) -> bool {
        self.count_kept() + 1 >= u16::MAX.into()
    }

    pub fn iter(&self) -> impl Iterator<Item = (BaseId, &Base<D>)> {
        let kept = self.kept.iter().zip(1..);
        let kept = kept.filter_map(|(base, id)| Some((BaseId(id), base.as_deref()?)));
        std::iter::once((BaseId::ROOT, &self.root)).chain(kept)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Base<D>> {
        std::iter::once(&mut self.root).chain(self.kept.iter_mut().flatten().map(Box::as_mut))
    }

    pub fn insert(&mut self, base: Base<D>) -> BaseId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.kept.push(None);
            BaseId(self.kept.len() as u16)
        });
        self.kept[usize::from(id.0) - 1] = Some(base.into());
        id
    }

    pub fn remove(&mut self, id: BaseId) -> Box<Base<D>> {
        self.free.push(id);
        self.kept[usize::from(id.0) - 1].take().expect("the base exists")
    }
}

impl<D> Index<BaseId> for Bases<D> {
    type Output = Base<D>;

    #[inline]
    fn index(&self, id: BaseId) -> &Base<D> {
        match usize::from(id.0).checked_sub(1) {
            None => &self.root,
            Some(at) => self.kept[at].as_ref().expect("the base exists"),
        }
    }
}

impl<D> IndexMut<BaseId> for Bases<D> {
    #[inline]
    fn index_mut(&mut self, id: BaseId) -> &mut Base<D> {
        match usize::from(id.0).checked_sub(1) {
            None => &mut self.root,
            Some(at) => self.kept[at].as_mut().expect("the base exists"),
        }
    }
}
