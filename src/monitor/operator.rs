//! Checks what an operator asks for.

use crate::config::Role;
use crate::store::{Action, ActionKind, Build, BuildId};

const MAX_NAME_CHARS: usize = 100;
const MAX_TEXT_CHARS: usize = 4_000;

/// Why an action was not taken.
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

pub(super) fn validate(action: &Action, build: &Build) -> Result<(), Refusal> {
    check_fields(action).map_err(Refusal::Invalid)?;
    check_texts(action).map_err(Refusal::Invalid)?;
    if let Some(name) = &action.part {
        let mut parts = build.parts.iter();
        if !parts.any(|part| &part.name == name && part.role == Role::Part) {
            return Err(Refusal::NotFound(format!("no part is named {name:?}")));
        }
    }
    match action.next_layer {
        Some(layer) if !(1..=build.layer_count).contains(&layer) => Err(Refusal::Invalid(format!(
            "`next_layer` is {layer}, and the build has layers 1 to {}",
            build.layer_count
        ))),
        _ => Ok(()),
    }
}

fn check_fields(action: &Action) -> Result<(), String> {
    let (needed, optional) = match action.kind {
        ActionKind::Acknowledge => (None, Some("alarm")),
        ActionKind::FalseAlarm => (Some("alarm"), None),
        ActionKind::Note if action.text.is_none() => return Err("a note needs `text`".into()),
        ActionKind::Note => (None, Some("layer")),
        ActionKind::StopJudging | ActionKind::ResumeJudging => (Some("part"), None),
        ActionKind::CorrectLayer => (Some("next_layer"), None),
        ActionKind::NewBuild => (None, Some("name")),
        ActionKind::Notice => return Err("only the daemon writes a notice; use a note".into()),
    };
    let fields = [
        ("alarm", action.alarm.is_some()),
        ("layer", action.layer.is_some()),
        ("part", action.part.is_some()),
        ("next_layer", action.next_layer.is_some()),
        ("name", action.name.is_some()),
    ];
    for (field, is_given) in fields {
        if !is_given && needed == Some(field) {
            return Err(format!("this kind of action needs `{field}`"));
        }
        if is_given && ![needed, optional].contains(&Some(field)) {
            return Err(format!("this kind of action takes no `{field}`"));
        }
    }
    Ok(())
}

fn check_texts(action: &Action) -> Result<(), String> {
    let is_note = action.kind == ActionKind::Note;
    for (field, text, max_chars, needs_words) in [
        ("by", &action.by, MAX_NAME_CHARS, false),
        ("name", &action.name, MAX_NAME_CHARS, true),
        ("text", &action.text, MAX_TEXT_CHARS, is_note),
    ] {
        let Some(text) = text else { continue };
        if text.chars().count() > max_chars {
            return Err(format!("`{field}` is longer than {max_chars} characters"));
        }
        if needs_words && text.trim().is_empty() {
            return Err(format!("`{field}` is empty"));
        }
    }
    Ok(())
}
