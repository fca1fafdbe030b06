//! What belongs to the sensor or to the process is no fault, and hides none.

use super::bench::*;
use crate::gauge::CauseKind;
use crate::gauge::Verdict::{Go, NoGo};
use crate::raster::Frame;

const HOLE: Shape = Shape::Disc([150, 218, 10]);

/// A sound layer is clean, and a hole of 0.8 mm² is the one finding of the next.
#[track_caller]
fn expect_harmless(tables: &str, frame_of: impl Fn(Scan) -> Frame) {
    let mut bench = Bench::with(&[&THREE], &[], tables);
    let sound = bench.next_frame(frame_of(Scan::of(&THREE))).result;
    assert_eq!((sound.verdict, sound.findings.len()), (Go, 0), "{sound:#?}");
    for part in &sound.parts {
        assert_near(part.melt_percent.unwrap(), 100.0, 7.0);
    }
    let holed = bench
        .next_frame(frame_of(Scan::of(&THREE).with(HOLE, 0.0)))
        .result;
    assert_eq!((holed.verdict, holed.causes.len()), (NoGo, 1), "{holed:#?}");
    assert_near(holed.missing_mm2, 0.79, 0.12);
}

/// The scan's frame, with `by(column, row, value)` counts added in the order of scanning.
fn with_added(scan: &Scan, mut by: impl FnMut(usize, usize, f32) -> f32) -> Frame {
    let mut frame = scan.frame(5);
    for (index, value) in frame.samples.iter_mut().enumerate() {
        *value = (f32::from(*value) + by(index % SIDE, index / SIDE, f32::from(*value))) as u16;
    }
    frame
}

fn wandering(row: usize) -> f32 {
    let mut rng = fastrand::Rng::with_seed(row as u64 / 4).fork();
    260.0 * (rng.f32() - 0.5)
}

fn grown(shape: Shape, by: i32) -> Shape {
    match shape {
        Shape::Box([left, top, width, height]) => {
            Shape::Box([left - by, top - by, width + 2 * by, height + 2 * by])
        }
        Shape::Disc([x, y, radius]) => Shape::Disc([x, y, radius + by]),
    }
}

/// The scan with rings, each grown from the parts by some pixels, under what was on the parts.
fn with_rings(mut scan: Scan, rings: &[(i32, f32)]) -> Frame {
    let rings = rings
        .iter()
        .flat_map(|&(by, melt)| THREE.map(|shape| (grown(shape, by), melt)));
    scan.paint.splice(..THREE.len(), rings);
    scan.frame(5)
}

#[test]
fn a_droop_is_undone() {
    expect_harmless("", |scan| {
        let mut sag = 0.0;
        with_added(&scan, |_, _, value| {
            sag += 3.0 / SIDE as f32 * (value - sag - 1200.0);
            -sag
        })
    });
}

#[test]
fn a_step_and_flicker_are_undone() {
    expect_harmless("", |scan| {
        with_added(&scan, |_, row, _| if row > 80 { -320.0 } else { 0.0 })
    });
    expect_harmless("", |scan| with_added(&scan, |_, row, _| wandering(row)));
}

#[test]
fn flicker_is_undone_along_the_rows_of_a_turned_scan() {
    expect_harmless("[calibration]\nquarter_turns = 1", |scan| {
        let mut frame = scan.frame(5);
        frame.samples = image::imageops::rotate270(&frame.samples);
        for (index, value) in frame.samples.iter_mut().enumerate() {
            *value = (f32::from(*value) + wandering(index / SIDE)) as u16;
        }
        frame
    });
}

#[test]
fn the_rakes_lines_are_not_carried_into_the_melt() {
    expect_harmless("", |scan| {
        with_added(&scan, |column, row, _| {
            match THREE.iter().any(|shape| shape.holds(column, row)) {
                true => 0.0,
                false => wandering(row),
            }
        })
    });
}

#[test]
fn the_rakes_lines_follow_the_bed_in_a_turned_scan_and_one_may_stand_out() {
    for faintness in [450.0, 1000.0] {
        expect_harmless("", |mut scan| {
            let line = |row: usize| {
                let peak = if row == 140 {
                    0.56
                } else {
                    wandering(row) / faintness
                };
                (Shape::Box([0, row as i32, SIDE as i32, 4]), peak)
            };
            scan.paint.splice(..0, (0..SIDE).step_by(4).map(line));
            (scan.rotation_deg, scan.noise) = (1.8, 0.03);
            scan.frame(5)
        });
    }
}

#[test]
fn thin_powder_over_a_finished_slab_is_no_loss_of_contrast() {
    let mut bench = Bench::with(&[&THREE, &[WHOLE_BED], &THREE], &[], "");
    let mut over_slab = Scan::of(&THREE);
    let patch = |index: i32| {
        let corner = [index % 20, index / 20].map(|at| 15 * at);
        let share = 0.45 + wandering(4 * index as usize) / 1000.0;
        (Shape::Box([corner[0], corner[1], 15, 15]), share)
    };
    over_slab.paint.splice(..0, (0..400).map(patch));
    for scan in [Scan::of(&THREE), Scan::of(&[WHOLE_BED]), over_slab] {
        bench.expect(&scan, Go);
    }
    let faded = Scan {
        contrast: 280.0,
        ..Scan::of(&THREE)
    };
    assert_eq!(kinds(&bench.expect(&faded, NoGo)), [CauseKind::Contrast]);
}

#[test]
fn a_flake_beside_the_tanks_wall_is_not_part_of_it() {
    let walled = Scan::of(&[LEFT]).with(Shape::Box([270, 0, 30, 300]), 1.1);
    let mut bench = Bench::new(&[LEFT]);
    assert_eq!(bench.expect_clean(&walled).notes.len(), 1);
    bench.expect(&walled.with(Shape::Box([235, 150, 35, 12]), 1.0), NoGo);
}

#[test]
fn a_halo_a_bright_contour_and_its_groove_follow_the_design() {
    expect_harmless("", |scan| with_rings(scan, &[(22, 0.35), (0, 1.0)]));
    expect_harmless("", |scan| with_rings(scan, &[(0, 1.35), (-10, 1.0)]));
    expect_harmless("", |scan| {
        with_rings(scan, &[(0, 1.0), (-10, 0.7), (-14, 1.0)])
    });
}

#[test]
fn a_contour_that_did_not_join_and_melt_all_round_a_part_are_faults() {
    for rings in [&[(0, 1.0), (-10, 0.1), (-14, 1.0)][..], &[(18, 1.0)]] {
        let mut bench = Bench::new(&THREE);
        bench.expect_clean(&Scan::of(&THREE));
        let result = bench.next_frame(with_rings(Scan::of(&THREE), rings)).result;
        assert!(
            result.parts.iter().all(|part| part.verdict == NoGo),
            "{result:#?}"
        );
    }
}

#[test]
fn a_wide_band_of_excess_is_no_step_of_the_sensor() {
    let mut bench = Bench::new(&THREE);
    bench.expect_clean(&Scan::of(&THREE));
    let result = bench.expect(
        &Scan::of(&THREE).with(Shape::Box([0, 135, 200, 40]), 1.0),
        NoGo,
    );
    assert_near(result.excess_mm2, 20.0, 1.0);
}

#[test]
fn powder_that_shines_with_no_sharp_border_is_excess() {
    let mut bench = Bench::new(&THREE);
    bench.expect_clean(&Scan::of(&THREE));
    let glow = |column: usize, row: usize, _| {
        450.0 * (-((column.abs_diff(45).pow(2) + row.abs_diff(165).pow(2)) as f32) / 900.0).exp()
    };
    let result = bench.next_frame(with_added(&Scan::of(&THREE), glow)).result;
    assert!(
        result.verdict == NoGo && result.excess_mm2 > 1.0,
        "{result:#?}"
    );
}
