//! Tests that need every backend, and so live in the one crate that knows them.

mod agreement;
mod evaluator;
mod integers;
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
