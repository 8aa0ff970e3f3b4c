//! Any bytes give an error or a theory, and the prover can set up whatever was read.
#![no_main]

use colored_egraph::ColoredEGraph;
use suites::{Node, Source, Suite, smt};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz.smt2", bytes.into()) else { return };
    let Ok(theory) = smt::read(&source) else { return };
    let last = theory.goals.len() - 1;
    let problem = Suite::new(vec![theory]).problem(0, last);
    // Only a process can be capped, so the budgets are tiny.
    let mut settings = prover::Settings::experiment(1);
    (settings.root_steps, settings.split_steps) = (1, 1);
    (settings.max_assumptions, settings.max_nodes) = (8, 400);
    let outcome =
        prover::attempt(&problem, &settings, &mut ColoredEGraph::<Node>::default(), || ());
    outcome.case_tree(&problem);
});
