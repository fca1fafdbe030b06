//! Each kind of defect: found, measured, placed and classed.

use super::bench::*;
use crate::gauge::Deviation;
use crate::gauge::FindingClass::*;
use crate::gauge::Verdict::{Go, NoGo};
use crate::inspector::ImageKind;
use crate::store::read_deviation_png;

#[test]
fn an_unfused_area_is_placed_in_build_coordinates_with_its_part() {
    let result = Bench::new(&THREE).expect(
        &Scan::of(&THREE).with(Shape::Box([130, 205, 40, 20]), 0.0),
        NoGo,
    );
    let [finding] = &result.findings[..] else {
        panic!("{result:#?}")
    };
    assert_eq!(
        (finding.class, finding.part.as_deref(), finding.bbox_mm),
        (UnfusedArea, Some("p2"), [6.5, 3.75, 8.5, 4.75])
    );
    assert_near(finding.area_mm2, 2.0, 0.1);
    assert!(
        result.reasons[0].contains("mm² missing from p2 at (7.5, 4.")
            && result.reasons[0].ends_with("; the limit is 0.5 mm²")
    );
    assert_eq!(part_verdicts(&result), [Go, Go, NoGo]);
}

#[test]
fn the_deviation_image_has_each_state_where_it_belongs() {
    let scan = Scan::of(&THREE)
        .with(Shape::Disc([80, 75, 12]), 0.0)
        .with(Shape::Disc([40, 160, 12]), 1.0)
        .with(Shape::Box([140, 186, 20, 4]), 1.0);
    let inspection = Bench::new(&THREE).next(&Scan {
        shift_mm: [0.5, 0.0],
        ..scan
    });
    let image = read_deviation_png(&inspection.images.png(ImageKind::Deviation).unwrap()).unwrap();
    let states = [
        (150, 150),
        (215, 85),
        (80, 75),
        (40, 160),
        (150, 188),
        (295, 150),
    ]
    .map(|(column, row)| image.at(column, row));
    use Deviation::*;
    assert_eq!(
        states,
        [
            None,
            Some(Solid),
            Some(Missing),
            Some(Excess),
            Some(Tolerated),
            Some(NoData)
        ]
    );
}

#[test]
fn excess_belongs_to_the_part_that_it_touches_or_to_none() {
    let scan = Scan::of(&THREE)
        .with(Shape::Box([120, 60, 30, 30]), 1.0)
        .with(Shape::Disc([40, 160, 10]), 1.0);
    let result = Bench::new(&THREE).expect(&scan, NoGo);
    assert_eq!(classes(&result), [FallenMetallisation; 2]);
    assert_eq!(
        [
            result.findings[0].part.as_deref(),
            result.findings[1].part.as_deref()
        ],
        [Some("p0"), None]
    );
    assert_near(result.findings[0].area_mm2, 1.2 * 1.5, 0.12);
}

#[test]
fn pores_are_listed_whether_or_not_they_cross_the_threshold() {
    let scan = Scan::of(&THREE)
        .with(Shape::Disc([80, 75, 5]), 0.65)
        .with(Shape::Disc([215, 85, 3]), 0.0);
    let result = Bench::new(&THREE).expect(&scan, Go);
    assert_eq!(classes(&result), [Pore; 2]);
    assert_near(result.parts[0].porosity_percent, 100.0 * 0.2 / 14.0, 0.4);
    let result =
        Bench::with(&[&THREE], &[], "[gauge]\nmax_porosity_percent = 1.0").expect(&scan, NoGo);
    assert!(
        result.reasons.len() == 1 && result.reasons[0].starts_with("the porosity of p0"),
        "{result:#?}"
    );
}

#[test]
fn a_wide_patch_that_is_only_darker_is_a_no_go() {
    let plate = Shape::Box([50, 50, 200, 200]);
    let result = Bench::new(&[plate]).expect(
        &Scan::of(&[plate]).with(Shape::Box([80, 80, 120, 120]), 0.62),
        NoGo,
    );
    assert_near(result.missing_mm2, 36.0, 3.0);
}

#[test]
fn an_edge_within_tolerance_is_measured_and_is_no_finding() {
    let scan = Scan::of(&[
        Shape::Box([36, 36, 88, 78]),
        Shape::Disc([215, 85, 32]),
        BELOW,
    ]);
    let edges: Vec<_> = Bench::new(&THREE)
        .expect_clean(&scan)
        .parts
        .iter()
        .map(|part| part.edge.unwrap())
        .collect();
    for (edge, signed_mm) in edges.iter().zip([0.2, -0.15, 0.0]) {
        assert_near(edge.signed_mm, signed_mm, 0.03);
        assert_near(edge.mean_mm, signed_mm.abs(), 0.04);
        assert_near(edge.worst_mm, signed_mm.abs(), 0.12);
    }
    let result = Bench::with(&[&THREE], &[], "[gauge]\nmax_mean_edge_deviation_mm = 0.18")
        .expect(&scan, NoGo);
    assert!(result.reasons[0].starts_with("the mean edge deviation of p0"));
}

#[test]
fn a_part_can_have_limits_of_its_own() {
    let scan = Scan::of(&[Shape::Box([36, 36, 88, 78]), RIGHT, BELOW])
        .with(Shape::Disc([215, 85, 10]), 0.0);
    let parts = [
        "gauge.edge_tolerance_mm = 0.1",
        "gauge.no_go_area_mm2 = 2.0",
        "",
    ];
    let result = Bench::with(&[&THREE], &parts, "").expect(&scan, NoGo);
    assert_eq!(part_verdicts(&result), [NoGo, Go, Go]);
}

#[test]
fn a_support_may_be_solid_or_not() {
    for shapes in [&THREE[..], &THREE[..2]] {
        let result = Bench::with(&[&THREE], &["", "", "role = 'support'"], "")
            .expect_clean(&Scan::of(shapes));
        assert_eq!(result.parts.len(), 2);
    }
}

#[test]
fn a_thin_wall_passes_when_present_and_counts_in_full_when_absent() {
    for width_px in [2, 3, 8] {
        let design = [LEFT, RIGHT, Shape::Box([40, 200, 220, width_px])];
        Bench::new(&design).expect_clean(&Scan {
            noise: 0.3,
            ..Scan::of(&design)
        });
        let result = Bench::new(&design).expect(
            &Scan {
                noise: 0.3,
                ..Scan::of(&design[..2])
            },
            NoGo,
        );
        assert_eq!(classes(&result), [LostFeature]);
        assert_near(result.missing_mm2, 0.55 * f64::from(width_px), 0.05);
    }
}

#[test]
fn many_lost_struts_are_one_finding_and_a_no_go() {
    let mut design = vec![LEFT, RIGHT];
    design.extend((0..12).map(|pin| Shape::Disc([100 + 24 * (pin % 4), 180 + 24 * (pin / 4), 4])));
    let result = Bench::new(&design).expect(&Scan::of(&design[..8]), NoGo);
    assert_eq!(result.findings.len(), 1);
    assert_near(result.missing_mm2, 6.0 * 49.0 * 0.0025, 0.05);
}

#[test]
fn a_streak_through_two_parts_is_one_track() {
    let inspection =
        Bench::new(&THREE).next(&Scan::of(&THREE).with(Shape::Box([0, 75, 300, 14]), 0.0));
    assert_eq!(classes(&inspection.result), [ShortFeed; 2]);
    assert_eq!(inspection.tracks.len(), 1);
}

#[test]
fn a_frame_of_the_next_layer_says_so() {
    let next = [LEFT, RIGHT];
    let result = Bench::with(&[&THREE, &next], &[], "").expect(&Scan::of(&next), NoGo);
    assert_eq!(
        result.reasons.last().unwrap(),
        "this frame matches layer 2 far better than layer 1; check the layer number"
    );
}
