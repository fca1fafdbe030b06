//! Scores results against the truth.

use serde::{Deserialize, Serialize};

use super::truth::{Defect, Event, Truth};
use crate::config::Advice;
use crate::gauge::{FindingKind, LayerResult, Verdict};

/// How far outside a defect's box the centre of its finding may lie.
const REACH_MM: f64 = 0.3;
/// The lower ends of the classes of defect size.
pub const SIZE_CLASSES_MM2: [f64; 7] = [0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0];

/// What is scored of a result. Results from other tools need no more than this.
#[derive(Clone, Debug, Deserialize)]
pub struct Judged {
    pub layer: u32,
    pub verdict: Verdict,
    #[serde(default)]
    pub reasons: Vec<String>,
    pub findings: Vec<ScoredFinding>,
    #[serde(default)]
    pub advice: Vec<Advice>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct ScoredFinding {
    pub kind: FindingKind,
    pub area_mm2: f64,
    pub centre_mm: [f64; 2],
}

impl From<LayerResult> for Judged {
    fn from(result: LayerResult) -> Self {
        let findings = result.findings.iter().map(|finding| ScoredFinding {
            kind: finding.kind,
            area_mm2: finding.area_mm2,
            centre_mm: finding.centre_mm,
        });
        Self {
            layer: result.layer,
            verdict: result.verdict,
            findings: findings.collect(),
            reasons: result.reasons,
            advice: result.advice,
        }
    }
}

/// `count` out of `of`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Proportion {
    pub count: u32,
    pub of: u32,
}

impl Proportion {
    pub fn note(&mut self, counts: bool) {
        self.count += u32::from(counts);
        self.of += 1;
    }
}

impl std::fmt::Display for Proportion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { count, of } = *self;
        if of == 0 {
            return f.pad("-");
        }
        f.pad(&format!(
            "{count}/{of} {:5.1}%",
            100.0 * f64::from(count) / f64::from(of)
        ))
    }
}

/// A layer is *good* if go is its only right verdict, and *bad* if go is wrong.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Score {
    pub right_verdicts: Proportion,
    /// Of the good layers.
    pub false_no_go: Proportion,
    /// Of the good layers.
    pub false_unknown: Proportion,
    /// Of the bad layers.
    pub false_go: Proportion,
    /// Of all layers. With the right set-up, any is wrong.
    pub advised: Proportion,
    /// Findings in good layers that are at no defect, against the number of good layers.
    pub spurious_findings: Proportion,
    /// Of the defects in no-go layers.
    pub defects_located: Proportion,
    /// Defects of 1 mm² or more with no finding, or in a layer that was wrongly passed.
    pub large_defects_missed: Proportion,
    /// Of the defects in go layers, but for shallow pores.
    pub pores_listed: Proportion,
    pub shallow_pores_listed: Proportion,
    /// Defects with a finding, for each of [`SIZE_CLASSES_MM2`], but for shallow pores.
    pub found_by_size: [Proportion; SIZE_CLASSES_MM2.len()],
}

/// One way in which a result differs from the truth.
#[derive(Clone, Debug, Serialize)]
pub struct Mistake {
    pub layer: u32,
    pub event: String,
    /// A wrong verdict, a missed no-go defect or advice, as against a missed pore or a spurious finding.
    pub grave: bool,
    pub what: String,
}

impl Score {
    /// Counts one layer. A layer with no result is `None`, and always wrong.
    pub fn add(&mut self, truth: &Truth, result: Option<&Judged>) -> Vec<Mistake> {
        let findings = result.map_or(&[][..], |result| &result.findings);
        let verdict = result.map(|result| result.verdict);
        let mut mistakes = Vec::new();
        let mut note = |grave, what| {
            let (layer, event) = (truth.layer, truth.event.clone());
            mistakes.push(Mistake {
                layer,
                event,
                grave,
                what,
            });
        };
        if !self.add_verdict(truth, verdict) {
            let said = result.map_or("no result".into(), said);
            let right = truth.verdict.as_str();
            note(true, format!("should be {right}, but got {said}"));
        }
        let advice = result.and_then(|result| result.advice.first());
        self.advised.note(advice.is_some());
        if let Some(Advice { key, why, .. }) = advice {
            note(true, format!("advised to change {key}, as {why}"));
        }
        for defect in &truth.defects {
            if !self.add_defect(truth, defect, findings, verdict) {
                let Defect {
                    area_mm2, bbox_mm, ..
                } = defect;
                let what = format!("no finding for {area_mm2} mm² in {bbox_mm:?} mm");
                note(!truth.allows(Verdict::Go), what);
            }
        }
        if is_good(truth) {
            self.spurious_findings.of += 1;
            let is_spurious = |finding: &&ScoredFinding| {
                !truth.defects.iter().any(|defect| is_at(finding, defect))
            };
            for finding in findings.iter().filter(is_spurious) {
                self.spurious_findings.count += 1;
                let (area_mm2, centre_mm) = (finding.area_mm2, finding.centre_mm);
                let what = format!("spurious finding of {area_mm2} mm² at {centre_mm:?} mm");
                note(false, what);
            }
        }
        mistakes
    }

    /// Returns whether the verdict is right.
    fn add_verdict(&mut self, truth: &Truth, verdict: Option<Verdict>) -> bool {
        let is_right = verdict.is_some_and(|verdict| truth.allows(verdict));
        self.right_verdicts.note(is_right);
        if is_good(truth) {
            self.false_no_go.note(verdict == Some(Verdict::NoGo));
            self.false_unknown
                .note(verdict.is_none_or(|verdict| verdict == Verdict::Unknown));
        } else if !truth.allows(Verdict::Go) {
            self.false_go.note(verdict == Some(Verdict::Go));
        }
        is_right
    }

    /// Returns whether the defect was found.
    fn add_defect(
        &mut self,
        truth: &Truth,
        defect: &Defect,
        findings: &[ScoredFinding],
        verdict: Option<Verdict>,
    ) -> bool {
        let found = is_found(defect, findings);
        if truth.event == Event::ShallowPores.to_string() {
            self.shallow_pores_listed.note(found);
            return found;
        }
        match truth.verdict {
            Verdict::NoGo => self.defects_located.note(found),
            Verdict::Go => self.pores_listed.note(found),
            Verdict::Unknown => {}
        }
        if defect.area_mm2 >= 1.0 {
            let was_passed = verdict == Some(Verdict::Go) && !truth.allows(Verdict::Go);
            self.large_defects_missed.note(!found || was_passed);
        }
        let class = SIZE_CLASSES_MM2[1..].partition_point(|&least| least <= defect.area_mm2);
        self.found_by_size[class].note(found);
        found
    }
}

fn is_good(truth: &Truth) -> bool {
    truth.verdict == Verdict::Go && truth.also.is_empty()
}

fn said(result: &Judged) -> String {
    match result.reasons.first() {
        Some(reason) => format!("{} ({reason})", result.verdict.as_str()),
        None => result.verdict.as_str().into(),
    }
}

pub fn is_found(defect: &Defect, findings: &[ScoredFinding]) -> bool {
    findings.iter().any(|finding| is_at(finding, defect))
}

/// Goes by the centre, so that a finding over the whole frame does not locate everything in it.
fn is_at(finding: &ScoredFinding, defect: &Defect) -> bool {
    let [x_min, y_min, x_max, y_max] = defect.bbox_mm;
    let [x, y] = finding.centre_mm;
    finding.kind == defect.kind
        && (x_min - REACH_MM..=x_max + REACH_MM).contains(&x)
        && (y_min - REACH_MM..=y_max + REACH_MM).contains(&y)
}
