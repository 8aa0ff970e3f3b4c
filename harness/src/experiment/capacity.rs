//! Finds the most assumptions that each backend holds within one cap on the heap.

use anyhow::{Result, bail};
use backends::Backend;
use plots::Capacity;
use rayon::prelude::*;

use crate::experiment::settings::Settings;
use crate::system::machine::usable_memory;
use crate::worker::job::{Caps, Job, Task};
use crate::worker::process::{Ending, run_job};

/// The best and the worst case for sharing, in which every context stays open.
const WORKLOADS: [&str; 2] = ["wide:root=6000", "worst-case:root=6000"];

const MAX_ASSUMPTIONS: u64 = 1 << 24;

/// The search ends when it knows the number to within one part in so many.
const PRECISION: u64 = 20;

/// Nothing here is timed, so as many searches run at once as there are cores and memory for.
pub fn measure(settings: &Settings, cap_bytes: u64) -> Result<Vec<Capacity>> {
    let searches: Vec<(&str, Backend)> = WORKLOADS
        .into_iter()
        .flat_map(|workload| settings.backends.iter().map(move |&backend| (workload, backend)))
        .collect();
    let search = |&(workload, backend): &(&str, Backend)| {
        let assumptions = most(|count| fits(settings, backend, workload, count, cap_bytes))?;
        Ok(Capacity { workload: workload.into(), backend: backend.name(), cap_bytes, assumptions })
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = cores.min((usable_memory() / 4 / cap_bytes.max(1)) as usize).max(1);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
    pool.install(|| searches.par_iter().with_max_len(1).map(search).collect())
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
