//! Parsers for the values that several commands take.

use std::ops::RangeInclusive;
use std::str::FromStr;

/// A finite number above zero.
pub fn positive(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() && value > 0.0 => Ok(value),
        _ => Err("expected a number above zero".into()),
    }
}

/// Exactly `N` values with commas between them, such as `-30,-30,30,30`.
pub fn list<T: FromStr, const N: usize>(text: &str) -> Result<[T; N], String> {
    let values: Option<Vec<T>> = text
        .split(',')
        .map(|value| value.trim().parse().ok())
        .collect();
    values
        .and_then(|values| values.try_into().ok())
        .ok_or_else(|| format!("expected {N} numbers with commas between them"))
}

/// A number in a range.
pub fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let value = text
            .trim()
            .parse()
            .ok()
            .filter(|value| range.contains(value));
        value.ok_or_else(|| {
            format!(
                "expected a number from {} to {}",
                range.start(),
                range.end()
            )
        })
    }
}
