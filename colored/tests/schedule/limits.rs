//! Limits hold whatever adds the e-nodes or lists the matches.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use colored_egraph::{
    Analysis, Color, ColoredEGraph, Edit, Runner, StopReason, View, multi_rewrite,
};
use egg::{DidMerge, Id, SymbolLang};

use crate::{ROOT, add};

const LIMIT: usize = 3000;

/// Builds a tower on each `pair`.
struct Towers {
    height: usize,
}

impl Analysis<SymbolLang> for Towers {
    type Data = bool;

    fn make(_: &View<'_, SymbolLang, Self>, node: &SymbolLang) -> bool {
        node.op.as_str() == "pair"
    }

    fn merge(&self, a: &mut bool, b: bool) -> DidMerge {
        egg::merge_max(a, b)
    }

    fn modify(egraph: &mut Edit<'_, SymbolLang, Self>, id: Id) {
        if *egraph.data(id) {
            let floors = 0..egraph.view().analysis().height;
            floors.fold(id, |below, _| egraph.add(SymbolLang::new("floor", vec![below])));
        }
    }
}

/// An e-graph with `count` items in the root or in a color.
fn items<N: Analysis<SymbolLang>>(
    analysis: N,
    count: usize,
    in_color: bool,
) -> (ColoredEGraph<SymbolLang, N>, Color) {
    let mut egraph = ColoredEGraph::new(analysis);
    let color = if in_color { egraph.branch(ROOT) } else { ROOT };
    for at in 0..count {
        add(&mut egraph, color, &format!("(item x{at})"));
    }
    (egraph, color)
}

#[test]
fn modify_stops_near_the_limit_and_a_later_run_makes_up_for_it() {
    let rules = [multi_rewrite!("pairs"; "(item ?a), (item ?b)" => "(pair ?a ?b)")];
    for in_color in [false, true] {
        let (egraph, color) = items(Towers { height: 40 }, 25, in_color);
        let runner = Runner::new(egraph).with_node_limit(LIMIT).run(&rules);
        assert!(matches!(runner.stop_reason, Some(StopReason::NodeLimit(n)) if n < 2 * LIMIT));
        let runner = Runner::new(runner.egraph).run(&rules);
        assert_eq!(runner.egraph.size(color).nodes, 2 * 25 + 25 * 25 * 41);
    }
}

#[test]
fn a_guard_is_asked_only_until_the_limit_is_reached() {
    for in_color in [false, true] {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let rule = multi_rewrite!("pairs"; "(item ?a), (item ?b)" => "(pair ?a ?b)" if move |_, _, _| {
            counter.fetch_add(1, Relaxed);
            true
        });
        let runner = Runner::new(items((), 500, in_color).0).with_node_limit(LIMIT).run([&rule]);
        assert!(matches!(runner.stop_reason, Some(StopReason::NodeLimit(_))));
        assert!(calls.load(Relaxed) < 2 * LIMIT, "{calls:?}");
    }
}
