//! Answers that a cache once changed.

use colored_egraph::{Analysis, ColoredEGraph, Edit, Runner, StopReason, View, rewrite};
use egg::{DidMerge, Id, SymbolLang};

use crate::{ROOT, add};

#[test]
fn a_color_that_a_cut_run_never_reached_steps_after_it_is_kept() {
    let mut egraph = ColoredEGraph::<SymbolLang>::default();
    egraph.add_rewrite(&rewrite!("peel"; "(wrap ?x)" => "?x"));
    egraph.add_rewrite(&rewrite!("swell"; "(seed ?x)" => "(a (b (c (d ?x))))"));
    let [greedy, outer] = [(); 2].map(|()| egraph.branch(ROOT));
    let inner = egraph.branch(outer);
    add(&mut egraph, greedy, "(seed s)");
    add(&mut egraph, outer, "o");
    let [wrapped, gift] = ["(wrap gift)", "gift"].map(|text| add(&mut egraph, inner, text));
    egraph.rebuild();
    let limit = egraph.stored_nodes() + 1;
    let runner = Runner::new(egraph).with_node_limit(limit).run(&[]);
    assert!(matches!(runner.stop_reason, Some(StopReason::NodeLimit(_))));

    let mut egraph = runner.egraph;
    for round in 0..200 {
        for color in [inner, greedy] {
            add(&mut egraph, color, &format!("filler{round}"));
            egraph.rebuild();
        }
    }
    assert!(egraph.__kept_and_watched().0 >= 2);
    assert!(egraph.run(10).saturated);
    assert!(egraph.equal(inner, wrapped, gift));
}

/// Knows which classes are 0, and that only 0 has the negation 0.
struct Zeros;

impl Analysis<SymbolLang> for Zeros {
    type Data = bool;

    fn make(_: &View<'_, SymbolLang, Self>, node: &SymbolLang) -> bool {
        node.op.as_str() == "0"
    }

    fn merge(&self, a: &mut bool, b: bool) -> DidMerge {
        egg::merge_max(a, b)
    }

    fn modify(egraph: &mut Edit<'_, SymbolLang, Self>, id: Id) {
        if *egraph.data(id) {
            let nodes: Vec<SymbolLang> = egraph.view().nodes(id).collect();
            for node in nodes.iter().filter(|node| node.op.as_str() == "neg") {
                egraph.union(id, node.children[0]);
            }
        }
    }
}

#[test]
fn modify_runs_in_a_sleeping_color_when_the_root_adds_to_a_class_that_it_merged() {
    let mut egraph = ColoredEGraph::new(Zeros);
    let [x, zero, y, _] = ["x", "0", "y", "(use x)"].map(|text| add(&mut egraph, ROOT, text));
    let colors: Vec<_> = (0..40).map(|_| egraph.branch(ROOT)).collect();
    egraph.union(colors[0], x, zero);
    for round in 0..3 {
        add(&mut egraph, ROOT, &format!("elsewhere{round}"));
        egraph.rebuild();
    }
    assert_eq!(egraph.__kept_and_watched().1, colors.len());
    let negated = add(&mut egraph, ROOT, "(neg y)");
    egraph.union(ROOT, x, negated);
    egraph.rebuild();
    assert!(egraph.equal(colors[0], y, zero));
    assert!(!egraph.equal(colors[1], y, zero));
}

#[test]
fn a_kept_color_gets_what_the_root_concludes_only_after_its_own_step() {
    let mut egraph = ColoredEGraph::<SymbolLang>::default();
    egraph.__be_eager();
    egraph.add_rewrite(&rewrite!("first"; "(start ?x)" => "(next ?x)"));
    egraph.add_rewrite(&rewrite!("second"; "(own (next ?x))" => "?x"));
    let [a, b] = ["a", "b"].map(|text| add(&mut egraph, ROOT, text));
    let kept = egraph.branch(ROOT);
    let (own, child) = (add(&mut egraph, kept, "(own b)"), egraph.branch(kept));
    for round in 0..8 {
        add(&mut egraph, kept, &format!("filler{round}"));
        add(&mut egraph, ROOT, "a");
    }
    for round in 0..2 {
        add(&mut egraph, kept, &format!("elsewhere{round}"));
        egraph.run(5);
    }
    assert_eq!((egraph.__kept(), egraph.__kept_and_watched().1), (1, 1));
    let start = add(&mut egraph, ROOT, "(start a)");
    egraph.union(ROOT, b, start);
    // The child sleeps, so the step enters it on the way to the grandchild.
    egraph.branch(child);
    assert!(egraph.run(5).saturated);
    assert!(egraph.equal(kept, own, a));
}
