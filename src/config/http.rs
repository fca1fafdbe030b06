//! `[http]`: where the daemon listens, and who may ask.

use serde::{Deserialize, Serialize};

use super::Invalid;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct HttpConfig {
    pub listen: String,
}

impl Default for HttpConfig {
    fn default() -> Self {
        Self {
            listen: "127.0.0.1:8080".into(),
        }
    }
}

impl HttpConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Ok(())
    }
}
