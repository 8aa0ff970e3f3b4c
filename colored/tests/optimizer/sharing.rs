//! Extraction with sharing beside an exhaustive search.

use colored_egraph::{Color, ColoredEGraph, EClass, Extractor};
use egg::{AstSize, Id, SymbolLang};

/// The fewest e-nodes, one for each class that is needed, with `open` classes left to choose for.
fn optimum(
    classes: &[EClass<SymbolLang>],
    chosen: &mut Vec<(Id, SymbolLang)>,
    open: &[Id],
) -> Option<usize> {
    let is_chosen = |id: &&Id| chosen.iter().any(|(class, _)| class == *id);
    let Some(&class) = open.iter().find(|id| !is_chosen(id)) else {
        let mut finite: Vec<Id> = Vec::new();
        for (class, node) in chosen.iter().cycle().take(chosen.len().pow(2)) {
            if !finite.contains(class) && node.children.iter().all(|child| finite.contains(child)) {
                finite.push(*class);
            }
        }
        return (finite.len() == chosen.len()).then_some(chosen.len());
    };
    let choose = |node: &SymbolLang| {
        chosen.push((class, node.clone()));
        let size = optimum(classes, chosen, &[open, &node.children].concat());
        chosen.pop();
        size
    };
    classes.iter().find(|it| it.id == class).unwrap().nodes.iter().filter_map(choose).min()
}

#[test]
fn sharing_lies_between_the_optimum_and_the_best_tree() {
    let (mut optimal, mut gains, seeds) = (0, 0, 500);
    for seed in 0..seeds {
        let (mut random, mut egraph) =
            (fastrand::Rng::with_seed(seed), ColoredEGraph::<SymbolLang>::default());
        let mut ids = vec![egraph.add(Color::ROOT, SymbolLang::leaf("x"))];
        for at in 0..14 {
            let children =
                (0..random.usize(1..4)).map(|_| ids[random.usize(ids.len() / 3..ids.len())]);
            ids.push(
                egraph.add(Color::ROOT, SymbolLang::new(format!("f{at}"), children.collect())),
            );
        }
        let color = egraph.branch(Color::ROOT);
        for _ in 0..4 {
            egraph.union(color, ids[random.usize(4..15)], ids[random.usize(4..15)]);
        }
        egraph.rebuild();
        let top = egraph.find(color, ids[14]);
        let (cost, term) = egraph.extract_shared(color, top, |_| 1.0);
        assert_eq!((egraph.lookup_expr(color, &term), cost), (Some(top), term.len() as f64));
        let least = optimum(&egraph.classes(color), &mut Vec::new(), &[top]).unwrap();
        let tree = Extractor::new(&egraph, color, AstSize).find_best(top).1.len();
        assert!((least..=tree).contains(&term.len()), "seed {seed}");
        optimal += u64::from(term.len() == least);
        gains += u64::from(term.len() < tree);
    }
    assert!(
        10 * optimal > 9 * seeds && gains > 20,
        "{optimal} optimal, {gains} better than the tree"
    );
}

fn egraph_of<const COUNT: usize>(texts: [&str; COUNT]) -> (ColoredEGraph<SymbolLang>, [Id; COUNT]) {
    let mut egraph = ColoredEGraph::default();
    let ids = texts.map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    egraph.rebuild();
    (egraph, ids)
}

#[test]
fn a_greedy_choice_never_makes_a_term_dearer_than_it_was_given() {
    let (mut egraph, [top, shared, own]) =
        egraph_of(["(pair (a (b x)) (c (a (b x))))", "(c (a (b x)))", "(d y)"]);
    egraph.union(Color::ROOT, shared, own);
    egraph.rebuild();
    assert_eq!(egraph.extract_shared(Color::ROOT, top, |_| 1.0).0, 5.0);
}

#[test]
fn a_cycle_through_a_free_operator_ends_however_sums_round() {
    let (mut egraph, [sum, again]) = egraph_of(["(+ p q)", "(first (+ p q) p)"]);
    egraph.union(Color::ROOT, sum, again);
    egraph.rebuild();
    for costs in [[0.3, 0.2, 0.1], [0.1, 0.2, 0.3], [0.2, 0.1, 0.3]] {
        let cost = |node: &SymbolLang| "+pq".find(node.op.as_str()).map_or(0.0, |at| costs[at]);
        assert_eq!(egraph.extract_shared(Color::ROOT, sum, cost).1.to_string(), "(+ p q)");
    }
}

#[test]
fn a_class_that_an_assumption_has_emptied_still_gives_a_term() {
    let (mut egraph, [old, new, x, y]) = egraph_of(["(> x y)", "(not (> y x))", "x", "y"]);
    egraph.union(Color::ROOT, old, new);
    egraph.retain(Color::ROOT, old, |node| node.op.as_str() == "not");
    let case = egraph.split(Color::ROOT, &[(x, y)]).cases()[0];
    egraph.rebuild();

    let extractor = Extractor::new(&egraph, case, AstSize);
    assert!(extractor.try_find_best(old).is_none() && extractor.try_find_best(x).is_some());
    assert_eq!(extractor.find_best(old).1.to_string(), "(> x x)");
    assert_eq!(egraph.extract_shared(case, old, |_| 1.0).0, 2.0);
}
