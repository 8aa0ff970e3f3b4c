//! Rule files as traces. `docs/formats.md` defines both.

use indexmap::IndexSet;

use super::rule_syntax::{Line, entries};
use crate::text::source::{InputError, Source};

/// A rule file, as the text of a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleFile {
    /// The trace. It has an `equal` for each rule that was used, in the order of the file.
    pub trace: Source,
    /// The lines that were skipped, or used in one direction only.
    pub warnings: Vec<InputError>,
}

/// The command for one direction, if the trace reader takes it.
fn command(lhs: &str, rhs: &str, condition: Option<&String>) -> Result<String, String> {
    let mut matched = String::from("?match");
    while [Some(lhs), Some(rhs), condition.map(String::as_str)]
        .iter()
        .flatten()
        .any(|part| part.contains(&matched))
    {
        matched.push('_');
    }
    let text = match condition {
        None => format!("(rewrite {lhs} {rhs})\n"),
        Some(condition) => {
            format!("(rule ((= {matched} {lhs}) (= {condition} true)) ((= {matched} {rhs})))\n")
        }
    };
    checked(text)
}

fn checked(commands: String) -> Result<String, String> {
    super::reader::read(&Source::new("", &commands))
        .map(|_| commands)
        .map_err(InputError::into_cause)
}

/// The lines of a file for which `accept` gives commands, and those commands. It may also give a
/// fault, which is a warning.
fn usable(
    source: &Source,
    warnings: &mut Vec<InputError>,
    accept: impl Fn(&Line) -> (String, Option<String>),
) -> Result<(Vec<Line>, String), InputError> {
    let (mut lines, mut all) = (Vec::new(), String::new());
    for (place, line) in entries(source)? {
        let mut warn =
            |cause, effect| warnings.push(place.error(source, format!("{cause}, so {effect}")));
        let Ok(line) = line.map_err(|cause| warn(cause, "the line is skipped")) else { continue };
        let (commands, fault) = accept(&line);
        let effect = if commands.is_empty() {
            "the rule is skipped"
        } else {
            "the rule is used in one direction"
        };
        fault.into_iter().for_each(|cause| warn(cause, effect));
        lines.extend((!commands.is_empty()).then_some(line));
        all += &commands;
    }
    let empty = || InputError::new(source.name(), "the file has no rule: expected LHS ==> RHS");
    if lines.is_empty() {
        Err(warnings.first().cloned().unwrap_or_else(empty))
    } else {
        Ok((lines, all))
    }
}

fn as_rules(Line { parts, is_reversible }: &Line) -> (String, Option<String>) {
    let directions = [(0, 1), (1, 0)].into_iter().take(1 + usize::from(*is_reversible));
    let commands: Vec<_> =
        directions.map(|(from, to)| command(&parts[from], &parts[to], parts.get(2))).collect();
    let fault = commands.iter().find_map(|command| command.clone().err());
    (commands.into_iter().flatten().collect(), fault)
}

fn trace_of(name: &str, rules: &str, asked: &[Line], steps: usize) -> Source {
    let (mut conditions, mut terms, mut questions) =
        (IndexSet::new(), String::new(), String::new());
    for Line { parts, .. } in asked {
        // In a term, `?x` is a constant, and no other symbol has its name.
        let context =
            parts.get(2).map_or("root".into(), |c| format!("c{}", conditions.insert_full(c).0 + 1));
        terms += &format!("(add root {} {})\n", parts[0], parts[1]);
        questions += &format!("(equal {context} {} {})\n", parts[0], parts[1]);
    }
    let assume = |(number, condition)| {
        format!("(branch c{number} root) (union c{number} {condition} true)\n")
    };
    let contexts: String = (1..).zip(conditions).map(assume).collect();
    Source::new(name, format!("{rules}{terms}{contexts}(run {steps})\n{questions}(sizes)\n"))
}

/// Reads a rule file. The root gets both sides of every rule, each condition gets a context, the
/// rules take `steps` steps, and each is then asked for in its context.
///
/// ```
/// use suites::{Source, trace};
///
/// let file = trace::read_rules(&Source::new("r", "(abs ?x) ==> ?x if (< 0 ?x)\n?x ==> ?y"), 2)?;
/// assert_eq!(trace::read(&file.trace)?.assumptions(), 1);
/// assert!(file.warnings[0].to_string().starts_with("r:2:1: the variable ?y is unbound"));
/// # Ok::<(), suites::InputError>(())
/// ```
pub fn read_rules(source: &Source, steps: usize) -> Result<RuleFile, InputError> {
    let mut warnings = Vec::new();
    let (lines, rules) = usable(source, &mut warnings, as_rules)?;
    Ok(RuleFile { trace: trace_of(source.name(), &rules, &lines, steps), warnings })
}

/// As [`read_rules`], but the rules of `source` are only asked for, and those of `rules` take the
/// steps. The warnings are those of `source`.
pub fn derive_rules(source: &Source, rules: &Source, steps: usize) -> Result<RuleFile, InputError> {
    let ((_, rules), mut warnings) = (usable(rules, &mut Vec::new(), as_rules)?, Vec::new());
    let as_terms = |line: &Line| match checked(format!("(add root {})", line.parts.join(" "))) {
        Ok(command) => (command, None),
        Err(cause) => (String::new(), Some(cause)),
    };
    let (lines, _) = usable(source, &mut warnings, as_terms)?;
    Ok(RuleFile { trace: trace_of(source.name(), &rules, &lines, steps), warnings })
}
