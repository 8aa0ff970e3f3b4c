//! The ways in which Ruler, Enumo, Chompy and Tensat write rules.

use serde::Deserialize;

use crate::text::sexp::{Arena, Dialect, Sexp};
use crate::text::source::{InputError, Source};

const ARROWS: [&str; 2] = ["==>", "<=>"];

/// Tensat's. It is also an operator, so it counts only in a line without another arrow.
const SHORT_ARROW: &str = "=>";

pub(super) struct Line {
    /// The two sides and the condition, if there is one.
    pub parts: Vec<String>,
    pub is_reversible: bool,
}

/// Where a file has a rule.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Line(usize),
    /// In JSON, which is often one line.
    Number(usize),
}

impl Place {
    pub fn error(self, source: &Source, cause: String) -> InputError {
        match self {
            Self::Line(line) => InputError::at_line(source, line, cause),
            Self::Number(number) => {
                InputError::new(source.name(), format!("rule {number}: {cause}"))
            }
        }
    }
}

/// Whether some line of a text has the form of a rule.
pub fn has_rules(source: &Source) -> bool {
    let mut lines = source.text().lines().filter(|line| !is_comment(line));
    is_json(source)
        || lines.any(|line| ARROWS.iter().any(|arrow| line.contains(arrow)) || parse(line).is_ok())
}

fn is_json(source: &Source) -> bool {
    source.text().trim_start().starts_with(['{', '['])
}

fn is_comment(line: &str) -> bool {
    line.trim().is_empty()
        || [";", "#", "//"].iter().any(|mark| line.trim_start().starts_with(mark))
}

/// A rule, or why it cannot be read.
pub(super) type Entry = (Place, Result<Line, String>);

pub(super) fn entries(source: &Source) -> Result<Vec<Entry>, InputError> {
    if is_json(source) {
        let rules = (1..).zip(json_rules(source)?);
        return Ok(rules.map(|(number, rule)| (Place::Number(number), from_json(rule))).collect());
    }
    let lines = (1..).zip(source.text().lines()).filter(|(_, line)| !is_comment(line));
    Ok(lines.map(|(number, line)| (Place::Line(number), parse(line))).collect())
}

/// Ruler writes the rules that it began with and those that it found, and often their union.
fn json_rules(source: &Source) -> Result<Vec<serde_json::Value>, InputError> {
    let mut file: serde_json::Value = serde_json::from_str(source.text())
        .map_err(|error| InputError::at_line(source, error.line(), format!("bad JSON: {error}")))?;
    if let Some(rules) = file.as_array_mut() {
        return Ok(std::mem::take(rules));
    }
    let choices: [&[&str]; 4] = [&["all_eqs"], &["old_eqs", "new_eqs"], &["eqs"], &["rules"]];
    let mut lists = choices.into_iter().map(|keys| {
        keys.iter()
            .filter_map(|key| file.get(key)?.as_array())
            .flatten()
            .cloned()
            .collect::<Vec<_>>()
    });
    let cause = "the file has no rule: expected a list `all_eqs`, `new_eqs`, `eqs` or `rules`";
    lists.find(|rules| !rules.is_empty()).ok_or_else(|| InputError::new(source.name(), cause))
}

fn from_json(rule: serde_json::Value) -> Result<Line, String> {
    #[derive(Deserialize)]
    struct Equality {
        lhs: String,
        rhs: String,
        #[serde(default)]
        bidirectional: bool,
        #[serde(alias = "condition")]
        cond: Option<String>,
    }
    if let Some(line) = rule.as_str() {
        return parse(line);
    }
    let Equality { lhs, rhs, bidirectional, cond } =
        serde_json::from_value(rule).map_err(|error| error.to_string())?;
    let condition = cond.map_or(String::new(), |condition| format!("\nif {condition}"));
    parse(&format!("{lhs}\n{} {rhs}{condition}", ARROWS[usize::from(bidirectional)]))
}

fn parse(line: &str) -> Result<Line, String> {
    let code = line.split(';').next().unwrap_or_default();
    let is_short = !ARROWS.iter().any(|arrow| code.contains(arrow));
    let arrows = if is_short { &[SHORT_ARROW][..] } else { &ARROWS };
    let spaced = arrows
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
        [_, Some(arrow), _] | [_, Some(arrow), _, Some("if"), _] if arrows.contains(&arrow) => {
            Ok(Line {
                parts: (0..items.len()).step_by(2).map(text).collect(),
                is_reversible: arrow == "<=>",
            })
        }
        _ => Err("expected LHS ==> RHS or LHS <=> RHS, and then perhaps `if CONDITION`".into()),
    }
}
