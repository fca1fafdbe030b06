//! Registration finds the design, and explains no defect away.

use super::bench::*;
use crate::gauge::FindingClass::DisplacedPart;
use crate::gauge::Verdict::{Go, NoGo, Unknown};

fn misaligned(shapes: &[Shape], shift_mm: [f32; 2], rotation_deg: f32, scale: f32) -> Scan {
    Scan {
        shift_mm,
        rotation_deg,
        scale,
        ..Scan::of(shapes)
    }
}

fn pins() -> Vec<Shape> {
    (0..13 * 13)
        .map(|pin| Shape::Disc([66 + 14 * (pin % 13), 66 + 14 * (pin / 13), 3]))
        .collect()
}

#[test]
fn the_transform_is_found_to_a_fraction_of_a_pixel_at_the_limits() {
    for (shift_mm, rotation_deg, scale) in [
        ([1.7, -2.0], 2.0, 1.02),
        ([-1.7, 1.6], -2.0, 0.98),
        ([0.02, 0.03], 0.1, 1.0),
    ] {
        let scan = Scan {
            noise: 0.3,
            shading: 1.0,
            ..misaligned(&THREE, shift_mm, rotation_deg, scale)
        };
        let found = Bench::new(&THREE).expect_clean(&scan).transform.unwrap();
        assert_near(found.shift_mm[0], shift_mm[0].into(), 0.015);
        assert_near(found.shift_mm[1], shift_mm[1].into(), 0.015);
        assert_near(found.rotation_deg, rotation_deg.into(), 0.15);
        assert_near(found.scale, scale.into(), 0.003);
    }
}

#[test]
fn the_pose_is_steady_through_a_layer_with_one_small_part_or_none() {
    let small = [Shape::Disc([230, 230, 12])];
    let layers: [&[Shape]; 4] = [&THREE, &small, &[], &THREE];
    let mut bench = Bench::with(&layers, &[], "");
    for shapes in layers {
        let found = bench
            .expect_clean(&misaligned(shapes, [0.7, 0.4], 1.5, 1.01))
            .transform
            .unwrap();
        assert_near(found.rotation_deg, 1.5, 0.1);
        assert_near(found.jump_mm, 0.0, 0.03);
    }
}

#[test]
fn parts_that_appear_far_from_the_first_correct_its_pose_without_a_jump() {
    let first = [Shape::Disc([60, 240, 15])];
    let later = [first[0], LEFT, RIGHT];
    let mut bench = Bench::with(&[&first, &later], &[], "");
    bench.expect_clean(&misaligned(&first, [0.3, 0.0], 2.0, 1.02));
    bench.expect_clean(&misaligned(&later, [0.3, 0.0], 2.0, 1.02));
}

#[test]
fn a_turn_that_a_lone_disc_could_not_show_is_learnt_from_the_next_part() {
    let first = [Shape::Disc([115, 150, 105])];
    let later = [first[0], Shape::Box([235, 30, 50, 240])];
    let mut bench = Bench::with(&[&first, &later], &[], "");
    bench.expect_clean(&misaligned(&first, [0.2, 0.0], 2.2, 1.0));
    let found = bench
        .expect_clean(&misaligned(&later, [0.2, 0.0], 2.2, 1.0))
        .transform
        .unwrap();
    assert_near(found.rotation_deg, 2.2, 0.2);
}

#[test]
fn a_lattice_is_not_matched_one_pitch_off() {
    let pins = pins();
    for shift_mm in [[1.3, -0.9], [0.7, 0.0], [-1.6, 1.9]] {
        Bench::new(&pins).expect_clean(&misaligned(&pins, shift_mm, 1.2, 1.01));
    }
}

#[test]
fn a_lattice_that_jumps_by_its_pitch_has_jumped() {
    let mut bench = Bench::new(&pins());
    bench.expect_clean(&Scan::of(&pins()));
    let result = bench.expect(&misaligned(&pins(), [0.7, 0.0], 0.0, 1.0), NoGo);
    assert_near(result.transform.unwrap().jump_mm, 0.7, 0.03);
}

#[test]
fn one_part_moved_among_others_is_one_track_on_that_part() {
    let moved = [LEFT, Shape::Disc([235, 85, 35]), BELOW];
    let inspection = Bench::new(&THREE).next(&misaligned(&moved, [0.5, 0.3], 0.5, 1.005));
    assert_eq!(classes(&inspection.result), [DisplacedPart; 2]);
    assert_eq!(inspection.tracks.len(), 1);
    assert_eq!(part_verdicts(&inspection.result), [Go, NoGo, Go]);
}

#[test]
fn one_of_two_parts_moved_is_not_taken_for_a_turn() {
    let design = [
        Shape::Box([10, 120, 50, 70]),
        Shape::Box([240, 120, 50, 70]),
    ];
    let moved = Scan::of(&[design[0], Shape::Box([240, 129, 50, 70])]);
    let mut bench = Bench::with(&[&design], &[], "[gauge]\nno_go_area_mm2 = 0.2");
    for (scan, verdict) in [(&moved, NoGo), (&Scan::of(&design), Go), (&moved, NoGo)] {
        let result = bench.expect(scan, verdict);
        assert_eq!(result.parts[0].verdict, Go);
    }
}

#[test]
fn a_lone_part_that_has_lost_a_side_has_not_merely_shrunk_and_moved() {
    let disc = Shape::Disc([150, 150, 22]);
    let mut bench = Bench::new(&[disc]);
    bench.expect_clean(&Scan::of(&[disc]));
    let result = bench.expect(
        &Scan::of(&[disc]).with(Shape::Box([0, 100, 300, 46]), 0.0),
        NoGo,
    );
    assert_near(result.transform.unwrap().jump_mm, 0.0, 0.05);
}

#[test]
fn a_lone_part_that_has_lost_a_side_in_the_first_frame_is_a_no_go() {
    let disc = Shape::Disc([150, 150, 24]);
    for shift_mm in [[0.0, 0.0], [-0.7, 0.05]] {
        let cut = misaligned(&[disc], shift_mm, 0.0, 1.0).with(Shape::Box([0, 100, 300, 48]), 0.0);
        Bench::new(&[disc]).expect(&cut, NoGo);
    }
}

#[test]
fn a_jump_of_the_whole_frame_is_a_no_go_once() {
    let mut bench = Bench::new(&THREE);
    bench.expect_clean(&Scan::of(&THREE));
    bench.expect_clean(&misaligned(&THREE, [0.3, 0.0], 0.0, 1.0));
    let jumped = misaligned(&THREE, [1.5, 0.0], 0.0, 1.0);
    let result = bench.expect(&jumped, NoGo);
    assert!(
        result.reasons[0].contains("jumped by 1.2") && result.findings.is_empty(),
        "{result:#?}"
    );
    bench.expect_clean(&jumped);
}

#[test]
fn a_frame_beyond_the_limits_is_not_moved() {
    Bench::new(&THREE).expect(&misaligned(&THREE, [3.2, 0.0], 0.0, 1.0), NoGo);
    let off =
        "[imaging.registration]\nmax_shift_mm = 0\nmax_rotation_deg = 0\nmax_scale_percent = 0";
    let result =
        Bench::with(&[&THREE], &[], off).expect(&misaligned(&THREE, [0.8, 0.0], 0.0, 1.0), NoGo);
    assert_eq!(result.transform.unwrap().shift_mm, [0.0; 2]);
}

#[test]
fn a_part_that_has_drifted_off_the_scan_is_not_a_go() {
    let design = [LEFT, RIGHT, Shape::Box([220, 190, 70, 55])];
    let result = Bench::new(&design).expect(&misaligned(&design, [1.5, 0.0], 0.0, 1.0), Unknown);
    assert!(
        result.reasons[0].contains("of p2 lies outside the scan"),
        "{result:#?}"
    );
}
