//! Any bytes give an error or a trace, and colors answer a trace as clones do.
#![no_main]

use baseline::Cloned;
use colored_egraph::{ColoredEGraph, Saturate};
use suites::{Node, Source, trace};

/// Rules can multiply the e-nodes in each step, so replay stops once there are this many.
const MAX_NODES: usize = 100;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz.trace", bytes.into()) else { return };
    let _ = trace::read(&source);
    // For the same reason, every `run` becomes one of two steps.
    let text = source.text().replace(|c: char| c.is_ascii_digit(), "").replace("run", "run 2");
    let Ok(trace) = trace::read(&Source::new("fuzz.trace", text)) else { return };
    let (mut clones, mut colors) = (Cloned::default(), ColoredEGraph::<Node>::default());
    for command in 0..trace.command_count() {
        let answers = |backend: &mut dyn Saturate<Node>| {
            let mut lines = Vec::new();
            let saturated =
                trace.replay(command..command + 1, backend, |line| lines.push(line.to_string()));
            (lines, saturated)
        };
        assert_eq!(answers(&mut colors), answers(&mut clones));
        if clones.stored_nodes() > MAX_NODES {
            return;
        }
    }
});
