//! Writes a proof as ground facts, with one `check-sat` for each case of its induction.

use std::collections::BTreeSet;

use congruence::Color;
use suites::Problem;
use suites::logic::{FunctionId, Kind, SortId, Store, TermId};

use super::instances::{Instance, Translator};
use super::replay::Replayed;
use crate::arithmetic::terms::{sign, value_of};
use crate::search::cases::Reason;
use crate::values::terms::{show, symbol};

/// Names get their numbers, because a file may use one for several things, or one of the solver's.
fn numbered(name: &str, number: u32) -> String {
    symbol(&format!("{}!{number}", name.trim_start_matches(['@', '.'])))
}

fn sort_name(store: &Store, sort: SortId) -> String {
    if matches!(sort, SortId::BOOL | SortId::INT) {
        store[sort].name.clone()
    } else {
        numbered(&store[sort].name, sort.0)
    }
}

fn name(store: &Store, function: FunctionId) -> String {
    let signature = &store[function];
    match signature.kind {
        Kind::Connective | Kind::Equal | Kind::Ite => signature.name.clone(),
        Kind::Constructor if signature.result == SortId::BOOL => signature.name.clone(),
        Kind::Arithmetic(operation) => sign(operation).into(),
        Kind::Tester => {
            match store[signature.args[0]].constructors.iter().find(|c| c.tester == Some(function))
            {
                Some(constructor) => format!("(_ is {})", name(store, constructor.function)),
                None => numbered(&signature.name, function.0),
            }
        }
        _ => numbered(&signature.name, function.0),
    }
}

fn declarations(store: &Store, terms: Vec<TermId>) -> Vec<String> {
    let functions: BTreeSet<FunctionId> =
        store.subterms(terms).into_iter().map(|term| store[term].function).collect();
    let (mut sorts, mut waiting) =
        (BTreeSet::new(), Vec::from_iter(functions.iter().map(|&f| store[f].result)));
    while let Some(sort) = waiting.pop() {
        if sort > SortId::INT && sorts.insert(sort) {
            waiting.extend(store[sort].constructors.iter().flat_map(|c| &store[c.function].args));
        }
    }
    let (plain, datatypes): (Vec<SortId>, Vec<SortId>) =
        sorts.into_iter().partition(|&sort| store[sort].constructors.is_empty());
    let mut lines: Vec<String> =
        plain.iter().map(|&sort| format!("(declare-sort {} 0)", sort_name(store, sort))).collect();
    if !datatypes.is_empty() {
        let heads = datatypes.iter().map(|&sort| format!("({} 0)", sort_name(store, sort)));
        let field = |&field: &FunctionId| {
            format!(" ({} {})", name(store, field), sort_name(store, store[field].result))
        };
        let body = |&sort: &SortId| {
            let forms = store[sort].constructors.iter().map(|c| {
                format!(
                    "({}{})",
                    name(store, c.function),
                    c.selectors.iter().map(field).collect::<String>()
                )
            });
            format!("\n  ({})", forms.collect::<Vec<_>>().join(" "))
        };
        lines.push(format!(
            "(declare-datatypes ({}) ({}))",
            heads.collect::<Vec<_>>().join(" "),
            datatypes.iter().map(body).collect::<String>()
        ));
    }
    // A datatype that the reader left uninterpreted has ordinary functions.
    let is_declared = |&function: &FunctionId| match store[function].kind {
        Kind::Uninterpreted | Kind::Variable => value_of(store, function).is_none(),
        Kind::Constructor => plain.contains(&store[function].result),
        Kind::Selector | Kind::Tester => plain.contains(&store[function].args[0]),
        _ => false,
    };
    lines.extend(functions.into_iter().filter(is_declared).map(|function| {
        let args: Vec<String> =
            store[function].args.iter().map(|&sort| sort_name(store, sort)).collect();
        format!(
            "(declare-fun {} ({}) {})",
            name(store, function),
            args.join(" "),
            sort_name(store, store[function].result)
        )
    }));
    lines
}

pub(super) fn write(
    title: &str,
    problem: &Problem,
    Replayed { outcome, witnesses, .. }: &Replayed,
    translator: &mut Translator<'_>,
) -> String {
    // Each check has the path to its case of the induction, and the instances of all cases below.
    let mut checks: Vec<(String, BTreeSet<Instance>)> = Vec::new();
    let mut stack = vec![(Color::ROOT, Some(Vec::new()))];
    while let Some((color, mut path)) = stack.pop() {
        let split = outcome.cases.refutation(color);
        if let Some(path) = path
            .take_if(|_| split.is_none_or(|split| matches!(split.reason, Reason::Constructors(..))))
        {
            checks.push((
                if path.is_empty() { "no induction".into() } else { path.join(", ") },
                BTreeSet::new(),
            ));
        }
        let Some(split) = split else {
            let instances = translator.instances(&witnesses[&color].contradiction);
            checks.last_mut().expect("a check was begun above").1.extend(instances);
            continue;
        };
        stack.extend(outcome.cases.of(split).iter().rev().map(|case| {
            let step = matches!(split.reason, Reason::Induction(..))
                .then(|| outcome.printer(problem).assumption(case.color));
            (case.color, path.as_ref().map(|path| path.iter().cloned().chain(step).collect()))
        }));
    }
    let (store, goal) = (&translator.store, problem.goal.formula);
    let text = |term| show(store, term, |function| name(store, function));
    let mut lines =
        vec![format!("; A certificate by harness prove, for {title}"), "(set-logic ALL)".into()];
    lines.extend(declarations(
        store,
        checks.iter().flat_map(|check| &check.1).map(|i| i.ground).chain([goal]).collect(),
    ));
    lines.extend(["; the negated goal".into(), format!("(assert (not {}))", text(goal))]);
    for (case, instances) in &checks {
        lines.extend([format!("\n; {case}"), "(push 1)".into()]);
        for Instance { origin, general, binding, ground } in instances {
            let pairs: Vec<String> = binding
                .iter()
                .map(|&(v, value)| format!("({} {})", text(v), text(value)))
                .collect();
            lines.push(match pairs.is_empty() {
                true => format!("; from {}", origin.name()),
                false => format!(
                    "; from {}: {} with ({})",
                    origin.name(),
                    text(*general),
                    pairs.join(" ")
                ),
            });
            lines.push(format!("(assert {})", text(*ground)));
        }
        lines.push("(check-sat)\n(pop 1)".into());
    }
    lines.join("\n") + "\n"
}
