//! Traces whose answers come from stock egg.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use suites::generate::Workload;
use suites::{Source, trace};

use crate::{Backend, exact_backends};

pub fn answers(source: &Source, backend: Backend, parallel: bool) -> String {
    let (trace, mut text) = (trace::read(source).unwrap(), String::new());
    let mut backend = backend.for_traces(parallel);
    trace.replay(0..trace.command_count(), &mut *backend, |line| writeln!(text, "{line}").unwrap());
    text
}

#[test]
fn every_exact_backend_gives_the_expected_answers() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/traces");
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let traces: Vec<_> = files.filter(|path| path.extension().unwrap() == "trace").collect();
    assert!(!traces.is_empty());
    for path in traces {
        let source = Source::read(&path, trace::MAX_FILE_BYTES).unwrap();
        let expected = std::fs::read_to_string(path.with_extension("expected")).unwrap();
        for backend in exact_backends() {
            assert_eq!(answers(&source, backend, false), expected, "{path:?} on {backend:?}");
        }
    }
}

#[test]
fn generated_suites_agree_with_and_without_threads() {
    for shape in Workload::all() {
        let hops = if shape.name() == "hopping" { ":hops=100" } else { "" };
        let workload: Workload =
            format!("{}:root=60:colors=30{hops}", shape.name()).parse().unwrap();
        let expected = answers(&workload.source(), Backend::Cloned, false);
        for backend in exact_backends() {
            for parallel in [false, true] {
                let found = answers(&workload.source(), backend, parallel);
                assert_eq!(found, expected, "{workload} on {backend:?}");
            }
        }
    }
}

/// A term over four constants and three operators, or a pattern if there are `variables`.
fn random_term(random: &mut Rng, depth: u32, variables: &[&str]) -> String {
    let arity = if depth == 0 { 0 } else { random.usize(..3) };
    let arguments: Vec<String> =
        (0..arity).map(|_| random_term(random, depth - 1, variables)).collect();
    match (arity, random.choice(variables).filter(|_| random.u32(..4) > 0)) {
        (0, Some(variable)) => (*variable).into(),
        (0, None) => format!("k{}", random.u32(..4)),
        _ => format!("({} {})", random.choice(["f", "g"]).unwrap(), arguments.join(" ")),
    }
}

/// The terms that are added first make the later changes small beside the e-graph, so that
/// backends search incrementally.
fn random_trace(seed: u64) -> Source {
    let random = &mut Rng::with_seed(seed);
    let mut text: String =
        (0..25).map(|_| format!("(add root {})", random_term(random, 3, &[]))).collect();
    let mut open = vec![vec!["root".to_string()]];
    let mut steps = 0;
    for number in 0..40 {
        let lineage = random.choice(&open).unwrap().clone();
        let context = &lineage[lineage.len() - 1];
        let [a, b] = [(); 2].map(|()| random_term(random, 2, &[]));
        let [p, q, r] = [(); 3].map(|()| random_term(random, 2, &["?x", "?y"]));
        let command = match random.u32(..14) {
            0 | 1 => {
                open.push([&lineage[..], &[format!("c{number}")]].concat());
                format!("(branch c{number} {context})")
            }
            2 if context != "root" => {
                open.retain(|other| !other.contains(context));
                format!("(close {context})")
            }
            3 | 4 => format!("(union {context} {a} {b})"),
            5 => format!("(add {context} {a})"),
            6 => format!("(rewrite {p} {q})"),
            7 => format!("(rule ((= ?m {p}) {q}) ((= ?m {r})))"),
            8..12 if steps < 5 => {
                let count = random.u32(1..3);
                steps += count;
                let scope = if random.u32(..4) == 0 { "" } else { context };
                format!("(run {count} {scope}) (sizes)")
            }
            _ => format!("(equal {context} {a} {b})"),
        };
        let is_bad_rule = command.starts_with("(r")
            && !command.starts_with("(run")
            && trace::read(&Source::new("", &command)).is_err();
        text.extend((!is_bad_rule).then_some(command));
    }
    Source::new(format!("seed {seed}"), text + "(sizes)")
}

#[test]
fn all_backends_agree_on_random_traces_with_scoped_runs() {
    for seed in 0..300 {
        let source = random_trace(seed);
        let expected = answers(&source, Backend::Cloned, false);
        for backend in exact_backends() {
            let found = answers(&source, backend, seed % 8 == 0);
            assert_eq!(found, expected, "{backend:?} on {}", source.text());
        }
    }
}

#[test]
fn monochrome_derives_no_less() {
    for name in ["wide", "tree", "moving-root"] {
        let source = format!("{name}:root=60:colors=30").parse::<Workload>().unwrap().source();
        let equalities = |backend| -> Vec<bool> {
            answers(&source, backend, false).lines().filter_map(|line| line.parse().ok()).collect()
        };
        let exact = equalities(Backend::Cloned);
        assert!(exact.contains(&true));
        if Backend::Monochrome.is_built() {
            assert!(exact.iter().zip(equalities(Backend::Monochrome)).all(|(&a, b)| b || !a));
        }
    }
}

/// At this size, colors are kept and sleep with the ordinary settings.
#[test]
fn linear_shapes_give_the_answers_of_clones() {
    for shape in Workload::linear() {
        let source = format!("{}:n=150", shape.name()).parse::<Workload>().unwrap().source();
        assert_eq!(
            answers(&source, Backend::Colored, false),
            answers(&source, Backend::Cloned, false),
            "{shape}"
        );
        assert_eq!(
            answers(&source, Backend::ClonedTuned, false),
            answers(&source, Backend::Cloned, false),
            "{shape}"
        );
    }
}
