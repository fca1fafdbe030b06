//! Where the signal changes its character, to within two lines.
//!
//! Each window of samples is compared with the one before, by its level and its roughness. A window
//! is one line long, since its mean then does not depend on where in a row it begins. A wide wall in
//! a picture makes a break too.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::acquire::scan::Scan;

/// Roughness changes by this factor only where the beam begins to do something else.
const MAX_ROUGHNESS_RATIO: f64 = 2.5;
/// The level changes by this factor only with the beam's current.
const MAX_LEVEL_RATIO: f64 = 1.8;
/// A change that is worth a closer look: of the roughness as a factor, and of the level in roughnesses.
const MIN_BREAK: f64 = 1.4;

/// What a stretch of samples is like.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Look {
    pub level: f64,
    /// The usual step from one sample to the next, and at least one count.
    pub roughness: f64,
}

impl Look {
    /// `None` if under a quarter of `indices` arrived.
    pub fn of(scan: &Scan, indices: Range<usize>) -> Option<Self> {
        let (mut count, mut sum, mut steps) = (0, 0_u64, 0_u64);
        for span in scan.spans_within(indices.clone()) {
            let samples = &scan.samples()[span];
            let step = |(&a, &b): (&u16, &u16)| u64::from(a.abs_diff(b));
            count += samples.len();
            sum += samples.iter().map(|&sample| u64::from(sample)).sum::<u64>();
            steps += samples.iter().zip(&samples[1..]).map(step).sum::<u64>();
        }
        (count * 4 > indices.len()).then(|| Self {
            level: sum as f64 / count as f64,
            roughness: steps as f64 / count as f64 + 1.0,
        })
    }

    /// Whether two scans of one build could differ this much.
    pub fn resembles(self, other: Self) -> bool {
        ratio(self.roughness, other.roughness) < MAX_ROUGHNESS_RATIO
            && ratio(self.level + 1.0, other.level + 1.0) < MAX_LEVEL_RATIO
    }
}

fn ratio(a: f64, b: f64) -> f64 {
    (a / b).max(b / a)
}

pub struct Break {
    pub within: Range<usize>,
    /// Whether the beam began something else while nothing arrived, so that no edge can be found.
    pub is_hidden: bool,
}

/// Follows a scan's samples from line to line.
#[derive(Default)]
pub struct Breaks {
    /// The first index that has not been looked at.
    pub cursor: usize,
    /// The last line that arrived, and how far before the cursor it begins.
    last: Option<(Look, usize)>,
}

impl Breaks {
    pub fn from(cursor: usize) -> Self {
        Self { cursor, last: None }
    }

    /// Looks at the next `period` samples.
    pub fn advance(&mut self, scan: &Scan, period: usize) -> Option<Break> {
        let look = Look::of(scan, self.cursor..self.cursor + period);
        self.cursor += period;
        if let Some((_, behind)) = &mut self.last {
            *behind += period;
        }
        let look = look?;
        let (last, behind) = self.last.replace((look, period))?;
        let change = ratio(look.roughness, last.roughness);
        let step = (look.level - last.level).abs() / look.roughness.min(last.roughness);
        let is_hidden = behind > 2 * period && !look.resembles(last);
        (change.max(step) > MIN_BREAK).then(|| Break {
            within: self.cursor.saturating_sub(behind)..self.cursor,
            is_hidden,
        })
    }
}
