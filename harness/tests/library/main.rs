//! Tests that need every backend, and so live in the one crate that knows them.

// Included by path, because a library target would make the harness's insides public.
#[expect(dead_code, reason = "the binary uses the rest, and is checked for dead code")]
#[path = "../../src/backends/mod.rs"]
mod backends;

mod agreement;
mod evaluator;
mod proofs;
mod soundness;
mod traces;

use backends::Backend;

/// The backends of this build that must give egg's answers, egg first.
fn exact_backends() -> impl Iterator<Item = Backend> {
    let all = <Backend as clap::ValueEnum>::value_variants().iter().copied();
    all.filter(|&backend| backend.is_built() && backend != Backend::Monochrome)
}

fn prover_backends() -> impl Iterator<Item = Backend> {
    let all = <Backend as clap::ValueEnum>::value_variants().iter().copied();
    all.filter(|backend| backend.for_prover(false).is_some())
}

fn theory(text: &str) -> suites::Theory {
    suites::smt::read(&suites::Source::new("test.smt2", text)).unwrap()
}
