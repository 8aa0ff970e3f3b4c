//! Asks the closures of a rule about one match.

use egg::{Id, Language, Subst, Var};

use super::matches::Computed;
use crate::analysis::{Analysis, Edit, Recording, Shared, View};
use crate::graph::reads::{Aspect, Read, Reads};
use crate::graph::{Label, Register, Slot};
use crate::layers::workspace::Workspace;
use crate::matching::{QueryId, Script};
use crate::rules::compiled::Dynamic;
use crate::rules::rewrite::Closures;

pub(super) enum Answer {
    Rejected,
    /// The rule's own conclusions follow.
    Accepted,
    /// The guards hold, and this is what the right side does, if anything.
    Computed(Option<Computed>),
}

pub(crate) fn substitution(vars: &[Var], classes: impl Iterator<Item = Id>) -> Subst {
    let mut subst = Subst::with_capacity(vars.len());
    for (&var, class) in vars.iter().zip(classes) {
        subst.insert(var, class);
    }
    subst
}

/// `reads` gets what the answer depends on, beyond the classes of the match.
pub(super) fn ask<L: Language, N: Analysis<L>>(
    shared: &Shared<L, N>,
    workspace: &mut Workspace<N::Data>,
    (id, rule, closures): (QueryId, &Dynamic<L, N>, &Closures<L, N>),
    outputs: &[Label],
    reads: Option<&Reads>,
) -> Answer {
    let subst = substitution(&rule.vars, outputs.iter().map(|&label| workspace.label_id(label)));
    let class = workspace.label_id(outputs[rule.root]);
    let view = View::new(shared, workspace).noting(reads);
    if !closures.guards.iter().all(|guard| guard(&view, class, &subst)) {
        return Answer::Rejected;
    }
    if let Some(compute) = &closures.compute {
        return Answer::Computed(compute(&view, class, &subst).map(|pattern| {
            let mut script = Script::default();
            script.build(
                &pattern,
                Register(rule.root as u32),
                (&rule.vars, &shared.operators),
                None,
            );
            let inputs = outputs.iter().map(|label| label.slot()).collect();
            Computed { rule: id, action: script.finish(outputs.len()), inputs }
        }));
    }
    let Some(applier) = &closures.applier else { return Answer::Accepted };
    // Its changes are tried on the graph and taken back, so that no call sees another's.
    let (before, trial) = (workspace.graph.mark(), workspace.begin_trial());
    let mut edit = Edit::new(shared, workspace, reads, Some(Recording::new(before.rows, reads)));
    applier(&mut edit, class, &subst);
    let Recording { script, inputs, reads_before_change, .. } =
        edit.recording.expect("it was given");
    if let Some(reads) =
        reads.filter(|reads| reads_before_change.is_some_and(|count| count < reads.len()))
    {
        // What it read after a change may stem from any class that the change involved.
        let merged = workspace.graph.merges_since(&before).iter().flat_map(|m| [m.light, m.heavy]);
        let inputs = inputs.iter().map(|&slot: &Slot| workspace.graph.label_at(slot, before.clock));
        for label in inputs.chain(merged) {
            for aspect in Aspect::ALL {
                reads.note(Read::Class(label, aspect));
            }
        }
    }
    workspace.end_trial(trial);
    Answer::Computed((!script.is_empty()).then(|| Computed {
        rule: id,
        action: script.finish(inputs.len()),
        inputs,
    }))
}
