//! Axes with a band at each end, for the values that a logarithm has no place for.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coordinate {
    /// On a logarithmic axis it is positive.
    Value(f64),
    ZeroOrLess,
    /// The run reached a cap, so its cost is unknown.
    Capped,
}

impl Coordinate {
    pub fn of(value: f64) -> Self {
        if value > 0.0 { Self::Value(value) } else { Self::ZeroOrLess }
    }
}

/// Positions on it are linear: for a logarithmic axis they are exponents of ten.
pub(super) struct Axis {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    /// The positions of ordinary values.
    pub scale: (f64, f64),
    /// The same, with the bands.
    pub extent: (f64, f64),
    is_logarithmic: bool,
}

/// The width of a band, as a share of the scale.
const BAND: f64 = 0.08;

fn power_of_ten(exponent: i32) -> String {
    match exponent {
        -3..=2 => 10_f64.powi(exponent).to_string(),
        3..=14 => format!(
            "{}{}",
            10_u32.pow(exponent as u32 % 3),
            ["k", "M", "G", "T"][exponent as usize / 3 - 1]
        ),
        _ => format!("1e{exponent}"),
    }
}

impl Axis {
    pub fn logarithmic(title: String, values: impl Iterator<Item = Coordinate>) -> Self {
        let values: Vec<Coordinate> = values.collect();
        let exponents = || {
            values.iter().filter_map(|value| match value {
                Coordinate::Value(value) => Some(value.log10()),
                _ => None,
            })
        };
        let low = exponents().reduce(f64::min).unwrap_or(0.0).floor();
        let high = exponents().fold(low + 1.0, f64::max).ceil();
        let mut ticks: Vec<_> =
            (low as i32..=high as i32).map(|e| (f64::from(e), power_of_ten(e))).collect();
        let (band, mut extent) = ((high - low) * BAND, (low, high));
        if values.contains(&Coordinate::ZeroOrLess) {
            ticks.push((low - band, "≤0".into()));
            extent.0 -= 1.3 * band;
        }
        if values.contains(&Coordinate::Capped) {
            ticks.push((high + band, "cap".into()));
            extent.1 += band;
        }
        Self { title, ticks, scale: (low, high), extent, is_logarithmic: true }
    }

    pub fn linear(title: String, greatest: usize) -> Self {
        let steps =
            (0..).flat_map(|exponent| [1, 2, 5].map(|factor| factor * 10_usize.pow(exponent)));
        let step = steps.into_iter().find(|step| step * 8 >= greatest).unwrap_or(1);
        let end = greatest.div_ceil(step).max(1) * step;
        let ticks = (0..=end).step_by(step).map(|tick| (tick as f64, tick.to_string())).collect();
        Self {
            title,
            ticks,
            scale: (0.0, end as f64),
            extent: (0.0, end as f64),
            is_logarithmic: false,
        }
    }

    /// A tick at each of two or more ascending values. It is logarithmic if they grow by factors.
    pub fn at_values(title: String, values: &[f64]) -> Self {
        let [least, greatest] = [values[0], values[values.len() - 1]];
        let is_logarithmic = least > 0.0 && greatest >= 10.0 * least;
        let position = |value: f64| if is_logarithmic { value.log10() } else { value };
        let scale = (position(least), position(greatest));
        let margin = (scale.1 - scale.0) * BAND;
        let mut ticks: Vec<(f64, String)> = Vec::new();
        for &value in values {
            // Labels that are closer would overlap.
            if ticks.last().is_none_or(|last| position(value) - last.0 >= 1.5 * margin) {
                ticks.push((position(value), value.to_string()));
            }
        }
        Self { title, ticks, scale, extent: (scale.0 - margin, scale.1 + margin), is_logarithmic }
    }

    /// A stretch of length 1 for each name.
    pub fn groups(title: String, names: &[&str]) -> Self {
        let ticks = names.iter().zip(0..).map(|(&name, at)| (f64::from(at) + 0.5, name.into()));
        let scale = (0.0, names.len() as f64);
        Self { title, ticks: ticks.collect(), scale, extent: scale, is_logarithmic: false }
    }

    /// The same ticks on an axis whose extent begins at zero.
    pub fn moved_to_zero(&self) -> Self {
        let moved = |(low, high): (f64, f64)| (low - self.extent.0, high - self.extent.0);
        let ticks = self.ticks.iter().map(|(at, label)| (at - self.extent.0, label.clone()));
        Self {
            title: self.title.clone(),
            ticks: ticks.collect(),
            scale: moved(self.scale),
            extent: moved(self.extent),
            is_logarithmic: false,
        }
    }

    pub fn position(&self, coordinate: Coordinate) -> f64 {
        let band = (self.scale.1 - self.scale.0) * BAND;
        match coordinate {
            Coordinate::Value(value) if self.is_logarithmic => value.log10(),
            Coordinate::Value(value) => value,
            Coordinate::ZeroOrLess => self.scale.0 - band,
            Coordinate::Capped => self.scale.1 + band,
        }
    }
}
