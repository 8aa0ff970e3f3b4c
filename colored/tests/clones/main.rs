//! Random interleavings of every operation, compared with stock egg clones.
//!
//! `SEEDS=10000 cargo test -p colored-egraph --test clones` looks harder.

mod backoff;
mod check;
mod explanations;
mod language;
mod oracle;
mod rules;
mod runs;
mod trial;

use colored_egraph::ColoredEGraph;
use language::{Constants, Math};
use oracle::Folding;
use trial::{Caches, Mix, Trial};

const OPERATIONS: usize = 70;

fn seed_count(usual: u64) -> u64 {
    std::env::var("SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

/// Half of the seeds are checked after every operation. The others let changes pile up. Returns
/// how often a check met a kept color, and a sleeping one.
fn compare<N: Folding<Data: Send> + Sync>(
    seeds: u64,
    mix: Mix,
    new: fn() -> ColoredEGraph<Math, N>,
) -> [usize; 2] {
    let mut met = [0; 2];
    for seed in 0..seed_count(seeds) {
        println!("seed {seed}");
        let mut trial = Trial::new(new(), seed, mix);
        for left in (0..OPERATIONS).rev() {
            trial.operate();
            if seed % 2 == 0 || left == 0 || trial.random.u32(..8) == 0 {
                trial.check();
                let (kept, watched) =
                    (trial.colored.__kept(), trial.colored.__kept_and_watched().1);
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
    let mix = Mix { caches: Caches::AtOnce, ..Mix::default() };
    let [kept, asleep] = compare_both(200, mix);
    assert!(kept > 1000 && asleep > 1000, "{kept} and {asleep}");
    compare_both(40, Mix { hubs: true, ..mix });
}

/// Every capability, with and without closures.
fn compare_all(seeds: u64, caches: Caches) -> [[usize; 2]; 2] {
    let mix = Mix { capabilities: true, caches, ..Mix::default() };
    [false, true].map(|closures| compare_both(seeds, Mix { closures, ..mix }))
}

#[test]
fn every_capability_means_what_it_does_on_clones_without_caches() {
    assert_eq!(compare_all(50, Caches::Never), [[0; 2]; 2]);
}

#[test]
fn every_capability_means_the_same_with_caches_at_their_thresholds() {
    compare_all(30, Caches::AtThresholds);
    let met = compare_all(50, Caches::AtThresholdsInCrowd);
    assert!(met.as_flattened().iter().all(|&count| count > 50), "{met:?}");
}

#[test]
fn every_capability_means_the_same_with_caches_at_once() {
    let met = compare_all(60, Caches::AtOnce);
    assert!(met.as_flattened().iter().all(|&count| count > 250), "{met:?}");
}

#[test]
fn every_capability_means_the_same_under_any_tuning_whenever_colors_are_kept_or_sleep() {
    let met = compare_all(120, Caches::Drawn);
    assert!(met.as_flattened().iter().all(|&count| count > 500), "{met:?}");
}

#[test]
fn equalities_are_explained_and_forgeries_are_rejected() {
    let usual = Caches::AtThresholds;
    for (closures, caches) in [(false, usual), (true, usual), (true, Caches::Drawn)] {
        let mix = Mix { explains: true, capabilities: true, closures, caches, ..Mix::default() };
        compare::<()>(20, mix, || ColoredEGraph::default().with_explanations_enabled());
        compare::<Constants>(20, mix, || ColoredEGraph::default().with_explanations_enabled());
    }
}

#[test]
fn threads_change_no_answer() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let mix = Mix { is_parallel: true, caches: Caches::AtOnce, ..Mix::default() };
    let all = Mix { capabilities: true, closures: true, ..mix };
    pool.install(|| {
        compare::<Constants>(20, all, ColoredEGraph::default);
        compare::<Constants>(20, Mix { caches: Caches::Drawn, ..all }, ColoredEGraph::default);
        compare::<Constants>(
            10,
            Mix { caches: Caches::AtThresholdsInCrowd, ..all },
            ColoredEGraph::default,
        );
    });
    // The same trial on one thread and on three must extract the same terms, ties included.
    let mut helped = 0;
    for seed in 0..seed_count(40) {
        let mix = Mix { hubs: seed % 2 == 0, closures: true, explains: seed % 4 == 0, ..mix };
        let [alone, together] = [false, true].map(|is_parallel| {
            let egraph = ColoredEGraph::<Math, Constants>::default();
            let egraph = if mix.explains { egraph.with_explanations_enabled() } else { egraph };
            let mut trial = Trial::new(egraph, seed, Mix { is_parallel, ..mix });
            pool.install(|| (0..OPERATIONS).for_each(|_| trial.operate()));
            trial.check();
            helped += trial.colored.__helped()[1];
            trial.transcript()
        });
        assert_eq!(alone, together, "seed {seed}");
    }
    assert!(helped > 50, "{helped}");
}

#[cfg(feature = "no-pruning")]
#[test]
fn keeping_subsumed_nodes_changes_no_answer() {
    compare(100, Mix { closures: true, ..Mix::default() }, ColoredEGraph::without_pruning);
}
