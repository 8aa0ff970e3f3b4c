//! Times one backend on one workload, in the process of a worker.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use congruence::{Color, Saturate};
use nix::time::{ClockId, clock_gettime};
use plots::Row;
use prover::{Discovery, Verdict};
use suites::trace::{Answer, Trace};
use suites::{Node, Problem, Source};

use crate::worker::allocator::{self, Mode};
use crate::worker::digest::Digest;
use crate::worker::watchdog::Watchdog;
use backends::Backend;

/// Without `--repeat`, a run is repeated until it has taken this long in all, or this often.
const ENOUGH_TIME: Duration = Duration::from_millis(20);
const ENOUGH_REPEATS: usize = 15;

/// One stall of the machine can last this long, so a shorter run is made again.
const STALL: Duration = Duration::from_millis(250);

/// The median of three lies between any two, so two times within this factor need no third.
const AGREEMENT: f64 = 1.1;

/// The largest terms of the suite `exploration`.
const EXPLORED_SIZE: usize = 5;

pub struct Bench<'a> {
    pub backend: Backend,
    pub parallel: bool,
    pub memory_limit: u64,
    pub repeat: Option<u32>,
    pub watchdog: &'a Watchdog,
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::CLOCK_PROCESS_CPUTIME_ID).map_or(Duration::ZERO, Duration::from)
}

/// `getrusage` can report the parent's peak from before `exec`, so Linux is asked directly.
fn peak_resident_bytes() -> Option<u64> {
    let Ok(status) = std::fs::read_to_string("/proc/self/status") else {
        let usage =
            nix::sys::resource::getrusage(nix::sys::resource::UsageWho::RUSAGE_SELF).ok()?;
        return Some(usage.max_rss() as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 });
    };
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}

fn median(rows: &[Row], column: impl Fn(&Row) -> Option<f64>) -> Option<f64> {
    let mut values: Vec<f64> = rows.iter().filter_map(column).collect();
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

fn is_unsure(rows: &[Row]) -> bool {
    let times: Vec<f64> = rows.iter().filter_map(|row| row.wall_seconds).collect();
    match times[..] {
        [only] => only < STALL.as_secs_f64(),
        [a, b] if a.max(b) > AGREEMENT * a.min(b) => true,
        _ => rows.len() < ENOUGH_REPEATS && times.iter().sum::<f64>() < ENOUGH_TIME.as_secs_f64(),
    }
}

impl Bench<'_> {
    /// Measures `work`, which calls its argument just before the first assumption. What it returns
    /// is dropped outside the measurement.
    fn once<T>(&self, work: impl FnOnce(&mut dyn FnMut()) -> T) -> (Row, T) {
        let (mut row, mut base) = (Row::default(), Duration::ZERO);
        let allocated = allocator::jemalloc_allocated();
        self.watchdog.arm();
        allocator::start(
            if self.parallel { Mode::ManyThreads } else { Mode::OneThread },
            self.memory_limit,
        );
        allocator::set_early(true);
        let (cpu, started) = (cpu_time(), Instant::now());
        let result = work(&mut || {
            base = started.elapsed();
            allocator::set_early(false);
        });
        let (wall, cpu) = (started.elapsed(), cpu_time() - cpu);
        let (live, peak) = allocator::stop();
        self.watchdog.disarm();
        [row.wall_seconds, row.cpu_seconds, row.base_seconds] =
            [wall, cpu, base].map(|time| Some(time.as_secs_f64()));
        (row.final_bytes, row.peak_bytes) = (Some(live), Some(peak));
        row.jemalloc_final_bytes = allocator::jemalloc_allocated()
            .zip(allocated)
            .map(|(now, before)| now.saturating_sub(before));
        row.peak_rss_bytes = peak_resident_bytes();
        (row, result)
    }

    /// What a process does only once belongs to no run: egg's first `rebuild` calibrates a clock.
    fn warm_up(&self) {
        let text = "(rewrite (f ?x) ?x) (add root (f x)) (branch c root) (union c x y) (run 1)";
        let trace = suites::trace::read(&Source::new("", text)).expect("it is a trace");
        trace.replay(0..trace.command_count(), &mut *self.backend.for_traces(false), |_| ());
    }

    /// The first run, with the median times of all.
    fn repeated(&self, mut run: impl FnMut() -> Row) -> Row {
        self.warm_up();
        let mut rows = vec![run()];
        while self.repeat.map_or_else(|| is_unsure(&rows), |repeat| rows.len() < repeat as usize) {
            rows.push(run());
        }
        let mut row = rows[0].clone();
        row.wall_seconds = median(&rows, |row| row.wall_seconds);
        row.cpu_seconds = median(&rows, |row| row.cpu_seconds);
        row.base_seconds = median(&rows, |row| row.base_seconds);
        row.repeats = Some(rows.len() as u64);
        row
    }

    /// The backend must be one that the prover can use.
    pub fn problem(&self, problem: &Problem, settings: &prover::Settings) -> Row {
        self.repeated(|| {
            let (mut row, (mut backend, outcome)) = self.once(|at_base| {
                let mut backend =
                    self.backend.for_prover(self.parallel).expect("the harness has checked it");
                let outcome = prover::attempt(problem, settings, &mut *backend, at_base);
                backend.rebuild();
                (backend, outcome)
            });
            row.verdict =
                if outcome.verdict == Verdict::Proved { "proved" } else { "unknown" }.into();
            if outcome.verdict == Verdict::ContradictoryAxioms {
                row.detail = "the axioms are contradictory".into();
            }
            row.stop_reason = outcome.stop_reason.name().into();
            row.assumptions = Some(outcome.assumptions() as u64);
            row.base_enodes = Some(outcome.base_nodes as u64);
            let mut digest = Digest::default();
            outcome.dropped_cases(problem).for_each(|(name, size)| digest.size(&name, size));
            conclude(row, &mut *backend, digest, outcome.open_cases(problem))
        })
    }

    /// The digest covers the lemmas. E-nodes and assumptions are those of the candidates' e-graph.
    pub fn exploration(&self, problem: &Problem) -> Row {
        self.repeated(|| {
            let digest = RefCell::new(Digest::default());
            let note = |discovery| {
                if let Discovery::Lemma(lemma) = discovery {
                    digest.borrow_mut().text(&lemma);
                }
            };
            let new_backend =
                || self.backend.for_prover(self.parallel).expect("the harness has checked it");
            let (mut row, mut found) = self.once(|_| {
                // Exploration has no base: it makes assumptions all along.
                allocator::set_early(false);
                let mut found = prover::explore(problem, EXPLORED_SIZE, new_backend, note);
                found.backend.rebuild();
                found
            });
            row.assumptions = Some(found.conditions.len() as u64);
            row.base_enodes = Some(found.backend.size(Color::ROOT).nodes as u64);
            let open = found.conditions.into_iter().chain([("root".into(), Color::ROOT)]);
            conclude(row, &mut *found.backend, digest.take(), open)
        })
    }

    /// The digest of a trace covers its answers too.
    pub fn trace(&self, trace: &Trace) -> Row {
        self.answers(trace).0
    }

    /// With the number of its questions that are answered `false`, and `true`.
    pub fn answers(&self, trace: &Trace) -> (Row, [usize; 2]) {
        let (first_branch, end, mut counts) = (trace.first_branch(), trace.command_count(), [0; 2]);
        let row = self.repeated(|| {
            let mut digest = Digest::default();
            counts = [0; 2];
            let mut record = |answer: Answer<'_>| match answer {
                Answer::Equal(equal) => {
                    counts[usize::from(equal)] += 1;
                    digest.text(if equal { "true" } else { "false" });
                }
                Answer::Size(name, size) => digest.size(name, size),
            };
            let (mut row, (mut backend, base, saturated)) = self.once(|at_base| {
                let mut backend = self.backend.for_traces(self.parallel);
                let before = trace.replay(0..first_branch, &mut *backend, &mut record);
                let base = backend.size(Color::ROOT).nodes;
                at_base();
                let after = trace.replay(first_branch..end, &mut *backend, &mut record);
                backend.rebuild();
                (backend, base, after.or(before))
            });
            row.stop_reason = saturated
                .map_or("", |saturated| if saturated { "saturated" } else { "steps" })
                .into();
            row.assumptions = Some(trace.assumptions() as u64);
            row.base_enodes = Some(base as u64);
            conclude(row, &mut *backend, digest, trace.open_contexts())
        });
        (row, counts)
    }
}

fn conclude(
    mut row: Row,
    backend: &mut dyn Saturate<Node>,
    mut digest: Digest,
    open: impl Iterator<Item = (impl AsRef<str>, Color)>,
) -> Row {
    open.for_each(|(name, color)| digest.size(name.as_ref(), backend.size(color)));
    row.digest = digest.finish();
    row.total_enodes = Some(backend.stored_nodes() as u64);
    row
}
