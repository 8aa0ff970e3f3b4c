//! Arithmetic modulo 8, with one analysis written for both kinds of e-graph.

use colored_egraph::{Analysis, Edit, View};
use egg::{DidMerge, Id, Symbol, define_language};
use fastrand::Rng;

define_language! {
    #[derive(serde::Serialize, serde::Deserialize)]
    pub enum Math {
        "+" = Add([Id; 2]),
        "f" = F(Id),
        "g" = G([Id; 2]),
        Number(u8),
        Symbol(Symbol),
    }
}

/// The set of all constants that a class equals, so that a contradiction still has one right answer.
pub type Set = u8;

pub fn members(set: Set) -> impl Iterator<Item = u8> {
    (0..8).filter(move |number| set >> number & 1 == 1)
}

pub fn fold(node: &Math, data: impl Fn(Id) -> Set) -> Set {
    match *node {
        Math::Number(number) => 1 << number,
        Math::Add([a, b]) => {
            members(data(a)).fold(0, |sums, x| sums | data(b).rotate_left(x.into()))
        }
        _ => 0,
    }
}

pub fn join(a: &mut Set, b: Set) -> DidMerge {
    let before = std::mem::replace(a, *a | b);
    DidMerge(*a != before, *a != b)
}

/// `(f x) = 1` only where `x = 1`. So `modify` depends on the e-nodes of a class, and not only on its data.
pub fn arguments_that_are_one(data: Set, nodes: impl Iterator<Item = Math>) -> Vec<Id> {
    if !members(data).any(|number| number == 1) {
        return Vec::new();
    }
    nodes
        .filter_map(|node| if let Math::F(argument) = node { Some(argument) } else { None })
        .collect()
}

#[derive(Clone, Default)]
pub struct Constants;

impl Analysis<Math> for Constants {
    type Data = Set;

    fn make(egraph: &View<'_, Math, Self>, node: &Math) -> Set {
        fold(node, |id| *egraph.data(id))
    }

    fn merge(&self, a: &mut Set, b: Set) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut Edit<'_, Math, Self>, id: Id) {
        for number in members(*egraph.data(id)) {
            let constant = egraph.add(Math::Number(number));
            egraph.union(id, constant);
        }
        for argument in arguments_that_are_one(*egraph.data(id), egraph.view().nodes(id)) {
            egraph.union(id, argument);
        }
    }
}

/// A term, or a pattern over `vars`, of at most this depth.
pub fn random_text(random: &mut Rng, depth: u32, vars: &[&str]) -> String {
    if depth > 0 && random.u32(..3) > 0 {
        return random_call(random, depth, vars);
    }
    match random.choice(vars) {
        Some(var) if random.u32(..6) > 0 => var.to_string(),
        _ => random.choice(["a", "b", "c", "d", "1", "2"]).unwrap().into(),
    }
}

/// A term that makes `a` a class with many parents.
pub fn hub_text(random: &mut Rng) -> String {
    let other = random_text(random, 1, &[]);
    match random.u32(..5) {
        0 => format!("(f {other})"),
        1 | 2 => format!("(g a {other})"),
        _ => format!("(g {other} a)"),
    }
}

pub fn random_call(random: &mut Rng, depth: u32, vars: &[&str]) -> String {
    let (op, arity) = random.choice([("f", 1), ("g", 2), ("+", 2)]).unwrap();
    let args: Vec<String> = (0..arity).map(|_| random_text(random, depth - 1, vars)).collect();
    format!("({op} {})", args.join(" "))
}
