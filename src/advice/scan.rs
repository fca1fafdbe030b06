//! Mistakes about the scan: the way round that it lies, and its field of view.

use glam::{DMat2, DVec2};
use rayon::prelude::*;

use super::case::{Case, bed};
use super::explanation::{EXACT_MM, Explanation, MistakeKind, roundest};
use super::fit::SectionFit;
use super::matching::{Match, Matcher, corners_mm};
use crate::config::{Advice, CalibrationConfig, RegistrationLimits};

/// Fields are tried in steps of this ratio, so many of them to either side: from a third as wide to
/// three times.
const SCALE_STEP: f64 = 1.06;
const SCALE_STEPS: i32 = 20;
/// How many of the best rough matches are refined.
const REFINED: usize = 3;
/// How far a scan's own gain may be from true, and a part's size. A field is rounded by no more.
const GAIN_ERROR: f64 = 0.015;
const SIZE_ERROR_MM: f64 = 0.15;
/// A change of the field by this share is more than any defect makes.
const EVIDENT_SHARE: f64 = 0.1;
/// Machines scan a round width, about their origin or from it. Any other field is less likely.
const ROUND_WIDTH_MM: f64 = 5.0;
const USUAL_FIELD_ODDNESS: f64 = 2.4;
const ODD_WIDTH_ODDNESS: f64 = 3.3;
const ODD_PLACE_ODDNESS: f64 = 4.5;

/// The flips and turns that explain the picture.
pub fn orientations(case: &Case) -> Vec<Explanation> {
    let own = &case.config.calibration;
    // Two bits for the flips, and two for the turns.
    let all = (0..16).map(|bits: u8| CalibrationConfig {
        flip_x: own.flip_x ^ (bits & 1 != 0),
        flip_y: own.flip_y ^ (bits & 2 != 0),
        quarter_turns: (own.quarter_turns + (bits >> 2)) % 4,
        ..*own
    });
    // Each can be written in two ways, of which the one that changes fewer keys is kept.
    let mut others: Vec<_> = all.collect();
    others.sort_by_key(|other| changes(own, other, "").len());
    let mut known = Vec::new();
    others.retain(|other| {
        let is_new = !known.contains(&normal_form(other));
        known.push(normal_form(other));
        is_new
    });
    let explain = |other: &CalibrationConfig| {
        let picture = bed(&case.scan, other, case.config);
        let (matcher, edges) = (Matcher::new(&picture), &case.section.edges);
        let rough = matcher.near(edges, Default::default(), case.limits().max_shift_mm);
        let pose = case
            .is_promising(rough)
            .then(|| matcher.register(edges, case.limits()))?
            .pose;
        let why = format!("the scan shows the bed {}", describe(other));
        let advice = changes(own, other, &why);
        Some(Explanation {
            kind: MistakeKind::Orientation,
            fit: SectionFit::new(&picture, &case.section, pose),
            oddness: advice.len() as f64 + case.oddness_of(pose),
            is_evident: case.memory.sound_layers.is_none(),
            advice,
        })
    };
    others[1..].par_iter().filter_map(explain).collect()
}

/// Whether it mirrors, and then its turns. A flip of Y is a flip of X and a half turn.
fn normal_form(calibration: &CalibrationConfig) -> (bool, u8) {
    let turns = calibration.quarter_turns + 2 * u8::from(calibration.flip_y);
    (calibration.flip_x != calibration.flip_y, turns % 4)
}

fn describe(calibration: &CalibrationConfig) -> &'static str {
    match normal_form(calibration) {
        (false, 0) => "the right way round",
        (false, 1) => "turned a quarter anticlockwise",
        (false, 2) => "turned half round",
        (false, _) => "turned a quarter clockwise",
        (true, 0) => "mirrored left to right",
        (true, 2) => "mirrored top to bottom",
        (true, _) => "mirrored about a diagonal",
    }
}

fn changes(own: &CalibrationConfig, other: &CalibrationConfig, why: &str) -> Vec<Advice> {
    let keys = [
        ("flip_x", own.flip_x != other.flip_x, other.flip_x.into()),
        ("flip_y", own.flip_y != other.flip_y, other.flip_y.into()),
        (
            "quarter_turns",
            own.quarter_turns != other.quarter_turns,
            other.quarter_turns.into(),
        ),
    ];
    let changed = keys.into_iter().filter(|&(_, differs, _)| differs);
    changed
        .map(|(key, _, value)| Advice::new("calibration", key, value, why))
        .collect()
}

/// Another field of view that explains the picture: of this shape, or of one with square pixels.
pub fn field_of_view(case: &Case) -> Option<Explanation> {
    let grid = case.config.imaging.grid();
    // One of several fields has no key of its own.
    if case.memory.sound_layers.is_some() || grid.fov_mm != case.picture.grid.fov_mm {
        return None;
    }
    let (matcher, edges) = (&case.matcher, &case.section.edges);
    let [across_mm, down_mm] = grid.pixel_mm();
    let squaring = (across_mm / down_mm).sqrt();
    let mut shapes = vec![DVec2::ONE];
    if (squaring - 1.0).abs() > GAIN_ERROR {
        shapes.push(DVec2::new(squaring, 1.0 / squaring));
    }
    let scales = (-SCALE_STEPS..=SCALE_STEPS).map(|step| SCALE_STEP.powi(step));
    let scales: Vec<_> = scales
        .flat_map(|scale| shapes.iter().map(move |shape| shape * scale))
        .collect();
    let rough = scales
        .par_iter()
        .map(|&scale| matcher.anywhere(edges, DMat2::from_diagonal(scale)));
    let mut rough: Vec<_> = rough.collect();
    rough.sort_by(|a, b| b.score.total_cmp(&a.score));
    let limits = RegistrationLimits {
        max_scale_percent: (SCALE_STEP - 1.0) * 200.0,
        ..*case.limits()
    };
    let refined = rough.iter().take(REFINED).map(|rough| {
        let start = matcher.closer(edges, rough.pose).pose;
        matcher.refine(edges, start, &limits, |_| true)
    });
    let pose = Match::best(refined)?.pose;

    let [x_min, y_min, x_max, y_max] = grid.fov_mm;
    let own_size = DVec2::new(x_max - x_min, y_max - y_min);
    let own_middle = DVec2::from(grid.centre_mm());
    let size = own_size / DVec2::new(pose.x_axis.length(), pose.y_axis.length());
    let middle = pose.inverse().transform_point2(own_middle);
    let [low, high] = corners_mm(edges);
    let error = GAIN_ERROR.min(case.limits().max_scale_percent / 100.0)
        + SIZE_ERROR_MM / low.distance(high).max(1.0);
    let [(x_min, x_max), (y_min, y_max)] = [0, 1].map(|axis| {
        let size_mm = roundest(size[axis], size[axis] * error, &[own_size[axis]]);
        let usual = [own_middle[axis], 0.0, size_mm / 2.0];
        let middle_mm = roundest(middle[axis], case.limits().max_shift_mm / 2.0, &usual);
        (middle_mm - size_mm / 2.0, middle_mm + size_mm / 2.0)
    });
    let fov_mm = [x_min, y_min, x_max, y_max].map(|mm| roundest(mm, EXACT_MM, &[]));
    let is_at_origin = x_min == -x_max && y_min == -y_max || [x_min, y_min] == [0.0; 2];
    let change =
        ((size - own_size).abs().max((middle - own_middle).abs()) / own_size).max_element();
    let why = format!(
        "the design fits a scan of {:.1} x {:.1} mm with its middle at ({:.1}, {:.1}) mm",
        size.x, size.y, middle.x, middle.y
    );
    let advice = Advice::new("imaging", "fov_mm", fov_mm.to_vec().into(), &why);
    (fov_mm != grid.fov_mm).then(|| Explanation {
        kind: MistakeKind::FieldOfView,
        fit: SectionFit::new(&case.picture, &case.section, pose),
        oddness: match (is_at_origin, (x_max - x_min) % ROUND_WIDTH_MM == 0.0) {
            (true, true) => USUAL_FIELD_ODDNESS,
            (true, false) => ODD_WIDTH_ODDNESS,
            (false, _) => ODD_PLACE_ODDNESS,
        },
        is_evident: change >= EVIDENT_SHARE,
        advice: vec![advice],
    })
}
