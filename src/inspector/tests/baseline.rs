//! What comes a little at a time, or lasts, does not become the baseline.

use super::bench::*;
use crate::gauge::CauseKind::{Contrast, Drift, Dull, Porous};
use crate::gauge::Verdict::{Go, NoGo};

#[test]
fn a_creep_under_the_jump_limit_adds_up() {
    for (limits, last) in [("", &[Drift][..]), ("[gauge]\nmax_drift_mm = false", &[])] {
        let mut bench = Bench::with(&[&THREE], &[], limits);
        let moved = |x_mm| Scan {
            shift_mm: [x_mm, 0.3],
            ..Scan::of(&THREE)
        };
        [-0.4, -0.15, 0.1]
            .iter()
            .for_each(|&x_mm| drop(bench.expect_clean(&moved(x_mm))));
        for _ in 0..2 {
            bench.restart();
            let result = bench.next(&moved(0.35)).result;
            assert_eq!(kinds(&result), last);
            assert_near(result.transform.unwrap().drift_mm.unwrap(), 0.75, 0.02);
        }
    }
}

#[test]
fn contrast_that_fades_is_a_no_go_and_a_change_of_gain_is_not() {
    let mut bench = Bench::new(&THREE);
    let scan = |powder, contrast| Scan {
        powder,
        contrast,
        ..Scan::of(&THREE)
    };
    bench.expect_clean(&scan(1200.0, 500.0));
    bench.expect_clean(&scan(600.0, 250.0));
    let mut bench = Bench::new(&THREE);
    let percents = (60..=100).rev().step_by(4);
    let results = Vec::from_iter(
        percents.map(|percent| bench.next(&scan(1200.0, 5.0 * percent as f32)).result),
    );
    assert!(results[..8].iter().all(|result| result.verdict == Go));
    assert_eq!(kinds(&results[10]), [Contrast]);
}

#[test]
fn a_large_part_that_turns_dull_does_not_outvote_a_small_one() {
    let design = [
        Shape::Box([30, 30, 240, 150]),
        Shape::Box([100, 205, 90, 75]),
    ];
    let mut bench = Bench::new(&design);
    bench.expect_clean(&Scan::of(&design));
    let result = bench.expect(&Scan::of(&design).with(design[0], 0.66), NoGo);
    assert_eq!((kinds(&result), result.parts[1].verdict), (vec![Dull], Go));
}

#[test]
fn a_lone_pitted_cube_is_porous_in_its_first_frame() {
    let cube = Shape::Box([25, 25, 250, 250]);
    let mut rng = fastrand::Rng::with_seed(3);
    let pits = (0..260).map(|_| (Shape::Disc([rng.i32(30..270), rng.i32(30..270), 5]), 0.6));
    let mut scan = Scan::of(&[cube]);
    scan.paint.extend(pits);
    let result = Bench::new(&[cube]).expect(&scan, NoGo);
    assert_eq!(kinds(&result)[0], Porous);
    assert!(
        result.parts[0].surface.unwrap().porous_percent > 80.0 && result.excess_mm2 == 0.0,
        "{result:#?}"
    );
}
