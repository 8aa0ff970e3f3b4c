//! Profiles a run: its time by phase, and its heap as another thread sees it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Barrier};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use backends::Accounts;
use plots::{Phase, Profile};

use crate::worker::allocator;

/// The heap is reported at the end of each of so many equal parts of a run.
const PARTS: u32 = 32;

/// When so many samples are taken, every other one goes and the pause between them doubles.
const MAX_SAMPLES: usize = 1024;
const FIRST_PAUSE: Duration = Duration::from_micros(20);

type Sample = (Instant, u64);

pub struct Sampler {
    is_over: Arc<AtomicBool>,
    thread: JoinHandle<Vec<Sample>>,
}

impl Sampler {
    /// Once this has returned, the thread allocates nothing that the run could be charged for.
    pub fn start() -> Self {
        let is_over = Arc::new(AtomicBool::new(false));
        let ready = Arc::new(Barrier::new(2));
        let sample = {
            let is_over = is_over.clone();
            let ready = ready.clone();
            move || {
                let mut samples = Vec::with_capacity(MAX_SAMPLES);
                let mut pause = FIRST_PAUSE;
                ready.wait();
                while !is_over.load(Relaxed) {
                    if samples.len() == MAX_SAMPLES {
                        let mut is_kept = false;
                        samples.retain(|_| {
                            is_kept = !is_kept;
                            is_kept
                        });
                        pause *= 2;
                    }
                    samples.push((Instant::now(), allocator::live()));
                    std::thread::park_timeout(pause);
                }
                samples
            }
        };
        let thread = std::thread::spawn(sample);
        ready.wait();
        Self { is_over, thread }
    }

    /// The profile of a run that began with an empty heap and has ended with `live` bytes.
    pub fn finish(self, started: Instant, wall: Duration, live: u64, spent: &Accounts) -> Profile {
        self.is_over.store(true, Relaxed);
        self.thread.thread().unpark();
        let mut samples = self.thread.join().expect("sampling does not panic");
        samples.retain(|&(at, _)| started < at && at < started + wall);
        samples.insert(0, (started, 0));
        samples.push((started + wall, live));
        let heap = (1..=PARTS).map(|part| bytes_at(&samples, started + wall * part / PARTS));
        let mut profile = Profile { heap: heap.collect(), ..Profile::default() };
        let mut rest = wall;
        for (phase, account) in [
            (Phase::Branching, &spent.branching),
            (Phase::Adding, &spent.adding),
            (Phase::Steps, &spent.steps),
            (Phase::Rebuilding, &spent.rebuilding),
            (Phase::Queries, &spent.queries),
        ] {
            profile.seconds[phase as usize] = account.get().as_secs_f64();
            rest = rest.saturating_sub(account.get());
        }
        profile.seconds[Phase::Prover as usize] = rest.as_secs_f64();
        profile
    }
}

/// Interpolates between the samples around a moment, which must not be after the last.
fn bytes_at(samples: &[Sample], moment: Instant) -> u64 {
    let next = samples.partition_point(|sample| sample.0 < moment).max(1);
    let [before, after] = [samples[next - 1], samples[next]];
    let share = (moment - before.0).div_duration_f64(after.0 - before.0);
    (before.1 as f64 + share * (after.1 as f64 - before.1 as f64)) as u64
}
