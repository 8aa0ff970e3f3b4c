//! Times one backend on one workload, in the process of a worker.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use congruence::{Color, MultiCongruence, Saturate};
use nix::time::{ClockId, clock_gettime};
use plots::{Row, Status};
use prover::{Discovery, Verdict};
use suites::trace::{Answer, Trace};
use suites::{Node, Problem, Source};

use crate::system::machine::max_resident_bytes;
use crate::worker::allocator::{self, Mode};
use crate::worker::digest::Digest;
use crate::worker::profile::Sampler;
use crate::worker::repeats::{median, needs_another};
use crate::worker::rows::failed;
use crate::worker::watchdog::Watchdog;
use backends::{Accounts, Backend};

/// The largest terms of the suite `exploration`.
const EXPLORED_SIZE: usize = 5;

pub struct Bench<'a> {
    pub backend: Backend,
    pub parallel: bool,
    pub memory_limit: u64,
    pub repeat: Option<u32>,
    pub is_profiled: bool,
    pub watchdog: &'a Watchdog,
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::CLOCK_PROCESS_CPUTIME_ID).map_or(Duration::ZERO, Duration::from)
}

/// `getrusage` can report the parent's peak from before `exec`, so Linux is asked directly.
fn peak_resident_bytes() -> Option<u64> {
    let Ok(status) = std::fs::read_to_string("/proc/self/status") else {
        return max_resident_bytes(nix::sys::resource::UsageWho::RUSAGE_SELF);
    };
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.trim().trim_end_matches("kB").trim().parse::<u64>().ok()? << 10)
}

/// What the work that is measured gets from the bench.
struct Stand<'a> {
    bench: &'a Bench<'a>,
    accounts: Option<Rc<Accounts>>,
    at_base: Option<Instant>,
}

impl Stand<'_> {
    fn for_prover(&self) -> Box<dyn MultiCongruence<Node>> {
        let backend =
            self.bench.backend.timed_for_prover(self.bench.parallel, self.accounts.clone());
        backend.expect("the harness has checked it")
    }

    fn for_traces(&self) -> Box<dyn Saturate<Node>> {
        self.bench.backend.timed_for_traces(self.bench.parallel, self.accounts.clone())
    }

    /// The first assumption comes next.
    fn reach_base(&mut self) {
        self.at_base = Some(Instant::now());
        allocator::set_early(false);
    }
}

impl Bench<'_> {
    /// Measures `work`. What it returns is dropped outside the measurement.
    fn once<T>(&self, work: impl FnOnce(&mut Stand<'_>) -> T) -> (Row, T) {
        let mut row = Row::default();
        let accounts = self.is_profiled.then(Rc::default);
        let mut stand = Stand { bench: self, accounts, at_base: None };
        let sampler = self.is_profiled.then(Sampler::start);
        let allocated = allocator::jemalloc_allocated();
        self.watchdog.arm();
        allocator::start(
            if self.parallel { Mode::ManyThreads } else { Mode::OneThread },
            self.memory_limit,
        );
        allocator::set_early(true);
        let (cpu, started) = (cpu_time(), Instant::now());
        let result = work(&mut stand);
        let (wall, cpu) = (started.elapsed(), cpu_time() - cpu);
        let (live, peak) = allocator::stop();
        self.watchdog.disarm();
        let base = stand.at_base.map_or(Duration::ZERO, |at| at - started);
        row.profile =
            sampler.zip(stand.accounts).map(|(it, spent)| it.finish(started, wall, live, &spent));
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
        while needs_another(self.repeat, rows.iter().filter_map(|row| row.wall_seconds)) {
            rows.push(run());
        }
        let mut row = rows[0].clone();
        row.wall_seconds = median(rows.iter().filter_map(|row| row.wall_seconds));
        row.cpu_seconds = median(rows.iter().filter_map(|row| row.cpu_seconds));
        row.base_seconds = median(rows.iter().filter_map(|row| row.base_seconds));
        row.repeats = Some(rows.len() as u64);
        row
    }

    /// The backend must be one that the prover can use.
    pub fn problem(&self, problem: &Problem, settings: &prover::Settings) -> Row {
        self.repeated(|| {
            let (mut row, (mut backend, outcome)) = self.once(|stand| {
                let mut backend = stand.for_prover();
                let outcome =
                    prover::attempt(problem, settings, &mut *backend, || stand.reach_base());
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
            let (mut row, mut found) = self.once(|stand| {
                // Exploration has no base: it makes assumptions all along.
                allocator::set_early(false);
                let mut found =
                    prover::explore(problem, EXPLORED_SIZE, || stand.for_prover(), note);
                found.backend.rebuild();
                found
            });
            row.assumptions = Some(found.conditions.len() as u64);
            row.base_enodes = Some(found.backend.size(Color::ROOT).nodes as u64);
            let open = found.conditions.into_iter().chain([("root".into(), Color::ROOT)]);
            conclude(row, &mut *found.backend, digest.take(), open)
        })
    }

    /// The digest of a trace covers its answers too. With the row come the numbers of its questions
    /// that are answered `false`, and `true`.
    pub fn trace(&self, trace: &Trace) -> (Row, [usize; 2]) {
        if trace.has_scoped_runs()
            && self.backend.for_traces(false).run_below(Color::ROOT, 0).is_none()
        {
            return (failed(Status::Unsupported, "it cannot run one context alone".into()), [0; 2]);
        }
        let (first_branch, end, mut counts) = (trace.first_branch(), trace.command_count(), [0; 2]);
        let row = self.repeated(|| {
            let mut digest = Digest::default();
            counts = [0; 2];
            let mut record = |answer: Answer<'_>| {
                if let Answer::Equal(equal) = answer {
                    counts[usize::from(equal)] += 1;
                }
                digest.answer(answer);
            };
            let (mut row, (mut backend, base, saturated)) = self.once(|stand| {
                let mut backend = stand.for_traces();
                let before = trace.replay(0..first_branch, &mut *backend, &mut record);
                let base = backend.size(Color::ROOT).nodes;
                stand.reach_base();
                let after = trace.replay(first_branch..end, &mut *backend, &mut record);
                backend.rebuild();
                (backend, base, after.or(before))
            });
            row.stop_reason = saturated
                .map_or("", |saturated| if saturated { "saturated" } else { "steps" })
                .into();
            row.assumptions = Some(trace.assumptions() as u64);
            row.base_enodes = Some(base as u64);
            row.answers_digest = digest.finish();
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
