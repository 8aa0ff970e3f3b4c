//! Fills the rows of one case, each from processes of its own.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use backends::Backend;
use plots::{Row, Status};
use suites::Source;
use suites::trace::{self, Answer, Trace};
use tempfile::TempPath;

use crate::engine::{Engine, Replayed, Workload};
use crate::experiment::inputs::{Content, Inputs};
use crate::experiment::plan::{self, Case};
use crate::system::files::{scratch_trace, writing};
use crate::worker::job::{Job, Message, Task};
use crate::worker::process::{Ending, run_job};
use crate::worker::rows::{failed, out_of_memory, out_of_time};

/// Whatever gets a row.
#[derive(Clone, Copy)]
pub enum Contender<'a> {
    Backend(Backend),
    Engine(&'a Engine),
}

impl Contender<'_> {
    pub fn name(self) -> String {
        match self {
            Self::Backend(backend) => backend.name(),
            Self::Engine(engine) => engine.name().into(),
        }
    }
}

/// Measures the contenders in their order, and passes on each row, without its names, when it is
/// done. `base_enodes` is that of the case, if an earlier row has it.
pub fn measure(
    inputs: &Inputs,
    case: &Case<'_>,
    contenders: &[Contender<'_>],
    base_enodes: Option<u64>,
    mut record: impl FnMut(Contender<'_>, Row) -> Result<()>,
) -> Result<()> {
    let task = match task(inputs, case)? {
        Ok(task) => task,
        Err(row) => return contenders.iter().try_for_each(|&it| record(it, row.clone())),
    };
    if !case.point.settings.as_traces || matches!(task, Task::Explore(_)) {
        return contenders.iter().try_for_each(|&contender| {
            let row = match contender {
                Contender::Backend(backend) => in_worker(case, &task, backend)?,
                Contender::Engine(_) => {
                    failed(Status::Unsupported, "an exploration is not one trace".into())
                }
            };
            record(contender, row)
        });
    }
    let counts_derived = matches!(task, Task::Rules { counts_derived: true, .. });
    let file = match TraceFile::of(task, case)? {
        Ok(file) => file,
        Err(row) => return contenders.iter().try_for_each(|&it| record(it, row.clone())),
    };
    let mut replays = Replays { case, file: &file, counts_derived, base_enodes, reference: None };
    contenders.iter().try_for_each(|&contender| record(contender, replays.row(contender)?))
}

/// What there is to do, or the row that every contender gets instead.
type OrRow<T> = Result<Result<T, Row>>;

fn task(inputs: &Inputs, case: &Case<'_>) -> OrRow<Task> {
    let settings = &case.point.settings;
    Ok(Ok(match &case.input.content {
        Content::Unreadable { error, .. } => {
            return Ok(Err(failed(Status::Error, error.to_string())));
        }
        &Content::Goal { suite, theory, goal, view } => {
            let settings = settings.under(view);
            let problem = settings.problem(&inputs.suites[suite], theory, goal);
            Task::Attempt(Box::new(problem), settings.for_prover(case.depth.unwrap_or_default()))
        }
        Content::Exploration(problem) => Task::Explore(problem.clone()),
        Content::TraceFile(path) => Task::TraceFile(path.into()),
        Content::Rules(source) => Task::Rules {
            trace: inputs.trace_of_rules(source, settings.rule_steps.unwrap_or_default())?,
            counts_derived: settings.with_rules.is_some(),
        },
        Content::Generated(workload) => {
            Task::Generated(plan::workload(workload, case.point)?.to_string())
        }
    }))
}

/// One of our backends, measured from within its process, and profiled in another if that is wanted.
fn in_worker(case: &Case<'_>, task: &Task, backend: Backend) -> Result<Row> {
    if matches!(task, Task::Attempt(..) | Task::Explore(_)) && backend.for_prover(false).is_none() {
        let cause =
            "its adapter replays traces only: it cannot list new matches or common equalities";
        return Ok(failed(Status::Unsupported, cause.into()));
    }
    let settings = &case.point.settings;
    let mut job = Job {
        backend,
        threads: settings.threads,
        repeat: settings.repeat,
        ..Job::once(task.clone(), settings.caps())
    };
    let mut row = measured(&job)?;
    if settings.profile && row.status == Status::Ok {
        job.repeat = Some(1);
        job.is_profiled = true;
        let profiled = measured(&job)?;
        row.profile = profiled.profile;
        if row.profile.is_none() {
            row.detail = format!("{} no profile: {}", row.detail, profiled.detail).trim().into();
        }
    }
    Ok(row)
}

fn measured(job: &Job) -> Result<Row> {
    let (mut messages, ending) = run_job(job)?;
    Ok(match messages.pop() {
        Some(Message::Measured(row)) => *row,
        _ => unfinished(job, ending),
    })
}

fn unfinished(job: &Job, ending: Ending) -> Row {
    match ending {
        Ending::OutOfTime => out_of_time(job.caps),
        Ending::OutOfMemory { is_early } => {
            out_of_memory(job.caps, if is_early { plots::EARLY_OOM } else { "" })
        }
        Ending::Crashed(cause) => {
            // Ctrl-C reaches the worker and us together. We must be gone before this is recorded.
            std::thread::sleep(Duration::from_millis(200));
            failed(Status::Error, cause)
        }
        Ending::Done => failed(Status::Error, "the worker gave no result".into()),
    }
}

/// A case as a file that any program can read.
struct TraceFile {
    trace: Trace,
    path: PathBuf,
    /// Removes the file, if it was made for this.
    _scratch: Option<TempPath>,
}

impl TraceFile {
    fn of(task: Task, case: &Case<'_>) -> OrRow<Self> {
        let source = match task {
            Task::Attempt(problem, settings) => {
                let job = Job::once(Task::Record(problem, settings), case.point.settings.caps());
                let (mut messages, ending) = run_job(&job)?;
                let recorded = match messages.pop() {
                    Some(Message::Recorded(recorded)) => {
                        recorded.map_err(|it| failed(Status::Unsupported, it))
                    }
                    _ => Err(unfinished(&job, ending)),
                };
                match recorded {
                    Ok(text) => Source::new(&case.name, text),
                    // The caps stopped the recorder, and say nothing of any backend.
                    Err(Row { status, detail, .. }) => {
                        let status =
                            if status == Status::Error { status } else { Status::Unsupported };
                        let detail = format!("the prover's operations were not recorded: {detail}");
                        return Ok(Err(failed(status, detail)));
                    }
                }
            }
            Task::TraceFile(path) => {
                let path = PathBuf::from(path);
                let source = Source::read(&path, trace::MAX_FILE_BYTES)?;
                // An engine may count on plain UTF-8.
                if std::fs::read(&path).is_ok_and(|bytes| bytes == source.text().as_bytes()) {
                    return Ok(Ok(Self { trace: trace::read(&source)?, path, _scratch: None }));
                }
                source
            }
            other => other.trace_source()?,
        };
        let scratch = scratch_trace()?;
        std::fs::write(&scratch, source.text()).with_context(writing(&scratch))?;
        let path = scratch.to_path_buf();
        Ok(Ok(Self { trace: trace::read(&source)?, path, _scratch: Some(scratch) }))
    }
}

/// The runs of all contenders on one trace.
struct Replays<'a> {
    case: &'a Case<'a>,
    file: &'a TraceFile,
    counts_derived: bool,
    base_enodes: Option<u64>,
    /// The first exact backend that has finished, and its answers.
    reference: Option<(Backend, Vec<Answer<'a>>)>,
}

impl Replays<'_> {
    fn row(&mut self, contender: Contender<'_>) -> Result<Row> {
        let settings = &self.case.point.settings;
        let TraceFile { trace, path, .. } = self.file;
        let workload = Workload { trace, path, caps: settings.caps(), repeat: settings.repeat };
        let (mut row, answers) = match contender {
            Contender::Engine(engine) => {
                let mut replayed = workload.replay(engine.words())?;
                if let Some((backend, expected)) = &self.reference
                    && let Some(difference) = replayed.difference(&backend.name(), expected)
                {
                    replayed.row.detail = difference;
                }
                replayed.row.base_enodes = replayed.row.total_enodes.and(self.base_enodes);
                (replayed.row, replayed.answers)
            }
            Contender::Backend(backend) => {
                let mut row = in_worker(self.case, &Task::TraceFile(path.into()), backend)?;
                if row.status != Status::Ok {
                    return Ok(row);
                }
                let Replayed { row: whole, answers } =
                    workload.replay_on(backend, settings.threads)?;
                // An engine must keep to the caps as a whole process, so our backends must too.
                if matches!(whole.status, Status::Timeout | Status::Oom) {
                    return Ok(whole);
                }
                row.process_seconds = whole.process_seconds;
                row.peak_rss_bytes = whole.peak_rss_bytes.or(row.peak_rss_bytes);
                self.base_enodes = self.base_enodes.or(row.base_enodes);
                if backend != Backend::Monochrome && whole.status == Status::Ok {
                    self.reference.get_or_insert_with(|| (backend, answers.clone()));
                }
                (row, answers)
            }
        };
        if self.counts_derived && row.detail.is_empty() && !answers.is_empty() {
            let count = |value| answers.iter().filter(|&&it| it == Answer::Equal(value)).count();
            row.detail = crate::worker::rows::derived([false, true].map(count));
        }
        Ok(row)
    }
}
