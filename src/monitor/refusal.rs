//! Why an operator's action was not taken.

use crate::store::{Action, BuildId};

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    /// It makes sense, but not now.
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Failed(#[from] anyhow::Error),
}

impl Refusal {
    pub(super) fn unless_current(action: &Action, current: BuildId) -> Result<(), Self> {
        match action.build {
            Some(meant) if meant != current => Err(Self::Conflict(format!(
                "this is meant for build {meant}, and the current build is {current}"
            ))),
            _ => Ok(()),
        }
    }
}
