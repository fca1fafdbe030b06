//! A hypothesis about the set-up, as fitted to one frame.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::fit::SectionFit;
use crate::config::Advice;

/// As an error for [`roundest`], this drops only the noise of binary fractions.
pub const EXACT_MM: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum MistakeKind {
    Orientation,
    FieldOfView,
    Height,
    Placing,
}

impl MistakeKind {
    pub const ALL: [Self; 4] = [
        Self::Orientation,
        Self::FieldOfView,
        Self::Height,
        Self::Placing,
    ];
}

pub struct Explanation {
    pub kind: MistakeKind,
    pub advice: Vec<Advice>,
    pub fit: SectionFit,
    /// Ranks those that fit alike: 1 for a flip, which has nothing to adjust, and 3 for a moved part.
    pub oddness: f64,
    /// Whether no defect could look like it.
    pub is_evident: bool,
}

pub fn has_same_keys(a: &[Advice], b: &[Advice]) -> bool {
    let keys = |all: &[Advice]| BTreeSet::from_iter(all.iter().map(|advice| advice.key.clone()));
    keys(a) == keys(b)
}

/// The first of `usual` that is within `error` of `value`, or else the roundest number that is.
pub fn roundest(value: f64, error: f64, usual: &[f64]) -> f64 {
    let per_unit = [0.1, 0.2, 1.0, 2.0, 10.0, 20.0, 100.0, 1000.0];
    // Adding zero turns -0 into 0.
    let rounded = per_unit.map(|steps| (value * steps).round() / steps + 0.0);
    let mut choices = usual.iter().copied().chain(rounded);
    (choices.find(|choice| (choice - value).abs() <= error)).unwrap_or(rounded[rounded.len() - 1])
}
