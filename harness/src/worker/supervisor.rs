//! Runs another program under the caps, and ends every process that the program has started.
//!
//! The worker adopts the program's orphans, so a process cannot slip away by leaving its group or
//! its session. The worker outlives a harness that is killed for just long enough to clean up.

use std::collections::BTreeMap;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use nix::sys::resource::UsageWho;
use nix::sys::signal::{SigSet, Signal, kill, killpg};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::Pid;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::system::machine::max_resident_bytes;
use crate::worker::job::{Program, ProgramEnd, ProgramRun};

/// The memory of the processes is read this often, or less often where reading it is slow.
const POLL: Duration = Duration::from_millis(10);
const POLLS_PER_COST: u32 = 20;

/// How long killed processes may take to go, and to close their pipes.
const PATIENCE: Duration = Duration::from_secs(10);

/// So much of the end of the standard error is kept, which is where a program says why it failed.
const KEPT_ERROR_BYTES: usize = 400;

enum Event {
    Exited(std::io::Result<ExitStatus>, Instant),
    Flooded,
    /// The harness is gone.
    Abandoned,
}

pub fn run(program: &Program, timeout: Duration, memory_limit: u64) -> std::io::Result<ProgramRun> {
    #[cfg(target_os = "linux")]
    nix::sys::prctl::set_child_subreaper(true)?;
    let mut command = Command::new(&program.words[0]);
    command.args(&program.words[1..]).process_group(0);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let started = Instant::now();
    let mut child = command.spawn()?;
    // Whatever ends the harness closes our input, and that is the signal to go by.
    SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]).thread_block()?;
    let group = Pid::from_raw(child.id() as i32);
    let (sender, events) = mpsc::channel();
    let output = read_output(&mut child, program.max_output_bytes, sender.clone());
    let errors = read_errors(&mut child);
    notify(sender.clone(), || {
        let _ = std::io::stdin().read(&mut [0]);
        Event::Abandoned
    });
    notify(sender, move || Event::Exited(child.wait(), Instant::now()));

    let mut peak = 0;
    let mut pause = POLL;
    let mut ended = None;
    let end = loop {
        match events.recv_timeout(pause.min(timeout.saturating_sub(started.elapsed()))) {
            Ok(Event::Exited(status, at)) => {
                ended = Some(at);
                break match status {
                    Ok(status) if status.success() => ProgramEnd::Succeeded,
                    Ok(status) => ProgramEnd::Failed(status.to_string()),
                    Err(error) => ProgramEnd::Failed(error.to_string()),
                };
            }
            Ok(Event::Flooded) => break ProgramEnd::Flooded,
            Ok(Event::Abandoned) => break ProgramEnd::OutOfTime,
            Err(_) if started.elapsed() >= timeout => break ProgramEnd::OutOfTime,
            Err(_) => {}
        }
        let asked = Instant::now();
        peak = descendants().iter().map(|process| process.1).sum::<u64>().max(peak);
        pause = POLL.max(POLLS_PER_COST * asked.elapsed());
        if peak > memory_limit {
            break ProgramEnd::OutOfMemory;
        }
    };
    end_all(group);
    let output = output.recv_timeout(PATIENCE).unwrap_or_default();
    let peak_resident_bytes = max_resident_bytes(UsageWho::RUSAGE_CHILDREN).unwrap_or(0).max(peak);
    Ok(ProgramRun {
        // A program can be quicker than the threads that watch it.
        end: match end {
            _ if output.len() as u64 > program.max_output_bytes => ProgramEnd::Flooded,
            _ if peak_resident_bytes > memory_limit => ProgramEnd::OutOfMemory,
            end => end,
        },
        seconds: ended.map_or(timeout, |at| at - started).as_secs_f64(),
        peak_resident_bytes,
        output: String::from_utf8_lossy(&output).into(),
        errors: String::from_utf8_lossy(&errors.recv_timeout(PATIENCE).unwrap_or_default()).into(),
    })
}

fn notify<T: Send + 'static>(sender: Sender<T>, wait: impl FnOnce() -> T + Send + 'static) {
    std::thread::spawn(move || sender.send(wait()));
}

fn read_output(child: &mut Child, max_bytes: u64, events: Sender<Event>) -> Receiver<Vec<u8>> {
    let pipe = child.stdout.take().expect("it is piped");
    let (sender, receiver) = mpsc::channel();
    notify(sender, move || {
        let mut bytes = Vec::new();
        let _ = pipe.take(max_bytes + 1).read_to_end(&mut bytes);
        if bytes.len() as u64 > max_bytes {
            let _ = events.send(Event::Flooded);
        }
        bytes
    });
    receiver
}

fn read_errors(child: &mut Child) -> Receiver<Vec<u8>> {
    let mut pipe = child.stderr.take().expect("it is piped");
    let (sender, receiver) = mpsc::channel();
    notify(sender, move || {
        let mut tail = Vec::new();
        let mut chunk = [0; 1 << 14];
        while let Ok(count @ 1..) = pipe.read(&mut chunk) {
            tail.extend(&chunk[..count]);
            tail.drain(..tail.len().saturating_sub(KEPT_ERROR_BYTES));
        }
        tail
    });
    receiver
}

/// Each process below this one, with its resident bytes.
fn descendants() -> Vec<(Pid, u64)> {
    let Ok(mut system) = System::new() else { return Vec::new() };
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::All, true, wanted);
    let mut children: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for process in system.processes().values() {
        children.entry(process.parent()).or_default().push(process);
    }
    let mut found = Vec::new();
    let mut parents = vec![sysinfo::Pid::from_u32(std::process::id())];
    while let Some(parent) = parents.pop() {
        for process in children.remove(&Some(parent)).into_iter().flatten() {
            parents.push(process.pid());
            found.push((Pid::from_raw(process.pid().as_u32() as i32), process.memory()));
        }
    }
    found
}

/// Kills until no child is left. A process that dies hands its children to us.
fn end_all(group: Pid) {
    let _ = killpg(group, Signal::SIGKILL);
    let begun = Instant::now();
    while let Ok(status) = waitpid(None, Some(WaitPidFlag::WNOHANG)) {
        if status != WaitStatus::StillAlive {
            continue;
        } else if begun.elapsed() > PATIENCE {
            return;
        }
        for (process, _) in descendants() {
            let _ = kill(process, Signal::SIGKILL);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}
