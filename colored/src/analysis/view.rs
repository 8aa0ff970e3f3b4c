//! One color, as closures and analyses see it.

use congruence::Color;
use egg::{ENodeOrVar, Id, Language, PatternAst, RecExpr, Subst};

use crate::analysis::Analysis;
use crate::graph::{Labels, Slot, with_key};
use crate::layers::workspace::{Shared, Workspace};

/// One color, with congruence restored, in the place where egg passes `&EGraph`.
///
/// # Panics
/// Every method panics on an id that does not belong to the color or to one of its ancestors.
pub struct View<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    workspace: &'a Workspace<N::Data>,
}

impl<'a, L: Language, N: Analysis<L>> View<'a, L, N> {
    pub(crate) fn new(shared: &'a Shared<L, N>, workspace: &'a Workspace<N::Data>) -> Self {
        Self { shared, workspace }
    }

    #[track_caller]
    pub(super) fn slot(&self, id: Id) -> Slot {
        match self.workspace.try_slot(id) {
            Some(slot) => slot,
            None => panic!("id {id} does not belong to {} or its ancestors", self.color()),
        }
    }

    pub(crate) fn node(&self, row: Slot) -> L {
        let children = self.workspace.graph.args(row).map(|arg| self.workspace.class_id(arg));
        self.shared.operators.node(self.workspace.graph.op(row), children)
    }

    /// The color in view.
    pub fn color(&self) -> Color {
        self.workspace.color()
    }

    /// The analysis of the e-graph.
    pub fn analysis(&self) -> &'a N {
        &self.shared.analysis
    }

    /// The canonical id of the class of `id`.
    #[track_caller]
    pub fn find(&self, id: Id) -> Id {
        self.workspace.class_id(self.slot(id))
    }

    /// Whether `a` and `b` are in one class.
    #[track_caller]
    pub fn equal(&self, a: Id, b: Id) -> bool {
        self.find(a) == self.find(b)
    }

    /// The analysis data of the class of `id`.
    ///
    /// # Panics
    /// If the analysis is `()`, or if [`Analysis::make`] asks for a class that has no data yet.
    /// The children of its e-node always have some.
    #[track_caller]
    pub fn data(&self, id: Id) -> &'a N::Data {
        let label = self.workspace.graph.label(self.slot(id));
        self.workspace.data.get(label).expect("the class has no analysis data")
    }

    /// The e-nodes of the class of `id`, with canonical children.
    #[track_caller]
    pub fn nodes(&self, id: Id) -> impl Iterator<Item = L> + '_ {
        let graph = &self.workspace.graph;
        let members = graph.members(graph.label(self.slot(id)));
        members.filter(|&row| graph.is_live(row)).map(|row| self.node(row))
    }

    pub(super) fn key(&self, enode: &L) -> Labels {
        enode.children().iter().map(|&id| self.workspace.graph.label(self.slot(id))).collect()
    }

    /// The class of `enode`, if it is present.
    pub fn lookup(&self, enode: &L) -> Option<Id> {
        let key = self.key(enode);
        let row = self.workspace.graph.lookup(self.shared.operators.get(enode)?, &key)?;
        Some(self.workspace.class_id(row))
    }

    /// The class of `expr`, if it is present.
    pub fn lookup_expr(&self, expr: &RecExpr<L>) -> Option<Id> {
        self.lookup_term(expr)
    }

    pub(crate) fn lookup_term(&self, term: &[L]) -> Option<Id> {
        let Workspace { graph, .. } = self.workspace;
        let (operator, mut labels) = (self.shared.operators.finder(), Labels::new());
        for node in term {
            let (op, children) = (operator(node)?, node.children());
            let row = with_key!(children.len(), |at| labels[usize::from(children[at])], |key| {
                graph.lookup(op, key)
            });
            labels.push(graph.label(row?));
        }
        labels.last().map(|&label| self.workspace.label_id(label))
    }

    /// The class of `pattern` under `subst`, if it is present.
    ///
    /// # Panics
    /// If `subst` lacks a variable of the pattern.
    pub fn lookup_instantiation(&self, pattern: &PatternAst<L>, subst: &Subst) -> Option<Id> {
        let mut ids: Vec<Id> = Vec::with_capacity(pattern.len());
        for node in pattern {
            ids.push(match node {
                ENodeOrVar::Var(var) => self.find(subst[*var]),
                ENodeOrVar::ENode(node) => {
                    self.lookup(&node.clone().map_children(|at| ids[usize::from(at)]))?
                }
            });
        }
        ids.pop()
    }
}
