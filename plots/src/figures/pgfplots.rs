//! Writes a figure for a paper: pgfplots at the width of a column, without a title, in black and grey.
//!
//! LaTeX sets the labels, so they keep their 8 points at any width.

use super::axis::Axis;
use super::{Figure, Series, Style};
use crate::table::latex;

/// Series differ by shape, dashes and shade, and never by hue.
const MARKS: [&str; 8] = ["o", "x", "triangle", "+", "square", "diamond", "asterisk", "pentagon"];
const DASHES: [&str; 4] = ["solid", "densely dashed", "densely dotted", "dashdotted"];
const SHADES: [&str; 2] = ["black", "black!55"];
const FILLS: [&str; 6] = ["black", "white", "black!60", "black!15", "black!80", "black!35"];

const FONT: &str = r"\fontsize{8}{9.5}\selectfont";

/// More names than these would take more room than the plot.
const MAX_LEGEND_ENTRIES: usize = 16;
const MAX_NAME_CHARS: usize = 26;

fn axis_options(name: char, axis: &Axis) -> String {
    let positions: Vec<String> = axis.ticks.iter().map(|tick| format!("{:.4}", tick.0)).collect();
    let labels: Vec<String> =
        axis.ticks.iter().map(|tick| format!("{{{}}}", latex(&tick.1))).collect();
    format!(
        "  {name}label={{{}}}, {name}min={:.4}, {name}max={:.4},\n  {name}tick={{{}}}, {name}ticklabels={{{}}},\n",
        latex(&axis.title),
        axis.extent.0,
        axis.extent.1,
        positions.join(","),
        labels.join(",")
    )
}

/// `place` counts the series that have marks.
fn plot(figure: &Figure, series: &Series, place: usize) -> String {
    // A suite or a backend keeps its mark from one figure to the next.
    let look = series.ink;
    let shade = SHADES[look / DASHES.len() % SHADES.len()];
    let mark = format!("mark={}, mark size=1.6pt, mark options=solid", MARKS[look % MARKS.len()]);
    let line = format!("{shade}, semithick, {}", DASHES[look % DASHES.len()]);
    let style = match figure.style {
        Style::Versus | Style::Dots => {
            format!("only marks, {}, {mark}", SHADES[look % SHADES.len()])
        }
        Style::Lines => line,
        Style::MarkedLines => format!("{line}, {mark}"),
        Style::Bars | Style::NumberedBars => format!(
            "ybar, area legend, bar width={:.3}, draw=black, fill={}",
            0.9 / (figure.series.len() + 1) as f64,
            FILLS[look % FILLS.len()]
        ),
    };
    // Bars stand on zero, so the bottom of the axis is moved there.
    let point = |mark: &super::Mark| {
        let y = figure.y.position(mark.at.1) - figure.y.extent.0;
        format!("({:.3},{y:.3})\n", figure.x.position(mark.at.0))
    };
    let points: String = series.marks.iter().map(point).collect();
    let name: String = series.name.chars().take(MAX_NAME_CHARS).collect();
    match place < MAX_LEGEND_ENTRIES {
        true => format!(
            "\\addplot[{style}] coordinates {{\n{points}}};\n\\addlegendentry{{{}}}\n",
            latex(&name)
        ),
        false => format!("\\addplot[{style}, forget plot] coordinates {{\n{points}}};\n"),
    }
}

/// The lines on which the costs are equal, and a factor of 10 and of 100 apart.
fn guides(figure: &Figure) -> String {
    let (low, high) = figure.x.scale;
    let bottom = figure.y.extent.0;
    let guide = |(gap, label): (f64, &str)| {
        let dashes = if gap == 0.0 { "solid" } else { "dashed" };
        format!(
            "\\draw[black!60, {dashes}] (axis cs:{:.3},{:.3}) -- (axis cs:{high:.3},{:.3}) \
             node[pos=0.92, sloped, above, inner sep=1pt] {{{label}$\\times$}};\n",
            low + gap,
            low - bottom,
            high - gap - bottom
        )
    };
    let gaps = [(0.0, "1"), (1.0, "10"), (2.0, "100")].into_iter();
    gaps.filter(|(gap, _)| low + gap < high).map(guide).collect()
}

pub(crate) fn to_pgfplots(figure: &Figure) -> String {
    let shown = figure.series.iter().filter(|series| !series.marks.is_empty());
    let plots: String = shown.zip(0..).map(|(series, place)| plot(figure, series, place)).collect();
    let has_bars = matches!(figure.style, Style::Bars | Style::NumberedBars);
    let slant = if has_bars { "  xticklabel style={rotate=25, anchor=north east},\n" } else { "" };
    format!(
        "% Needs \\usepackage{{pgfplots}}, \\pgfplotsset{{compat=1.16}} and \\usepackage[T1]{{fontenc}}.\n\
         \\begin{{tikzpicture}}[font={FONT}]\n\
         \\begin{{axis}}[\n  width=0.96\\linewidth, height=0.8\\linewidth, grid=major, grid style={{black!10}},\n\
         {}{}{slant}  legend columns=2, legend cell align=left, legend style={{column sep=3pt}},\n  \
         legend style={{draw=none, at={{(xticklabel cs:0.45,14pt)}}, anchor=north, font={FONT}}},\n]\n\
         {}{plots}\\end{{axis}}\n\\end{{tikzpicture}}\n",
        axis_options('x', &figure.x),
        axis_options('y', &figure.y.moved_to_zero()),
        if figure.style == Style::Versus { guides(figure) } else { String::new() },
    )
}
