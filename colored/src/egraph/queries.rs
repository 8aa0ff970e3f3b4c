//! Reading a color.

use std::sync::MutexGuard;

use congruence::{Color, Rule, Size};
use egg::{Id, Language, Pattern, RecExpr, Subst};
use smallvec::SmallVec;

use super::base::Stage;
use crate::analysis::Analysis;
use crate::analysis::View;
use crate::egraph::ColoredEGraph;
use crate::graph::{Label, Slot};
use crate::layers::workspace::Workspace;
use crate::matching::{Query, search_one};
use crate::rules::asking::substitution;

/// A copy of one class of one color.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EClass<L> {
    /// The canonical id.
    pub id: Id,
    /// The e-nodes, with canonical children.
    pub nodes: Vec<L>,
}

/// One match of a pattern.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchMatch {
    /// The class of the whole pattern.
    pub eclass: Id,
    /// The class of each variable.
    pub subst: Subst,
}

/// These read the layered union-find and the color tree, in whatever order colors are asked.
impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// The analysis that the e-graph was made with.
    pub fn analysis(&self) -> &N {
        &self.shared.analysis
    }

    /// The open colors, in order of creation.
    pub fn colors(&self) -> impl Iterator<Item = Color> + '_ {
        self.shared.tree.open_colors()
    }

    /// The color that `color` branches from; `None` for the root.
    #[track_caller]
    pub fn parent(&self, color: Color) -> Option<Color> {
        self.check(color, &[]);
        self.shared.tree.parent(color)
    }

    /// Whether `color` can be used.
    pub fn is_open(&self, color: Color) -> bool {
        self.shared.tree.is_open(color)
    }

    /// Whether queries are allowed: nothing has changed since the last rebuild.
    pub fn is_clean(&self) -> bool {
        self.rebuild_queue.is_empty()
    }

    /// Whether `color` is open and `id` can be used in it.
    pub fn contains(&self, color: Color, id: Id) -> bool {
        self.is_open(color)
            && self.shared.directory.get(id).is_some_and(|home| {
                (home.depth == 0 || self.shared.tree.inherits(color, home.color))
                    && home.index < self.layer(home.color).ids
            })
    }

    /// The canonical id of the class of `id` in `color`: one sparse lookup for each ancestor.
    ///
    /// If the class has a member in an ancestor, the canonical id is valid in that ancestor.
    #[track_caller]
    pub fn find(&self, color: Color, id: Id) -> Id {
        self.check_query(color, &[id]);
        let home = self.shared.directory.home(id);
        let base = &self.bases[self.layer(color).base];
        if home.depth as usize > self.shared.tree.depth(base.color) {
            return self.rename_down(home.color, color, self.layer(home.color).class(home.index));
        }
        let slot = if base.color == Color::ROOT {
            Slot(home.index)
        } else {
            base.lock().workspace.slot(id)
        };
        self.rename_down(base.color, color, base.history.class(slot))
    }

    fn rename_down(&self, ancestor: Color, color: Color, name: Id) -> Id {
        let lineage = self.shared.tree.lineage(color);
        let below: SmallVec<[Color; 16]> = lineage.take_while(|&c| c != ancestor).collect();
        below.iter().rev().fold(name, |name, &color| self.layer(color).rename(name))
    }

    /// Whether `a` and `b` are in one class in `color`.
    #[track_caller]
    pub fn equal(&self, color: Color, a: Id, b: Id) -> bool {
        self.find(color, a) == self.find(color, b)
    }

    /// The numbers of classes and of e-nodes in `color`, those that it inherits included.
    #[track_caller]
    pub fn size(&self, color: Color) -> Size {
        self.check_query(color, &[]);
        let layer = self.layer(color);
        layer.growth.after(self.bases[layer.base].size)
    }

    /// The e-nodes in memory: those of the root, and those that each color adds.
    #[track_caller]
    pub fn stored_nodes(&self) -> usize {
        self.size(Color::ROOT).nodes + self.colored_nodes
    }
}

/// These lay the color on the working graph, at the cost of its difference, and leave it there.
/// Colors that are asked in turn again and again each get a working graph of their own.
impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// `read` must not call back into the e-graph, which is locked.
    #[track_caller]
    pub(crate) fn inside<T>(
        &self,
        color: Color,
        ids: &[Id],
        read: impl FnOnce(View<'_, L, N>, &Workspace<N::Data>) -> T,
    ) -> T {
        self.check_query(color, ids);
        let stage = self.enter(color);
        read(View::new(&self.shared, &stage.workspace), &stage.workspace)
    }

    pub(super) fn enter(&self, color: Color) -> MutexGuard<'_, Stage<N::Data>> {
        let mut stage = self.bases[self.layer(color).base].lock();
        stage.enter((&self.shared, &self.layers), &self.keeping, color);
        stage
    }

    /// The class of `enode` in `color`, if it is present.
    #[track_caller]
    pub fn lookup(&self, color: Color, enode: &L) -> Option<Id> {
        self.inside(color, enode.children(), |view, _| view.lookup(enode))
    }

    /// The class of `expr` in `color`, if it is present.
    #[track_caller]
    pub fn lookup_expr(&self, color: Color, expr: &RecExpr<L>) -> Option<Id> {
        self.lookup_slice(color, expr)
    }

    #[track_caller]
    pub(crate) fn lookup_slice(&self, color: Color, term: &[L]) -> Option<Id> {
        self.check_query(color, &[]);
        let mut stage = self.bases[self.layer(color).base].lock();
        // Most terms are in an ancestor, which spares entering the color.
        stage.approach(&self.shared.tree, &self.keeping, color);
        let (found, nearest) =
            (View::new(&self.shared, &stage.workspace).lookup_term(term), stage.workspace.color());
        if found.is_some() || nearest == color {
            return found.map(|name| self.rename_down(nearest, color, name));
        }
        stage.enter((&self.shared, &self.layers), &self.keeping, color);
        View::new(&self.shared, &stage.workspace).lookup_term(term)
    }

    /// The analysis data of the class of `id` in `color`.
    ///
    /// # Panics
    /// If the analysis is `()`.
    #[track_caller]
    pub fn data(&self, color: Color, id: Id) -> N::Data {
        assert!(N::ACTIVE, "the e-graph has no analysis");
        self.inside(color, &[id], |view, _| view.data(id).clone())
    }

    /// The e-nodes that are not hidden and have the class of `id` as a child, each with its class.
    #[track_caller]
    pub fn parents(&self, color: Color, id: Id) -> Vec<(L, Id)> {
        self.inside(color, &[id], |view, _| view.parents(id).collect())
    }

    /// The e-nodes of the class of `id` in `color` that are not hidden, with canonical children.
    #[track_caller]
    pub fn nodes(&self, color: Color, id: Id) -> Vec<L> {
        self.inside(color, &[id], |view, _| view.nodes(id).collect())
    }

    /// The oldest e-node of the class of `id` in `color`. Following these never leads in a circle.
    #[track_caller]
    pub fn id_to_node(&self, color: Color, id: Id) -> L {
        self.inside(color, &[id], |view, workspace| {
            view.node(workspace.graph.name(workspace.slot(id)))
        })
    }

    /// A copy of every class of `color`, oldest first.
    #[track_caller]
    pub fn classes(&self, color: Color) -> Vec<EClass<L>> {
        self.inside(color, &[], |view, workspace| {
            let names = Slot::range(Slot(0)..workspace.graph.end())
                .filter(|&row| workspace.graph.name(row) == row);
            let ids = names.map(|name| workspace.id(name));
            ids.map(|id| EClass { id, nodes: view.nodes(id).collect() }).collect()
        })
    }

    /// Every match of `pattern` in `color`, those that it inherits included.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// let [_, x, y] = ["(- x y)", "x", "y"].map(|t| egraph.add_expr(Color::ROOT, &t.parse().unwrap()));
    /// let blue = egraph.branch(Color::ROOT);
    /// egraph.union(blue, x, y);
    /// egraph.rebuild();
    ///
    /// let cancels = "(- ?a ?a)".parse().unwrap();
    /// assert_eq!(egraph.search(blue, &cancels).len(), 1);
    /// assert!(egraph.search(Color::ROOT, &cancels).is_empty());
    /// ```
    ///
    /// # Panics
    /// If the pattern has more than [`congruence::MAX_PREMISE_OPERATORS`] operators.
    #[track_caller]
    pub fn search(&self, color: Color, pattern: &Pattern<L>) -> Vec<SearchMatch> {
        let rule = Rule::matching(pattern.ast.clone(), Vec::new());
        let rule = rule.unwrap_or_else(|error| panic!("cannot search for the pattern: {error}"));
        let vars = rule.vars();
        let mut query = Query::new(&rule, &vars, &self.shared.operators);
        let root = query.output(query.root);
        self.inside(color, &[], |_, workspace| {
            let found = |outputs: Vec<Label>| SearchMatch {
                eclass: workspace.label_id(outputs[root]),
                subst: substitution(&vars, outputs.iter().map(|&label| workspace.label_id(label))),
            };
            search_one(&workspace.graph, &query).into_iter().map(found).collect()
        })
    }
}
