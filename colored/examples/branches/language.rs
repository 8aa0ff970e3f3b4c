//! Integer expressions with `if`. A comparison is 1 or 0, and a condition holds unless it is 0.

use colored_egraph::{
    Analysis, Arms, Branches, Color, ColoredEGraph, Edit, Rewrite, View, rewrite,
};
use egg::{DidMerge, Id, Symbol, define_language};

define_language! {
    pub enum Expr {
        "if" = If([Id; 3]),
        "==" = Equal([Id; 2]),
        "<" = Less([Id; 2]),
        "+" = Add([Id; 2]),
        "-" = Subtract([Id; 2]),
        "%" = Remainder([Id; 2]),
        "*" = Multiply([Id; 2]),
        "/" = Divide([Id; 2]),
        Number(i64),
        Variable(Symbol),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Unknown,
    Number(i64),
    /// The arm cannot be reached.
    Conflict,
}

/// The value of `node`, given those of its children. `x / 0` is unknown, and so is a result that
/// overflows or depends on the way in which division rounds negative numbers.
pub fn fold(node: &Expr, value: impl Fn(Id) -> Value) -> Value {
    let ([a, b], op): (_, fn(i64, i64) -> Option<i64>) = match *node {
        Expr::Number(number) => return Value::Number(number),
        Expr::Variable(_) | Expr::If(_) => return Value::Unknown,
        Expr::Equal(args) => (args, |a, b| Some((a == b).into())),
        Expr::Less(args) => (args, |a, b| Some((a < b).into())),
        Expr::Add(args) => (args, i64::checked_add),
        Expr::Subtract(args) => (args, i64::checked_sub),
        Expr::Remainder(args) => {
            (args, |a, b| a.checked_rem(b).filter(|&rest| rest == 0 || a.min(b) > 0))
        }
        Expr::Multiply(args) => (args, i64::checked_mul),
        Expr::Divide(args) => {
            (args, |a, b| a.checked_div(b).filter(|q| q * b == a || a.min(b) > 0))
        }
    };
    match (value(a), value(b)) {
        (Value::Number(a), Value::Number(b)) => op(a, b).map_or(Value::Unknown, Value::Number),
        (Value::Conflict, _) | (_, Value::Conflict) => Value::Conflict,
        _ => Value::Unknown,
    }
}

pub fn join(a: &mut Value, b: Value) -> DidMerge {
    let joined = match (*a, b) {
        (value, Value::Unknown) | (Value::Unknown, value) => value,
        (a, b) if a == b => a,
        _ => Value::Conflict,
    };
    DidMerge(std::mem::replace(a, joined) != joined, b != joined)
}

pub struct Folding;

impl Analysis<Expr> for Folding {
    type Data = Value;

    fn make(egraph: &View<'_, Expr, Self>, node: &Expr) -> Value {
        fold(node, |id| *egraph.data(id))
    }

    fn merge(&self, a: &mut Value, b: Value) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut Edit<'_, Expr, Self>, id: Id) {
        let (a, b) = match *egraph.data(id) {
            Value::Unknown => return,
            Value::Number(number) => (id, egraph.add(Expr::Number(number))),
            Value::Conflict => (egraph.add(Expr::Number(0)), egraph.add(Expr::Number(1))),
        };
        egraph.union(a, b);
    }
}

pub type EGraph = ColoredEGraph<Expr, Folding>;

/// An e-graph in which a conflict makes its color contradictory.
pub fn new_egraph() -> EGraph {
    let mut egraph = EGraph::new(Folding);
    let [zero, one] = [0, 1].map(|number| egraph.add(Color::ROOT, Expr::Number(number)));
    egraph.assume_distinct(Color::ROOT, zero, one);
    egraph
}

pub struct Ifs;

impl Branches<Expr, Folding> for Ifs {
    fn arms(&self, node: &Expr) -> Arms {
        if matches!(node, Expr::If(_)) { Arms::Choice(1..3) } else { Arms::None }
    }

    fn assume(&self, egraph: &mut EGraph, case: Color, node: &Expr, arm: usize) {
        let &Expr::If([test, ..]) = node else { return };
        // What a constant equals has been assumed before, and is much.
        let is_open = egraph.data(case, test) == Value::Unknown;
        let forms = if is_open { egraph.nodes(case, test) } else { Vec::new() };
        let [zero, one] = [0, 1].map(|number| egraph.add(case, Expr::Number(number)));
        let holds = arm == 1;
        match holds {
            true => egraph.assume_distinct(case, test, zero),
            false => egraph.union(case, test, zero),
        }
        for form in forms {
            if holds && matches!(form, Expr::Equal(_) | Expr::Less(_)) {
                egraph.union(case, test, one);
            }
            match (form, holds) {
                (Expr::Equal([a, b]), true) => egraph.union(case, a, b),
                (Expr::Equal([a, b]), false) | (Expr::Less([a, b]), true) => {
                    egraph.assume_distinct(case, a, b)
                }
                _ => {}
            }
        }
    }
}

/// The rules that need no condition.
pub const IDENTITIES: [(&str, &str); 13] = [
    ("(- ?a 0)", "?a"),
    ("(- ?a ?a)", "0"),
    ("(+ ?a 0)", "?a"),
    ("(+ 0 ?a)", "?a"),
    ("(* ?a 1)", "?a"),
    ("(* 1 ?a)", "?a"),
    ("(* ?a 0)", "0"),
    ("(* 0 ?a)", "0"),
    ("(/ ?a 1)", "?a"),
    ("(== ?a ?a)", "1"),
    ("(< ?a ?a)", "0"),
    ("(if 1 ?a ?b)", "?a"),
    ("(if 0 ?a ?b)", "?b"),
];

pub fn rules() -> Vec<Rewrite<Expr, Folding>> {
    let identity = |(lhs, rhs): (&str, &str)| {
        Rewrite::new(lhs, lhs.parse().unwrap(), rhs.parse().unwrap()).unwrap()
    };
    let mut rules = Vec::from(IDENTITIES.map(identity));
    rules.extend([
        rewrite!("cancel"; "(/ ?a ?a)" => "1" when "?a" != "0"),
        rewrite!("divide-zero"; "(/ 0 ?a)" => "0" when "?a" != "0"),
        rewrite!("unequal"; "(== ?a ?b)" => "0" when "?a" != "?b"),
        rewrite!("asymmetric"; "(< ?a ?b)" => "0" when "(< ?b ?a)" = "1"),
    ]);
    rules
}
