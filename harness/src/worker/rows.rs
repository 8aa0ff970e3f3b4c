//! What a row says of a run in words, whoever has measured it.

use plots::{Row, Status};

use crate::worker::job::Caps;

pub fn failed(status: Status, detail: String) -> Row {
    let mut row = Row::default();
    row.status = status;
    row.detail = detail;
    row
}

pub fn out_of_time(caps: Caps) -> Row {
    let seconds = caps.timeout.as_secs_f64();
    let mut row = failed(Status::Timeout, format!("over {seconds} s"));
    row.wall_seconds = Some(seconds);
    row
}

pub fn out_of_memory(caps: Caps, remark: &str) -> Row {
    failed(Status::Oom, format!("over {} bytes{remark}", caps.memory_limit))
}

/// The detail of a rule file, from the numbers of its answers `false` and `true`.
pub fn derived([missed, derived]: [usize; 2]) -> String {
    format!("{derived} of {} rules are derived", derived + missed)
}
