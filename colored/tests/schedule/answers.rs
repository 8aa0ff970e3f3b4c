//! Answers that a cache once changed.

use colored_egraph::{ColoredEGraph, Runner, StopReason, rewrite};
use egg::SymbolLang;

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
