//! What colors cost, at two sizes a factor of ten apart. The two times of a group should be close.
//!
//! - `what/N`: 1,000 colors that each assume one fact, over a root of N e-nodes.
//! - `idle-what/N`: 1,000 small changes of the root, each followed by a run, beside N idle colors.
//! - `questions/N`: 1,000 explanations in an e-graph of N e-nodes.
//! - `chain-what/N`: optimizing a chain of N branches. Here the larger takes about ten times as long.

#[path = "../tests/schedule/idle.rs"]
mod idle;
#[path = "../examples/branches/language.rs"]
mod language;
#[path = "../tests/optimizer/programs.rs"]
#[expect(dead_code, reason = "random programs are measured in `branches`")]
mod programs;

use std::time::Duration;

use colored_egraph::{
    Analysis, Color, ColoredEGraph, Extractor, Optimizer, Rewrite, Runner, View, rewrite,
};
use criterion::{BatchSize, BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use egg::{AstSize, Id, RecExpr, Subst, SymbolLang};
use idle::{Feature, Idle, Truth};

type EGraph = ColoredEGraph<SymbolLang>;

const COLORS: usize = 1000;

/// The e-nodes of each item `(f (/ xI xI))`.
const ITEM_NODES: usize = 3;

struct Workload {
    egraph: EGraph,
    /// For each color to be, `xI` and the whole item.
    items: Vec<[Id; 2]>,
    one: Id,
}

/// A root of which each item is a match of every rule, and which the rules have saturated.
fn saturated(nodes: usize, rules: &[Rewrite<SymbolLang>]) -> Workload {
    let mut egraph = EGraph::default();
    let mut add = |text: String| egraph.add_expr(Color::ROOT, &text.parse().unwrap());
    let item = |at| [format!("x{at}"), format!("(f (/ x{at} x{at}))")].map(&mut add);
    let mut items: Vec<[Id; 2]> = (0..nodes / ITEM_NODES).map(item).collect();
    items.truncate(COLORS);
    let one = add("1".into());
    Workload { egraph: Runner::new(egraph).run(rules).egraph, items, one }
}

fn is_one(egraph: &View<'_, SymbolLang, ()>, subst: &Subst, x: egg::Var) -> bool {
    egraph.nodes(subst[x]).any(|node| node.op.as_str() == "1")
}

impl Workload {
    fn assume(&mut self) -> Vec<Color> {
        let assume =
            |&[x, _]: &[Id; 2]| self.egraph.split(Color::ROOT, &[(x, self.one)]).cases()[0];
        self.items.iter().map(assume).collect()
    }

    fn run(&mut self, rules: &[Rewrite<SymbolLang>], colors: Option<Color>) {
        let runner = Runner::new(std::mem::take(&mut self.egraph));
        self.egraph = runner.with_colors([colors.unwrap_or(Color::ROOT)]).run(rules).egraph;
    }

    fn run_all(&mut self, rules: &[Rewrite<SymbolLang>]) {
        let last = self.assume()[COLORS - 1];
        self.run(rules, None);
        let size = |color| self.egraph.size(color).classes;
        assert_eq!(size(last) + 2, size(Color::ROOT), "the rule has fired");
    }
}

fn costs(criterion: &mut Criterion) {
    let x = "?x".parse().unwrap();
    let plain = rewrite!("cancel"; "(/ 1 1)" => "1");
    let guard =
        rewrite!("cancel"; "(/ ?x ?x)" => "1" if move |egraph, _, subst| is_one(egraph, subst, x));
    let one: egg::PatternAst<SymbolLang> = "1".parse().unwrap();
    let computed = rewrite!("cancel"; "(/ ?x ?x)" => {
        move |egraph, _, subst| is_one(egraph, subst, x).then(|| one.clone())
    });
    let mut measure =
        |name: &str, rule: Rewrite<SymbolLang>, work: fn(&mut Workload, &[Rewrite<SymbolLang>])| {
            let (mut group, rules) = (criterion.benchmark_group(name), [rule]);
            group.sampling_mode(SamplingMode::Flat);
            for nodes in [3000, 30_000] {
                group.bench_function(BenchmarkId::from_parameter(nodes), |bencher| {
                    let work = |workload: &mut Workload| work(workload, &rules);
                    bencher.iter_batched_ref(
                        || saturated(nodes, &rules),
                        work,
                        BatchSize::PerIteration,
                    );
                });
            }
        };
    measure("guard", guard.clone(), Workload::run_all);
    measure("pure-guard", guard.pure(), Workload::run_all);
    measure("computed", computed.clone(), Workload::run_all);
    measure("pure-computed", computed.pure(), Workload::run_all);
    measure("extraction", plain.clone(), |workload, rules| {
        let colors = workload.assume();
        workload.run(rules, None);
        for (color, [_, item]) in colors.into_iter().zip(&workload.items) {
            assert_eq!(Extractor::new(&workload.egraph, color, AstSize).find_best(*item).0, 2);
        }
    });
    measure("runner-for-each-case", plain.clone(), |workload, rules| {
        for [x, _] in workload.items.clone() {
            workload.egraph.split(Color::ROOT, &[(x, workload.one)]);
            workload.run(rules, None);
        }
    });
    measure("runner-in-each-case", plain, |workload, rules| {
        workload.assume().into_iter().for_each(|color| workload.run(rules, Some(color)));
    });
}

fn measure_idle<N>(criterion: &mut Criterion, name: &str, feature: Feature)
where
    N: Analysis<SymbolLang> + Default + 'static,
{
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    for colors in [100, 1000] {
        group.bench_function(BenchmarkId::from_parameter(colors), |bencher| {
            bencher.iter_batched_ref(
                || Idle::<N>::new(colors, &[feature]),
                |idle| idle.change_root(0..1000),
                BatchSize::PerIteration,
            );
        });
    }
}

fn idle_colors(criterion: &mut Criterion) {
    measure_idle::<()>(criterion, "idle-plain", Feature::Plain);
    measure_idle::<()>(criterion, "idle-pure-guard", Feature::PureGuard);
    measure_idle::<()>(criterion, "idle-disequality", Feature::Disequality);
    measure_idle::<Truth>(criterion, "idle-analysis", Feature::Plain);
    measure_idle::<()>(criterion, "idle-common-parent", Feature::CommonParent);
}

fn questions(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("questions");
    group.sampling_mode(SamplingMode::Flat);
    let sides = |at: usize| [format!("(f (* (+ x{at} 0) 1))"), format!("(f x{at})")];
    let asked: Vec<[RecExpr<SymbolLang>; 2]> =
        (0..1000).map(|at| sides(at).map(|side| side.parse().unwrap())).collect();
    for nodes in [5000, 50_000] {
        let mut egraph = EGraph::default().with_explanations_enabled();
        for side in (0..nodes / 5).flat_map(sides) {
            egraph.add_expr(Color::ROOT, &side.parse().unwrap());
        }
        let rules = [rewrite!("zero"; "(+ ?a 0)" => "?a"), rewrite!("one"; "(* ?a 1)" => "?a")];
        let egraph = Runner::new(egraph).run(&rules).egraph;
        let ask = |egraph: &mut EGraph| {
            assert!(
                asked.iter().all(|[a, b]| egraph.explain_equivalence(Color::ROOT, a, b).is_some())
            );
        };
        group.bench_function(BenchmarkId::from_parameter(nodes), |bencher| {
            bencher.iter_batched_ref(|| egraph.clone(), ask, BatchSize::PerIteration);
        });
    }
}

fn chains(criterion: &mut Criterion) {
    let rules = language::rules();
    let optimizer = Optimizer::new(language::Ifs, &rules).with_time_limit(Duration::MAX);
    for (name, tests_last) in [("chain-on-variables", false), ("chain-on-results", true)] {
        let mut group = criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for links in [300, 3000] {
            let program = programs::chain(links, tests_last);
            group.bench_function(BenchmarkId::from_parameter(links), |bencher| {
                bencher.iter(|| {
                    let mut egraph = language::new_egraph();
                    let id = egraph.add_expr(Color::ROOT, &program);
                    optimizer.optimize(&mut egraph, Color::ROOT, id, programs::Damped)
                });
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_millis(1000));
    targets = costs, idle_colors, questions, chains
}
criterion_main!(benches);
