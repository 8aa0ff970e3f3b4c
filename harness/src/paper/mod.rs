//! The paper's two drawings of e-graphs, in TikZ. The engine runs a trace, and what it has merged is drawn.
//!
//! The e-nodes keep their places in all panels, which Graphviz would not give them.

use std::collections::BTreeMap;
use std::fmt::Write;

use colored_egraph::{Color, ColoredEGraph, EClass};
use egg::Language;
use suites::trace::{self, Trace};
use suites::{Node, Source};

/// A context of both traces, with its pen. The pens differ in grey too.
const COLORS: [(&str, &str); 2] =
    [("blue", "blue!70!black, densely dashed"), ("red", "red!80!black, densely dotted")];

const PANELS: [(&str, &[&str]); 4] = [
    ("(a) the root", &[]),
    ("(b) blue: $x < y$", &["blue"]),
    ("(c) red: $x \\ge y$", &["red"]),
    ("(d) both", &["blue", "red"]),
];

/// In centimetres. Two panels fit a column.
const PANEL_WIDTH: f64 = 3.9;
const ROW_HEIGHT: f64 = 1.15;

/// The name and the text of each drawing.
pub fn drawings() -> [(&'static str, String); 2] {
    [
        ("egraph-max", Drawing::of(include_str!("max.trace")).panels(&PANELS)),
        ("egraph-max-min", Drawing::of(include_str!("max-min.trace")).panels(&PANELS[..3])),
    ]
}

struct Drawing {
    trace: Trace,
    egraph: ColoredEGraph<Node>,
    /// The classes of the root, each of which has one e-node.
    classes: Vec<EClass<Node>>,
}

impl Drawing {
    fn of(text: &str) -> Self {
        let trace = trace::read(&Source::new("drawing", text)).expect("it is our own");
        let mut egraph = ColoredEGraph::default();
        trace.replay(0..trace.command_count(), &mut egraph, |_| {});
        egraph.rebuild();
        let classes = egraph.classes(Color::ROOT);
        assert_eq!(egraph.stored_nodes(), classes.len(), "the colors add no e-node");
        Self { trace, egraph, classes }
    }

    /// The boxes and arrows. An e-node stands one row above its highest child.
    fn nodes(&self) -> String {
        let mut heights = BTreeMap::new();
        let mut rows = BTreeMap::<u8, Vec<&EClass<Node>>>::new();
        for class in &self.classes {
            let children = class.nodes[0].children().iter();
            let height = children.map(|child| heights[child] + 1).max().unwrap_or(0);
            heights.insert(class.id, height);
            rows.entry(height).or_default().push(class);
        }
        let mut text = String::new();
        for (&height, row) in &rows {
            for (place, EClass { id, nodes, .. }) in row.iter().enumerate() {
                let x = PANEL_WIDTH * (place as f64 + 0.5) / row.len() as f64;
                let y = ROW_HEIGHT * f64::from(height);
                let label = match self.trace.symbol(&nodes[0]) {
                    word if word.len() > 1 => word.into(),
                    sign => format!("${sign}$"),
                };
                let _ = writeln!(text, "\\node[enode] (n{id}) at ({x:.2},{y:.2}) {{{label}}};");
                let children = nodes[0].children();
                let ports: &[&str] = if children.len() == 1 { &["south"] } else { &["240", "300"] };
                for (child, port) in children.iter().zip(ports) {
                    let _ = writeln!(text, "\\draw[child] (n{id}.{port}) -- (n{child}.north);");
                }
            }
        }
        text
    }

    /// A line from each e-node to the next in its class of a color.
    fn merges(&self, context: &str) -> String {
        let (_, color) =
            self.trace.open_contexts().find(|it| it.0 == context).expect("both traces have it");
        let (_, pen) = COLORS.iter().find(|it| it.0 == context).expect("it has a pen");
        let mut last = BTreeMap::new();
        let link = |EClass { id, .. }: &EClass<Node>| {
            let other = last.insert(self.egraph.find(color, *id), *id)?;
            Some(format!("\\draw[very thick, {pen}] (n{other}) to[bend left=18] (n{id});\n"))
        };
        self.classes.iter().filter_map(link).collect()
    }

    fn panels(&self, panels: &[(&str, &[&str])]) -> String {
        let panel = |(title, contexts): &(&str, &[&str])| {
            let merges: String = contexts.iter().map(|context| self.merges(context)).collect();
            format!(
                "\\begin{{tikzpicture}}[font=\\fontsize{{8}}{{9.5}}\\selectfont, child/.style={{->, black!45}},\n  \
                 enode/.style={{draw, rounded corners=2pt, inner sep=2pt, minimum size=11pt, text height=5.5pt, text depth=1pt}}]\n\
                 \\path (0,-0.9) -- ({PANEL_WIDTH},0);\n\
                 {}{merges}\\node at ({},-0.55) {{{title}}};\n\\end{{tikzpicture}}\n",
                self.nodes(),
                PANEL_WIDTH / 2.0
            )
        };
        format!("% Needs \\usepackage{{tikz}}.\n{}", panels.iter().map(panel).collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The document's caption says so.
    #[test]
    fn the_two_top_terms_are_merged_in_each_color_and_not_in_the_root() {
        let questions = ["root", "blue", "red"]
            .map(|it| format!("(equal {it} (- (max x y) (min x y)) (abs (- x y)))"));
        let text = format!("{}{}", include_str!("max-min.trace"), questions.concat());
        let trace = trace::read(&Source::new("drawing", text)).unwrap();
        let mut answers = Vec::new();
        let mut egraph = ColoredEGraph::<Node>::default();
        trace.replay(0..trace.command_count(), &mut egraph, |answer| {
            answers.push(answer.to_string())
        });
        assert_eq!(answers, ["false", "true", "true"]);
    }
}
