//! `[logger]`: the serial link.

use serde::{Deserialize, Serialize};

use super::Invalid;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct LoggerConfig {
    pub port: String,
}

impl Default for LoggerConfig {
    fn default() -> Self {
        Self {
            port: "auto".into(),
        }
    }
}

impl LoggerConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }
}
