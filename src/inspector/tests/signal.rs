//! What a frame can and cannot vouch for.

use super::bench::*;
use crate::gauge::Verdict::{Go, NoGo, Unknown};
use crate::raster::{Frame, Mask};

#[test]
fn noise_of_a_third_and_shading_of_the_whole_contrast_leave_no_finding() {
    let result = Bench::new(&THREE).expect_clean(&Scan {
        noise: 0.33,
        shading: 1.0,
        ..Scan::of(&THREE)
    });
    assert_near(result.signal.unwrap().contrast, 500.0, 40.0);
}

#[test]
fn a_contrast_of_six_counts_is_enough() {
    Bench::new(&THREE).expect_clean(&Scan {
        powder: 135.0,
        contrast: 6.0,
        ..Scan::of(&THREE)
    });
}

#[test]
fn a_frame_with_no_contrast_is_unknown_and_has_no_findings() {
    let plain = Scan::of(&[]);
    for (scan, word) in [
        (plain.clone(), "no contrast"),
        (
            Scan {
                contrast: 0.0,
                ..plain.clone()
            },
            "flat",
        ),
        (
            Scan {
                powder: 2.0,
                contrast: 4.0,
                ..plain.clone()
            },
            "dead",
        ),
        (
            Scan {
                powder: 5000.0,
                ..plain
            },
            "saturated",
        ),
        (
            Scan {
                powder: 3600.0,
                contrast: 1500.0,
                noise: 0.03,
                shading: 0.1,
                ..Scan::of(&THREE)
            },
            "saturated over the parts",
        ),
    ] {
        let result = Bench::new(&THREE).expect(&scan, Unknown);
        assert!(
            result.reasons[0].contains(word) && result.findings.is_empty(),
            "{result:#?}"
        );
        assert!(result.parts.iter().all(|part| part.verdict == Unknown));
    }
}

#[test]
fn parts_that_vanish_under_a_sensor_that_worked_are_a_no_go_even_if_a_ghost_remains() {
    for ghost in [0.0, 0.15] {
        let mut bench = Bench::new(&[LEFT]);
        bench.expect_clean(&Scan {
            noise: 0.03,
            ..Scan::of(&[LEFT])
        });
        let result = bench.expect(
            &Scan {
                noise: 0.03,
                ..Scan::of(&[]).with(LEFT, ghost)
            },
            NoGo,
        );
        assert_near(result.missing_mm2, 14.0, 0.1);
    }
}

#[test]
fn dark_melt_needs_its_polarity() {
    let dark = Scan {
        contrast: -500.0,
        ..Scan::of(&THREE)
    };
    assert!(Bench::new(&THREE).expect(&dark, Unknown).reasons[0].contains("polarity"));
    let result = Bench::with(&[&THREE], &[], "polarity = 'dark'").expect_clean(&dark);
    assert_near(result.signal.unwrap().contrast, -500.0, 30.0);
}

#[test]
fn an_empty_layer_is_a_go_and_a_flake_on_it_is_not() {
    let empty = Scan {
        noise: 0.3,
        shading: 1.0,
        ..Scan::of(&[])
    };
    Bench::new(&[]).expect_clean(&empty);
    let result = Bench::new(&[]).expect(&empty.with(Shape::Disc([150, 100, 13]), 1.0), NoGo);
    assert_near(result.excess_mm2, 1.33, 0.25);
}

#[test]
fn a_wholly_solid_layer_is_judged_by_the_levels_of_an_earlier_one() {
    let solid = Scan::of(&[WHOLE_BED]);
    Bench::new(&[WHOLE_BED]).expect(&solid, Unknown);
    let mut bench = Bench::with(&[&THREE, &[WHOLE_BED]], &[], "");
    bench.expect_clean(&Scan::of(&THREE));
    bench.expect_clean(&solid);
    bench.expect(&Scan::of(&[]), Unknown);
    let half = bench.expect(&solid.with(Shape::Box([0, 150, 300, 150]), 0.0), NoGo);
    // 0.15 mm along the scan's border is not judged.
    assert_near(half.missing_mm2, 14.7 * 7.35, 1.0);
}

#[test]
fn the_papers_chain_cuts_the_powder_in_two() {
    let result = Bench::with(&[&[LEFT]], &[], "method = 'papers'\nequalise = 'classic'")
        .expect(&Scan::of(&[LEFT]), NoGo);
    assert!(result.excess_mm2 > 50.0);
}

#[test]
fn a_level_of_ones_own_applies_to_the_equalised_image() {
    let judged = |level: u8| {
        Bench::with(
            &[&THREE],
            &[],
            &format!("equalise = 'none'\nthreshold = {level}"),
        )
        .next(&Scan::of(&THREE))
        .result
        .verdict
    };
    assert_eq!([judged(128), judged(250), judged(20)], [Go, NoGo, NoGo]);
}

fn without_rows(scan: &Scan, rows: std::ops::Range<usize>) -> Frame {
    let mut frame = scan.frame(1);
    frame.samples.as_mut()[rows.start * SIDE..rows.end * SIDE].fill(0);
    Frame {
        received: Mask::from_fn(SIDE, SIDE, |_, row| (!rows.contains(&row)).then_some(())),
        ..frame
    }
}

#[test]
fn a_hole_in_the_frame_is_no_finding_and_hides_none() {
    let judged = |scan: &Scan, rows| {
        Bench::new(&THREE)
            .next_frame(without_rows(scan, rows))
            .result
    };
    let (good, flawed) = (
        Scan::of(&THREE),
        Scan::of(&THREE).with(Shape::Box([70, 66, 16, 18]), 0.0),
    );
    let small_hole = judged(&good, 74..76);
    assert_eq!((small_hole.verdict, small_hole.findings.len()), (Go, 0));
    assert_eq!(
        judged(&good, 150..300).reasons[0],
        "only 50% of the frame arrived; a go needs 98%"
    );
    assert_eq!(judged(&flawed, 150..300).verdict, NoGo);
    let cut_in_two = judged(&flawed, 74..76);
    assert_eq!((cut_in_two.verdict, cut_in_two.findings.len()), (NoGo, 1));
}

#[test]
fn a_feature_that_lies_wholly_in_a_small_hole_is_not_a_go() {
    let design = [LEFT, RIGHT, Shape::Box([60, 200, 150, 4])];
    let result = Bench::new(&design)
        .next_frame(without_rows(&Scan::of(&design), 200..205))
        .result;
    assert_eq!(part_verdicts(&result), [Go, Go, Unknown]);
    assert_eq!(result.verdict, Unknown);
}

#[test]
fn a_sensor_that_saturates_half_way_is_not_taken_for_excess() {
    let mut frame = Scan::of(&THREE).frame(1);
    frame.samples.as_mut()[150 * SIDE..].fill(4095);
    let result = Bench::new(&THREE).next_frame(frame).result;
    assert_eq!(
        (&result.reasons[0][..], result.findings.len()),
        ("the sensor was dead or saturated for 50% of the frame", 0)
    );
}
