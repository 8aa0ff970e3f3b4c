//! A backend that writes down what it is told, as a trace.

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::{Result, ensure};
use colored_egraph::{ColoredEGraph, Extractor};
use congruence::{
    BoundedStep, Color, Fact, Match, MultiCongruence, Progress, Rule, Saturate, Size,
};
use egg::{AstDepth, ENodeOrVar, Id, Language};
use suites::Node;
use suites::logic::Store;
use suites::trace::MAX_FILE_BYTES;

pub struct Recorder {
    egraph: ColoredEGraph<Node>,
    /// A symbol for each function of the problem, which no other has.
    symbols: Vec<String>,
    text: String,
    /// A trace has no `let`, so shared terms can make it huge.
    is_too_large: bool,
    /// Depth first, no case is left at the end, so the trace asks for sizes before it drops one.
    asks_before_closing: bool,
}

fn context(color: Color) -> String {
    if color == Color::ROOT { "root".into() } else { format!("c{}", color.index()) }
}

impl Recorder {
    pub fn new(store: &Store) -> Self {
        let mut taken = BTreeSet::from(["=".to_string()]);
        let symbol = |function: suites::logic::FunctionId| {
            let is_special =
                |c: char| c.is_whitespace() || c.is_control() || "();?#\u{feff}".contains(c);
            let name = store[function].name.replace(is_special, "_");
            if !name.is_empty() && taken.insert(name.clone()) {
                name
            } else {
                format!("{name}#{}", function.0)
            }
        };
        let symbols = store.functions().map(symbol).collect();
        Self {
            egraph: ColoredEGraph::default(),
            symbols,
            text: String::new(),
            is_too_large: false,
            asks_before_closing: false,
        }
    }

    pub fn finish(self) -> Result<String> {
        ensure!(!self.is_too_large, "written out, its terms are too large or too deep for a trace");
        Ok(self.text + "(sizes)\n")
    }

    /// `head` gives the operator of a node, or the name of its variable.
    fn write<L: Language>(&mut self, term: &[L], head: impl Fn(&L) -> Result<u32, String>) {
        let mut sizes: Vec<(u64, usize)> = Vec::new();
        for node in term {
            let children = || node.children().iter().map(|&at| sizes[usize::from(at)]);
            let size = children().fold(2, |sum: u64, child| sum.saturating_add(child.0));
            sizes.push((size, 1 + children().map(|child| child.1).max().unwrap_or(0)));
        }
        let (size, depth) = sizes[term.len() - 1];
        self.is_too_large |= size.saturating_add(self.text.len() as u64) > MAX_FILE_BYTES
            || depth + 4 > suites::MAX_NESTING;
        let mut stack = vec![Some(term.len() - 1)];
        while let Some(next) = stack.pop().filter(|_| !self.is_too_large) {
            let Some(node) = next.map(|at| &term[at]) else {
                self.text.push(')');
                continue;
            };
            self.text += if node.is_leaf() { " " } else { " (" };
            let _ = match head(node).map(|op| (op, self.symbols.get(op as usize))) {
                Ok((_, Some(symbol))) => write!(self.text, "{symbol}"),
                Ok((op, None)) => write!(self.text, "fresh#{op}"),
                Err(variable) => write!(self.text, "{variable}"),
            };
            stack.extend((!node.is_leaf()).then_some(None));
            stack.extend(node.children().iter().rev().map(|&at| Some(usize::from(at))));
        }
    }

    fn command(&mut self, name: &str, color: Color, terms: &[&[Node]]) {
        self.text += &format!("({name} {}", context(color));
        terms.iter().for_each(|term| self.write(term, |node| Ok(node.op())));
        self.text += ")\n";
    }

    fn note_run(&mut self, steps: usize, top: Color) {
        self.asks_before_closing |= top != Color::ROOT;
        self.text += &match top {
            Color::ROOT => format!("(run {steps})\n"),
            _ => format!("(run {steps} {})\n", context(top)),
        };
    }

    fn facts(&mut self, facts: &[Fact<Node>]) {
        self.text += " (";
        for fact in facts {
            let (open, close) = if let Fact::Equal(..) = fact { (" (=", ")") } else { ("", "") };
            self.text += open;
            for pattern in fact.patterns() {
                self.write(pattern, |node| match node {
                    ENodeOrVar::ENode(node) => Ok(node.op()),
                    ENodeOrVar::Var(var) => Err(var.to_string().replace('#', "v")),
                });
            }
            self.text += close;
        }
        self.text += ")";
    }
}

impl Saturate<Node> for Recorder {
    fn branch(&mut self, parent: Color) -> Color {
        let color = self.egraph.branch(parent);
        self.text += &format!("(branch {} {})\n", context(color), context(parent));
        color
    }

    fn close(&mut self, color: Color) {
        if self.asks_before_closing {
            self.text += "(sizes)\n";
        }
        self.command("close", color, &[]);
        self.egraph.close(color);
    }

    fn add_rule(&mut self, rule: Rule<Node>) {
        self.text += "(rule";
        self.facts(rule.premises());
        self.facts(rule.conclusions());
        self.text += ")\n";
        self.egraph.add_rule(rule);
    }

    fn add_term(&mut self, color: Color, term: &[Node]) {
        self.command("add", color, &[term]);
        self.egraph.add_term(color, term);
    }

    fn union_terms(&mut self, color: Color, a: &[Node], b: &[Node]) {
        self.command("union", color, &[a, b]);
        self.egraph.union_terms(color, a, b);
    }

    fn rebuild(&mut self) {
        self.egraph.rebuild();
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        self.note_run(max_steps, Color::ROOT);
        self.egraph.run(max_steps)
    }

    fn run_below(&mut self, color: Color, max_steps: usize) -> Option<Progress> {
        self.note_run(max_steps, color);
        self.egraph.run_below(color, max_steps)
    }

    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        self.step_below(Color::ROOT, max_new_terms)
    }

    /// A trace has no bound, but closing the colors first leaves the same e-graphs.
    fn step_below(&mut self, top: Color, max_new_terms: usize) -> BoundedStep {
        let step = self.egraph.step_below(top, max_new_terms);
        for &color in step.overflowed.iter().filter(|&&color| color != Color::ROOT) {
            self.command("close", color, &[]);
        }
        if !step.overflowed.contains(&top) {
            self.note_run(1, top);
        }
        step
    }

    fn equal_terms(&mut self, color: Color, a: &[Node], b: &[Node]) -> bool {
        self.command("equal", color, &[a, b]);
        self.egraph.equal_terms(color, a, b)
    }

    fn size(&mut self, color: Color) -> Size {
        Saturate::size(&mut self.egraph, color)
    }

    fn stored_nodes(&mut self) -> usize {
        Saturate::stored_nodes(&mut self.egraph)
    }
}

impl MultiCongruence<Node> for Recorder {
    fn lookup_term(&mut self, color: Color, term: &[Node]) -> Option<Id> {
        self.egraph.lookup_term(color, term)
    }

    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<Node> {
        self.egraph.class_nodes(color, class)
    }

    fn union_classes(&mut self, color: Color, a: Id, b: Id) {
        self.egraph.rebuild();
        if !self.egraph.equal(color, a, b) {
            let extractor = Extractor::new(&self.egraph, color, AstDepth);
            let [a, b] = [a, b].map(|class| extractor.find_best(class).1);
            self.union_terms(color, &a, &b);
        }
    }

    fn add_query(&mut self, query: Rule<Node>) -> usize {
        self.egraph.add_query(query)
    }

    fn matches(&mut self, color: Color) -> Vec<Match> {
        self.egraph.matches(color)
    }

    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>> {
        self.egraph.new_matches(colors)
    }

    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.egraph.common_equalities(parent, cases)
    }
}
