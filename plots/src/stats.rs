//! Summaries of ratios, and numbers as people read them.

/// The centre and the spread of some positive ratios.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    pub count: usize,
    pub geometric_mean: f64,
    /// The least, the three quartiles and the greatest, interpolated linearly between ranks.
    pub quartiles: [f64; 5],
}

impl Spread {
    pub fn of(ratios: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = ratios.into_iter().collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let quartile = |number: u8| {
            let rank = last as f64 * f64::from(number) / 4.0;
            let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        let mean_log = sorted.iter().map(|ratio| ratio.ln()).sum::<f64>() / sorted.len() as f64;
        Some(Self {
            count: sorted.len(),
            geometric_mean: mean_log.exp(),
            quartiles: [0, 1, 2, 3, 4].map(quartile),
        })
    }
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

    #[test]
    fn rounding_keeps_three_digits() {
        assert_eq!(
            [0.0, 0.012_34, 1.5, 27.26, 1234.6].map(rounded),
            ["0", "0.0123", "1.50", "27.3", "1235"]
        );
    }
}
