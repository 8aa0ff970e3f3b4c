//! Explanations through cases, of contradictions, and of great length.

use colored_egraph::{
    CheckError, Color, ColoredEGraph, Explanation, Reason, Rewrite, Runner, Trust, rewrite,
};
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

fn assume(egraph: &mut Graph, color: Color, a: &str, b: &str) {
    let [a, b] = [a, b].map(|text| egraph.add_expr(color, &term(text)));
    egraph.union(color, a, b);
}

#[test]
fn a_later_assumption_or_rule_cuts_a_detour_short() {
    let mut egraph = Graph::default().with_explanations_enabled();
    for at in 0..100 {
        assume(&mut egraph, Color::ROOT, &format!("v{at}"), &format!("v{}", at + 1));
    }
    let blue = egraph.branch(Color::ROOT);
    assume(&mut egraph, blue, "v50", "v100");
    let rules = [rewrite!("leap"; "v1" => "v49")];
    let egraph = Runner::new(egraph).run(&rules).egraph;
    for (color, steps) in [(blue, 4), (Color::ROOT, 53), (blue, 4)] {
        let why = egraph.explain_equivalence(color, &term("(f v0)"), &term("(f v100)")).unwrap();
        assert_eq!((why.check(&rules), why.flat().len() - 1), (Ok(()), steps), "{why}");
    }
}

#[test]
fn a_proof_over_shared_terms_prints_in_its_own_size() {
    let [a, b] = ["a", "b"].map(|leaf| {
        let mut tower = term(leaf);
        for _ in 0..60 {
            tower.add(SymbolLang::new("pair", vec![tower.root(); 2]));
        }
        tower
    });
    let mut egraph = Graph::default().with_explanations_enabled();
    assume(&mut egraph, Color::ROOT, "a", "b");
    egraph.rebuild();
    let why = egraph.explain_equivalence(Color::ROOT, &a, &b).unwrap();
    assert!(why.to_string().len() < 10_000 && why.to_string().starts_with("let #1 = (pair"));
    assert!(why.flat().concat().len() < 200_000);
}

#[test]
fn a_check_believes_nothing_against_the_rules_and_lists_what_it_trusts() {
    let rules =
        [rewrite!("cancel"; "(/ ?x ?x)" => "1" if |_, _, _| true), rewrite!("f"; "(f ?x)" => "?x")];
    let mut egraph = Graph::default().with_explanations_enabled();
    let [quotient, y] = ["(/ z z)", "y"].map(|text| egraph.add_expr(Color::ROOT, &term(text)));
    egraph.union_trusted(Color::ROOT, quotient, y, "definition");
    let egraph = Runner::new(egraph).run(&rules).egraph;
    let why = egraph.explain_equivalence(Color::ROOT, &term("y"), &term("1")).unwrap();
    assert_eq!(why.flat()[1], "(/ z z)  by definition (an assumption of the root color)");
    let trusted: Vec<Trust> = why.audit(&rules).unwrap().iter().map(|it| it.what).collect();
    assert_eq!(trusted, [Trust::Assumption(0), Trust::Guard("cancel".into())]);

    let forgeries: [fn(&mut Explanation<SymbolLang>); 5] = [
        |why| why.rules[0].is_guarded = false,
        |why| why.lines[0].reason = Reason::Cases(Color::ROOT, vec![]),
        |why| why.lines[0].reason = Reason::Trusted("f".into(), Color::ROOT),
        |why| why.lines[0].reason = Reason::Trusted("close".into(), Color::ROOT),
        |why| why.terms[0] = SymbolLang::new("f", vec![0.into()]),
    ];
    for (at, forge) in forgeries.iter().enumerate() {
        let mut forged = why.clone();
        forge(&mut forged);
        assert!(forged.check(&rules).is_err(), "forgery {at}");
    }
}

#[test]
fn what_egg_has_explained_is_explained_here() {
    let runner = egg::Runner::<SymbolLang, ()>::default().with_explanations_enabled();
    let runner =
        runner.with_expr(&term("(g (f a))")).run(&[egg::rewrite!("drop"; "(f ?x)" => "?x")]);
    let mut egraph = Graph::from_egg(&runner.egraph, ());
    let blue = egraph.branch(Color::ROOT);
    assume(&mut egraph, blue, "(g a)", "b");
    egraph.rebuild();
    assert!(egraph.equal(blue, runner.roots[0], egraph.lookup_expr(blue, &term("b")).unwrap()));
    let why = egraph.explain_equivalence(blue, &term("(g (f a))"), &term("b")).unwrap();
    assert_eq!(why.flat()[1], "(g a)  by drop (an assumption of the root color)");
}
