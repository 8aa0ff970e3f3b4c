//! The rule files of Ruler, Enumo and Chompy, as traces. `docs/formats.md` defines both.

use indexmap::IndexSet;

use crate::text::sexp::{Arena, Dialect, Sexp};
use crate::text::source::{InputError, Source};

const ARROWS: [&str; 2] = ["==>", "<=>"];

/// A rule file, as the text of a trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleFile {
    /// The trace. It has an `equal` for each rule that was used, in the order of the file.
    pub trace: Source,
    /// The lines that were skipped, or used in one direction only.
    pub warnings: Vec<InputError>,
}

/// Whether some line of a text has the form of a rule.
pub fn has_rules(source: &Source) -> bool {
    source
        .text()
        .lines()
        .filter(|line| !is_comment(line))
        .any(|line| ARROWS.iter().any(|arrow| line.contains(arrow)))
}

fn is_comment(line: &str) -> bool {
    line.trim().is_empty()
        || [";", "#", "//"].iter().any(|mark| line.trim_start().starts_with(mark))
}

struct Line {
    /// The two sides and the condition, if there is one.
    parts: Vec<String>,
    is_reversible: bool,
}

fn parse(line: &str) -> Result<Line, String> {
    let spaced = ARROWS
        .iter()
        .fold(line.to_string(), |line, arrow| line.replace(arrow, &format!(" {arrow} ")));
    let source = Source::new("", spaced);
    let (mut arena, mut items) =
        (Arena::new(&source, Dialect::Trace).map_err(InputError::into_cause)?, vec![]);
    while let Some(index) = arena.read_next().map_err(InputError::into_cause)? {
        items.push(index);
    }
    let items: Vec<Sexp<'_>> = items.into_iter().map(|index| arena.get(index)).collect();
    // Equal conditions must get one context, however they are spaced.
    let text = |at: usize| {
        let end = items.get(at + 1).map_or(source.text().len(), |next| next.offset());
        let written = source.text()[items[at].offset()..end].split(';').next().unwrap_or_default();
        written
            .replace('(', " ( ")
            .replace(')', " ) ")
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    match items.iter().map(|item| item.atom()).collect::<Vec<_>>()[..] {
        [_, Some(arrow), _] | [_, Some(arrow), _, Some("if"), _] if ARROWS.contains(&arrow) => {
            Ok(Line {
                parts: (0..items.len()).step_by(2).map(text).collect(),
                is_reversible: arrow == "<=>",
            })
        }
        _ => Err("expected LHS ==> RHS or LHS <=> RHS, and then perhaps `if CONDITION`".into()),
    }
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
    super::reader::read(&Source::new("", &text)).map(|_| text).map_err(InputError::into_cause)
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
    let (mut conditions, mut warnings) = (IndexSet::new(), Vec::new());
    let [mut rules, mut terms, mut questions] = [const { String::new() }; 3];
    for (number, line) in (1..).zip(source.text().lines()).filter(|(_, line)| !is_comment(line)) {
        let mut warn = |cause: String, effect: &str| {
            warnings.push(InputError::at_line(source, number, format!("{cause}, so {effect}")))
        };
        let Line { parts, is_reversible } = match parse(line) {
            Ok(line) => line,
            Err(cause) => {
                warn(cause, "the line is skipped");
                continue;
            }
        };
        let directions = [(0, 1), (1, 0)].into_iter().take(1 + usize::from(is_reversible));
        let commands: Vec<_> =
            directions.map(|(from, to)| command(&parts[from], &parts[to], parts.get(2))).collect();
        let is_used = commands.iter().any(Result::is_ok);
        if let Some(cause) = commands.iter().find_map(|command| command.clone().err()) {
            warn(
                cause,
                if is_used { "the rule is used in one direction" } else { "the rule is skipped" },
            );
        }
        if is_used {
            // In a term, `?x` is a constant, and no other symbol has its name.
            let context = parts
                .get(2)
                .map_or("root".into(), |c| format!("c{}", conditions.insert_full(c.clone()).0 + 1));
            rules.extend(commands.into_iter().flatten());
            terms += &format!("(add root {} {})\n", parts[0], parts[1]);
            questions += &format!("(equal {context} {} {})\n", parts[0], parts[1]);
        }
    }
    if rules.is_empty() {
        let empty = || InputError::new(source.name(), "the file has no rule: expected LHS ==> RHS");
        return Err(warnings.into_iter().next().unwrap_or_else(empty));
    }
    let assume = |(number, condition)| {
        format!("(branch c{number} root) (union c{number} {condition} true)\n")
    };
    let contexts: String = (1..).zip(conditions).map(assume).collect();
    let text = format!("{rules}{terms}{contexts}(run {steps})\n{questions}(sizes)\n");
    Ok(RuleFile { trace: Source::new(source.name(), text), warnings })
}
