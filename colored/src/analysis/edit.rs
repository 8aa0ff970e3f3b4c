//! One color, as `modify` and appliers change it.

use egg::{ENodeOrVar, Id, Language, PatternAst, RecExpr, Subst, Symbol};
use smallvec::SmallVec;

use super::propagate::Propagation;
use super::view::View;
use super::{Analysis, Shared};
use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Reads};
use crate::graph::{Key, Label, Labels, Register, Slot, with_key};
use crate::layers::journal::Event;
use crate::layers::workspace::{Trial, Workspace};
use crate::matching::Script;

/// The changes of an applier, as a script that makes them again when the step is applied.
#[derive(Default)]
pub(crate) struct Recording {
    pub script: Script,
    /// The rows from before the applier that the script takes as its inputs.
    pub inputs: Vec<Slot>,
    /// `None` until it has changed something.
    pub trial: Option<Trial>,
    /// How many reads there were at the first change.
    pub reads_before_change: usize,
    /// The register of each row that the applier has added.
    added: Vec<Register>,
}

impl Recording {
    #[inline]
    pub fn clear(&mut self) {
        self.script.clear();
        self.inputs.clear();
        self.added.clear();
    }

    #[inline]
    fn register(&mut self, label: Label) -> Register {
        let old_rows = self.trial.as_ref().expect("a change begins a trial").start().rows;
        match label.0.checked_sub(old_rows.0) {
            Some(added) => self.added[added as usize],
            None => {
                self.inputs.push(label.slot());
                Register(self.inputs.len() as u32 - 1)
            }
        }
    }

    #[inline]
    fn add(&mut self, op: Op, key: &[Label]) -> Register {
        let mut args = SmallVec::<[Register; 4]>::new();
        for &arg in key {
            args.push(self.register(arg));
        }
        self.script.add(op, args.iter().copied(), Register::NONE)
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
    recording: Option<&'a mut Recording>,
}

impl<'a, L: Language, N: Analysis<L>> Edit<'a, L, N> {
    pub(crate) fn new(
        shared: &'a Shared<L, N>,
        workspace: &'a mut Workspace<N::Data>,
        reads: Option<&'a Reads>,
        recording: Option<&'a mut Recording>,
    ) -> Self {
        Self { shared, workspace, reads, recording }
    }

    /// Reads the color.
    #[inline]
    pub fn view(&self) -> View<'_, L, N> {
        View::new(self.shared, self.workspace).noting(self.reads)
    }

    /// The analysis data of the class of `id`.
    pub fn data(&self, id: Id) -> &N::Data {
        self.view().data(id)
    }

    /// Must precede each change. Those of an applier are tried on the graph and taken back, so that
    /// no call sees another's.
    #[inline]
    fn begin_change(&mut self) {
        if let Some(recording) = self.recording.as_mut().filter(|it| it.trial.is_none()) {
            recording.trial = Some(self.workspace.begin_trial());
            recording.reads_before_change = self.reads.map_or(0, Reads::len);
        }
    }

    /// Adds `enode` to the color.
    pub fn add(&mut self, enode: L) -> Id {
        let op = self.shared.operators.intern(&enode);
        let children = enode.children();
        let view = self.view();
        let label =
            with_key!(children.len(), |at| view.label(children[at]), |key| self.add_row(op, key));
        self.workspace.label_id(label)
    }

    #[inline(always)]
    fn add_row(&mut self, op: Op, key: &impl Key) -> Label {
        let row = self.workspace.graph.lookup(op, key).unwrap_or_else(|| self.push_row(op, key));
        self.workspace.graph.label(row)
    }

    fn push_row(&mut self, op: Op, key: &impl Key) -> Slot {
        self.begin_change();
        if let Some(recording) = &mut self.recording {
            let register = recording.add(op, key.as_ref());
            recording.added.push(register);
        }
        let row = self.workspace.graph.push(op, key, None);
        self.workspace.assign_ids(&self.shared.directory);
        Propagation::new(self.shared, self.workspace).follow_graph();
        row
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
        // Adding merges nothing, so the labels stay right.
        let mut labels = SmallVec::<[Label; 16]>::new();
        for node in pattern {
            labels.push(match node {
                ENodeOrVar::Var(var) => self.view().label(subst[*var]),
                ENodeOrVar::ENode(node) => {
                    let op = self.shared.operators.intern(node);
                    let children = node.children();
                    with_key!(children.len(), |at| labels[usize::from(children[at])], |key| self
                        .add_row(op, key))
                }
            });
        }
        match pattern.last().expect("the pattern is empty") {
            ENodeOrVar::Var(var) => subst[*var],
            ENodeOrVar::ENode(_) => self.workspace.label_id(labels[pattern.len() - 1]),
        }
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
        if a == b {
            return false;
        }
        self.begin_change();
        if let Some(recording) = &mut self.recording {
            let [a, b] = [a, b].map(|label| recording.register(label));
            recording.script.union(a, b);
        } else if let Some(mut journal) = self.shared.journal() {
            let terms = &mut journal.terms;
            let operators = &self.shared.operators;
            let pair = [a, b].map(|label| self.workspace.witness(terms, operators, label.slot()));
            journal.note(self.workspace.color(), Event::Modified(pair, reason));
        }
        self.workspace.graph.union(a.slot(), b.slot());
        self.workspace.graph.repair();
        Propagation::new(self.shared, self.workspace).follow_graph();
        true
    }

    /// Hides the e-nodes of the class of `id` that `keeps` rejects, as egg's users do with
    /// `egraph[id].nodes.retain`. See [`ColoredEGraph::retain`](crate::ColoredEGraph::retain).
    pub fn retain(&mut self, id: Id, mut keeps: impl FnMut(&L) -> bool) {
        let view = self.view();
        let graph = &self.workspace.graph;
        let label = view.note(view.label(id), Aspect::Members);
        let rows: Vec<Slot> =
            graph.visible_members(label).filter(|&row| !keeps(&view.node(row))).collect();
        if !rows.is_empty() {
            self.begin_change();
        } else if self.recording.is_some() {
            return;
        }
        let graph = &mut self.workspace.graph;
        for row in rows {
            if let Some(recording) = &mut self.recording {
                let key: Labels = graph.args(row).map(|arg| graph.label(arg)).collect();
                let register = recording.add(graph.op(row), &key);
                recording.script.hide(register);
            }
            graph.hide(row);
        }
        graph.skip_invisible_members(label, self.shared.tuning.rows_worth_skipping);
    }
}

/// Brings the data of the color at hand up to date, and runs `modify` until it changes nothing.
/// `may_go_on` is told of the rows that each call has added. If it says no, the rest is put off.
#[inline]
pub(crate) fn analyse<L: Language, N: Analysis<L>>(
    shared: &Shared<L, N>,
    workspace: &mut Workspace<N::Data>,
    mut may_go_on: impl FnMut(&Workspace<N::Data>, usize) -> bool,
) {
    workspace.assign_ids(&shared.directory);
    if !N::ACTIVE {
        return;
    }
    Propagation::new(shared, workspace).follow_all();
    // In a color, `modify` runs again whenever the color is stale, so only the base's reads count.
    let mut reads = (workspace.log.is_some() && workspace.height() == 0).then(Reads::default);
    let mut added = 0;
    loop {
        let mut classes = workspace.data.take_to_modify();
        if classes.is_empty() {
            may_go_on(workspace, added);
            return;
        }
        classes.iter_mut().for_each(|slot| *slot = workspace.graph.name(*slot));
        classes.sort_unstable();
        classes.dedup();
        for slot in classes {
            if !may_go_on(workspace, added) {
                workspace.data.skip_modify();
                return shared.put_off_analysis(workspace.color());
            }
            let id = workspace.class_id(slot);
            let end = workspace.graph.end();
            N::modify(&mut Edit::new(shared, workspace, reads.as_ref(), None), id);
            added = workspace.graph.end().index() - end.index();
            if let (Some(log), Some(reads)) = (&mut workspace.log, &mut reads) {
                log.push(reads.list());
                reads.list().clear();
            }
        }
    }
}

impl<L: Language, N: Analysis<L>> std::fmt::Debug for Edit<'_, L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Edit").field("color", &self.workspace.color()).finish_non_exhaustive()
    }
}
