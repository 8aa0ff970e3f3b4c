//! Each operation on each backend, over growing sizes. Names are `operation/backend/size`. It ends with a
//! table of ratios.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use backends::Backend;
use congruence::{Color, Fact, MultiCongruence, Rule};
use criterion::{BatchSize, BenchmarkId, Criterion, SamplingMode, criterion_group};
use egg::{ENodeOrVar, Id, PatternAst, Var};
use suites::generate::Workload;
use suites::{Node, Suite, bundled, smt};

#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

type Graph = Box<dyn MultiCongruence<Node>>;

/// Every operation is timed for this many sibling colors together.
const COLORS: u32 = 32;
const ROOT_NODES: [u32; 3] = [400, 4000, 40_000];

/// The root is made of items `(f (pair xI yI))`, and color `I` assumes `xI = yI`.
const ITEM_NODES: u32 = 4;
const PAIR: u32 = 0;
const F: u32 = 1;

fn leaves(item: u32) -> [Node; 2] {
    [2, 3].map(|op| Node::new(op + 2 * item, &[]))
}

/// `(pair ?a ?a)` equals `?a`. It matches once in each color, and never in the root.
fn collapse() -> Rule<Node> {
    let var = ENodeOrVar::Var(Var::from_u32(0));
    let pair = ENodeOrVar::ENode(Node::new(PAIR, &[Id::from(0); 2]));
    let (left, right) = (PatternAst::from(vec![var.clone(), pair]), PatternAst::from(vec![var]));
    Rule::new(vec![Fact::Present(left.clone())], vec![Fact::Equal(left, right)]).unwrap()
}

fn saturated_root(backend: Backend, nodes: u32) -> Graph {
    let mut graph = backend.for_prover(false).unwrap();
    graph.add_rule(collapse());
    graph.add_query(collapse());
    for item in 0..nodes / ITEM_NODES {
        let [x, y] = leaves(item);
        let term = [x, y, Node::new(PAIR, &[0.into(), 1.into()]), Node::new(F, &[2.into()])];
        graph.add_term(Color::ROOT, &term);
    }
    assert!(graph.run(1).saturated);
    graph
}

fn branch(graph: &mut Graph) -> Vec<Color> {
    (0..COLORS).map(|_| graph.branch(Color::ROOT)).collect()
}

fn assume(graph: &mut Graph, colors: &[Color]) {
    for (item, &color) in (0..).zip(colors) {
        let [x, y] = leaves(item);
        graph.union_terms(color, &[x], &[y]);
    }
    graph.rebuild();
}

/// For each operation and size, the least time that each backend has taken.
static LEAST_TIMES: Mutex<BTreeMap<(String, u32), BTreeMap<String, Duration>>> =
    Mutex::new(BTreeMap::new());

/// Times `work` on a fresh result of `setup`. Neither making nor dropping it is timed.
fn measure<T>(
    criterion: &mut Criterion,
    name: &str,
    sizes: &[u32],
    setup: impl Fn(Backend, u32) -> T,
    work: impl Fn(&mut T),
) {
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    let all = <Backend as clap::ValueEnum>::value_variants().iter().copied();
    for backend in all.filter(|backend| backend.for_prover(false).is_some()) {
        for &size in sizes {
            group.bench_function(BenchmarkId::new(backend.name(), size), |bencher| {
                let time_once = |_| {
                    let mut input = setup(backend, size);
                    let start = Instant::now();
                    work(&mut input);
                    let time = start.elapsed();
                    let mut all = LEAST_TIMES.lock().unwrap();
                    let of_case = all.entry((name.into(), size)).or_default();
                    let least = of_case.entry(backend.name()).or_insert(time);
                    *least = time.min(*least);
                    time
                };
                bencher.iter_custom(|iterations| (0..iterations).map(time_once).sum());
            });
        }
    }
}

fn operations(criterion: &mut Criterion) {
    let branched = |backend, nodes| {
        let mut graph = saturated_root(backend, nodes);
        let colors = branch(&mut graph);
        (graph, colors)
    };
    let assumed = |backend, nodes| {
        let (mut graph, colors) = branched(backend, nodes);
        assume(&mut graph, &colors);
        (graph, colors)
    };
    measure(criterion, "branch", &ROOT_NODES, saturated_root, |graph| drop(branch(graph)));
    measure(criterion, "union-and-rebuild", &ROOT_NODES, branched, |(graph, colors)| {
        assume(graph, colors);
    });
    measure(criterion, "e-matching", &ROOT_NODES, assumed, |(graph, colors)| {
        assert_eq!(graph.new_matches(colors).concat().len(), colors.len());
    });
    measure(criterion, "step", &ROOT_NODES, assumed, |(graph, _)| {
        assert_eq!(graph.run(1).steps, 1);
    });
}

/// The size is the depth of case splits.
fn proofs(criterion: &mut Criterion) {
    for name in ["paper-examples", "leon-heap"] {
        let theory = smt::read(&bundled::source(name).unwrap()).unwrap();
        let problem = Suite::new(vec![theory]).problem(0, 1);
        let setup = |backend: Backend, depth| {
            (backend.for_prover(false).unwrap(), prover::Settings::experiment(depth as usize))
        };
        let title = format!("proof-{}", problem.goal.name);
        measure(criterion, &title, &[1, 2, 3], setup, |(graph, settings)| {
            assert!(prover::attempt(&problem, settings, &mut **graph, || ()).assumptions() > 0);
        });
    }
}

/// Each shape should take about ten times as long at its larger size.
fn shapes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("shapes");
    group.sampling_mode(SamplingMode::Flat);
    for (shape, n) in Workload::linear().flat_map(|shape| [3000, 30_000].map(|n| (shape.name(), n)))
    {
        group.bench_function(BenchmarkId::new(shape, n), |bencher| {
            let workload: Workload = format!("{shape}:n={n}").parse().unwrap();
            let trace = suites::trace::read(&workload.source()).unwrap();
            let replay = |graph: &mut Box<dyn congruence::Saturate<Node>>| {
                trace.replay(0..trace.command_count(), &mut **graph, |_| {})
            };
            bencher.iter_batched_ref(
                || Backend::Colored.for_traces(false),
                replay,
                BatchSize::PerIteration,
            );
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_millis(1500));
    targets = operations, proofs, shapes
}

fn print_ratios() {
    const OTHERS: [&str; 3] = ["cloned-tuned", "cloned", "unshared"];
    let line = |first: &str, cells: [String; 3]| {
        println!("{first:<32}{}", cells.map(|it| format!("{it:>14}")).concat())
    };
    let all = LEAST_TIMES.lock().unwrap();
    let compared: Vec<_> = all
        .iter()
        .filter_map(|(case, times)| Some((case, times, *times.get("colored")?)))
        .collect();
    if !compared.is_empty() {
        println!(
            "The least time of each backend over that of colored. Above 1×, colors are faster.\n"
        );
        line("operation/size", OTHERS.map(String::from));
    }
    for ((name, size), times, colored) in compared {
        let ratio =
            |other| times.get(other).map(|time| format!("{:.1}×", time.div_duration_f64(colored)));
        line(&format!("{name}/{size}"), OTHERS.map(|other| ratio(other).unwrap_or_default()));
    }
}

fn main() {
    benches();
    print_ratios();
}
