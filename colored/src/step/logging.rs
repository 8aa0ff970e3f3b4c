//! Applies matches as a step does, and notes them in the journal.

use egg::{Id, Language};

use super::setting::Step;
use super::spelling::as_matched;
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::layers::journal::{Event, Journal};
use crate::layers::workspace::Workspace;
use crate::matching::{Action, QueryId};

fn witnesses<L: Language, N: Analysis<L>>(
    step: &Step<'_, L, N>,
    journal: &mut Journal<L>,
    workspace: &mut Workspace<N::Data>,
    slots: &[u32],
) -> Vec<Id> {
    let operators = &step.shared.operators;
    slots.iter().map(|&slot| workspace.witness(&mut journal.terms, operators, Slot(slot))).collect()
}

#[cold]
pub(super) fn apply_and_note<L: Language, N: Analysis<L>>(
    step: &Step<'_, L, N>,
    workspace: &mut Workspace<N::Data>,
    rule: QueryId,
    inputs: &[u32],
) {
    let mut journal = step.shared.journal().expect("explanations are on");
    let source = step.rules.compiled[rule.index()].source;
    let source = source.expect("explanations were on before the first rule");
    let vars = journal.source(source).vars.len();
    let values = witnesses(step, &mut journal, workspace, &inputs[..vars]);
    let operators = &step.shared.operators;
    let spelled = operators.variants().and_then(|variants| {
        as_matched(journal.source(source), inputs, (&workspace.graph, operators, &variants))
    });
    let before = workspace.graph.mark();
    step.rules.action(rule).apply(&mut workspace.graph, inputs, &mut Vec::new());
    if workspace.graph.grew_since(&before) {
        let source = spelled.map_or(source, |spelled| journal.add_source(spelled));
        journal.note(workspace.color(), Event::Fired(source, values.into()));
    } else if spelled.is_none() && !journal.source(source).is_guarded {
        journal.note_shortcut(workspace.color(), source, &values);
    }
}

#[cold]
pub(super) fn apply_computed_and_note<L: Language, N: Analysis<L>>(
    step: &Step<'_, L, N>,
    workspace: &mut Workspace<N::Data>,
    (rule, action): (QueryId, Action<'_>),
    inputs: &[u32],
) {
    let mut journal = step.shared.journal().expect("explanations are on");
    let rule = step.rules.compiled[rule.index()].dynamic.as_ref();
    let name = rule.expect("it has closures").name;
    let before = workspace.graph.mark();
    let values = witnesses(step, &mut journal, workspace, inputs);
    action.apply(&mut workspace.graph, inputs, &mut Vec::new());
    if workspace.graph.grew_since(&before) {
        let add = |op, args: &[Id]| {
            journal.terms.add(step.shared.operators.node(op, args.iter().copied()))
        };
        for pair in action.equalities(values, add) {
            journal.note(workspace.color(), Event::Computed(name, pair));
        }
    }
}
