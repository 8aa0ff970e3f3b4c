//! Runs a program on a trace as often as its timing needs, and makes a row of that.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result};
use backends::Backend;
use plots::{Row, Status};
use suites::trace::{Answer, Trace};

use super::output::{self, Output};
use crate::system::files::{scratch_trace, writing};
use crate::worker::digest::Digest;
use crate::worker::job::{Caps, Job, Message, Program, ProgramEnd, ProgramRun, Task};
use crate::worker::process::{own_program, run_job};
use crate::worker::repeats::{median, needs_another};
use crate::worker::rows::{failed, out_of_memory, out_of_time};

/// Two clocks may differ by this factor, and then by these seconds.
const CLOCK_SLACK: (f64, f64) = (1.05, 0.01);

/// A trace, the file that holds it, and how programs are run on it.
pub struct Workload<'a> {
    pub trace: &'a Trace,
    pub path: &'a Path,
    pub caps: Caps,
    pub repeat: Option<u32>,
}

pub struct Replayed<'t> {
    pub row: Row,
    /// Empty unless the row is `ok`.
    pub answers: Vec<Answer<'t>>,
}

impl From<Row> for Replayed<'_> {
    fn from(row: Row) -> Self {
        Self { row, answers: Vec::new() }
    }
}

impl Replayed<'_> {
    /// Says where the answers first differ from those of `backend`.
    pub fn difference(&self, backend: &str, expected: &[Answer<'_>]) -> Option<String> {
        let mut both = (1..).zip(self.answers.iter().zip(expected));
        let (number, (own, expected)) = both.find(|(_, (own, expected))| own != expected)?;
        Some(format!("answer {number} is `{own}`, and {backend} gives `{expected}`"))
    }
}

impl<'t> Workload<'t> {
    /// One of our own backends, as a whole process.
    pub fn replay_on(&self, backend: Backend, threads: u16) -> Result<Replayed<'t>> {
        let flags = ["replay", "--backend", &backend.name(), "--threads", &threads.to_string()];
        let words = [own_program()?.into()].into_iter().chain(flags.map(OsString::from));
        self.replay(&words.collect::<Vec<_>>())
    }

    /// The first run with the median times of all, or the first run that failed.
    pub fn replay(&self, words: &[OsString]) -> Result<Replayed<'t>> {
        let mut first = self.once(words)?;
        let mut rows = vec![first.row.clone()];
        while first.row.status == Status::Ok
            && needs_another(self.repeat, rows.iter().filter_map(|row| row.process_seconds))
        {
            let again = self.once(words)?;
            if again.row.status != Status::Ok {
                return Ok(again);
            } else if let Some(difference) = again.difference("its first run", &first.answers) {
                return Ok(failed(Status::Error, format!("in a repeat, {difference}")).into());
            }
            rows.push(again.row);
        }
        if first.row.status == Status::Ok {
            first.row.wall_seconds = median(rows.iter().filter_map(|row| row.wall_seconds));
            first.row.process_seconds = median(rows.iter().filter_map(|row| row.process_seconds));
            first.row.repeats = Some(rows.len() as u64);
        }
        Ok(first)
    }

    fn once(&self, words: &[OsString]) -> Result<Replayed<'t>> {
        // Whatever the program does to its file must reach neither the user's nor the next run's.
        let copy = scratch_trace()?;
        std::fs::copy(self.path, &copy).with_context(writing(&copy))?;
        let program = Program {
            words: [words, &[copy.as_os_str().into()]].concat(),
            max_output_bytes: output::max_bytes(self.trace),
        };
        let (mut messages, ending) = run_job(&Job::once(Task::Program(program), self.caps))?;
        let Some(Message::Ran(run)) = messages.pop() else {
            let cause = ending.cause().unwrap_or("the worker gave no result");
            return Ok(failed(Status::Error, cause.into()).into());
        };
        let row = match (&run.end, output::unsupported(&run.output)) {
            (ProgramEnd::OutOfTime, _) => out_of_time(self.caps),
            (ProgramEnd::OutOfMemory, _) => out_of_memory(self.caps, " resident"),
            (ProgramEnd::Flooded, _) => {
                failed(Status::Error, "it printed far more than the trace asks for".into())
            }
            (_, Some(reason)) => failed(Status::Unsupported, reason),
            (ProgramEnd::Failed(status), None) => {
                let errors = run.errors.split_whitespace().collect::<Vec<_>>().join(" ");
                failed(Status::Error, format!("it failed ({status}) {errors}").trim_end().into())
            }
            (ProgramEnd::Succeeded, None) => match Output::read(&run.output, self.trace) {
                Ok(output) => return Ok(self.finished(&run, output)),
                Err(fault) => failed(Status::Error, fault),
            },
        };
        Ok(row.into())
    }

    fn finished(&self, run: &ProgramRun, output: Output<'t>) -> Replayed<'t> {
        let longest = run.seconds * CLOCK_SLACK.0 + CLOCK_SLACK.1;
        if let Some(reported) = output.wall_seconds.filter(|&seconds| seconds > longest) {
            let fault = format!("it reports {reported} s, but ran for only {:.3} s", run.seconds);
            return failed(Status::Error, fault).into();
        } else if output.peak_bytes.is_some_and(|bytes| bytes > self.caps.memory_limit) {
            return out_of_memory(self.caps, ", by its own report").into();
        }
        let mut row = Row::default();
        let mut digest = Digest::default();
        output.answers.iter().for_each(|&answer| digest.answer(answer));
        row.answers_digest = digest.finish();
        // Our own backends end their digest with the sizes that the trace leaves.
        if self.trace.ends_with_sizes() {
            let sizes = output.answers.len() - self.trace.open_contexts().count();
            output.answers[sizes..].iter().for_each(|&answer| digest.answer(answer));
            row.digest = digest.finish();
        } else if output.answers.is_empty() {
            row.detail = "the trace asks nothing, so nothing is checked".into();
            row.answers_digest.clear();
        }
        row.assumptions = Some(self.trace.assumptions() as u64);
        row.wall_seconds = output.wall_seconds;
        row.peak_bytes = output.peak_bytes;
        row.total_enodes = output.total_enodes;
        row.process_seconds = Some(run.seconds);
        row.peak_rss_bytes = Some(run.peak_resident_bytes);
        Replayed { row, answers: output.answers }
    }
}
