//! Pictures, in Graphviz's DOT language.

use std::fmt::{self, Display};

use congruence::Color;
use egg::{Id, Language};
use rustc_hash::FxHashMap;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

const INKS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

/// A picture of one color, with any number of its descendants overlaid. Print it for Graphviz.
///
/// The classes of the base color are dotted boxes. Each overlay draws, in an ink of its own, the
/// e-nodes that the base lacks and a dashed line between the boxes that it merges.
///
/// ```
/// # use colored_egraph::{Color, ColoredEGraph};
/// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
/// let [x, y] = ["x", "y"].map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
/// let blue = egraph.branch(Color::ROOT);
/// egraph.union(blue, x, y);
/// egraph.rebuild();
/// assert!(egraph.dot(Color::ROOT).overlay(blue, "x = y").to_string().contains("dashed"));
/// ```
pub struct Dot<'a, L: Language, N: Analysis<L>> {
    egraph: &'a ColoredEGraph<L, N>,
    base: Color,
    overlays: Vec<(Color, String)>,
    label: Box<dyn Fn(&L) -> String + 'a>,
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// A picture of `color`.
    #[track_caller]
    pub fn dot(&self, color: Color) -> Dot<'_, L, N>
    where
        L: Display,
    {
        self.dot_with_labels(color, |node| node.to_string())
    }

    /// A picture of `color` in which `label` names the operators.
    #[track_caller]
    pub fn dot_with_labels<'a>(
        &'a self,
        color: Color,
        label: impl Fn(&L) -> String + 'a,
    ) -> Dot<'a, L, N> {
        self.check_query(color, &[]);
        Dot { egraph: self, base: color, overlays: Vec::new(), label: Box::new(label) }
    }
}

/// A box of the picture: the overlay that draws it, or 0 for the base, and a class there.
#[derive(Clone, Copy)]
struct Cluster(usize, Id);

impl Display for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "c{}_{}", self.0, self.1)
    }
}

fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace(char::is_control, " "))
}

impl<L: Language, N: Analysis<L>> Dot<'_, L, N> {
    /// Draws `color` too, and lists it in the legend as `name`.
    ///
    /// # Panics
    /// If `color` is not a descendant of the base color.
    #[track_caller]
    #[must_use]
    pub fn overlay(mut self, color: Color, name: impl Into<String>) -> Self {
        self.egraph.check(color, &[]);
        let base = self.base;
        assert!(self.egraph.shared.tree.inherits(color, base), "{color} is not below {base}");
        self.overlays.push((color, name.into()));
        self
    }

    fn cluster(
        &self,
        f: &mut fmt::Formatter<'_>,
        cluster: Cluster,
        ink: &str,
        nodes: &[L],
        place: impl Fn(Id) -> Cluster,
    ) -> fmt::Result {
        writeln!(f, "  subgraph cluster_{cluster} {{ style=\"dotted,rounded\"; color=\"{ink}\"")?;
        for (index, node) in nodes.iter().enumerate() {
            let label = quoted(&(self.label)(node));
            writeln!(
                f,
                "    {cluster}_{index} [label={label}, color=\"{ink}\", fontcolor=\"{ink}\"]"
            )?;
        }
        writeln!(f, "  }}")?;
        for (index, node) in nodes.iter().enumerate() {
            for (position, &child) in node.children().iter().enumerate() {
                let target = place(child);
                write!(f, "  {cluster}_{index} -> {target}_0 [color=\"{ink}\"")?;
                if (target.0, target.1) != (cluster.0, cluster.1) {
                    write!(f, ", lhead=cluster_{target}")?;
                }
                if node.len() > 1 {
                    write!(f, ", taillabel=\"{}\"", position + 1)?;
                }
                writeln!(f, "]")?;
            }
        }
        Ok(())
    }
}

impl<L: Language, N: Analysis<L>> Display for Dot<'_, L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "digraph egraph {{\n  compound=true; nodesep=0.4")?;
        writeln!(
            f,
            "  node [shape=box, style=rounded, fontname=Helvetica, height=0.3, width=0.4]"
        )?;
        writeln!(f, "  edge [arrowsize=0.6, fontname=Helvetica, fontsize=8]")?;
        let base = self.egraph.classes(self.base);
        for class in &base {
            self.cluster(f, Cluster(0, class.id), "black", &class.nodes, |id| Cluster(0, id))?;
        }
        for (number, (color, name)) in (1..).zip(&self.overlays) {
            let ink = INKS[(number - 1) % INKS.len()];
            writeln!(
                f,
                "  legend{number} [label={}, shape=plain, fontcolor=\"{ink}\"]",
                quoted(name)
            )?;
            let find = |id| self.egraph.find(*color, id);
            let mut boxes: FxHashMap<Id, Vec<Cluster>> = FxHashMap::default();
            let mut inherited = rustc_hash::FxHashSet::default();
            for class in &base {
                boxes.entry(find(class.id)).or_default().push(Cluster(0, class.id));
                inherited.extend(class.nodes.iter().map(|node| node.clone().map_children(find)));
            }
            let place = |id| boxes.get(&id).map_or(Cluster(number, id), |boxes| boxes[0]);
            for mut class in self.egraph.classes(*color) {
                let mut merged = boxes.get(&class.id).cloned().unwrap_or_default();
                class.nodes.retain(|node| !inherited.contains(node));
                if !class.nodes.is_empty() {
                    self.cluster(f, Cluster(number, class.id), ink, &class.nodes, place)?;
                    merged.push(Cluster(number, class.id));
                }
                for (a, b) in merged.iter().zip(&merged[1..]) {
                    write!(
                        f,
                        "  {a}_0 -> {b}_0 [ltail=cluster_{a}, lhead=cluster_{b}, dir=none, "
                    )?;
                    writeln!(f, "style=dashed, penwidth=2, constraint=false, color=\"{ink}\"]")?;
                }
            }
        }
        writeln!(f, "}}")
    }
}

impl<L: Language, N: Analysis<L>> std::fmt::Debug for Dot<'_, L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Dot")
            .field("base", &self.base)
            .field("overlays", &self.overlays)
            .finish_non_exhaustive()
    }
}
