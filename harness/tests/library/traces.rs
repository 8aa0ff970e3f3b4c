//! Traces whose answers come from stock egg.

use std::fmt::Write;
use std::path::Path;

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
    }
}
