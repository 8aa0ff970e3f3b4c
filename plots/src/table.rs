//! A table of text, and its renderings. Each escapes what its format would interpret.

use crate::csv_file::{guarded, line_of};

pub(crate) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The first so many columns hold text, and the others numbers.
    pub text_columns: usize,
}

/// Has spaces for control characters, and for the two others that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

fn escaped(text: &str, escape: impl Fn(char) -> Option<String>) -> String {
    printable(text).chars().map(|c| escape(c).unwrap_or_else(|| c.into())).collect()
}

pub(crate) fn html(text: &str) -> String {
    escaped(text, |c| "&<>\"'".contains(c).then(|| format!("&#{};", u32::from(c))))
}

fn markdown(text: &str) -> String {
    escaped(text, |c| "\\`*_[]<>|&~$".contains(c).then(|| format!("\\{c}")))
}

pub(crate) fn latex(text: &str) -> String {
    escaped(text, |c| {
        let command = match c {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => return Some(format!("\\{c}")),
            // After `\\`, these would start an optional argument.
            '[' | '*' => return Some(format!("{{{c}}}")),
            '≤' => return Some("$\\le$".into()),
            '×' => return Some("$\\times$".into()),
            '\\' => "textbackslash",
            '~' => "textasciitilde",
            '^' => "textasciicircum",
            '<' => "textless",
            '>' => "textgreater",
            '|' => "textbar",
            '"' => "textquotedbl",
            _ => return None,
        };
        Some(format!("\\{command}{{}}"))
    })
}

impl Table {
    pub fn new(header: &[&str], text_columns: usize) -> Self {
        Self {
            header: header.iter().map(|&title| title.into()).collect(),
            rows: Vec::new(),
            text_columns,
        }
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        std::iter::once(&self.header).chain(&self.rows)
    }

    fn joined(cells: &[String], escape: fn(&str) -> String, separator: &str) -> String {
        cells.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(separator)
    }

    fn alignments(&self, text: &str, number: &str) -> String {
        (0..self.header.len())
            .map(|column| if column < self.text_columns { text } else { number })
            .collect()
    }

    pub fn to_text(&self) -> String {
        let width = |column: usize| {
            self.lines().map(|line| line[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> =
            (0..self.header.len()).map(|column| width(column).min(200)).collect();
        let cell =
            |(column, cell): (usize, &String)| match (escaped(cell, |_| None), widths[column]) {
                (cell, width) if column < self.text_columns => format!("{cell:<width$}  "),
                (cell, width) => format!("{cell:>width$}  "),
            };
        let line = |line: &Vec<String>| {
            line.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n"
        };
        self.lines().map(line).collect()
    }

    pub fn to_markdown(&self) -> String {
        let line = |cells: &Vec<String>| format!("| {} |\n", Self::joined(cells, markdown, " | "));
        let body: String = self.rows.iter().map(line).collect();
        format!("{}|{}\n{body}", line(&self.header), self.alignments("---|", "--:|"))
    }

    pub fn to_csv(&self) -> String {
        self.lines().map(|cells| line_of(cells.iter().map(|cell| guarded(cell)))).collect()
    }

    pub fn to_latex(&self) -> String {
        let line = |cells: &Vec<String>| format!("{} \\\\\n", Self::joined(cells, latex, " & "));
        let (columns, header) = (self.alignments("l", "r"), line(&self.header));
        let body: String = self.rows.iter().map(line).collect();
        format!(
            "% Needs \\usepackage[T1]{{fontenc}}.\n\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n"
        )
    }

    pub fn to_html(&self) -> String {
        let line = |cells: &Vec<String>, tag: &str| {
            let cell = |(column, cell): (usize, &String)| {
                let class = if column < self.text_columns { "" } else { " class=n" };
                format!("<{tag}{class}>{}</{tag}>", html(cell))
            };
            format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
        };
        let body: String = self.rows.iter().map(|cells| line(cells, "td")).collect();
        format!(
            "<div class=scroll><table><thead>{}</thead><tbody>\n{body}</tbody></table></div>\n",
            line(&self.header, "th")
        )
    }
}
