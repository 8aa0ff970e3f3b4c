//! Reads what an engine has printed: its answers, and what it says of its own costs.

use congruence::Size;
use suites::trace::{Answer, Trace};

/// So much of a bad line is shown.
const SHOWN_CHARS: usize = 60;

#[derive(Default)]
pub struct Output<'t> {
    pub answers: Vec<Answer<'t>>,
    pub wall_seconds: Option<f64>,
    pub peak_bytes: Option<u64>,
    pub total_enodes: Option<u64>,
}

/// More than any right output of the trace can have.
pub fn max_bytes(trace: &Trace) -> u64 {
    let line = |context: Option<&str>| 64 + context.map_or(0, str::len) as u64;
    (64 << 10) + trace.questions().map(line).sum::<u64>()
}

/// The lines that are not blank, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim_ascii);
    (1..).zip(lines).filter(|(_, line)| !line.is_empty())
}

/// The name and the value of a line `; NAME VALUE`.
fn report(line: &str) -> Option<(&str, &str)> {
    let report = line.strip_prefix(';')?.trim();
    let (name, value) = report.split_once(char::is_whitespace).unwrap_or((report, ""));
    Some((name, value.trim()))
}

fn shortened(text: &str) -> String {
    let short: String = text.chars().take(SHOWN_CHARS).collect();
    if short == text { short } else { short + "…" }
}

/// The reason, if the engine says that it cannot do the trace.
pub fn unsupported(text: &str) -> Option<String> {
    let mut reports = lines(text).filter_map(|(_, line)| report(line));
    reports.find(|report| report.0 == "unsupported").map(|report| shortened(report.1))
}

fn answer<'t>(line: &str, context: Option<&'t str>) -> Result<Answer<'t>, String> {
    let Some(context) = context else {
        return line.parse().map(Answer::Equal).map_err(|_| "expected `true` or `false`".into());
    };
    let size = || match line.split_ascii_whitespace().collect::<Vec<_>>()[..] {
        [name, classes, nodes] if name == context => {
            Some(Size { classes: classes.parse().ok()?, nodes: nodes.parse().ok()? })
        }
        _ => None,
    };
    let size = size().ok_or_else(|| format!("expected `{context} CLASSES NODES`"))?;
    Ok(Answer::Size(context, size))
}

impl<'t> Output<'t> {
    /// The error names the line and what it should have been.
    pub fn read(text: &str, trace: &'t Trace) -> Result<Self, String> {
        let mut output = Self::default();
        let mut questions = trace.questions();
        for (number, line) in lines(text) {
            let read = match report(line) {
                Some((name, value)) => output.note(name, value),
                None => match questions.next() {
                    Some(context) => answer(line, context).map(|it| output.answers.push(it)),
                    None => Err("the trace asks no more".into()),
                },
            };
            let place = || format!("line {number} of its output is `{}`", shortened(line));
            read.map_err(|cause| format!("{}: {cause}", place()))?;
        }
        match (output.answers.len(), questions.count()) {
            (_, 0) => Ok(output),
            (given, missing) => Err(format!("it gave {given} of {} answers", given + missing)),
        }
    }

    /// A count of zero, or a time below a nanosecond, is too coarse to divide by, and counts as not reported.
    fn note(&mut self, name: &str, value: &str) -> Result<(), String> {
        let count = || value.parse::<u64>().ok().filter(|&count| count < 1 << 60);
        let count = || count().ok_or("expected a whole number");
        match name {
            "wall_seconds" => {
                let seconds = value.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
                self.wall_seconds =
                    Some(seconds.ok_or("expected seconds")?).filter(|&it| it >= 1e-9);
            }
            "peak_bytes" => self.peak_bytes = Some(count()?).filter(|&bytes| bytes > 0),
            "total_enodes" => self.total_enodes = Some(count()?).filter(|&nodes| nodes > 0),
            _ => {
                return Err("expected wall_seconds, peak_bytes, total_enodes or unsupported".into());
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use suites::{Source, trace};

    use super::*;

    fn read(text: &str) -> Result<String, String> {
        let source = "(add root x) (branch c root) (equal c x x) (close c) (sizes) (branch d root)";
        let trace = trace::read(&Source::new("", source)).unwrap();
        let output = Output::read(text, &trace)?;
        Ok(format!("{} {} {:?}", output.answers[0], output.answers[1], output.wall_seconds))
    }

    #[test]
    fn spacing_and_line_ends_do_not_matter() {
        let text = "\u{feff}true\r\n\r\n;wall_seconds  1e-3\r\n root\t1  1";
        assert_eq!(read(text).unwrap(), "true root 1 1 Some(0.001)");
    }

    #[test]
    fn a_fault_names_its_line_and_its_cause() {
        for (text, fault) in [
            ("True", "line 1 of its output is `True`: expected `true` or `false`"),
            ("true\nc 1 1", "line 2 of its output is `c 1 1`: expected `root CLASSES NODES`"),
            ("true", "it gave 1 of 2 answers"),
            ("true\nroot 1 1\nd 1 1", "line 3 of its output is `d 1 1`: the trace asks no more"),
            (
                "; wall_seconds NaN",
                "line 1 of its output is `; wall_seconds NaN`: expected seconds",
            ),
        ] {
            assert_eq!(read(text).unwrap_err(), fault);
        }
    }
}
