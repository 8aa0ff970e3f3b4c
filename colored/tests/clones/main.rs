//! Random interleavings of every operation, compared with stock egg clones.
//!
//! `SEEDS=10000 cargo test -p colored-egraph --test clones` looks harder.

mod check;
mod explanations;
mod language;
mod oracle;
mod rules;
mod trial;

use colored_egraph::ColoredEGraph;
use language::{Constants, Math};
use oracle::Folding;
use trial::{Mix, Trial};

const OPERATIONS: usize = 70;

/// Half of the seeds are checked after every operation. The others let changes pile up. Returns
/// how often a check met a kept color, and a sleeping one.
fn compare<N: Folding<Data: Send> + Sync>(
    seeds: u64,
    mix: Mix,
    new: fn() -> ColoredEGraph<Math, N>,
) -> [usize; 2] {
    let mut met = [0; 2];
    for seed in 0..std::env::var("SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap()) {
        println!("seed {seed}");
        let mut trial = Trial::new(new(), seed, mix);
        for left in (0..OPERATIONS).rev() {
            trial.operate();
            if seed % 2 == 0 || left == 0 || trial.random.u32(..8) == 0 {
                trial.check();
                let (kept, watched) = trial.colored.__kept_and_watched();
                met = [met[0] + kept.min(1), met[1] + watched.min(1)];
            }
        }
    }
    met
}

/// With and without an analysis.
fn compare_both(seeds: u64, mix: Mix) -> [usize; 2] {
    compare::<()>(seeds, mix, ColoredEGraph::default);
    compare::<Constants>(seeds, mix, ColoredEGraph::default)
}

#[test]
fn every_color_is_isomorphic_to_its_clone() {
    compare_both(200, Mix::default());
}

#[test]
fn closures_are_asked_wherever_their_answer_can_differ() {
    compare_both(200, Mix { closures: true, ..Mix::default() });
    compare_both(30, Mix { closures: true, hubs: true, ..Mix::default() });
}

#[test]
fn hubs_and_similar_rules_change_no_answer() {
    compare_both(60, Mix { hubs: true, ..Mix::default() });
}

#[test]
fn colors_that_are_kept_or_sleep_change_no_answer() {
    let [kept, watched] = compare_both(300, Mix { is_eager: true, ..Mix::default() });
    assert!(kept > 1000 && watched > 1000, "{kept} and {watched}");
    compare_both(40, Mix { is_eager: true, hubs: true, ..Mix::default() });
}

#[test]
fn every_capability_means_what_it_does_on_clones() {
    for (closures, is_eager) in [(false, false), (true, false), (false, true), (true, true)] {
        compare_both(100, Mix { capabilities: true, closures, is_eager, ..Mix::default() });
    }
}

#[test]
fn equalities_are_explained_and_forgeries_are_rejected() {
    for (closures, is_eager) in [(false, false), (true, false), (false, true)] {
        let mix = Mix { explains: true, capabilities: true, closures, is_eager, ..Mix::default() };
        compare::<()>(20, mix, || ColoredEGraph::default().with_explanations_enabled());
        compare::<Constants>(20, mix, || ColoredEGraph::default().with_explanations_enabled());
    }
}

#[test]
fn threads_change_no_answer() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for (closures, is_eager) in [(true, false), (false, true)] {
        let mix =
            Mix { is_parallel: true, capabilities: true, closures, is_eager, ..Mix::default() };
        pool.install(|| compare::<Constants>(60, mix, ColoredEGraph::default));
    }
}

#[cfg(feature = "no-pruning")]
#[test]
fn keeping_subsumed_nodes_changes_no_answer() {
    compare(100, Mix { closures: true, ..Mix::default() }, ColoredEGraph::without_pruning);
}
