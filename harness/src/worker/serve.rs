//! The process that does one run, so that a crash or a cap costs one row and peaks start from zero.
//!
//! It reads a job as a line of JSON, and writes messages in the same way. It exits when its standard
//! input closes, which happens however the harness dies.

use std::io::{BufRead, Read, Write};

use anyhow::Result;
use backends::{Recorder, start_threads};
use suites::{Problem, smt, trace};

use crate::system::exit::Exit;
use crate::worker::job::{Caps, Job, Message, Task};
use crate::worker::measure::Bench;
use crate::worker::watchdog::Watchdog;
use crate::worker::{allocator, proving, rows, supervisor};

pub fn send(message: &Message) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", serde_json::to_string(message)?)?)
}

pub fn run() -> Result<Exit> {
    let mut line = String::new();
    std::io::stdin().lock().read_line(&mut line)?;
    let Job { task, backend, threads, repeat, is_profiled, caps } = serde_json::from_str(&line)?;
    let Caps { timeout, memory_limit } = caps;
    drop(line);
    if let Task::Program(program) = &task {
        let run = supervisor::run(program, timeout, memory_limit)?;
        return send(&Message::Ran(run)).map(|()| Exit::Done);
    }
    std::thread::spawn(|| {
        let _ = std::io::stdin().read(&mut [0]);
        std::process::exit(Exit::Failed as i32);
    });
    let (parallel, watchdog) = (start_threads(threads)?, Watchdog::start(timeout));
    let bench = Bench { backend, parallel, memory_limit, repeat, is_profiled, watchdog: &watchdog };
    let row = match task {
        Task::Attempt(problem, settings) => bench.problem(&problem, &settings),
        Task::Record(problem, settings) => return record(&bench, &problem, &settings),
        Task::Explore(problem) => bench.exploration(&problem),
        Task::Read(file) => {
            return proving::read(&bench, &file.into(), smt::read).map(|_| Exit::Done);
        }
        Task::Discover(file, max_size) => return proving::discover(&bench, &file.into(), max_size),
        Task::Prove(task) => return proving::prove(&bench, task),
        task => {
            let counts_derived = matches!(task, Task::Rules { counts_derived: true, .. });
            let trace = trace::read(&task.trace_source()?)?;
            let (mut row, counts) = bench.trace(&trace);
            if counts_derived {
                row.detail = rows::derived(counts);
            }
            row
        }
    };
    send(&Message::Measured(Box::new(row))).map(|()| Exit::Done)
}

fn record(bench: &Bench<'_>, problem: &Problem, settings: &prover::Settings) -> Result<Exit> {
    bench.watchdog.arm();
    allocator::start(allocator::Mode::OneThread, bench.memory_limit);
    let mut recorder = Recorder::new(&problem.store);
    prover::attempt(problem, settings, &mut recorder, || ());
    allocator::stop();
    bench.watchdog.disarm();
    let recorded = recorder.finish().map_err(|error| error.to_string());
    send(&Message::Recorded(recorded)).map(|()| Exit::Done)
}
