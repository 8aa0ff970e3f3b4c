//! Constant folding that prunes, and a guard.

use colored_egraph::{Analysis, Edit, View};
use egg::{DidMerge, Id, Language, Subst, Symbol, define_language};

use crate::Program;

define_language! {
    enum Math { "+" = Add([Id; 2]), "*" = Mul([Id; 2]), "/" = Div([Id; 2]), Number(i64), Name(Symbol), }
}

#[derive(Clone)]
struct Fold;

fn fold(node: &Math, of: impl Fn(Id) -> Option<i64>) -> Option<i64> {
    match *node {
        Math::Number(number) => Some(number),
        Math::Add([a, b]) => of(a)?.checked_add(of(b)?),
        Math::Mul([a, b]) => of(a)?.checked_mul(of(b)?),
        _ => None,
    }
}

fn join(a: &mut Option<i64>, b: Option<i64>) -> DidMerge {
    egg::merge_option(a, b, |a, b| {
        assert_eq!(*a, b, "two numbers are equal");
        DidMerge(false, false)
    })
}

impl Analysis<Math> for Fold {
    type Data = Option<i64>;

    fn make(egraph: &View<'_, Math, Self>, node: &Math) -> Option<i64> {
        fold(node, |id| *egraph.data(id))
    }

    fn merge(&self, a: &mut Option<i64>, b: Option<i64>) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut Edit<'_, Math, Self>, id: Id) {
        if let Some(number) = *egraph.data(id) {
            let literal = egraph.add(Math::Number(number));
            egraph.union(id, literal);
            egraph.retain(id, Math::is_leaf);
        }
    }
}

impl egg::Analysis<Math> for Fold {
    type Data = Option<i64>;

    fn make(egraph: &mut egg::EGraph<Math, Self>, node: &Math, _: Id) -> Option<i64> {
        fold(node, |id| egraph[id].data)
    }

    fn merge(&mut self, a: &mut Option<i64>, b: Option<i64>) -> DidMerge {
        join(a, b)
    }

    fn modify(egraph: &mut egg::EGraph<Math, Self>, id: Id) {
        if let Some(number) = egraph[id].data {
            let literal = egraph.add(Math::Number(number));
            egraph.union(id, literal);
            egraph[id].nodes.retain(Math::is_leaf);
        }
    }
}

macro_rules! rules {
    ($with:ident, $nonzero:expr) => {
        vec![
            $with::rewrite!("swap-sum"; "(+ ?a ?b)" => "(+ ?b ?a)"),
            $with::rewrite!("swap-product"; "(* ?a ?b)" => "(* ?b ?a)"),
            $with::rewrite!("plus-zero"; "(+ ?a 0)" => "?a"),
            $with::rewrite!("times-one"; "(* ?a 1)" => "?a"),
            $with::rewrite!("times-zero"; "(* ?a 0)" => "0"),
            $with::rewrite!("cancel"; "(/ (* ?b ?a) ?a)" => "?b" if $nonzero),
        ]
    };
}

#[test]
fn a_division_cancels_where_the_divisor_is_a_known_number() {
    let a = "?a".parse().unwrap();
    let ours = move |egraph: &View<'_, Math, Fold>, _, subst: &Subst| {
        egraph.data(subst[a]).is_some_and(|n| n != 0)
    };
    let eggs = move |egraph: &mut egg::EGraph<Math, Fold>, _, subst: &Subst| {
        egraph[subst[a]].data.is_some_and(|n| n != 0)
    };
    let program =
        Program { ours: (Fold, rules!(colored_egraph, ours)), eggs: (Fold, rules!(egg, eggs)) };
    let terms = ["(/ (* (+ x 1) y) (+ x 1))", "(+ y (* x z))", "y"];
    let found = program.simplify(&terms, &[&[], &[("x", "2")], &[("x", "0")], &[("x", "-1")]]);
    let is_y: Vec<Vec<bool>> =
        found.iter().map(|case| case.iter().map(|term| term == "y").collect()).collect();
    assert_eq!(is_y, [[false, false, true], [true, false, true], [true; 3], [false, false, true]]);
}
