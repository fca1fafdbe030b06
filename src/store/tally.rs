//! A build's running totals. They are stored with each result, so that no reader has to add them up.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Build;
use crate::config::Role;
use crate::gauge::{LayerResult, Verdict};

/// What the simulated logger calls itself.
pub const SIMULATOR_NAME: &str = "ebmon simulator";

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Tally {
    pub verdicts: VerdictCounts,
    pub parts: Vec<PartState>,
    /// Whether any scan came from the simulator.
    #[serde(default)]
    pub is_simulated: bool,
}

/// How many layers have each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
pub struct VerdictCounts {
    pub go: u32,
    pub no_go: u32,
    pub unknown: u32,
}

/// How a part has fared so far.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct PartState {
    pub name: String,
    pub role: Role,
    /// False once the operator has scrapped it.
    pub judged: bool,
    /// The gravest in any layer; null before the part begins.
    pub verdict: Option<Verdict>,
    pub no_go_layers: u32,
    pub unknown_layers: u32,
    pub first_no_go_layer: Option<u32>,
}

impl Tally {
    pub fn new(build: &Build) -> Self {
        let parts = build.parts.iter();
        Self {
            verdicts: VerdictCounts::default(),
            parts: parts
                .map(|part| PartState::new(part.name.clone(), part.role, true))
                .collect(),
            is_simulated: false,
        }
    }

    /// The totals before any layer, with the same parts scrapped.
    pub fn cleared(&self) -> Self {
        let parts = self.parts.iter();
        Self {
            verdicts: VerdictCounts::default(),
            parts: parts
                .map(|part| PartState::new(part.name.clone(), part.role, part.judged))
                .collect(),
            is_simulated: self.is_simulated,
        }
    }

    pub fn add(&mut self, result: &LayerResult) {
        self.verdicts.add(result.verdict);
        for seen in &result.parts {
            for part in self.parts.iter_mut().filter(|part| part.name == seen.name) {
                part.add(result.layer, seen.verdict);
            }
        }
    }

    pub fn note_logger(&mut self, name: &str) {
        self.is_simulated |= name == SIMULATOR_NAME;
    }

    pub fn set_judged(&mut self, name: &str, judged: bool) {
        for part in self.parts.iter_mut().filter(|part| part.name == name) {
            part.judged = judged;
        }
    }
}

impl VerdictCounts {
    pub fn add(&mut self, verdict: Verdict) {
        match verdict {
            Verdict::Go => self.go += 1,
            Verdict::NoGo => self.no_go += 1,
            Verdict::Unknown => self.unknown += 1,
        }
    }

    pub fn all_go(&self) -> bool {
        self.no_go == 0 && self.unknown == 0
    }
}

impl PartState {
    pub fn new(name: String, role: Role, judged: bool) -> Self {
        Self {
            name,
            role,
            judged,
            verdict: None,
            no_go_layers: 0,
            unknown_layers: 0,
            first_no_go_layer: None,
        }
    }

    pub fn add(&mut self, layer: u32, verdict: Verdict) {
        self.verdict = self.verdict.max(Some(verdict));
        match verdict {
            Verdict::Go => {}
            Verdict::Unknown => self.unknown_layers += 1,
            Verdict::NoGo => {
                self.no_go_layers += 1;
                self.first_no_go_layer = Some(self.first_no_go_layer.unwrap_or(layer).min(layer));
            }
        }
    }
}
