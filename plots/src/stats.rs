//! Summaries of ratios, and numbers as people read them.

use std::collections::BTreeMap;

/// The centre and the spread of some positive ratios.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    pub count: usize,
    pub units: usize,
    pub geometric_mean: f64,
    /// The least, the three quartiles and the greatest, interpolated linearly between ranks.
    pub quartiles: [f64; 5],
    /// The 95% confidence interval of the mean, by the percentile bootstrap over whole units.
    pub interval: Option<[f64; 2]>,
}

const RESAMPLES: usize = 2000;

/// With fewer independent units, a bootstrap interval is too narrow to trust.
pub(crate) const MIN_UNITS: usize = 5;

/// Each unit is the sum of its logarithms and their number. It is seeded, so that a report repeats.
fn bootstrap(units: &[(f64, f64)]) -> [f64; 2] {
    let mut random = fastrand::Rng::with_seed(0);
    let mut mean = || {
        let drawn = units.iter().map(|_| units[random.u32(..units.len() as u32) as usize]);
        let (sum, count) = drawn.fold((0.0, 0.0), |all, unit| (all.0 + unit.0, all.1 + unit.1));
        sum / count
    };
    let mut means: Vec<f64> = (0..RESAMPLES).map(|_| mean()).collect();
    means.sort_by(f64::total_cmp);
    [RESAMPLES / 40, RESAMPLES - 1 - RESAMPLES / 40].map(|rank| means[rank].exp())
}

impl Spread {
    /// Of ratios that are all independent.
    #[cfg(test)]
    fn of(ratios: impl IntoIterator<Item = f64>) -> Option<Self> {
        Self::of_units(ratios.into_iter().enumerate())
    }

    /// Of ratios that each come with their independent unit.
    pub fn of_units<U: Ord>(ratios: impl IntoIterator<Item = (U, f64)>) -> Option<Self> {
        let (mut sorted, mut units) = (Vec::new(), BTreeMap::<U, (f64, f64)>::new());
        for (unit, ratio) in ratios {
            let (sum, count) = units.entry(unit).or_default();
            (*sum, *count) = (*sum + ratio.ln(), *count + 1.0);
            sorted.push(ratio);
        }
        let units: Vec<(f64, f64)> = units.into_values().collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let quartile = |number: u8| {
            let rank = last as f64 * f64::from(number) / 4.0;
            let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        Some(Self {
            count: sorted.len(),
            geometric_mean: geometric_mean(sorted.iter().copied())?,
            quartiles: [0, 1, 2, 3, 4].map(quartile),
            units: units.len(),
            interval: (units.len() >= MIN_UNITS).then(|| bootstrap(&units)),
        })
    }

    pub fn interval_text(&self) -> String {
        self.interval
            .map_or(String::new(), |[low, high]| format!("{} to {}", times(low), times(high)))
    }
}

/// `None` without values.
pub(crate) fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let logarithms: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (!logarithms.is_empty())
        .then(|| (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp())
}

/// Three significant digits, or a whole number.
pub(crate) fn rounded(value: f64) -> String {
    let decimals =
        if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) };
    format!("{value:.*}", decimals as usize)
}

pub(crate) fn times(ratio: f64) -> String {
    format!("{}×", rounded(ratio))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values come from Python's `statistics.geometric_mean` and inclusive `quantiles`.
    #[test]
    fn spread_matches_values_worked_out_elsewhere() {
        let spread = Spread::of([8.0, 0.5, 3.0, 20.0, 1.0, 45.0]).unwrap();
        assert!((spread.geometric_mean - 4.701_509_224_902).abs() < 1e-9);
        assert_eq!(spread.quartiles, [0.5, 1.5, 5.5, 17.0, 45.0]);
        assert_eq!(Spread::of([]), None);
    }

    /// The mean of 400 logarithms that are 1 or -1 has a standard error of 0.05.
    #[test]
    fn the_interval_is_about_two_standard_errors_wide() {
        let spread =
            Spread::of((0..400).map(|at| f64::exp(if at % 2 == 0 { 1.0 } else { -1.0 }))).unwrap();
        let [low, high] = spread.interval.unwrap().map(f64::ln);
        assert!((low + 0.098).abs() < 0.012 && (high - 0.098).abs() < 0.012, "{low} {high}");
    }

    /// The same logarithms in ten units have a standard error of 0.32.
    #[test]
    fn ratios_of_one_unit_are_resampled_together() {
        let in_units = |units: usize| {
            let ratio =
                |at: usize| (at % units, f64::exp(if at.is_multiple_of(2) { 1.0 } else { -1.0 }));
            Spread::of_units((0..400).map(ratio)).unwrap().interval
        };
        let [low, high] = in_units(10).unwrap().map(f64::ln);
        assert!((low + 0.6).abs() < 0.01 && (high - 0.6).abs() < 0.01, "{low} {high}");
        assert_eq!(in_units(4), None);
    }

    #[test]
    fn rounding_keeps_three_digits() {
        assert_eq!(
            [0.0, 0.012_34, 1.5, 27.26, 1234.6].map(rounded),
            ["0", "0.0123", "1.50", "27.3", "1235"]
        );
    }
}
