//! One color, as closures and analyses see it.

use congruence::Color;
use egg::{CostFunction, ENodeOrVar, Id, Language, PatternAst, RecExpr, Subst};
use smallvec::SmallVec;

use super::cheapest::{BestTerms, IsSolved, Region};
use super::copies::{Copies, MIN_COPIED_ROWS, Nodes};
use super::{Analysis, Shared};
use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Read, Reads};
use crate::graph::{Label, Labels, Slot, with_key};
use crate::layers::workspace::Workspace;

/// One color, with congruence restored, in the place where egg passes `&EGraph`.
///
/// # Panics
/// Every method panics on an id that does not belong to the color or to one of its ancestors.
pub struct View<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    workspace: &'a Workspace<N::Data>,
    reads: Option<&'a Reads>,
    copies: Option<&'a Copies<L>>,
}

impl<'a, L: Language, N: Analysis<L>> View<'a, L, N> {
    pub(crate) fn new(shared: &'a Shared<L, N>, workspace: &'a Workspace<N::Data>) -> Self {
        Self { shared, workspace, reads: None, copies: None }
    }

    pub(crate) fn noting(self, reads: Option<&'a Reads>) -> Self {
        Self { reads, ..self }
    }

    /// Copies would keep the reads of their children from being noted.
    pub(crate) fn with_copies(self, copies: &'a Copies<L>) -> Self {
        Self { copies: self.reads.is_none().then_some(copies), ..self }
    }

    #[inline]
    pub(super) fn note(&self, label: Label, aspect: Aspect) -> Label {
        if let Some(reads) = self.reads {
            reads.note(Read::Class(label, aspect));
        }
        label
    }

    #[inline]
    #[track_caller]
    pub(super) fn label(&self, id: Id) -> Label {
        self.workspace.graph.label(self.slot(id))
    }

    #[inline]
    #[track_caller]
    pub(super) fn slot(&self, id: Id) -> Slot {
        match self.workspace.try_slot(id) {
            Some(slot) => slot,
            None => self.refuse(id),
        }
    }

    #[cold]
    #[track_caller]
    fn refuse(&self, id: Id) -> ! {
        panic!("id {id} does not belong to {} or its ancestors", self.workspace.color())
    }

    #[inline(always)]
    pub(crate) fn node(&self, row: Slot) -> L {
        let workspace = self.workspace;
        let graph = &self.workspace.graph;
        if self.reads.is_some() {
            self.note_arguments(row);
        }
        let children = graph.args(row).map(|arg| workspace.class_id(arg));
        self.shared.operators.node(graph.op(row), children)
    }

    #[inline(never)]
    fn note_arguments(&self, row: Slot) {
        for arg in self.workspace.graph.args(row) {
            self.note(self.workspace.graph.label(arg), Aspect::Name);
        }
    }

    /// The color in view. A closure that asks is asked again about every match in every color.
    pub fn color(&self) -> Color {
        if let Some(reads) = self.reads {
            reads.note(Read::Everything);
        }
        self.workspace.color()
    }

    /// The analysis of the e-graph.
    pub fn analysis(&self) -> &'a N {
        &self.shared.analysis
    }

    /// The canonical id of the class of `id`.
    #[inline]
    #[track_caller]
    pub fn find(&self, id: Id) -> Id {
        self.workspace.label_id(self.note(self.label(id), Aspect::Identity))
    }

    /// Whether `a` and `b` are in one class.
    #[track_caller]
    pub fn equal(&self, a: Id, b: Id) -> bool {
        self.find(a) == self.find(b)
    }

    /// Whether the classes of `a` and `b` have been assumed distinct, here or in an ancestor. A guard
    /// may rest on this, unlike on `!equal(a, b)`.
    #[track_caller]
    pub fn are_distinct(&self, a: Id, b: Id) -> bool {
        let key = [self.label(a), self.label(b)];
        let are_distinct = self.workspace.graph.lookup(Op::DISTINCT, &key).is_some();
        if let Some(reads) = self.reads.filter(|_| !are_distinct) {
            reads.note(Read::Absent(Op::DISTINCT, key[..].into()));
        }
        are_distinct
    }

    /// The analysis data of the class of `id`.
    ///
    /// # Panics
    /// If the analysis is `()`, or if [`Analysis::make`] asks for a class that has no data yet.
    /// The children of its e-node always have some.
    #[inline]
    #[track_caller]
    pub fn data(&self, id: Id) -> &'a N::Data {
        let label = self.note(self.label(id), Aspect::Data);
        self.workspace.data.get(label).expect("the class has no analysis data")
    }

    /// The e-nodes of the class of `id` that are not hidden, with canonical children.
    #[inline]
    #[track_caller]
    pub fn nodes(&self, id: Id) -> impl Iterator<Item = L> + '_ {
        let label = self.note(self.label(id), Aspect::Members);
        let graph = &self.workspace.graph;
        let copies = self.copies.filter(|_| graph.class(label).members >= MIN_COPIED_ROWS);
        let copied = copies.and_then(|copies| copies.get(label));
        let made = copied.is_none().then(|| graph.visible_members(label).map(|row| self.node(row)));
        Nodes::new(copied.unwrap_or_default(), made)
    }

    /// The same, oldest first. Their plain order depends on how the color came onto the working
    /// graph, and so on caches and threads.
    pub(crate) fn nodes_by_age(&self, id: Id) -> impl Iterator<Item = L> + '_ {
        let graph = &self.workspace.graph;
        let label = self.note(self.label(id), Aspect::Members);
        let mut rows: SmallVec<[Slot; 8]> = graph.visible_members(label).collect();
        graph.sort_by_age(&mut rows);
        rows.into_iter().map(|row| self.node(row))
    }

    /// The e-nodes that are not hidden and have the class of `id` as a child, each with its class.
    #[track_caller]
    pub fn parents(&self, id: Id) -> impl Iterator<Item = (L, Id)> + '_ {
        let graph = &self.workspace.graph;
        let label = self.note(self.label(id), Aspect::Parents);
        let is_first =
            move |row, at| graph.args(row).position(|arg| graph.label(arg) == label) == Some(at);
        let rows =
            graph.uses(label).filter(move |&(row, at)| graph.is_shown(row) && is_first(row, at));
        rows.map(|(row, _)| {
            (self.node(row), self.workspace.label_id(self.note(graph.label(row), Aspect::Name)))
        })
    }

    /// The cheapest term of the class of `id`, with its cost. See [`Extractor`](crate::Extractor).
    #[track_caller]
    pub fn extract<CF: CostFunction<L>>(
        &self,
        id: Id,
        mut cost_function: CF,
    ) -> (CF::Cost, RecExpr<L>) {
        let class = self.find(id);
        let mut best = BestTerms::new();
        best.solve(class, &mut cost_function, |is_solved, with_hidden| {
            self.region(class, is_solved, with_hidden)
        });
        best.term(class)
    }

    /// The e-nodes that `class` leads to.
    pub(crate) fn region(
        &self,
        class: Id,
        is_solved: IsSolved<'_>,
        with_hidden: bool,
    ) -> Region<L> {
        if !with_hidden {
            return Region::new(class, is_solved, |id| self.nodes_by_age(id));
        }
        let graph = &self.workspace.graph;
        let hidden = |id| {
            let mut rows: Vec<Slot> =
                graph.members(self.label(id)).filter(|&row| graph.is_hidden_node(row)).collect();
            graph.sort_by_age(&mut rows);
            rows.into_iter().map(|row| self.node(row))
        };
        let region = Region::new(class, is_solved, |id| self.nodes_by_age(id).chain(hidden(id)));
        let all_hidden = region.classes().iter().copied().flat_map(hidden).collect();
        region.with_hidden(all_hidden)
    }

    pub(super) fn key(&self, enode: &L) -> Labels {
        enode.children().iter().map(|&id| self.workspace.graph.label(self.slot(id))).collect()
    }

    /// The class of `enode`, if it is present.
    pub fn lookup(&self, enode: &L) -> Option<Id> {
        let key = self.key(enode);
        let graph = &self.workspace.graph;
        let row = self.shared.operators.get(enode).and_then(|op| graph.lookup(op, &key));
        if let (None, Some(reads)) = (row, self.reads) {
            reads.note(Read::Absent(self.shared.operators.intern(enode), key));
        }
        Some(self.workspace.label_id(self.note(graph.label(row?), Aspect::Identity)))
    }

    /// The class of `expr`, if it is present.
    pub fn lookup_expr(&self, expr: &RecExpr<L>) -> Option<Id> {
        if self.reads.is_none() {
            return self.lookup_term(expr);
        }
        let mut ids: Vec<Id> = Vec::with_capacity(expr.len());
        for node in expr {
            ids.push(self.lookup(&node.clone().map_children(|at| ids[usize::from(at)]))?);
        }
        ids.pop()
    }

    pub(crate) fn lookup_term(&self, term: &[L]) -> Option<Id> {
        let Workspace { graph, .. } = self.workspace;
        let mut labels = Labels::new();
        for node in term {
            let op = self.shared.operators.get(node)?;
            let children = node.children();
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

impl<L: Language, N: Analysis<L>> std::fmt::Debug for View<'_, L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("View").field("color", &self.workspace.color()).finish_non_exhaustive()
    }
}
