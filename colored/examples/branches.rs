//! Simplifies each branch of an `if` under its condition, with constant folding.

use colored_egraph::{
    Analysis, Color, ColoredEGraph, Edit, Extractor, View, multi_rewrite, rewrite,
};
use egg::{AstSize, DidMerge, Id, Language, RecExpr, Symbol, define_language};

define_language! {
    enum Expr {
        "if" = If([Id; 3]),
        "==" = Equal([Id; 2]),
        "+" = Add([Id; 2]),
        "*" = Multiply([Id; 2]),
        Bool(bool),
        Number(i64),
        Symbol(Symbol),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Value {
    Unknown,
    Number(i64),
    /// The branch cannot be reached.
    Conflict,
}

struct Folding;

impl Analysis<Expr> for Folding {
    type Data = Value;

    fn make(egraph: &View<'_, Expr, Self>, node: &Expr) -> Value {
        let fold = |[a, b]: [Id; 2], op: fn(i64, i64) -> i64| match (egraph.data(a), egraph.data(b))
        {
            (Value::Number(a), Value::Number(b)) => Value::Number(op(*a, *b)),
            (Value::Conflict, _) | (_, Value::Conflict) => Value::Conflict,
            _ => Value::Unknown,
        };
        match *node {
            Expr::Number(number) => Value::Number(number),
            Expr::Add(args) => fold(args, i64::wrapping_add),
            Expr::Multiply(args) => fold(args, i64::wrapping_mul),
            _ => Value::Unknown,
        }
    }

    fn merge(&self, a: &mut Value, b: Value) -> DidMerge {
        let joined = match (*a, b) {
            (value, Value::Unknown) | (Value::Unknown, value) => value,
            (a, b) if a == b => a,
            _ => Value::Conflict,
        };
        DidMerge(std::mem::replace(a, joined) != joined, b != joined)
    }

    fn modify(egraph: &mut Edit<'_, Expr, Self>, id: Id) {
        if let Value::Number(number) = *egraph.data(id) {
            let constant = egraph.add(Expr::Number(number));
            egraph.union(id, constant);
        }
    }
}

type EGraph = ColoredEGraph<Expr, Folding>;

/// The simplest form of `term` in `color`. If that is an `if`, each branch gets a color.
fn simplify(egraph: &mut EGraph, color: Color, term: &RecExpr<Expr>) -> RecExpr<Expr> {
    let id = egraph.add_expr(color, term);
    egraph.run(10);
    let (_, best) = Extractor::new(egraph, color, AstSize).find_best(id);
    let Expr::If(parts) = best[best.root()] else { return best };
    let [test, then, otherwise] = parts.map(|id| best[id].build_recexpr(|id| best[id].clone()));
    let [then, otherwise] = [(then, true), (otherwise, false)].map(|(branch, outcome)| {
        let case = egraph.branch(color);
        let (test, outcome) = (egraph.add_expr(case, &test), egraph.add(case, Expr::Bool(outcome)));
        egraph.union(case, test, outcome);
        let simplest = simplify(egraph, case, &branch);
        egraph.close(case);
        simplest
    });
    format!("(if {test} {then} {otherwise})").parse().unwrap()
}

fn main() {
    let mut egraph = EGraph::new(Folding);
    for rule in [
        rewrite!("then"; "(if true ?a ?b)" => "?a"),
        rewrite!("else"; "(if false ?a ?b)" => "?b"),
        rewrite!("add-zero"; "(+ ?a 0)" => "?a"),
        rewrite!("times-zero"; "(* ?a 0)" => "0"),
        multi_rewrite!("substitute"; "(== ?a ?b) = true" => "?a = ?b"),
    ] {
        egraph.add_rewrite(&rule);
    }
    let program = "(if (== x 2) (* (+ x 1) x) (if (== y 0) (+ z (* x y)) (if (== x 2) 7 (+ x 1))))";
    let simplest = simplify(&mut egraph, Color::ROOT, &program.parse().unwrap());
    println!("{program}\nbecomes\n{simplest}");
    assert_eq!(simplest.to_string(), "(if (== x 2) 6 (if (== y 0) z (+ x 1)))");
}
