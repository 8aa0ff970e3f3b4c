//! The colored e-graph: changes, queries, cases, and the passes that rebuild and step.
//!
//! Every color answers as its own egg e-graph would. Changes are only recorded, and a pass pays for
//! each changed color once, so a query needs a rebuild first.

#[cfg(any(feature = "monochrome", feature = "no-pruning"))]
mod ablations;
pub(crate) mod backend;
pub(crate) mod cases;
pub(crate) mod passes;
pub(crate) mod queries;
pub(crate) mod walk;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard};

use congruence::{Color, ColorTree, Rule};
use egg::{Id, Language, RecExpr};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analysis::Analysis;
use crate::egraph::walk::Fork;
use crate::graph::operators::{Op, Operators};
use crate::graph::{Label, Labels, with_key};
use crate::layers::denials::Denials;
use crate::layers::ids::{Directory, Home, word};
use crate::layers::layer::Layer;
use crate::layers::patch;
use crate::layers::pending::{Meaning, Operand};
use crate::layers::root::Root;
use crate::layers::workspace::{Shared, Workspace};
use crate::rules::compiled::Queries;
use crate::rules::compiled::Rules;
use crate::rules::rewrite::{Closures, Rewrite};

const INTERRUPTED: &str = "the e-graph is unusable: a closure or an analysis panicked inside it";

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
    /// Queries move it from color to color through `&self`. It stays where it was last needed.
    pub(crate) workspace: Mutex<Workspace<N::Data>>,
    /// By color; `None` once it is closed. The root's patches stay empty.
    pub(crate) layers: Vec<Option<Box<Layer>>>,
    pub(crate) root: Root,
    /// Clones of the e-graph share these until one of them changes.
    pub(crate) rules: Arc<Rules<L, N>>,
    pub(crate) queries: Arc<Queries>,
    pub(crate) denials: FxHashMap<Color, Denials>,
    /// The colors that have changed since the last rebuild, and since the last step.
    pub(crate) rebuild_queue: Vec<Color>,
    pub(crate) step_queue: Vec<Color>,
    pub(crate) fork: Option<Fork<L, N>>,
    /// Set during a pass, so that one that unwinds leaves it set.
    pub(crate) interrupted: bool,
    #[cfg(feature = "monochrome")]
    pub(crate) is_monochrome: bool,
}

pub(crate) fn unlocked<T>(mutex: &mut Mutex<T>) -> &mut T {
    mutex.get_mut().expect(INTERRUPTED)
}

pub(crate) fn layer_mut(layers: &mut [Option<Box<Layer>>], color: Color) -> &mut Layer {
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
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: false,
            },
            workspace: Mutex::new(Workspace::new()),
            layers: vec![Some(Box::default())],
            root: Root::default(),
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

    /// Makes a color that starts out equal to `parent`. Nothing is copied.
    #[track_caller]
    pub fn branch(&mut self, parent: Color) -> Color {
        self.check(parent, &[]);
        let size = self.layer(parent).size;
        self.layers.push(Some(Box::new(Layer { size, ..Layer::default() })));
        self.shared.tree.branch(parent)
    }

    /// Drops `color` and its descendants, and frees their differences.
    ///
    /// # Panics
    /// If `color` is the root.
    #[track_caller]
    pub fn close(&mut self, color: Color) {
        self.check(color, &[]);
        for closed in self.shared.tree.close(color) {
            self.layers[closed.index()] = None;
            self.denials.remove(&closed);
        }
        let workspace = unlocked(&mut self.workspace);
        while !self.shared.tree.is_open(workspace.color()) {
            workspace.leave();
        }
    }

    /// Adds `enode` to `color`, and returns an id of its class.
    ///
    /// In a color other than the root, the node may only be recorded, so that adds can hop between
    /// colors cheaply. Equal nodes can then get different ids: compare ids with
    /// [`equal`](Self::equal) or after [`find`](Self::find).
    #[track_caller]
    pub fn add(&mut self, color: Color, enode: L) -> Id {
        self.check(color, enode.children());
        let op = self.shared.operators.intern_mut(&enode);
        self.add_row(color, op, enode.children())
    }

    /// Adds `expr` to `color`, and returns an id of its class.
    ///
    /// # Panics
    /// If `expr` is empty.
    #[track_caller]
    pub fn add_expr(&mut self, color: Color, expr: &RecExpr<L>) -> Id {
        self.check(color, &[]);
        self.add_nodes(color, expr)
    }

    /// Merges the classes of `a` and `b` in `color`.
    #[track_caller]
    pub fn union(&mut self, color: Color, a: Id, b: Id) {
        self.check(color, &[a, b]);
        self.union_operands(color, a.into(), b.into());
    }

    pub(crate) fn union_operands(&mut self, color: Color, a: Operand, b: Operand) {
        if let (Color::ROOT, Meaning::Id(a), Meaning::Id(b)) = (color, a.meaning(), b.meaning()) {
            let workspace = unlocked(&mut self.workspace);
            workspace.retreat_toward(&self.shared.tree, color);
            let [a, b] = [a, b].map(|id| workspace.slot(id));
            if workspace.graph.label(a) != workspace.graph.label(b) {
                workspace.graph.union(a, b);
                workspace.graph.repair();
                self.touch_root();
            }
        } else if a != b {
            self.touch(color).pending.get_or_insert_default().unions.push((a, b));
        }
    }

    /// Adds a rule that holds in every color from the next step on, for [`run`](Self::run) and for
    /// every [`Runner`](crate::Runner).
    pub fn add_rewrite(&mut self, rewrite: &Rewrite<L, N>) {
        Arc::make_mut(&mut self.rules).add(
            rewrite.rule(),
            rewrite.closures(),
            &self.shared.operators,
        );
    }

    pub(crate) fn add_plain_rule(&mut self, rule: &Rule<L>) {
        Arc::make_mut(&mut self.rules).add(rule, &Closures::default(), &self.shared.operators);
    }

    /// Adds a term without spending ids on it. The result is good until the next pass.
    #[track_caller]
    pub(crate) fn add_anonymous(&mut self, color: Color, term: &[L]) -> Operand {
        self.check(color, &[]);
        if color == Color::ROOT || self.is_monochrome() {
            return self.add_nodes(color, term).into();
        }
        let workspace = unlocked(&mut self.workspace);
        workspace.retreat_toward(&self.shared.tree, color);
        let (graph, layer) = (&workspace.graph, layer_mut(&mut self.layers, color));
        // For each node, its class if an ancestor has it, or else its place among the pending.
        let mut found = SmallVec::<[Result<Label, Operand>; 32]>::new();
        let operand = |found: Result<Label, Operand>| {
            found.map_or_else(|pending| pending, |label| workspace.label_id(label).into())
        };
        for node in term {
            let (op, children) = (self.shared.operators.intern_mut(node), node.children());
            let child = |at: usize| found[usize::from(children[at])];
            let row = with_key!(children.len(), |at| child(at).unwrap_or(Label::NONE), |key| {
                if key.contains(&Label::NONE) { None } else { graph.lookup(op, key) }
            });
            found.push(row.map(|row| graph.label(row)).ok_or_else(|| {
                let args = (0..children.len()).map(|at| operand(child(at)));
                layer.pending.get_or_insert_default().add_term(op, args)
            }));
        }
        let root = found.pop().expect("the expression is empty");
        let result = operand(root);
        if found.iter().chain([&root]).any(Result::is_err) {
            self.touch(color);
        }
        result
    }

    #[track_caller]
    fn add_nodes(&mut self, color: Color, term: &[L]) -> Id {
        let mut ids: SmallVec<[Id; 16]> = SmallVec::new();
        for node in term {
            let children: SmallVec<[Id; 8]> =
                node.children().iter().map(|&at| ids[usize::from(at)]).collect();
            let op = self.shared.operators.intern_mut(node);
            ids.push(self.add_row(color, op, &children));
        }
        ids.pop().expect("the expression is empty")
    }

    pub(crate) fn is_monochrome(&self) -> bool {
        #[cfg(feature = "monochrome")]
        return self.is_monochrome;
        #[cfg(not(feature = "monochrome"))]
        false
    }

    pub(crate) fn add_row(&mut self, color: Color, op: Op, children: &[Id]) -> Id {
        let color = if self.is_monochrome() { Color::ROOT } else { color };
        let Shared { directory, tree, .. } = &self.shared;
        // Whichever ancestor is on the working graph can tell that the node is already there.
        let workspace = unlocked(&mut self.workspace);
        workspace.retreat_toward(tree, color);
        if let Some(id) = workspace.lookup(op, children) {
            return id;
        }
        if color == Color::ROOT {
            let label = |&id| workspace.graph.label(workspace.slot(id));
            let key: Labels = children.iter().map(label).collect();
            let row = workspace.graph.push(op, &key, None);
            self.touch_root();
            return unlocked(&mut self.workspace).id(row);
        }
        let layer = layer_mut(&mut self.layers, color);
        let home = Home { color, depth: tree.depth(color) as u32, index: layer.ids };
        let id = layer.pages.claim(directory, home);
        layer.ids += 1;
        layer.pinned = layer.ids;
        let pending = self.touch(color).pending.get_or_insert_default();
        patch::push_row(&mut pending.rows, op, children.iter().map(|&id| word(id)));
        id
    }

    /// Queues a color that has changed.
    fn touch(&mut self, color: Color) -> &mut Layer {
        let layer = layer_mut(&mut self.layers, color);
        if !std::mem::replace(&mut layer.queued_for_rebuild, true) {
            self.rebuild_queue.push(color);
        }
        if !std::mem::replace(&mut layer.queued_for_step, true) {
            self.step_queue.push(color);
        }
        layer
    }

    /// Follows up on a change that was made directly on the working graph.
    pub(crate) fn touch_root(&mut self) {
        self.touch(Color::ROOT);
        let layer = layer_mut(&mut self.layers, Color::ROOT);
        unlocked(&mut self.workspace).assign_ids(&self.shared.directory, layer);
    }

    pub(crate) fn layer(&self, color: Color) -> &Layer {
        self.layers[color.index()].as_ref().expect("the color is open")
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Workspace<N::Data>> {
        self.workspace.lock().expect(INTERRUPTED)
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
                #[cfg(feature = "no-pruning")]
                keeps_subsumed: self.shared.keeps_subsumed,
            },
            workspace: Mutex::new(self.lock().clone()),
            layers: self.layers.clone(),
            root: self.root.clone(),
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
