//! An engine for `harness --engine`, as small as a complete one can be. It needs no crate:
//!
//! ```sh
//! rustc -O --edition 2024 harness/examples/tiny_engine.rs
//! ./tiny_engine docs/figures/max.trace
//! ```
//!
//! Each context is a whole e-graph, and each step searches all of it.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

/// A symbol, or a list in parentheses.
#[derive(Clone, Copy)]
enum Sexp {
    Atom(&'static str),
    List(&'static [Sexp]),
}

use Sexp::{Atom, List};

/// The harness has checked the trace, so it is well formed.
fn parse(text: &str) -> Vec<Sexp> {
    let code: Vec<&str> = text.lines().map(|line| line.split(';').next().unwrap()).collect();
    let spaced = code.join(" ").replace('(', " ( ").replace(')', " ) ");
    let mut open = vec![Vec::new()];
    for token in spaced.leak().split_ascii_whitespace() {
        let item = match token {
            "(" => {
                open.push(Vec::new());
                continue;
            }
            ")" => List(open.pop().unwrap().leak()),
            symbol => Atom(symbol),
        };
        open.last_mut().unwrap().push(item);
    }
    open.pop().unwrap()
}

/// The operator of a term, and its arguments.
fn split(term: Sexp) -> (&'static str, &'static [Sexp]) {
    match term {
        Atom(symbol) => (symbol, &[]),
        List([Atom(symbol), arguments @ ..]) => (symbol, arguments),
        List(_) => panic!("a term starts with a symbol"),
    }
}

type Class = usize;
type Bindings = Vec<(&'static str, Class)>;

/// A fact is one pattern, or two that are in one class.
type Facts = Vec<Vec<Sexp>>;

fn facts(list: &[Sexp]) -> Facts {
    let patterns = |&fact: &Sexp| match fact {
        List([Atom("="), sides @ ..]) => sides.to_vec(),
        pattern => vec![pattern],
    };
    list.iter().map(patterns).collect()
}

fn bound(bindings: &Bindings, variable: &str) -> Option<Class> {
    bindings.iter().find(|binding| binding.0 == variable).map(|binding| binding.1)
}

#[derive(Clone, Default)]
struct EGraph {
    leaders: Vec<Class>,
    nodes: HashMap<(&'static str, Vec<Class>), Class>,
}

/// The children of the e-nodes, by operator and class.
type Index = HashMap<&'static str, BTreeMap<Class, Vec<Vec<Class>>>>;

impl EGraph {
    fn find(&self, mut class: Class) -> Class {
        while self.leaders[class] != class {
            class = self.leaders[class];
        }
        class
    }

    fn union(&mut self, a: Class, b: Class) {
        let [a, b] = [a, b].map(|class| self.find(class));
        self.leaders[a.max(b)] = a.min(b);
    }

    fn classes(&self) -> impl Iterator<Item = Class> {
        (0..self.leaders.len()).filter(|&class| self.leaders[class] == class)
    }

    fn add(&mut self, term: Sexp, bindings: &Bindings) -> Class {
        let (symbol, arguments) = split(term);
        bound(bindings, symbol).unwrap_or_else(|| {
            let children = arguments.iter().map(|&it| self.add(it, bindings)).collect();
            *self.nodes.entry((symbol, children)).or_insert_with(|| {
                self.leaders.push(self.leaders.len());
                self.leaders.len() - 1
            })
        })
    }

    fn lookup(&self, term: Sexp) -> Option<Class> {
        let (symbol, arguments) = split(term);
        let children = arguments.iter().map(|&it| self.lookup(it)).collect::<Option<_>>()?;
        self.nodes.get(&(symbol, children)).copied()
    }

    /// Restores congruence.
    fn rebuild(&mut self) {
        let mut classes = usize::MAX;
        while std::mem::replace(&mut classes, self.classes().count()) != classes {
            for ((symbol, children), class) in std::mem::take(&mut self.nodes) {
                let children = children.into_iter().map(|child| self.find(child)).collect();
                if let Some(twin) = self.nodes.insert((symbol, children), self.find(class)) {
                    self.union(class, twin);
                }
            }
        }
    }

    /// Finds every match before it applies any. Says whether anything changed.
    fn step(&mut self, rules: &[(Facts, Facts)]) -> bool {
        let before = (self.classes().count(), self.nodes.len());
        let mut index = Index::new();
        for ((symbol, children), &class) in &self.nodes {
            index.entry(symbol).or_default().entry(class).or_default().push(children.clone());
        }
        let found: Vec<_> = rules.iter().map(|rule| self.search(&index, &rule.0)).collect();
        for ((_, conclusions), matches) in rules.iter().zip(found) {
            for (bindings, fact) in
                matches.iter().flat_map(|it| std::iter::repeat(it).zip(conclusions))
            {
                let classes: Vec<Class> = fact.iter().map(|&it| self.add(it, bindings)).collect();
                self.union(classes[0], classes[classes.len() - 1]);
            }
        }
        self.rebuild();
        before != (self.classes().count(), self.nodes.len())
    }

    fn search(&self, index: &Index, premises: &Facts) -> Vec<Bindings> {
        premises.iter().fold(vec![Bindings::new()], |found, fact| {
            let operator = fact.iter().map(|&it| split(it).0).find(|it| !it.starts_with('?'));
            let classes: Vec<Class> = match operator {
                Some(operator) => {
                    index.get(operator).into_iter().flat_map(|it| it.keys()).copied().collect()
                }
                None => self.classes().collect(),
            };
            let in_class = |class| {
                fact.iter().fold(found.clone(), |found, &it| extend(index, it, class, found))
            };
            classes.into_iter().flat_map(in_class).collect()
        })
    }
}

/// All ways to extend some bindings so that `pattern` is in `class`.
fn extend(index: &Index, pattern: Sexp, class: Class, mut found: Vec<Bindings>) -> Vec<Bindings> {
    let (symbol, arguments) = split(pattern);
    if symbol.starts_with('?') {
        found.retain(|bindings| bound(bindings, symbol).is_none_or(|other| other == class));
        found.iter_mut().for_each(|bindings| bindings.push((symbol, class)));
        return found;
    }
    let nodes = index.get(symbol).and_then(|classes| classes.get(&class)).into_iter().flatten();
    let through = |children: &Vec<Class>| {
        let pairs = arguments.iter().zip(children);
        pairs
            .fold(found.clone(), |found, (&argument, &child)| extend(index, argument, child, found))
    };
    nodes.filter(|children| children.len() == arguments.len()).flat_map(through).collect()
}

struct Context {
    /// The names of its ancestors, and last its own.
    lineage: Vec<&'static str>,
    egraph: EGraph,
}

/// The e-graphs of a context and of its descendants. That of the context comes first.
fn below<'a>(contexts: &'a mut [Context], top: &str) -> impl Iterator<Item = &'a mut EGraph> {
    contexts.iter_mut().filter(move |it| it.lineage.contains(&top)).map(|it| &mut it.egraph)
}

fn main() {
    let path = std::env::args().nth(1).expect("give the path of a trace");
    let commands = parse(&std::fs::read_to_string(path).expect("cannot read the trace"));
    // As for the harness's own backends, the time leaves out reading the trace and printing.
    let started = Instant::now();
    let mut contexts = vec![Context { lineage: vec!["root"], egraph: EGraph::default() }];
    let mut rules = Vec::new();
    let mut answers = Vec::new();
    let unbound = &Bindings::new();
    for command in commands {
        match split(command) {
            ("rewrite", &[left, right]) => {
                rules.push((vec![vec![left, Atom("? top")]], vec![vec![Atom("? top"), right]]));
            }
            ("rule", &[List(given), List(then)]) => rules.push((facts(given), facts(then))),
            ("branch", &[Atom(name), Atom(parent)]) => {
                let parent = contexts.iter().find(|it| it.lineage.ends_with(&[parent])).unwrap();
                let lineage = [&parent.lineage[..], &[name]].concat();
                contexts.push(Context { lineage, egraph: parent.egraph.clone() });
            }
            ("add", [Atom(top), terms @ ..]) => below(&mut contexts, top).for_each(|egraph| {
                terms.iter().for_each(|&term| _ = egraph.add(term, unbound));
            }),
            ("union", &[Atom(top), a, b]) => below(&mut contexts, top).for_each(|egraph| {
                let [a, b] = [a, b].map(|term| egraph.add(term, unbound));
                egraph.union(a, b);
                egraph.rebuild();
            }),
            ("close", &[Atom(top)]) => contexts.retain(|it| !it.lineage.contains(&top)),
            ("run", [Atom(steps), scope @ ..]) => {
                let top = scope.first().map_or("root", |&name| split(name).0);
                for egraph in below(&mut contexts, top) {
                    (0..steps.parse::<u64>().unwrap()).all(|_| egraph.step(&rules));
                }
            }
            ("equal", &[Atom(name), a, b]) => {
                let egraph = below(&mut contexts, name).next().unwrap();
                let [a, b] = [a, b].map(|term| egraph.lookup(term));
                answers.push((a.is_some() && a == b).to_string());
            }
            ("sizes", []) => answers.extend(contexts.iter().map(|Context { lineage, egraph }| {
                let name = lineage[lineage.len() - 1];
                format!("{name} {} {}", egraph.classes().count(), egraph.nodes.len())
            })),
            (other, _) => return println!("; unsupported it does not know `{other}`"),
        }
    }
    let seconds = started.elapsed().as_secs_f64();
    println!("{}", answers.join("\n"));
    println!("; wall_seconds {seconds}");
    println!("; total_enodes {}", contexts.iter().map(|it| it.egraph.nodes.len()).sum::<usize>());
}
