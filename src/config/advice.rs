//! A line that ebmon suggests for the configuration.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

/// A likely mistake in the set-up, and its cure.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Advice {
    /// Such as `calibration.flip_x`, or `build.parts.bracket.translate_mm`.
    pub key: String,
    /// What the key should be.
    pub value: Value,
    /// What the frame showed.
    pub why: String,
    /// Where the line goes, such as `[calibration]`, or `[[build.parts]] of bracket`.
    pub table: String,
    /// The key and the value as TOML, such as `flip_x = true`.
    pub line: String,
}

impl Advice {
    pub fn new(table: &str, key: &str, value: Value, why: &str) -> Self {
        Self {
            key: format!("{table}.{key}"),
            why: why.into(),
            table: format!("[{table}]"),
            line: format!("{key} = {}", written(&value)),
            value,
        }
    }

    pub fn for_part(name: &str, key: &str, value: Value, why: &str) -> Self {
        Self {
            table: format!("[[build.parts]] of {name}"),
            ..Self::new(&format!("build.parts.{name}"), key, value, why)
        }
    }

    pub fn written_value(&self) -> String {
        written(&self.value)
    }

    /// One sentence for changes that belong together, or `None` if there are none.
    pub fn sentence(all: &[Self]) -> Option<String> {
        let clauses = all.chunk_by(|a, b| a.why == b.why).map(|alike| {
            let lines: Vec<_> = alike.iter().map(|advice| advice.line.as_str()).collect();
            let Self { why, table, .. } = &alike[0];
            format!("{why}; under {table} put `{}`", lines.join("` and `"))
        });
        let clauses: Vec<_> = clauses.collect();
        (!all.is_empty()).then(|| format!("the set-up may be wrong: {}", clauses.join("; also, ")))
    }
}

/// As a person would write it.
fn written(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(written)).join(", "))
        }
        _ => value
            .as_f64()
            .map_or_else(|| value.to_string(), |number| (number + 0.0).to_string()),
    }
}
