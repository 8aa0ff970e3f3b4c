//! Explanations through cases, of contradictions, and of great length.

use colored_egraph::{CheckError, Color, ColoredEGraph, Reason, Rewrite, rewrite};
use egg::{RecExpr, SymbolLang};

type Graph = ColoredEGraph<SymbolLang>;

const NO_RULES: &[Rewrite<SymbolLang>] = &[];

fn term(text: &str) -> RecExpr<SymbolLang> {
    text.parse().unwrap()
}

#[test]
fn a_lifted_equality_has_a_branch_for_each_case() {
    let mut egraph = Graph::default().with_explanations_enabled();
    let rules =
        [rewrite!("then"; "(if yes ?a ?b)" => "?a"), rewrite!("else"; "(if no ?a ?b)" => "?b")];
    rules.iter().for_each(|rule| egraph.add_rewrite(rule));
    let [_, c, yes, no, odd] = ["(if c x x)", "c", "yes", "no", "odd"]
        .map(|text| egraph.add_expr(Color::ROOT, &term(text)));
    let outer = egraph.branch(Color::ROOT);
    egraph.assume_distinct(outer, c, odd);
    let split = egraph.split(outer, &[(c, yes), (c, no), (c, odd)]);
    egraph.run(5);
    egraph.close_contradictory();
    assert!(egraph.lift(&split));
    egraph.close(split.cases()[0]);
    let why = egraph.explain_equivalence(outer, &term("(if c x x)"), &term("x")).unwrap();
    assert_eq!(why.check(&rules), Ok(()), "{why}");
    assert_eq!(why.check(&rules[..1]), Err(CheckError::UnknownRule("else".into())));
    assert_eq!(why.lines.last().unwrap().reason, Reason::Cases(outer, split.cases().into()));
    assert_eq!((why.highest_color(), why.assumptions().len()), (outer, 1));

    let mut swapped = why.clone();
    swapped.lines.last_mut().unwrap().premises.swap(0, 1);
    assert!(swapped.check(&rules).is_err());
    let mut one_case = why.clone();
    one_case.lines.truncate(why.lines.last().unwrap().premises[0] + 1);
    assert_eq!(one_case.check(&rules), Err(CheckError::Conclusion));
}

#[test]
fn a_contradiction_names_the_assumptions_that_conflict() {
    let mut egraph = Graph::default().with_explanations_enabled();
    let [a, b, c, d, fa, fb] = ["a", "b", "c", "d", "(f a)", "(f b)"]
        .map(|text| egraph.add_expr(Color::ROOT, &term(text)));
    let first = egraph.branch(Color::ROOT);
    egraph.assume_distinct(first, fa, fb);
    let second = egraph.branch(first);
    egraph.union(second, c, d);
    let split = egraph.split(second, &[(a, b), (fa, fb)]);
    assert!(egraph.lift(&split));
    assert!(egraph.explain_contradiction(first).is_none());
    for (color, count) in [(split.cases()[0], 2), (second, 1)] {
        let why = egraph.explain_contradiction(color).unwrap();
        assert_eq!((why.check(NO_RULES), why.assumptions().len()), (Ok(()), count), "{why}");
        assert_eq!(why.expr(why.assumptions()[0].sides[0]).to_string(), "(f a)");
    }
}

#[test]
fn a_long_chain_and_a_deep_term_need_no_stack() {
    let (mut egraph, length) = (Graph::default().with_explanations_enabled(), 100_000);
    let ids: Vec<_> = (0..=length)
        .map(|at| egraph.add(Color::ROOT, SymbolLang::leaf(format!("x{at}"))))
        .collect();
    let color = egraph.branch(Color::ROOT);
    ids.windows(2).for_each(|pair| egraph.union(color, pair[0], pair[1]));
    egraph.rebuild();
    let tower = |foot: String| {
        let mut expr = term(&foot);
        for at in 0..length {
            expr.add(SymbolLang::new("f", vec![at.into()]));
        }
        expr
    };
    let why = egraph.explain_equivalence(color, &term("x0"), &term(&format!("x{length}"))).unwrap();
    assert_eq!((why.check(NO_RULES), why.flat().len()), (Ok(()), length + 1));
    assert_eq!(why.to_string().lines().count(), length + 1);
    let why = egraph.explain_equivalence(color, &tower("x0".into()), &tower("x1".into())).unwrap();
    assert_eq!((why.check(NO_RULES), why.flat().len()), (Ok(()), 2));
}
