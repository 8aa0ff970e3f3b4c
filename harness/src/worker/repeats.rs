//! How often a run is timed, and what is kept of its times.

use std::time::Duration;

/// Without `--repeat`, a run is repeated until it has taken this long in all, or this often.
const ENOUGH_TIME: Duration = Duration::from_millis(20);
const ENOUGH_REPEATS: usize = 15;

/// One stall of the machine can last this long, so a shorter run is made again.
const STALL: Duration = Duration::from_millis(250);

/// The median of three lies between any two, so two times within this factor need no third.
const AGREEMENT: f64 = 1.1;

/// Whether a run that has taken these seconds so far is made once more.
pub fn needs_another(repeat: Option<u32>, seconds: impl Iterator<Item = f64>) -> bool {
    let seconds: Vec<f64> = seconds.collect();
    match (repeat, &seconds[..]) {
        (_, []) => true,
        (Some(repeat), _) => seconds.len() < repeat as usize,
        (None, &[only]) => only < STALL.as_secs_f64(),
        (None, &[a, b]) if a.max(b) > AGREEMENT * a.min(b) => true,
        (None, _) => {
            seconds.len() < ENOUGH_REPEATS
                && seconds.iter().sum::<f64>() < ENOUGH_TIME.as_secs_f64()
        }
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}
