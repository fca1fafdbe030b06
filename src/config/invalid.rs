//! Why a setting is refused, and the checks of range that every table makes.

use std::ops::RangeInclusive;

/// A value that has the right type and makes no sense.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("`{key}`: {cause}")]
pub struct Invalid {
    /// The dotted path, such as `gauge.min_coverage`.
    pub key: String,
    pub cause: String,
}

impl Invalid {
    pub(super) fn new(table: &str, key: &str, cause: impl Into<String>) -> Self {
        let (key, cause) = (format!("{table}.{key}"), cause.into());
        Self { key, cause }
    }
}

/// Refuses a value outside `range`, and so NaN too.
pub fn require_within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), Invalid> {
    if range.contains(&value) {
        return Ok(());
    }
    let cause = format!("{value} is not from {} to {}", range.start(), range.end());
    Err(Invalid {
        key: key.into(),
        cause,
    })
}

/// The same for several keys of `table`. One that has no value passes.
pub(super) fn require_each_within<'a>(
    table: &str,
    keys: impl IntoIterator<Item = (&'a str, impl Into<Option<f64>>, RangeInclusive<f64>)>,
) -> Result<(), Invalid> {
    keys.into_iter().try_for_each(|(key, value, range)| {
        (value.into()).map_or(Ok(()), |value| {
            require_within(&format!("{table}.{key}"), value, range)
        })
    })
}

/// The same for keys that hold lists.
pub(super) fn require_lists_within(
    table: &str,
    keys: &[(&str, &[f64], RangeInclusive<f64>)],
) -> Result<(), Invalid> {
    let each = keys
        .iter()
        .flat_map(|(key, values, range)| values.iter().map(|&value| (*key, value, range.clone())));
    require_each_within(table, each)
}
