//! Reads times and sizes as people write them.

pub fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e8);
    seconds.ok_or_else(|| "expected a number of seconds above 0 and up to 1e8".into())
}

/// Units are powers of 1024, however they are spelled.
pub fn bytes(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = upper[number.len()..].trim_end_matches('B').trim_end_matches('I');
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    let size = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(n, power)| n * 1024_f64.powi(power as i32));
    let size = size.filter(|size| (1.0..1e18).contains(size));
    size.map(|size| size as u64).ok_or_else(|| "expected a size such as 500M or 4G".into())
}
