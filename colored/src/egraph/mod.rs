//! The colored e-graph: changes, queries, cases, and the passes that rebuild and step.
//!
//! Every color answers as its own egg e-graph would. Changes are only recorded, and a pass pays for
//! each changed color once, so a query needs a rebuild first.

#[cfg(any(feature = "monochrome", feature = "no-pruning"))]
mod ablations;
mod backend;
mod base;
pub(crate) mod cases;
mod changes;
mod keeping;
mod noting;
pub(crate) mod passes;
pub(crate) mod queries;
#[cfg(feature = "serde")]
pub(crate) mod saving;
mod settle;
pub(crate) mod visits;
mod walk;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use base::{Base, Bases, INTERRUPTED, Keeping};
use congruence::{Color, ColorTree};
use egg::{Id, Language};
use rustc_hash::FxHashMap;
use walk::Fork;

use crate::analysis::{Analysis, Shared};
use crate::graph::operators::Operators;
use crate::layers::denials::Denials;
use crate::layers::ids::Directory;
use crate::layers::layer::{BaseId, Layer};
use crate::layers::workspace::Workspace;
use crate::rules::calls::Calls;
use crate::rules::compiled::Rules;
use crate::rules::matches::OverturnedGuard;
use crate::rules::queries::Queries;

/// Many e-graphs in one: a root, and a tree of colors that each store only their difference.
///
/// What is added or merged in a color holds in all its descendants, those made earlier too, and
/// nowhere else. An [`Id`] is valid in the color that made it and in its descendants.
///
/// ```
/// use colored_egraph::{Color, ColoredEGraph};
/// use egg::SymbolLang;
///
/// let mut egraph = ColoredEGraph::<SymbolLang>::default();
/// let [x, y] = ["x", "y"].map(|name| egraph.add(Color::ROOT, SymbolLang::leaf(name)));
/// let [fx, fy] = [x, y].map(|arg| egraph.add(Color::ROOT, SymbolLang::new("f", vec![arg])));
///
/// let blue = egraph.branch(Color::ROOT);
/// egraph.union(blue, x, y);
/// egraph.rebuild();
/// assert!(egraph.equal(blue, fx, fy));
/// assert!(!egraph.equal(Color::ROOT, fx, fy));
/// ```
///
/// # Panics
///
/// Misuse never gives a wrong answer. A method panics, before it changes anything, on
/// - a color that is closed; [`is_open`](Self::is_open) tells;
/// - an id from a color that the given one does not inherit from; [`contains`](Self::contains) tells;
/// - a query after a change and before [`rebuild`](Self::rebuild); [`is_clean`](Self::is_clean) tells.
///
/// After a closure or an analysis has panicked inside the e-graph, every method does. As in egg,
/// an id or a color from another e-graph is only caught if this one has no such number.
pub struct ColoredEGraph<L: Language, N: Analysis<L> = ()> {
    pub(crate) shared: Shared<L, N>,
    /// The colors that have a working graph: the root, and those that are kept.
    bases: Bases<N::Data>,
    keeping: Keeping,
    /// By color; `None` once it is closed. The patches of a base stay empty.
    layers: Vec<Option<Box<Layer>>>,
    /// The e-nodes that the colors other than the root store.
    colored_nodes: usize,
    /// Counts the changes from outside a step that added something.
    pub(crate) changes: u64,
    /// The version of the rules with which every color was searched, or is queued to be.
    searched: u32,
    /// The colors that have applied every match which waits in their ancestors, with the version of
    /// the rules. A run in one of their descendants need not search above them.
    caught_up: FxHashMap<Color, u32>,
    /// What closures have been asked in the root.
    calls: Calls,
    overturned: BTreeSet<OverturnedGuard>,
    /// Clones of the e-graph share these until one of them changes.
    pub(crate) rules: Arc<Rules<L, N>>,
    queries: Arc<Queries>,
    pub(crate) denials: FxHashMap<Color, Denials>,
    /// The colors that have changed since the last rebuild, and since the last step.
    rebuild_queue: Vec<Color>,
    step_queue: Vec<Color>,
    fork: Option<Fork<L, N>>,
    /// Set during a pass, so that one that unwinds leaves it set.
    interrupted: bool,
    #[cfg(feature = "monochrome")]
    pub(crate) is_monochrome: bool,
}

fn layer_mut(layers: &mut [Option<Box<Layer>>], color: Color) -> &mut Layer {
    layers[color.index()].as_mut().expect("the color is open")
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// An e-graph with only an empty root.
    pub fn new(analysis: N) -> Self {
        Self {
            shared: Shared {
                analysis,
                operators: Operators::new(),
                directory: Directory::default(),
                tree: ColorTree::default(),
                assumed: Default::default(),
                journal: None,
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: false,
            },
            bases: Bases::new(Base::new(Color::ROOT, Workspace::new())),
            keeping: Keeping::default(),
            layers: vec![Some(Box::default())],
            colored_nodes: 0,
            changes: 0,
            searched: 0,
            caught_up: FxHashMap::default(),
            calls: Calls::default(),
            overturned: BTreeSet::new(),
            rules: Arc::new(Rules::new()),
            queries: Arc::default(),
            denials: FxHashMap::default(),
            rebuild_queue: Vec::new(),
            step_queue: Vec::new(),
            fork: None,
            interrupted: false,
            #[cfg(feature = "monochrome")]
            is_monochrome: false,
        }
    }

    pub(crate) fn is_monochrome(&self) -> bool {
        #[cfg(feature = "monochrome")]
        return self.is_monochrome;
        #[cfg(not(feature = "monochrome"))]
        false
    }

    /// Queues a color that has changed.
    fn touch(&mut self, color: Color) -> &mut Layer {
        self.unwatch(color);
        self.queue(color)
    }

    fn queue(&mut self, color: Color) -> &mut Layer {
        let layer = layer_mut(&mut self.layers, color);
        if !std::mem::replace(&mut layer.queued_for_rebuild, true) {
            self.rebuild_queue.push(color);
        }
        if !std::mem::replace(&mut layer.queued_for_step, true) {
            self.step_queue.push(color);
        }
        layer
    }

    /// Has the next change of its base wake `color`, which is no longer as the watch list has it.
    #[inline]
    fn unwatch(&mut self, color: Color) {
        let (tree, id) = (&self.shared.tree, self.layer(color).base);
        let base = &mut self.bases[id];
        if let Some(watch) = base.watch.as_mut().filter(|_| base.color != color) {
            let child = tree.ancestor_at(color, tree.depth(base.color) + 1);
            if std::mem::take(&mut layer_mut(&mut self.layers, child).is_watched) {
                watch.unwatched.push(child);
            }
        }
    }

    /// Follows up on a change that was made directly on the working graph of a base.
    fn touch_base(&mut self, id: BaseId) {
        let color = self.bases[id].color;
        self.changes += 1;
        self.queue(color);
        self.bases[id]
            .workspace()
            .assign_ids(&self.shared.directory, layer_mut(&mut self.layers, color));
    }

    fn is_base(&self, color: Color) -> bool {
        self.bases[self.layer(color).base].color == color
    }

    pub(crate) fn layer(&self, color: Color) -> &Layer {
        self.layers[color.index()].as_ref().expect("the color is open")
    }

    #[track_caller]
    pub(crate) fn assert_intact(&self) {
        assert!(!self.interrupted, "{INTERRUPTED}");
    }

    #[track_caller]
    pub(crate) fn check(&self, color: Color, ids: &[Id]) {
        self.assert_intact();
        self.shared.tree.assert_open(color);
        for &id in ids {
            assert!(
                self.contains(color, id),
                "id {id} does not belong to {color} or its ancestors"
            );
        }
    }

    #[track_caller]
    pub(crate) fn check_query(&self, color: Color, ids: &[Id]) {
        self.check(color, ids);
        assert!(self.is_clean(), "the e-graph has changed: call `rebuild` before a query");
    }
}

impl<L: Language, N: Analysis<L> + Default> Default for ColoredEGraph<L, N> {
    fn default() -> Self {
        Self::new(N::default())
    }
}

impl<L: Language, N: Analysis<L> + Clone> Clone for ColoredEGraph<L, N> {
    fn clone(&self) -> Self {
        Self {
            shared: Shared {
                analysis: self.shared.analysis.clone(),
                operators: self.shared.operators.clone(),
                directory: self.shared.directory.clone(),
                tree: self.shared.tree.clone(),
                assumed: self.shared.assumed().clone().into(),
                journal: self.shared.journal().map(|journal| journal.clone().into()),
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: self.shared.keeps_subsumed,
            },
            bases: self.bases.clone(),
            keeping: self.keeping.clone(),
            layers: self.layers.clone(),
            caught_up: self.caught_up.clone(),
            calls: self.calls.clone(),
            overturned: self.overturned.clone(),
            rules: self.rules.clone(),
            queries: self.queries.clone(),
            denials: self.denials.clone(),
            rebuild_queue: self.rebuild_queue.clone(),
            step_queue: self.step_queue.clone(),
            ..*self
        }
    }
}

impl<L: Language, N: Analysis<L>> fmt::Debug for ColoredEGraph<L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColoredEGraph")
            .field("open_colors", &self.colors().count())
            .field("is_clean", &self.is_clean())
            .finish_non_exhaustive()
    }
}
