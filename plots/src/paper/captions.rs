//! What agrees with the paper and what does not, in sentences.

use crate::backend::{CLONED, COLORED, MONOCHROME, TUNED};
use crate::comparison::{Comparison, Metric};
use crate::row::{Row, Status};
use crate::stats::{Spread, times};

/// A ratio agrees with one that the paper gives in round terms if it is within this factor of it.
const TOLERANCE: f64 = 2.0;

fn spread(rows: &[Row], baseline: &str, subject: &str, metric: Metric) -> Option<Spread> {
    Comparison::new(rows, baseline, subject, 1)?.spread(metric)
}

fn verdict(agrees: bool) -> &'static str {
    if agrees { "Agrees" } else { "Differs" }
}

fn is_near(ours: f64, theirs: f64) -> bool {
    (1.0 / TOLERANCE..=TOLERANCE).contains(&(ours / theirs))
}

fn count(rows: &[Row], backend: &str, status: Status) -> usize {
    rows.iter().filter(|row| row.backend == backend && row.status == status).count()
}

pub(super) fn overhead(rows: &[Row]) -> String {
    let [Some(basic), Some(full)] =
        [MONOCHROME, COLORED].map(|it| spread(rows, CLONED, it, Metric::Overhead))
    else {
        return "Too few runs have finished for a comparison with the paper.".into();
    };
    let claim = |subject: &str, Spread { geometric_mean, count, .. }: Spread| {
        format!(
            "{}: the paper finds about 10× for {subject}, and here clones store {} as many, over {count} problems.",
            verdict(is_near(geometric_mean, 10.0)),
            times(geometric_mean)
        )
    };
    let [basic_width, full_width] = [basic, full].map(|it| it.quartiles[3] / it.quartiles[1]);
    format!(
        "{} {} {}: the paper finds {MONOCHROME} the more scattered, and here the quartiles of its ratio are \
         {} apart, against {}.",
        claim(COLORED, full),
        claim(MONOCHROME, basic),
        verdict(basic_width > full_width),
        times(basic_width),
        times(full_width)
    )
}

pub(super) fn time(rows: &[Row]) -> String {
    let speed = spread(rows, CLONED, COLORED, Metric::Time).map(|paper| {
        let tuned = spread(rows, TUNED, COLORED, Metric::Time);
        format!(
            "{}: the paper finds colors about as fast as clones. Here, where both finish, {CLONED} takes {} the \
             time of {COLORED}{}. ",
            verdict(is_near(paper.geometric_mean, 1.0)),
            times(paper.geometric_mean),
            tuned.map_or(String::new(), |it| format!(", and {TUNED} {}", times(it.geometric_mean)))
        )
    });
    speed.unwrap_or_default() + &timeouts(rows)
}

pub(super) fn failures(rows: &[Row]) -> String {
    let [cloned, colored] = [CLONED, COLORED].map(|it| count(rows, it, Status::Oom));
    format!(
        "{}: in the paper, clones run out of memory more often than colors (56 against 5), and here {cloned} \
         against {colored} times. {}",
        verdict(cloned > colored),
        timeouts(rows)
    )
}

fn timeouts(rows: &[Row]) -> String {
    let counts = [CLONED, MONOCHROME, COLORED].map(|it| (it, count(rows, it, Status::Timeout)));
    format!(
        "{}: in the paper, {MONOCHROME} times out most often, and here the counts are {}.",
        verdict(counts[1].1 > counts[0].1.max(counts[2].1)),
        counts.map(|(backend, count)| format!("{count} for {backend}")).join(", ")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caption_follows_its_rows() {
        let row = |backend: &str, status, seconds| Row {
            backend: backend.into(),
            status,
            assumptions: Some(1),
            wall_seconds: Some(seconds),
            ..Row::default()
        };
        let rows = |seconds, status| {
            [
                row(CLONED, Status::Ok, seconds),
                row(COLORED, Status::Ok, 1.0),
                row(MONOCHROME, status, 1.0),
            ]
        };
        let alike = time(&rows(1.5, Status::Timeout));
        assert!(alike.matches("Agrees").count() == 2 && alike.contains("1.50×"), "{alike}");
        assert_eq!(time(&rows(8.0, Status::Ok)).matches("Differs").count(), 2);
    }
}
