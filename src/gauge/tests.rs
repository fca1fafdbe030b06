//! The gauge alone, on levelled images that are drawn here and have met no sensor.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::Vec2;
use image::GrayImage;

use super::CauseKind::*;
use super::Verdict::{Go, NoGo, Unknown};
use super::*;
use crate::config::{Config, Role};
use crate::imaging::{Expected, Grey, Observed, levelled_value};
use crate::raster::{Bitmap, Plane};
use crate::reference::{PartInfo, ReferenceLayer};

const SIDE_PX: usize = 400;
const PIXEL_MM: f32 = 0.05;

/// A 20 mm bed: part `a` is a 10 mm square, and `b` is whatever a test draws below it.
struct Bed {
    limits: Limits,
    expected: Expected,
    recent: Bitmap,
    baseline: Baseline,
    scrapped: BTreeSet<String>,
    tracker: Tracker,
    fixtures: Fixtures,
    lost_rows: std::ops::Range<usize>,
    blur_mm: f32,
}

fn in_box(at: Vec2, [left, top, right, bottom]: [f32; 4]) -> bool {
    (left..right).contains(&at.x) && (top..bottom).contains(&at.y)
}

fn in_a(at: Vec2) -> bool {
    in_box(at, [1.0, 1.0, 11.0, 11.0])
}

fn in_bar(at: Vec2) -> bool {
    in_box(at, [1.0, 13.0, 11.0, 17.0])
}

fn struts(radius_mm: f32) -> impl Fn(Vec2) -> bool {
    move |at| {
        in_box(at, [1.5, 13.5, 10.5, 18.0]) && (at % 1.5).distance(Vec2::splat(0.75)) < radius_mm
    }
}

fn place_mm(column: usize, row: usize) -> Vec2 {
    (Vec2::new(column as f32, row as f32) + 0.5) * PIXEL_MM
}

impl Bed {
    fn new(in_b: impl Fn(Vec2) -> bool, [of_a, tables]: [&str; 2]) -> Self {
        let config: Config = toml::from_str(&format!(
            "[[build.parts]]\nfile = 'a'\n{of_a}\n[[build.parts]]\nfile = 'b'\n\
             [imaging]\nfov_mm = [0, 0, 20, 20]\nsize_px = [{SIDE_PX}, {SIDE_PX}]\n{tables}"
        ))
        .unwrap();
        let parts = ["a", "b"].map(|name| PartInfo {
            name: name.into(),
            role: Role::Part,
        });
        let design = ReferenceLayer::from_fn(SIDE_PX, SIDE_PX, |column, row| {
            let at = place_mm(column, row);
            in_a(at).then_some(0).or(in_b(at).then_some(1))
        });
        Self {
            limits: Limits::new(&config, &parts),
            expected: Expected::new(Arc::new(design), &parts, config.imaging.ignored()),
            recent: Bitmap::empty(SIDE_PX, SIDE_PX),
            baseline: Baseline::default(),
            scrapped: BTreeSet::new(),
            tracker: Tracker::default(),
            fixtures: Fixtures::default(),
            lost_rows: 0..0,
            blur_mm: 0.06,
        }
    }

    fn plain() -> Self {
        Self::new(in_bar, ["", ""])
    }

    /// Judges the design, with the share of melt that `change` gives wherever it gives one.
    fn judge_in_full(&mut self, change: impl Fn(Vec2) -> Option<f32>) -> Judgement {
        let shares = (0..SIDE_PX * SIDE_PX).map(|index| {
            let (column, row) = (index % SIDE_PX, index / SIDE_PX);
            let designed = f32::from(u8::from(self.expected.parts.get(column, row)));
            change(place_mm(column, row)).unwrap_or(designed)
        });
        let shares = Plane::new(SIDE_PX, shares).blurred([f64::from(self.blur_mm / PIXEL_MM); 2]);
        let values = shares.values.into_iter().map(levelled_value).collect();
        let levelled = GrayImage::from_raw(SIDE_PX as u32, SIDE_PX as u32, values).unwrap();
        let mut lost = Bitmap::empty(SIDE_PX, SIDE_PX);
        self.lost_rows
            .clone()
            .for_each(|row| lost.fill(row, 0..SIDE_PX));
        let coverage = 1.0 - self.lost_rows.len() as f64 / SIDE_PX as f64;
        let seen = lost.or(&self.expected.ignored).inverted();
        let observed = Observed {
            solid: Bitmap::above(&levelled, levelled_value(0.5)).and(&seen),
            grey: Some(Grey::without_noise(&levelled, &self.limits.grid)),
            usable_share: coverage,
            levelled,
            seen,
            ..Observed::blind(&self.limits.grid)
        };
        let layer = Layer {
            limits: &self.limits,
            span: LayerSpan {
                layer: 100,
                bottom_mm: 4.95,
                top_mm: 5.0,
            },
            design: &self.expected.design,
            expected: &self.expected,
            recent: &self.recent,
            observed: &observed,
            changes: None,
            baseline: &self.baseline,
            scrapped: &self.scrapped,
        };
        let judgement = judge(&layer, coverage, &mut self.tracker, &mut self.fixtures);
        self.baseline.learn(&judgement.result.parts);
        judgement
    }

    fn judge(&mut self, change: impl Fn(Vec2) -> Option<f32>) -> LayerResult {
        self.judge_in_full(change).result
    }

    /// Judges a layer in which `a` has the melt that `melt` gives.
    fn judge_a(&mut self, melt: impl Fn(Vec2) -> f32) -> LayerResult {
        self.judge(|at| in_a(at).then(|| melt(at)))
    }
}

fn kinds(result: &LayerResult) -> Vec<CauseKind> {
    result.causes.iter().map(|cause| cause.kind).collect()
}

fn verdicts(result: &LayerResult) -> Vec<Verdict> {
    result.parts.iter().map(|part| part.verdict).collect()
}

fn shares(result: &LayerResult) -> SurfaceShares {
    result.parts[0].surface.unwrap()
}

/// Pits of this radius and depth, on a skewed grid.
fn pitted(pitch_mm: f32, radius_mm: f32, depth: f32) -> impl Fn(Vec2) -> f32 {
    move |at| {
        let in_cell = Vec2::from_angle(0.4)
            .rotate(at)
            .rem_euclid(Vec2::splat(pitch_mm));
        1.0 - depth
            * f32::from(u8::from(
                in_cell.distance(Vec2::splat(pitch_mm / 2.0)) < radius_mm,
            ))
    }
}

fn grooved(depth: f32) -> impl Fn(Vec2) -> f32 {
    move |at| {
        1.0 - depth * (-(((at.x + 0.6 * at.y.sin()).rem_euclid(2.5) - 1.25) / 0.3).powi(2)).exp()
    }
}

#[test]
fn a_sound_layer_has_no_cause_and_a_sound_surface() {
    let result = Bed::plain().judge(|_| None);
    assert_eq!((result.verdict, &result.causes[..]), (Go, &[][..]));
    assert_eq!(shares(&result), SurfaceShares::default());
    assert_eq!(result.parts[0].melt_percent, Some(100.0));
}

#[test]
fn each_state_of_a_surface_is_told_from_the_others() {
    let waves = |at: Vec2| 1.0 + 0.2 * (1.5 * at.x).sin() * at.y.cos();
    let cases: [(&dyn Fn(Vec2) -> f32, CauseKind); 5] = [
        (&pitted(0.9, 0.27, 0.37), Porous),
        (&pitted(0.55, 0.08, 1.0), Porous),
        (&grooved(0.15), Bulging),
        (&waves, Bulging),
        (&|_| 0.65, Dull),
    ];
    for (melt, kind) in cases {
        let result = Bed::plain().judge_a(melt);
        assert_eq!(
            (kinds(&result).first(), verdicts(&result)),
            (Some(&kind), vec![NoGo, Go]),
            "{result:#?}"
        );
        let shares = shares(&result);
        let percent = match kind {
            Porous => shares.porous_percent,
            Bulging => shares.bulging_percent,
            _ => shares.dull_percent,
        };
        assert!(percent > 50.0, "{kind}: {shares:?}");
    }
}

#[test]
fn streaks_a_dim_band_faint_shading_and_a_few_pores_leave_a_surface_sound() {
    let streaked = |at: Vec2| {
        1.0 + 0.025 * (5.0 * at.x).sin() - 0.08 * f32::from(u8::from((4.0..6.0).contains(&at.y)))
    };
    let shaded = |at: Vec2| 1.0 + 0.115 * (1.2 * at.x).sin();
    let cases: [&dyn Fn(Vec2) -> f32; 3] = [&streaked, &shaded, &pitted(4.5, 0.25, 1.0)];
    for melt in cases {
        let result = Bed::plain().judge_a(melt);
        assert_eq!(
            (result.verdict, shares(&result)),
            (Go, SurfaceShares::default()),
            "{result:#?}"
        );
    }
}

#[test]
fn the_surface_image_shows_where_each_state_is() {
    let judgement = Bed::plain()
        .judge_in_full(|at| in_box(at, [1.0, 1.0, 6.0, 11.0]).then(|| pitted(0.9, 0.27, 0.37)(at)));
    let indices = judgement.surface.indices();
    let at = |x_mm: usize, y_mm: usize| indices[20 * y_mm * SIDE_PX + 20 * x_mm];
    assert_eq!(
        [at(3, 6), at(9, 6), at(5, 15), at(15, 15)],
        [SurfaceState::Porous as u8, 1, 1, 0]
    );
}

#[test]
fn a_limit_can_be_raised_or_turned_off_for_one_part() {
    for limit in ["false", "'off'", "100"] {
        let mut bed = Bed::new(
            in_bar,
            [&format!("gauge.max_bulging_percent = {limit}"), ""],
        );
        assert_eq!(bed.judge_a(grooved(0.15)).verdict, Go);
        let both = bed.judge(|at| (in_a(at) || in_bar(at)).then(|| grooved(0.15)(at)));
        assert_eq!(verdicts(&both), [Go, NoGo]);
    }
}

#[test]
fn a_bright_patch_is_a_cause_with_a_place() {
    let result = Bed::plain().judge(|at| in_box(at, [4.0, 4.0, 6.0, 5.5]).then_some(1.45));
    let [cause] = &result.causes[..] else {
        panic!("{result:#?}")
    };
    assert_eq!(
        (cause.kind, cause.part.as_deref(), cause.limit),
        (BrightPatch, Some("a"), Some(1.0))
    );
    assert!(
        (cause.value.unwrap() - 3.0).abs() < 0.5 && (cause.bbox_mm.unwrap()[0] - 4.0).abs() < 0.15,
        "{cause:?}"
    );
}

#[test]
fn slits_that_are_each_too_small_add_up() {
    let slits = |at: Vec2| {
        f32::from(u8::from(
            !(in_box(at, [1.5, 1.5, 10.5, 10.5]) && at.y % 0.75 < 0.2 && at.x % 2.0 < 1.4),
        ))
    };
    let result = Bed::new(in_bar, ["gauge.max_porosity_percent = 0.5", ""]).judge_a(slits);
    assert!(
        kinds(&result).contains(&Unmelted)
            && kinds(&result).contains(&Porosity)
            && !kinds(&result).contains(&Finding)
    );
    let part = &result.parts[0];
    assert!(
        (12.0..19.0).contains(&part.porosity_percent)
            && part.unmelted_percent == Some(part.porosity_percent),
        "{part:?}"
    );
}

#[test]
fn a_part_that_dims_a_little_at_a_time_does_not_take_its_baseline_along() {
    let mut bed = Bed::plain();
    let first_no_go =
        (0..40).find(|&layer| bed.judge_a(|_| 1.0 - 0.01 * layer as f32).verdict == NoGo);
    assert!((20..=25).contains(&first_no_go.unwrap()), "{first_no_go:?}");
    assert!((0..20).all(|_| kinds(&bed.judge_a(|_| 0.75)) == [Dull]));
}

#[test]
fn a_part_may_be_dimmer_than_the_plate_from_its_first_layer() {
    let mut bed = Bed::plain();
    assert!((0..3).all(|_| bed.judge_a(|_| 0.77).verdict == Go));
    assert_eq!(kinds(&bed.judge_a(|_| 0.65)), [Dull]);
}

#[test]
fn struts_are_judged_by_their_section_under_a_narrow_beam_and_a_wide_one() {
    for (blur_mm, radius_mm, class) in [
        (0.06, 0.35, None),
        (0.2, 0.35, None),
        (0.06, 0.29, None),
        (0.06, 0.43, None),
        (0.06, 0.21, Some(FindingClass::ThinFeature)),
        (0.06, 0.56, Some(FindingClass::ThickFeature)),
        (0.15, 0.56, Some(FindingClass::ThickFeature)),
    ] {
        let mut bed = Bed {
            blur_mm,
            ..Bed::new(struts(0.35), ["", ""])
        };
        let result =
            bed.judge(|at| (at.y > 12.0).then(|| f32::from(u8::from(struts(radius_mm)(at)))));
        let classes: Vec<_> = result
            .findings
            .iter()
            .map(|finding| finding.class)
            .collect();
        assert_eq!(
            (classes, result.verdict == Go),
            (Vec::from_iter(class), class.is_none()),
            "{blur_mm} {radius_mm}"
        );
        let (percent, right) = (
            result.parts[1].thin_section_percent.unwrap(),
            100.0 * f64::from(radius_mm / 0.35).powi(2),
        );
        assert!(
            (percent / right - 1.0).abs() < 0.15,
            "{percent} for {right}"
        );
    }
}

#[test]
fn a_leaning_strut_is_not_thick_where_its_last_layers_show_through() {
    let mut bed = Bed::new(struts(0.3), ["", ""]);
    let below = |at: Vec2| struts(0.3)(at - Vec2::new(0.35, 0.0));
    bed.recent = Bed::new(below, ["", ""]).expected.parts;
    let result = bed.judge(|at| (below(at) && !struts(0.3)(at)).then_some(0.8));
    assert_eq!((result.verdict, result.findings), (Go, vec![]));
    let thick = bed.judge(|at| struts(0.55)(at).then_some(1.0));
    assert_eq!(thick.findings[0].class, FindingClass::ThickFeature);
}

#[test]
fn the_blur_of_an_edge_just_outside_the_field_is_not_missing() {
    let mut bed = Bed::new(|at| at.y > 13.0, ["", ""]);
    assert_eq!(bed.judge(|at| (at.y > 19.9).then_some(0.0)).verdict, Go);
    assert_eq!(bed.judge(|at| (at.y > 19.6).then_some(0.0)).verdict, NoGo);
}

#[test]
fn a_channel_that_is_melted_shut_is_excess() {
    let channel = |at: Vec2| in_box(at, [3.0, 14.7, 7.0, 15.2]);
    let mut bed = Bed::new(|at| in_bar(at) && !channel(at), ["", ""]);
    assert_eq!(bed.judge(|_| None).verdict, Go);
    let result = bed.judge(|at| channel(at).then_some(1.0));
    assert_eq!(
        (verdicts(&result), result.findings[0].class),
        (vec![Go, NoGo], FindingClass::ClosedChannel)
    );
    assert!((result.excess_mm2 - 2.0).abs() < 0.1);
}

#[test]
fn excess_counts_against_every_part_that_it_touches() {
    let bridge = |at: Vec2| {
        (in_box(at, [2.0, 11.0, 10.0, 12.0]) || in_box(at, [5.0, 12.0, 7.0, 13.0])).then_some(1.0)
    };
    let mut bed = Bed::plain();
    let result = bed.judge(bridge);
    assert_eq!(
        (verdicts(&result), &result.findings[0].also[..]),
        (vec![NoGo, NoGo], &["b".to_owned()][..])
    );
    bed.scrapped.insert("a".into());
    let result = bed.judge(bridge);
    assert_eq!(
        (result.verdict, result.findings[0].part.as_deref()),
        (NoGo, Some("b"))
    );
    assert_eq!(result.causes.len(), 1);
}

#[test]
fn lost_rows_cost_a_part_its_go_only_if_they_could_hide_a_no_go() {
    for (lost_rows, layer, parts) in [
        (100..102, Go, [Go, Go]),
        (100..106, Unknown, [Unknown, Go]),
        (370..377, Go, [Go, Go]),
        (350..400, Unknown, [Go, Go]),
    ] {
        let unseen_mm2 = if lost_rows.start == 100 {
            0.5 * lost_rows.len() as f64
        } else {
            0.0
        };
        let result = Bed {
            lost_rows,
            ..Bed::plain()
        }
        .judge(|_| None);
        assert_eq!((result.verdict, verdicts(&result)), (layer, parts.to_vec()));
        assert_eq!(result.parts[0].unseen_mm2, Some(unseen_mm2));
    }
}

#[test]
fn what_is_far_from_the_parts_in_the_first_frame_gets_a_note_while_it_stays() {
    let (wall, flake) = (
        |at: Vec2| at.x > 18.0,
        |at| in_box(at, [14.0, 5.0, 15.0, 7.0]),
    );
    let mut bed = Bed::plain();
    for _ in 0..2 {
        let result = bed.judge(|at| wall(at).then_some(1.2));
        assert!(
            result.findings.is_empty() && result.notes[0].contains("since the first frame"),
            "{result:#?}"
        );
    }
    assert_eq!(
        bed.judge(|at| (wall(at) || flake(at)).then_some(1.0))
            .findings
            .len(),
        1
    );
    assert_eq!(bed.judge(|_| None).notes, [""; 0]);
    assert_eq!(bed.judge(|at| wall(at).then_some(1.2)).verdict, NoGo);
    assert_eq!(
        Bed::plain().judge(|at| flake(at).then_some(1.0)).verdict,
        NoGo
    );
}

#[test]
fn an_ignored_region_is_not_judged_and_a_part_in_it_is_no_go_either() {
    let mut bed = Bed::new(in_bar, ["", "ignore = [{ box_mm = [0, 0, 20, 8] }]"]);
    let result = bed.judge(|at| (at.y > 12.0).then(|| f32::from(u8::from(at.x > 8.0))));
    assert_eq!((result.verdict, verdicts(&result)), (Go, vec![Go, Unknown]));
    assert!(
        !result.parts[1].judged
            && result.notes[0].starts_with("40 mm² of b lies in imaging.ignore")
    );
}

#[test]
fn a_finished_top_may_show_through_the_powder_but_not_go_on() {
    let mut bed = Bed::new(|_| false, ["", ""]);
    bed.recent = Bed::plain().expected.parts;
    assert_eq!(bed.judge(|at| in_bar(at).then_some(0.6)).findings, []);
    assert_eq!(bed.judge(|at| in_bar(at).then_some(1.0)).verdict, NoGo);
    let dim_flake = |at| in_box(at, [4.0, 14.0, 5.5, 15.0]).then_some(0.75);
    assert_eq!(bed.judge(dim_flake).verdict, NoGo);
}

#[test]
fn a_tolerance_that_pixels_cannot_meet_is_raised_with_a_note() {
    let mut bed = Bed::new(in_bar, ["", "[gauge]\nedge_tolerance_mm = 0.01"]);
    let result = bed.judge(|at| in_box(at, [0.95, 1.0, 1.0, 11.0]).then_some(1.0));
    assert_eq!((result.verdict, result.findings.len()), (Go, 0));
    assert!(
        result.notes[0].ends_with("raised to 0.075 mm"),
        "{:?}",
        result.notes
    );
}

#[test]
fn balled_melt_across_a_part_is_no_short_feed() {
    let ridges = |at: Vec2| {
        f32::from(u8::from(
            (6.0 * at.y + 1.3 * (2.5 * at.x).sin()).sin() > 0.0,
        ))
    };
    let result = Bed::new(|_| false, ["", ""])
        .judge(|at| in_box(at, [1.0, 4.0, 11.0, 8.0]).then(|| ridges(at)));
    assert_eq!(kinds(&result)[0], Porous);
    assert!(
        result
            .findings
            .iter()
            .all(|finding| finding.class != FindingClass::ShortFeed)
    );
}
