//! Numbers and findings, as an operator reads them.

use std::fmt;

use super::{Finding, FindingClass, FindingKind, LayerResult};
use crate::format::rounded;

/// Rounded down, so that only the whole reads as 1.
pub fn rounded_share(share: f64) -> f64 {
    (share * 1e6).floor() / 1e6
}

/// A size to about three figures.
pub fn figure(value: f64) -> f64 {
    rounded(
        value,
        if value >= 10.0 {
            1
        } else if value >= 0.1 {
            2
        } else {
            4
        },
    )
}

pub fn square_mm(area_mm2: f64) -> String {
    format!("{} mm²", figure(area_mm2))
}

/// Rounded down, so that a share under a limit never reads as the limit.
pub fn percent(share: f64) -> String {
    format!("{}%", (share * 1000.0 + 1e-9).floor() / 10.0)
}

pub fn place([x_mm, y_mm]: [f64; 2]) -> String {
    format!("({:.1}, {:.1}) mm", rounded(x_mm, 1), rounded(y_mm, 1))
}

pub fn place_of_box([left, bottom, right, top]: [f64; 4]) -> String {
    place([left.midpoint(right), bottom.midpoint(top)])
}

impl fmt::Display for FindingClass {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Pore => "pore",
            Self::UnfusedArea => "unfused area",
            Self::ShortFeed => "short feed or rake streak",
            Self::FallenMetallisation => "fallen metallisation",
            Self::LostFeature => "lost feature",
            Self::DisplacedPart => "displaced part",
            Self::ThinFeature => "thin feature",
            Self::ThickFeature => "thick feature",
            Self::ClosedChannel => "closed channel",
        })
    }
}

impl Finding {
    /// Such as "1.9 mm² missing from bracket at (3.2, -4.1) mm", for one of its parts.
    pub(super) fn in_words(&self, part: Option<&str>) -> String {
        let what = match (self.class, self.kind, part) {
            (FindingClass::ThinFeature, _, Some(part)) => {
                format!("missing from features of {part} that are too thin")
            }
            (FindingClass::ThickFeature, _, Some(part)) => {
                format!("of excess on features of {part} that are too thick")
            }
            (FindingClass::ClosedChannel, _, Some(part)) => {
                format!("of excess closing channels of {part}")
            }
            (_, FindingKind::Missing, Some(part)) => format!("missing from {part}"),
            (_, FindingKind::Missing, None) => "missing".into(),
            (_, FindingKind::Excess, Some(part)) => format!("of excess on {part}"),
            (_, FindingKind::Excess, None) => "of excess in the powder".into(),
        };
        format!(
            "{} {what} at {}",
            square_mm(self.area_mm2),
            place(self.centre_mm)
        )
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.in_words(self.part.as_deref()))
    }
}

/// One line for a terminal or a log.
impl fmt::Display for LayerResult {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let verdict = self.verdict.as_str().to_uppercase();
        let detail = match (&self.reasons[..], self.findings.len()) {
            ([], 0) => String::new(),
            ([], 1) => "1 small finding".into(),
            ([], count) => format!("{count} small findings"),
            ([reason], _) => reason.clone(),
            ([reason, others @ ..], _) => format!("{reason} (and {} more)", others.len()),
        };
        let file = (self.file.as_ref()).map_or(String::new(), |file| format!("{file}  "));
        // A part's name must not be able to steer the terminal.
        let line = format!(
            "layer {:>5}  {:>8.3} mm  {verdict:<7}  {file}{detail}",
            self.layer, self.z_mm
        )
        .replace(char::is_control, " ");
        out.write_str(line.trim_end())
    }
}
