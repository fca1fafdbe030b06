//! Checks what an operator asks for, and sends it to whoever carries it out.

use std::sync::Arc;

use super::mailbox::Order;
use super::{Monitor, Refusal};
use crate::config::Role;
use crate::store::{Action, ActionKind, Build, LogEntry};

const MAX_NAME_CHARS: usize = 100;
const MAX_TEXT_CHARS: usize = 4_000;

impl Monitor {
    /// Carries out an operator's action, and waits until it is stored.
    pub fn act(&self, mut action: Action) -> Result<LogEntry, Refusal> {
        if self.live.read().is_read_only {
            let cause = "this is a view of a stored folder, which takes no actions";
            return Err(Refusal::Conflict(cause.into()));
        }
        let build = self.build_of(&action)?;
        validate(&action, &build)?;
        if action.kind == ActionKind::NewBuild {
            // The configuration's serial numbers are those of the parts that were just built.
            for part in self.config.details.serials.keys() {
                let serials = &mut action.details.get_or_insert_default().serials;
                serials.entry(part.clone()).or_default();
            }
        }
        match action.kind {
            kind if kind.is_paperwork() => Ok(self.ledger().log_in(build.id, action)?),
            ActionKind::Acknowledge | ActionKind::FalseAlarm => self.ledger().answer(action),
            _ => (self.ask(|reply| Order::Act(action, reply)))
                .unwrap_or_else(|| Err(Refusal::Conflict("ebmon is stopping".into()))),
        }
    }

    fn build_of(&self, action: &Action) -> Result<Arc<Build>, Refusal> {
        let current = self.build();
        match action.build {
            Some(id) if id != current.id && action.kind.is_paperwork() => {
                let build = self.store.build(Some(id))?.map(Arc::new);
                build.ok_or_else(|| Refusal::NotFound(format!("no build {id}")))
            }
            _ => Ok(current),
        }
    }
}

fn validate(action: &Action, build: &Build) -> Result<(), Refusal> {
    check_fields(action).map_err(Refusal::Invalid)?;
    check_texts(action).map_err(Refusal::Invalid)?;
    let is_part = |name: &str| (build.parts.iter()).any(|p| p.name == name && p.role == Role::Part);
    if let Some(name) = action.part.as_ref().filter(|name| !is_part(name)) {
        return Err(Refusal::NotFound(format!("no part is named {name:?}")));
    }
    if let Some(details) = &action.details {
        (details.check(is_part)).map_err(|invalid| Refusal::Invalid(invalid.to_string()))?;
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
    let (needed, optional): (&[&str], &[&str]) = match action.kind {
        ActionKind::Acknowledge => (&[], &["alarm"]),
        ActionKind::FalseAlarm => (&["alarm"], &[]),
        ActionKind::Note if action.text.is_none() => return Err("a note needs `text`".into()),
        ActionKind::Note => (&[], &["layer", "part"]),
        ActionKind::StopJudging | ActionKind::ResumeJudging => (&["part"], &[]),
        ActionKind::CorrectLayer => (&["next_layer"], &[]),
        ActionKind::NewBuild => (&[], &["name", "details"]),
        ActionKind::Decide if action.by.is_none() => return Err("a decision needs `by`".into()),
        ActionKind::Decide => (&["part", "decision"], &[]),
        ActionKind::Describe => (&["details"], &[]),
        ActionKind::Notice => return Err("only the daemon writes a notice; use a note".into()),
    };
    let fields = [
        ("alarm", action.alarm.is_some()),
        ("layer", action.layer.is_some()),
        ("part", action.part.is_some()),
        ("next_layer", action.next_layer.is_some()),
        ("name", action.name.is_some()),
        ("machine", action.machine.is_some()),
        ("decision", action.decision.is_some()),
        ("details", action.details.is_some()),
    ];
    for (field, is_given) in fields {
        if !is_given && needed.contains(&field) {
            return Err(format!("this kind of action needs `{field}`"));
        }
        if is_given && !needed.contains(&field) && !optional.contains(&field) {
            return Err(format!("this kind of action takes no `{field}`"));
        }
    }
    Ok(())
}

fn check_texts(action: &Action) -> Result<(), String> {
    let is_note = action.kind == ActionKind::Note;
    let is_decision = action.kind == ActionKind::Decide;
    for (field, text, max_chars, needs_words) in [
        ("by", &action.by, MAX_NAME_CHARS, is_decision),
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
