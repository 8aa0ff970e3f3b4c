//! A color that has a working graph of its own, on which its descendants take turns.

use std::ops::{Index, IndexMut};
use std::sync::{Mutex, MutexGuard};

use congruence::{Color, ColorTree, Size};
use egg::Language;
use rustc_hash::FxHashMap;

use crate::analysis::{Analysis, Shared};
use crate::layers::history::History;
use crate::layers::layer::{BaseId, Layer};
use crate::layers::watch::Watch;
use crate::layers::workspace::Workspace;

pub(super) const INTERRUPTED: &str =
    "the e-graph is unusable: a closure or an analysis panicked inside it";

/// Laying one word of a patch costs about as much as copying this many bytes of a working graph.
const BYTES_PER_WORD: usize = 128;

/// A prover comes back to a color a few dozen times to read its cases, and gains nothing from a copy.
const ENOUGH_READS: usize = 96;

/// When memory is spent to save visits.
#[derive(Clone)]
pub(super) struct Keeping {
    /// The most bytes of working graphs beyond the root's.
    pub budget: usize,
    /// Keeps and watches at the first chance, so that small tests reach those paths.
    pub is_eager: bool,
    /// The colors that have earned a working graph.
    pub candidates: Vec<Color>,
    /// Counts the times that a base was settled.
    pub clock: u64,
}

impl Default for Keeping {
    fn default() -> Self {
        Self { budget: 256 << 20, is_eager: false, candidates: Vec::new(), clock: 0 }
    }
}

impl Keeping {
    /// Whether visits that have laid `words` have cost more than a copy of `bytes` would.
    pub fn has_earned(&self, words: usize, bytes: usize) -> bool {
        self.is_eager || (words >= 2048 && words * BYTES_PER_WORD >= bytes)
    }
}

/// The working graph of a base, and copies of it that stay in colors which are only being read.
#[derive(Clone)]
pub(super) struct Stage<D> {
    pub workspace: Workspace<D>,
    spares: Option<Box<Spares<D>>>,
}

#[derive(Clone)]
struct Spares<D> {
    /// For each color, how often queries have entered it and how many words they have laid.
    costs: FxHashMap<Color, (usize, usize)>,
    parked: FxHashMap<Color, Workspace<D>>,
    /// One that stands in no color worth staying in.
    idle: Option<Workspace<D>>,
}

impl<D: Clone> Stage<D> {
    /// Gets as near to `color` as that is free, and leaves no color that has earned its stay.
    pub fn approach(&mut self, tree: &ColorTree, keeping: &Keeping, color: Color) {
        let current = self.workspace.color();
        if let Some(spares) = self.spares.as_mut().filter(|_| current != color) {
            let bytes = self.workspace.footprint();
            let stays = spares.costs.get(&current).is_some_and(|&(visits, words)| {
                (visits >= ENOUGH_READS || keeping.is_eager)
                    && keeping.has_earned(words, bytes)
                    && (spares.parked.len() + 1) * bytes <= keeping.budget
            });
            let copy = || spares.idle.take().unwrap_or_else(|| self.workspace.clone());
            if let Some(next) = spares.parked.remove(&color).or_else(|| stays.then(copy)) {
                let left = std::mem::replace(&mut self.workspace, next);
                match stays {
                    true => _ = spares.parked.insert(current, left),
                    false => spares.idle = Some(left),
                }
            }
        }
        self.workspace.retreat_toward(tree, color);
    }

    /// Makes `color`, which is rebuilt, the current color.
    pub fn enter<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        (shared, layers): (&Shared<L, N>, &[Option<Box<Layer>>]),
        keeping: &Keeping,
        color: Color,
    ) {
        if self.workspace.color() == color {
            return;
        }
        self.approach(&shared.tree, keeping, color);
        let words = self.workspace.go_to(shared, layers, color);
        if words >= if keeping.is_eager { 1 } else { 128 } {
            let none = || {
                Spares { costs: FxHashMap::default(), parked: FxHashMap::default(), idle: None }
                    .into()
            };
            let cost = self.spares.get_or_insert_with(none).costs.entry(color).or_default();
            *cost = (cost.0 + 1, cost.1 + words);
        }
    }
}

pub(super) struct Base<D> {
    pub color: Color,
    /// Queries move it from color to color through `&self`. It stays where it was last needed.
    stage: Mutex<Stage<D>>,
    pub history: History,
    pub size: Size,
    /// The bases right below, which are given what this one gains.
    pub kept: Vec<BaseId>,
    pub watch: Option<Box<Watch>>,
    /// How many changes in a row have been small beside the number of its children.
    pub small_changes: u8,
    pub upkeep: Upkeep,
}

/// The accounts of a kept color.
#[derive(Clone, Copy, Default)]
pub(super) struct Upkeep {
    pub above: BaseId,
    /// The live rows that are its own.
    pub nodes: usize,
    pub bytes: usize,
    /// How many more rows of its ancestors it is worth adopting, unless it is changed itself.
    pub credit: usize,
    pub last_changed: u64,
}

impl<D: Clone> Base<D> {
    pub fn new(color: Color, mut workspace: Workspace<D>) -> Self {
        let (mut history, size) = (History::default(), workspace.graph.size());
        history.absorb(&mut workspace);
        let stage = Stage { workspace, spares: None }.into();
        Self {
            color,
            stage,
            history,
            size,
            kept: Vec::new(),
            watch: None,
            small_changes: 0,
            upkeep: Upkeep::default(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, Stage<D>> {
        self.stage.lock().expect(INTERRUPTED)
    }

    #[inline]
    pub fn workspace(&mut self) -> &mut Workspace<D> {
        &mut self.stage.get_mut().expect(INTERRUPTED).workspace
    }

    /// The same, for a change that the copies of queries would miss.
    pub fn settled_workspace(&mut self) -> &mut Workspace<D> {
        self.parts().0
    }

    pub fn parts(&mut self) -> (&mut Workspace<D>, &mut History, &mut Option<Box<Watch>>) {
        let stage = self.stage.get_mut().expect(INTERRUPTED);
        stage.spares = None;
        (&mut stage.workspace, &mut self.history, &mut self.watch)
    }
}

impl<D: Clone> Clone for Base<D> {
    fn clone(&self) -> Self {
        Self {
            stage: Stage { workspace: self.lock().workspace.clone(), spares: None }.into(),
            history: self.history.clone(),
            kept: self.kept.clone(),
            watch: self.watch.clone(),
            ..*self
        }
    }
}

/// The bases by number. The root's is the first.
#[derive(Clone)]
pub(super) struct Bases<D: Clone> {
    root: Base<D>,
    kept: Vec<Option<Box<Base<D>>>>,
}

impl<D: Clone> Bases<D> {
    pub fn new(root: Base<D>) -> Self {
        Self { root, kept: Vec::new() }
    }

    pub fn get(&self, id: BaseId) -> Option<&Base<D>> {
        usize::from(id.0).checked_sub(1).map_or(Some(&self.root), |at| self.kept[at].as_deref())
    }

    pub fn has_kept(&self) -> bool {
        !self.root.kept.is_empty()
    }

    pub fn kept(&self) -> impl Iterator<Item = (BaseId, &Base<D>)> {
        self.kept.iter().zip(1..).filter_map(|(base, id)| Some((BaseId(id), base.as_deref()?)))
    }

    pub fn is_full(&self) -> bool {
        self.kept().count() + 1 >= u16::MAX.into()
    }

    pub fn insert(&mut self, base: Base<D>) -> BaseId {
        let at = self.kept.iter().position(Option::is_none).unwrap_or(self.kept.len());
        self.kept.resize_with(self.kept.len().max(at + 1), || None);
        self.kept[at] = Some(base.into());
        BaseId(at as u16 + 1)
    }

    pub fn remove(&mut self, id: BaseId) -> Box<Base<D>> {
        self.kept[usize::from(id.0) - 1].take().expect("the base exists")
    }
}

impl<D: Clone> Index<BaseId> for Bases<D> {
    type Output = Base<D>;

    #[inline]
    fn index(&self, id: BaseId) -> &Base<D> {
        self.get(id).expect("the base exists")
    }
}

impl<D: Clone> IndexMut<BaseId> for Bases<D> {
    #[inline]
    fn index_mut(&mut self, id: BaseId) -> &mut Base<D> {
        match usize::from(id.0).checked_sub(1) {
            None => &mut self.root,
            Some(at) => self.kept[at].as_mut().expect("the base exists"),
        }
    }
}
