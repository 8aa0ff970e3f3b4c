//! Reading a color.

use congruence::{Color, Rule, Size};
use egg::{Id, Language, Pattern, RecExpr, Subst};

use crate::analysis::{Analysis, View};
use crate::egraph::ColoredEGraph;
use crate::graph::Label;
use crate::layers::workspace::Workspace;
use crate::matching::{Query, search_one};
use crate::step::closures::substitution;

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
        self.schedule().is_clean()
    }

    /// Whether `color` is open and `id` can be used in it.
    pub fn contains(&self, color: Color, id: Id) -> bool {
        self.is_open(color) && self.schedule().contains(&self.shared, color, id)
    }

    /// The canonical id of the class of `id` in `color`.
    ///
    /// If the class has a member in an ancestor, the canonical id is valid in that ancestor. This
    /// is one load in the color at hand, and elsewhere one sparse lookup for each ancestor. A deep
    /// color that is asked often is entered.
    #[track_caller]
    pub fn find(&self, color: Color, id: Id) -> Id {
        self.query(color, &[id], |reader| reader.find(color, id))
    }

    /// Whether `a` and `b` are in one class in `color`.
    #[track_caller]
    pub fn equal(&self, color: Color, a: Id, b: Id) -> bool {
        self.query(color, &[a, b], |reader| reader.find(color, a) == reader.find(color, b))
    }

    /// The numbers of classes and of e-nodes in `color`, those that it inherits included.
    #[track_caller]
    pub fn size(&self, color: Color) -> Size {
        self.rebuilt(color).size(color)
    }

    /// The e-nodes in memory: those of the root, and those that each color adds.
    #[track_caller]
    pub fn stored_nodes(&self) -> usize {
        self.rebuilt(Color::ROOT).stored_nodes()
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
        self.query(color, ids, |reader| {
            let workspace = reader.enter(color);
            read(View::new(&self.shared, workspace), workspace)
        })
    }

    /// The class of `enode` in `color`, if it is present.
    #[track_caller]
    pub fn lookup(&self, color: Color, enode: &L) -> Option<Id> {
        self.inside(color, enode.children(), |view, _| view.lookup(enode))
    }

    /// The class of `expr` in `color`, if it is present.
    #[track_caller]
    pub fn lookup_expr(&self, color: Color, expr: &RecExpr<L>) -> Option<Id> {
        self.query(color, &[], |reader| reader.lookup(color, expr))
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
            workspace.class_ids().map(|id| EClass { id, nodes: view.nodes(id).collect() }).collect()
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
        self.search_in(color, pattern, None)
    }

    /// The matches of `pattern` in the class of `id`, like [`egg::Searcher::search_eclass`].
    ///
    /// # Panics
    /// As [`search`](Self::search).
    #[track_caller]
    pub fn search_eclass(&self, color: Color, pattern: &Pattern<L>, id: Id) -> Vec<SearchMatch> {
        self.search_in(color, pattern, Some(id))
    }

    #[track_caller]
    fn search_in(&self, color: Color, pattern: &Pattern<L>, class: Option<Id>) -> Vec<SearchMatch> {
        let rule = Rule::matching(pattern.ast.clone(), Vec::new());
        let rule = rule.unwrap_or_else(|error| panic!("cannot search for the pattern: {error}"));
        let vars = rule.vars();
        let operators = &self.shared.operators;
        let mut query = Query::new((&rule, &[]), &vars, &|node| operators.intern(node));
        let root = query.output(query.root);
        let variants = operators.variants_of(pattern.ast.iter().filter_map(|node| match node {
            egg::ENodeOrVar::ENode(node) => Some(node),
            egg::ENodeOrVar::Var(_) => None,
        }));
        self.inside(color, class.as_slice(), |_, workspace| {
            let class = class.map(|id| workspace.graph.label(workspace.slot(id)));
            let found = |outputs: Vec<Label>| SearchMatch {
                eclass: workspace.label_id(outputs[root]),
                subst: substitution(&vars, outputs.iter().map(|&label| workspace.label_id(label))),
            };
            let matches = search_one(&workspace.graph, (&query, variants.as_ref()), class);
            matches.into_iter().map(found).collect()
        })
    }
}
