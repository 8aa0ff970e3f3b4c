//! Synthetic traces that each stress one thing, at any size.

use std::fmt;
use std::str::FromStr;

use super::linear;
use crate::text::source::Source;

/// Keeps a mistyped size from filling the memory before any cap applies.
const MAX_PARAMETER: usize = 20_000_000;

/// The number of e-nodes that each item adds to the root.
const ITEM_NODES: usize = 6;

#[derive(Debug)]
struct Shape {
    name: &'static str,
    defaults: &'static [(&'static str, usize)],
    write: fn(&mut Writer, &[usize]),
}

const fn linear(name: &'static str, write: fn(&mut Writer, &[usize])) -> Shape {
    Shape { name, defaults: &[("n", 3000)], write }
}

/// The work that these need is proportional to `n`, and each tempts an engine to do more.
static LINEAR: [Shape; 16] = [
    linear("hub", |writer, n| linear::hub(&mut writer.text, n[0])),
    linear("hub-in-color", |writer, n| linear::hub_in_color(&mut writer.text, n[0])),
    linear("fat-classes", |writer, n| linear::fat_classes(&mut writer.text, n[0])),
    linear("many-facts", |writer, n| linear::many_facts(&mut writer.text, n[0])),
    linear("triangles", |writer, n| linear::triangles(&mut writer.text, n[0])),
    linear("many-rules", |writer, n| linear::many_rules(&mut writer.text, n[0])),
    linear("many-guards", |writer, n| linear::many_guards(&mut writer.text, n[0])),
    linear("idle-colors", |writer, n| linear::idle_colors(&mut writer.text, n[0])),
    linear("idle-siblings", |writer, n| linear::idle_siblings(&mut writer.text, n[0])),
    linear("true-root", |writer, n| linear::true_root(&mut writer.text, n[0])),
    linear("one-of-many", |writer, n| linear::one_of_many(&mut writer.text, n[0])),
    linear("hopping-pair", |writer, n| linear::hopping_pair(&mut writer.text, n[0])),
    linear("hopping-steps", |writer, n| linear::hopping_steps(&mut writer.text, n[0])),
    linear("hopping-root", |writer, n| linear::hopping_root(&mut writer.text, n[0])),
    linear("woken-color", |writer, n| linear::woken_color(&mut writer.text, n[0])),
    linear("short-lived", |writer, n| linear::short_lived(&mut writer.text, n[0])),
];

static SHAPES: [Shape; 6] = [
    Shape { name: "wide", defaults: &[("root", 12_000), ("colors", 500)], write: wide },
    Shape { name: "deep", defaults: &[("root", 120), ("colors", 10_000)], write: deep },
    Shape { name: "tree", defaults: &[("root", 600), ("colors", 8190)], write: tree },
    Shape {
        name: "hopping",
        defaults: &[("root", 3000), ("colors", 200), ("hops", 20_000)],
        write: hopping,
    },
    Shape {
        name: "moving-root",
        defaults: &[("root", 3000), ("colors", 500), ("rounds", 50)],
        write: moving_root,
    },
    Shape { name: "worst-case", defaults: &[("root", 6000), ("colors", 200)], write: worst_case },
];

/// A shape of trace, with its sizes.
#[derive(Clone, Debug)]
pub struct Workload {
    shape: &'static Shape,
    values: Vec<usize>,
}

impl Workload {
    fn new(shape: &'static Shape) -> Self {
        Self { shape, values: shape.defaults.iter().map(|d| d.1).collect() }
    }

    /// Every shape with a `root` and `colors`, at its default size.
    pub fn all() -> impl Iterator<Item = Workload> {
        SHAPES.iter().map(Self::new)
    }

    /// Every shape whose necessary work is proportional to its one parameter `n`.
    pub fn linear() -> impl Iterator<Item = Workload> {
        LINEAR.iter().map(Self::new)
    }

    /// The name of the shape.
    pub fn name(&self) -> &'static str {
        self.shape.name
    }

    /// The names of its sizes.
    pub fn parameters(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.shape.defaults.iter().map(|default| default.0)
    }

    /// The text of the trace. It is the same every time.
    pub fn source(&self) -> Source {
        let items = self.values[0].div_ceil(ITEM_NODES);
        let mut writer = Writer { text: String::new(), random: fastrand::Rng::with_seed(0), items };
        (self.shape.write)(&mut writer, &self.values[usize::from(self.values.len() > 1)..]);
        writer.line(format_args!("(sizes)"));
        Source::new(self.to_string(), writer.text)
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.shape.name)?;
        let mut parameters = self.shape.defaults.iter().zip(&self.values);
        parameters.try_for_each(|((key, _), value)| write!(f, ":{key}={value}"))
    }
}

impl FromStr for Workload {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(':');
        let name = parts.next().unwrap_or_default();
        let all = || Self::all().chain(Self::linear());
        let mut workload = all().find(|workload| workload.name() == name).ok_or_else(|| {
            format!(
                "no generated suite is called `{name}`; there are {}",
                all().map(|workload| workload.name()).collect::<Vec<_>>().join(", ")
            )
        })?;
        for part in parts {
            let (key, value) = part.split_once('=').unwrap_or((part, ""));
            let known = workload.shape.defaults.iter().position(|&(known, _)| known == key);
            let at = known.ok_or_else(|| format!("`{key}` is not a parameter of {workload}"))?;
            let value = value.parse().ok().filter(|value| (1..=MAX_PARAMETER).contains(value));
            workload.values[at] = value
                .ok_or_else(|| format!("`{key}` must be a number from 1 to {MAX_PARAMETER}"))?;
        }
        Ok(workload)
    }
}

struct Writer {
    text: String,
    random: fastrand::Rng,
    items: usize,
}

impl Writer {
    fn line(&mut self, line: fmt::Arguments<'_>) {
        fmt::Write::write_fmt(&mut self.text, format_args!("{line}\n"))
            .expect("a string accepts any text");
    }

    /// Uniform in `0..bound`, and the same on every platform.
    fn below(&mut self, bound: usize) -> usize {
        self.random.u32(..bound as u32) as usize
    }

    /// A saturated root of independent items. Assuming `xI = yI` sets off two rules and one
    /// congruence in item `I`, after which it equals `(h (f xI))`.
    fn root(&mut self) {
        self.line(format_args!("(rewrite (p ?a ?a) ?a)\n(rewrite (g ?a ?a) (h ?a))"));
        for item in 0..self.items {
            self.line(format_args!("(add root (g (f (p x{item} y{item})) (f x{item})))"));
        }
        self.line(format_args!("(run 10)"));
    }

    /// Branches from color `parent`, where 0 is the root, and assumes a random item.
    fn assume(&mut self, color: usize, parent: usize) -> usize {
        let item = self.below(self.items);
        match parent {
            0 => self.line(format_args!("(branch c{color} root)")),
            _ => self.line(format_args!("(branch c{color} c{parent})")),
        }
        self.line(format_args!("(union c{color} x{item} y{item})"));
        item
    }

    fn ask(&mut self, color: usize, i: usize) {
        self.line(format_args!("(equal c{color} (g (f (p x{i} y{i})) (f x{i})) (h (f x{i})))"));
    }

    /// A root, and colors with the given parents, each asked about its own item.
    fn forest(&mut self, colors: usize, parent: fn(usize) -> usize) {
        self.root();
        let items: Vec<usize> =
            (1..=colors).map(|color| self.assume(color, parent(color))).collect();
        self.line(format_args!("(run 10)"));
        (1..).zip(items).for_each(|(color, item)| self.ask(color, item));
    }
}

fn wide(writer: &mut Writer, values: &[usize]) {
    writer.forest(values[0], |_| 0);
}

fn tree(writer: &mut Writer, values: &[usize]) {
    writer.forest(values[0], |color| (color - 1) / 2);
}

/// Every level assumes something that its parent does not know.
fn deep(writer: &mut Writer, values: &[usize]) {
    writer.root();
    for color in 1..=values[0] {
        writer.assume(color, color - 1);
        writer.line(format_args!("(union c{color} z{color} x0)"));
    }
    writer.line(format_args!("(run 10)"));
    for _ in 0..100 {
        let (color, item) = (1 + writer.below(values[0]), writer.below(writer.items));
        writer.ask(color, item);
    }
}

/// Each union is followed by queries, which need a rebuild: one there, and one in another color.
fn hopping(writer: &mut Writer, values: &[usize]) {
    writer.forest(values[0], |_| 0);
    for _ in 0..values[1] {
        let [color, other] = [(); 2].map(|()| 1 + writer.below(values[0]));
        let [a, b] = [(); 2].map(|()| writer.below(writer.items));
        writer.line(format_args!("(union c{color} x{a} x{b})\n(equal c{color} (f x{a}) (f x{b}))"));
        writer.ask(other, a);
    }
}

fn moving_root(writer: &mut Writer, values: &[usize]) {
    writer.forest(values[0], |_| 0);
    for round in 0..values[1] {
        let (color, item) = (1 + writer.below(values[0]), writer.below(writer.items));
        writer.line(format_args!("(union root x{item} y{item})\n(add root (f z{round}))\n(run 2)"));
        writer.ask(color, item);
    }
}

/// One switch runs through every item, so each color rewrites all of them, in a way of its own.
fn worst_case(writer: &mut Writer, values: &[usize]) {
    writer.line(format_args!(
        "(rewrite (p (on ?k) ?a ?b) (q ?k ?a))\n(rewrite (f (q ?k ?a)) (q ?k (f ?a)))"
    ));
    writer.line(format_args!(
        "(rewrite (g (q ?k ?a) ?a) (h ?k ?a))\n(rule ((p (on ?k) ?a ?b)) ((= ?a ?b)))"
    ));
    for item in 0..writer.items {
        writer.line(format_args!("(add root (g (f (p switch x{item} y{item})) (f y{item})))"));
    }
    writer.line(format_args!("(run 10)"));
    for color in 1..=values[0] {
        writer.line(format_args!("(branch c{color} root)\n(union c{color} switch (on k{color}))"));
    }
    writer.line(format_args!("(run 10)"));
}
