//! One color, as `modify` and appliers change it.

use egg::{ENodeOrVar, Id, Language, PatternAst, RecExpr, Subst, Symbol};

use super::view::View;
use super::{Analysis, Shared};
use crate::graph::reads::{Aspect, Reads};
use crate::graph::{Label, Labels, Register, Slot};
use crate::layers::journal::Event;
use crate::layers::workspace::Workspace;
use crate::matching::Script;

/// The changes of an applier, as a script that makes them again when the step is applied.
pub(crate) struct Recording<'a> {
    pub script: Script,
    /// The rows from before the applier that the script takes as its inputs.
    pub inputs: Vec<Slot>,
    pub reads: Option<&'a Reads>,
    /// How many reads there were at the first change.
    pub reads_before_change: Option<usize>,
    old_rows: Slot,
    /// The register of each row that the applier has added.
    added: Vec<Register>,
}

impl<'a> Recording<'a> {
    pub fn new(old_rows: Slot, reads: Option<&'a Reads>) -> Self {
        Self {
            script: Script::default(),
            inputs: vec![],
            reads,
            reads_before_change: None,
            old_rows,
            added: vec![],
        }
    }

    fn register(&mut self, label: Label) -> Register {
        self.reads_before_change.get_or_insert_with(|| self.reads.map_or(0, Reads::len));
        match label.0.checked_sub(self.old_rows.0) {
            Some(added) => self.added[added as usize],
            None => {
                self.inputs.push(label.slot());
                Register(self.inputs.len() as u32 - 1)
            }
        }
    }

    fn add(&mut self, op: crate::graph::operators::Op, key: &[Label]) -> Register {
        let args: Vec<Register> = key.iter().map(|&arg| self.register(arg)).collect();
        self.script.add(op, &args, Register::NONE)
    }
}

/// One color, in the place where [`egg::Analysis::modify`] and [`egg::Applier`] take `&mut EGraph`.
///
/// Congruence and the analysis data are restored after each change. Ids are checked as in [`View`].
/// Those of new classes are good only until the call returns.
pub struct Edit<'a, L: Language, N: Analysis<L>> {
    shared: &'a Shared<L, N>,
    workspace: &'a mut Workspace<N::Data>,
    reads: Option<&'a Reads>,
    pub(crate) recording: Option<Recording<'a>>,
}

impl<'a, L: Language, N: Analysis<L>> Edit<'a, L, N> {
    pub(crate) fn new(
        shared: &'a Shared<L, N>,
        workspace: &'a mut Workspace<N::Data>,
        reads: Option<&'a Reads>,
        recording: Option<Recording<'a>>,
    ) -> Self {
        Self { shared, workspace, reads, recording }
    }

    /// Reads the color.
    pub fn view(&self) -> View<'_, L, N> {
        View::new(self.shared, self.workspace).noting(self.reads)
    }

    /// The analysis data of the class of `id`.
    pub fn data(&self, id: Id) -> &N::Data {
        self.view().data(id)
    }

    /// Adds `enode` to the color.
    pub fn add(&mut self, enode: L) -> Id {
        let (key, op) = (self.view().key(&enode), self.shared.operators.intern(&enode));
        let end = self.workspace.graph.end();
        let row = self.workspace.graph.add(op, &key, None);
        if let Some(recording) = self.recording.as_mut().filter(|_| row == end) {
            let register = recording.add(op, &key);
            recording.added.push(register);
        }
        self.workspace.assign_ids(&self.shared.directory);
        self.workspace.propagate(self.shared);
        self.workspace.class_id(row)
    }

    /// Adds `expr` to the color.
    ///
    /// # Panics
    /// If `expr` is empty.
    pub fn add_expr(&mut self, expr: &RecExpr<L>) -> Id {
        let pattern: PatternAst<L> = expr.iter().cloned().map(ENodeOrVar::ENode).collect();
        self.add_instantiation(&pattern, &Subst::default())
    }

    /// Adds `pattern` under `subst` to the color.
    ///
    /// # Panics
    /// If `pattern` is empty, or `subst` lacks one of its variables.
    pub fn add_instantiation(&mut self, pattern: &PatternAst<L>, subst: &Subst) -> Id {
        let mut ids: Vec<Id> = Vec::with_capacity(pattern.len());
        for node in pattern {
            ids.push(match node {
                ENodeOrVar::Var(var) => subst[*var],
                ENodeOrVar::ENode(node) => {
                    self.add(node.clone().map_children(|at| ids[usize::from(at)]))
                }
            });
        }
        ids.pop().expect("the pattern is empty")
    }

    /// Merges two classes in the color, and says whether they were apart.
    pub fn union(&mut self, a: Id, b: Id) -> bool {
        self.union_because(a, b, None)
    }

    /// The same, with a reason that explanations show. Those of an applier name its rule instead.
    pub fn union_trusted(&mut self, a: Id, b: Id, reason: impl Into<Symbol>) -> bool {
        self.union_because(a, b, Some(reason.into()))
    }

    fn union_because(&mut self, a: Id, b: Id, reason: Option<Symbol>) -> bool {
        let [a, b] = [a, b].map(|id| self.view().label(id));
        if let Some(recording) = self.recording.as_mut().filter(|_| a != b) {
            let [a, b] = [a, b].map(|label| recording.register(label));
            recording.script.union(a, b);
        }
        if let Some(mut journal) =
            self.shared.journal().filter(|_| a != b && self.recording.is_none())
        {
            let (terms, operators) = (&mut journal.terms, &self.shared.operators);
            let pair = [a, b].map(|label| self.workspace.witness(terms, operators, label.slot()));
            journal.note(self.workspace.color(), Event::Modified(pair, reason));
        }
        self.workspace.graph.union(a.slot(), b.slot());
        self.workspace.graph.repair();
        self.workspace.propagate(self.shared);
        a != b
    }

    /// Hides the e-nodes of the class of `id` that `keeps` rejects, as egg's users do with
    /// `egraph[id].nodes.retain`. See [`ColoredEGraph::retain`](crate::ColoredEGraph::retain).
    pub fn retain(&mut self, id: Id, mut keeps: impl FnMut(&L) -> bool) {
        let (view, graph) = (self.view(), &self.workspace.graph);
        let label = view.note(view.label(id), Aspect::Members);
        let rows: Vec<Slot> =
            graph.visible_members(label).filter(|&row| !keeps(&view.node(row))).collect();
        let graph = &mut self.workspace.graph;
        for row in rows {
            if let Some(recording) = &mut self.recording {
                let key: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
                let register = recording.add(graph.op(row), &key);
                recording.script.hide(register);
            }
            graph.hide(row);
        }
        graph.skip_invisible_members(label);
    }
}

impl<D: Clone> Workspace<D> {
    /// Brings the data up to date, and runs `modify` until it changes nothing. `may_go_on` is told
    /// of the rows that each call has added. If it says no, the other classes stay in `to_modify`.
    pub fn analyse<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        shared: &Shared<L, N>,
        mut may_go_on: impl FnMut(&Self, usize) -> bool,
    ) {
        self.assign_ids(&shared.directory);
        self.compute_data(shared);
        // In a color, `modify` runs again whenever the color wakes, so only the base's reads count.
        let mut reads = (self.log.is_some() && self.height() == 0).then(Reads::default);
        let mut added = 0;
        while !self.data.to_modify.is_empty() {
            let mut classes = std::mem::take(&mut self.data.to_modify);
            for slot in &mut classes {
                *slot = self.graph.name(*slot);
            }
            classes.sort_unstable();
            classes.dedup();
            for (at, &slot) in classes.iter().enumerate() {
                if !may_go_on(self, added) {
                    return self.data.to_modify.extend(&classes[at..]);
                }
                let (id, end) = (self.class_id(slot), self.graph.end());
                N::modify(&mut Edit::new(shared, self, reads.as_ref(), None), id);
                added = self.graph.end().index() - end.index();
                if let (Some(log), Some(reads)) = (&mut self.log, &mut reads) {
                    log.push(reads.list());
                    reads.list().clear();
                }
            }
        }
        may_go_on(self, added);
    }
}
