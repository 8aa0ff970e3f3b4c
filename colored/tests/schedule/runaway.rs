//! Analyses that do not end, or that panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use colored_egraph::{Analysis, ColoredEGraph, Runner, StopReason, View};
use egg::{DidMerge, SymbolLang};

use crate::{ROOT, add};

/// The depth of the deepest term of a class, up to a ceiling. At a ceiling of 0 it panics.
#[derive(Clone)]
struct Depth(Arc<AtomicU64>);

impl Depth {
    fn up_to(ceiling: u64) -> Self {
        Self(Arc::new(ceiling.into()))
    }
}

impl Analysis<SymbolLang> for Depth {
    type Data = u64;

    fn make(view: &View<'_, SymbolLang, Self>, node: &SymbolLang) -> u64 {
        let ceiling = view.analysis().0.load(Relaxed);
        assert!(ceiling > 0);
        node.children.iter().map(|&child| view.data(child) + 1).max().unwrap_or(0).min(ceiling)
    }

    fn merge(&self, a: &mut u64, b: u64) -> DidMerge {
        egg::merge_max(a, b)
    }
}

#[test]
fn a_time_limit_stops_the_data_of_a_cycle_and_the_next_run_finishes_it() {
    const CEILING: u64 = 20_000;
    for place in ["root", "stored", "kept", "kept later"] {
        let mut egraph = ColoredEGraph::new(Depth::up_to(CEILING));
        let [x, above] = ["x", "(f x)"].map(|text| add(&mut egraph, ROOT, text));
        let case = if place == "root" { ROOT } else { egraph.branch(ROOT) };
        let child = egraph.branch(case);
        egraph.rebuild();
        egraph.__force_keeping(case, place == "kept");
        egraph.union(case, x, above);

        let runner = Runner::new(egraph).with_time_limit(Duration::ZERO).run([]);
        assert!(matches!(runner.stop_reason, Some(StopReason::TimeLimit(_))), "{place}");
        let mut egraph = runner.egraph;
        assert!(egraph.data(child, x) < CEILING, "{place}");
        egraph.__force_keeping(child, place == "kept later");

        let runner =
            Runner::new(egraph).with_colors([child]).with_time_limit(Duration::MAX).run([]);
        assert_eq!(
            [child, case].map(|color| runner.egraph.data(color, x)),
            [CEILING; 2],
            "{place}"
        );
    }
}

#[test]
fn the_clone_of_an_egraph_in_which_a_query_has_panicked_refuses_to_answer() {
    let mut egraph = ColoredEGraph::new(Depth::up_to(9));
    let case = egraph.branch(ROOT);
    let term = add(&mut egraph, case, "(f x)");
    egraph.rebuild();
    egraph.classes(ROOT);
    egraph.analysis().0.store(0, Relaxed);
    assert!(catch_unwind(AssertUnwindSafe(|| egraph.data(case, term))).is_err());
    egraph.analysis().0.store(9, Relaxed);
    let panic = catch_unwind(AssertUnwindSafe(|| egraph.clone().data(case, term))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("unusable"));
}
