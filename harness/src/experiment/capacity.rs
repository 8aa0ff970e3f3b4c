//! Finds the most assumptions that each backend holds within one cap on the heap.

use anyhow::{Result, bail};
use backends::Backend;
use plots::Capacity;

use crate::experiment::settings::Settings;
use crate::worker::job::{Caps, Job, Task};
use crate::worker::process::{Ending, run_job};

/// The best and the worst case for sharing, in which every context stays open.
const WORKLOADS: [&str; 2] = ["wide:root=6000", "worst-case:root=6000"];

const MAX_ASSUMPTIONS: u64 = 1 << 24;

/// The search ends when it knows the number to within one part in so many.
const PRECISION: u64 = 20;

pub fn measure(settings: &Settings, cap_bytes: u64) -> Result<Vec<Capacity>> {
    let mut found = Vec::new();
    for workload in WORKLOADS {
        for &backend in &settings.backends {
            let assumptions = most(|count| fits(settings, backend, workload, count, cap_bytes))?;
            let (workload, backend) = (workload.into(), backend.name());
            found.push(Capacity { workload, backend, cap_bytes, assumptions });
        }
    }
    Ok(found)
}

/// A run that reaches the time cap counts as one that does not fit.
fn fits(
    settings: &Settings,
    backend: Backend,
    workload: &str,
    count: u64,
    cap: u64,
) -> Result<bool> {
    let task = Task::Generated(format!("{workload}:colors={count}"));
    let job = Job { backend, ..Job::once(task, Caps { memory_limit: cap, ..settings.caps() }) };
    match run_job(&job)?.1 {
        Ending::Crashed(cause) => bail!("{workload} on {}: {cause}", backend.name()),
        ending => Ok(matches!(ending, Ending::Done)),
    }
}

/// A count that was seen to fit, or 0.
fn most(mut fits: impl FnMut(u64) -> Result<bool>) -> Result<u64> {
    let (mut fitting, mut too_many) = (0, 16);
    while too_many <= MAX_ASSUMPTIONS && fits(too_many)? {
        (fitting, too_many) = (too_many, 4 * too_many);
    }
    while fitting < MAX_ASSUMPTIONS && too_many - fitting > (fitting / PRECISION).max(1) {
        let middle = fitting.midpoint(too_many);
        if fits(middle)? { fitting = middle } else { too_many = middle }
    }
    Ok(fitting)
}
