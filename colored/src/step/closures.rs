//! Asks the closures of a rule about one match.

use std::sync::Arc;

use egg::{Id, Language, PatternAst, Subst, Var};

use super::matches::Computed;
use crate::analysis::{Analysis, Copies, Edit, Recording, Shared, View};
use crate::graph::reads::{Aspect, Read, Reads};
use crate::graph::{Label, Register};
use crate::layers::workspace::Workspace;
use crate::matching::QueryId;
use crate::rules::compiled::Dynamic;
use crate::rules::rewrite::Closures;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Rejected,
    /// The rule's own conclusions follow.
    Accepted,
    /// The guards hold, and the right side does nothing.
    Empty,
    /// They hold, and what it does is the newest computed action.
    Computed,
}

pub(crate) fn substitution(vars: &[Var], classes: impl Iterator<Item = Id>) -> Subst {
    let mut subst = Subst::with_capacity(vars.len());
    for (&var, class) in vars.iter().zip(classes) {
        subst.insert(var, class);
    }
    subst
}

/// The closures of one rule, and the buffers that their calls share.
pub(super) struct Asker<'a, L: Language, N: Analysis<L>> {
    id: QueryId,
    rule: &'a Dynamic<L, N>,
    closures: Arc<Closures<L, N>>,
    subst: Subst,
    /// The labels in `subst`. Most stay from one match to the next.
    labels: Vec<u32>,
    recording: Recording,
    /// The computed pattern that the recording's script adds. Most closures choose among a few.
    pattern: Option<PatternAst<L>>,
}

impl<'a, L: Language, N: Analysis<L>> Asker<'a, L, N> {
    pub fn new(id: QueryId, rule: &'a Dynamic<L, N>) -> Self {
        let closures = rule.closures.upgrade().expect("the rule is in use");
        let subst = Subst::with_capacity(rule.vars.len());
        let labels = vec![Label::NONE.0; rule.vars.len()];
        Self { id, rule, closures, subst, labels, recording: Recording::default(), pattern: None }
    }

    pub fn rule(&self) -> &'a Dynamic<L, N> {
        self.rule
    }

    pub fn has_applier(&self) -> bool {
        self.closures.applier.is_some()
    }

    /// `reads` gets what the answer depends on, beyond the classes of the match.
    #[inline]
    pub fn ask(
        &mut self,
        (shared, workspace): (&Shared<L, N>, &mut Workspace<N::Data>),
        outputs: &[u32],
        (reads, copies): (Option<&Reads>, &mut Copies<L>),
        computed: &mut Computed,
    ) -> Answer {
        let Self { rule, closures, subst, recording, .. } = self;
        for ((&var, &label), last) in rule.vars.iter().zip(outputs).zip(&mut self.labels) {
            if std::mem::replace(last, label) != label {
                subst.insert(var, workspace.label_id(Label(label)));
            }
        }
        let class = workspace.label_id(Label(outputs[rule.root]));
        let view = View::new(shared, workspace);
        if let Some(label) = copies.take_wanted() {
            copies.insert(label, view.nodes(workspace.label_id(label)));
        }
        let view = view.noting(reads).with_copies(copies);
        if !closures.guards.iter().all(|guard| guard(&view, class, subst)) {
            return Answer::Rejected;
        } else if !closures.merge() {
            return Answer::Accepted;
        }
        if let Some(applier) = &closures.applier {
            recording.clear();
            applier(&mut Edit::new(shared, workspace, reads, Some(recording)), class, subst);
            take_back(workspace, recording, reads);
            if recording.script.is_empty() {
                return Answer::Empty;
            }
            computed.push(self.id, &recording.script, recording.inputs.iter().map(|slot| slot.0));
        } else {
            let compute = closures.compute.as_ref().expect("it merges");
            let Some(pattern) = compute(&view, class, subst) else { return Answer::Empty };
            if self.pattern.as_ref() != Some(&pattern) {
                let names = (&rule.vars[..], &shared.operators);
                recording.clear();
                recording.script.merge_pattern(&pattern, Register(rule.root as u32), names);
                self.pattern = Some(pattern);
            }
            computed.push(self.id, &recording.script, outputs.iter().copied());
        }
        Answer::Computed
    }
}

/// Undoes what an applier has changed.
fn take_back<D: Clone>(
    workspace: &mut Workspace<D>,
    recording: &mut Recording,
    reads: Option<&Reads>,
) {
    let Some(trial) = recording.trial.take() else { return };
    if let Some(reads) = reads.filter(|reads| recording.reads_before_change < reads.len()) {
        // What it read after a change may stem from any class that the change involved.
        let graph = &workspace.graph;
        let before = trial.start();
        let merged = graph.merges_since(before).iter().flat_map(|m| [m.light, m.heavy]);
        let inputs = recording.inputs.iter().map(|&slot| graph.label_at(slot, before.clock));
        for label in inputs.chain(merged) {
            for aspect in Aspect::ALL {
                reads.note(Read::Class(label, aspect));
            }
        }
    }
    workspace.end_trial(trial);
}
