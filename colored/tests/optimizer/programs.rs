//! Generated programs, for the tests and the benchmarks.

use egg::{Id, RecExpr};
use fastrand::Rng;

use crate::language::Expr;

pub const VARIABLES: [&str; 3] = ["x", "y", "z"];

pub fn random_program(random: &mut Rng, depth: u32) -> String {
    if depth == 0 || random.u32(..8) == 0 {
        return random.choice(["x", "y", "z", "x", "y", "0", "1", "2", "-1"]).unwrap().into();
    }
    let op = random.choice(["if", "if", "if", "+", "+", "*", "/", "=="]).unwrap();
    let [a, b] = [(); 2].map(|()| random_program(random, depth - 1));
    if op != "if" {
        return format!("({op} {a} {b})");
    }
    let [left, right] =
        [1, 0].map(|depth| random_program(random, depth * u32::from(a.len() % 3 == 0)));
    match random.u32(..8) {
        0 => format!("(if {left} {a} {b})"),
        1 | 2 => format!("(if (< {left} {right}) {a} {b})"),
        _ => format!("(if (== {left} {right}) {a} {b})"),
    }
}

/// Each link is `(if (== t 0) (+ last v) (* last v))` for a new variable `v`. `t` is `v`, or else
/// `last`. Either way one arm loses an operator.
pub fn chain(links: usize, tests_last: bool) -> RecExpr<Expr> {
    let mut expr = RecExpr::default();
    let zero = expr.add(Expr::Number(0));
    let link = |expr: &mut RecExpr<Expr>, last: Id, at: usize| {
        let variable = expr.add(Expr::Variable(format!("v{at}").into()));
        let test = expr.add(Expr::Equal([if tests_last { last } else { variable }, zero]));
        let [sum, product] = [Expr::Add, Expr::Multiply].map(|op| expr.add(op([last, variable])));
        expr.add(Expr::If([test, sum, product]))
    };
    let first = expr.add(Expr::Variable("x".into()));
    (0..links).fold(first, |last, at| link(&mut expr, last, at));
    expr
}

/// Counts a shared subterm each time, but too mildly to overflow on a chain.
pub struct Damped;

impl egg::CostFunction<Expr> for Damped {
    type Cost = f64;

    fn cost<C: FnMut(Id) -> f64>(&mut self, node: &Expr, mut costs: C) -> f64 {
        let children: Vec<f64> =
            egg::Language::children(node).iter().map(|&id| costs(id)).collect();
        let dearest = children.iter().copied().fold(0.0, f64::max);
        1.0 + dearest + (1.0 + children.iter().sum::<f64>() - dearest).ln()
    }
}
