//! Frames are drawn from a formula of their own, so that a mistake in `ScanGeometry` cannot cancel.

use glam::DVec2;

use super::*;
use crate::raster::Gray16;

const SIDE_PX: usize = 300;

fn grid() -> Grid {
    Grid::new([-15.0, -15.0, 15.0, 15.0], [SIDE_PX; 2]).unwrap()
}

fn dots(mm: DVec2) -> bool {
    mm.abs().max_element() < 13.0 && (mm - (mm / 4.0).round() * 4.0).length() < 1.0
}

fn dots_and_ell(mm: DVec2) -> bool {
    let stroke = |x: f64, y: f64| (-1.0..x).contains(&mm.x) && (-1.0..y).contains(&mm.y);
    dots(mm) || stroke(9.0, 1.0) || stroke(1.0, 5.0)
}

fn mask(is_solid: impl Fn(DVec2) -> bool) -> Mask {
    Mask::from_fn(SIDE_PX, SIDE_PX, |x, y| {
        is_solid(grid().mm_of([x as f64, y as f64]).into()).then_some(())
    })
}

/// A noisy, shaded scan whose place `mm` shows melt if `shows_melt(mm)`.
fn scan(contrast: f64, shows_melt: impl Fn(DVec2) -> bool) -> Frame {
    let mut rng = fastrand::Rng::with_seed(5);
    let samples = Gray16::from_fn(SIDE_PX as u32, SIDE_PX as u32, |x, y| {
        let mm = DVec2::from(grid().mm_of([x.into(), y.into()]));
        let melt = if shows_melt(mm) { contrast } else { 0.0 };
        [(1500.0 + melt + 10.0 * mm.x - 0.5 * mm.length_squared() + 300.0 * rng.f64()) as u16]
            .into()
    });
    Frame::whole(samples, 4095)
}

fn bent(mm: DVec2) -> DVec2 {
    let barrel = mm * (1.0 + 6e-5 * (mm - DVec2::new(2.0, -1.0)).length_squared());
    DVec2::from_angle(0.05).rotate(barrel * DVec2::new(1.03, 0.99)) + DVec2::new(1.2, -0.8)
}

fn attempt(frame: &Frame, target: impl Fn(DVec2) -> bool) -> Result<Calibration, Refusal> {
    calibrate(frame, &mask(target), &grid(), 0.15)
}

#[test]
fn a_flipped_turned_and_bent_scan_is_straightened() {
    type Orient = fn(DVec2) -> DVec2;
    let orientations: [(Orient, _, _); 3] = [
        (|mm| mm, 400.0, (false, false, 0)),
        (|mm| DVec2::new(mm.y, -mm.x), -400.0, (false, false, 1)),
        (|mm| DVec2::new(mm.y, mm.x), 400.0, (false, true, 1)),
    ];
    for (orient, contrast, expected) in orientations {
        let to_bed = |mm| bent(orient(mm));
        let found = attempt(&scan(contrast, |mm| dots_and_ell(to_bed(mm))), dots_and_ell)
            .unwrap()
            .config;
        assert_eq!((found.flip_x, found.flip_y, found.quarter_turns), expected);
        let geometry = ScanGeometry::new(&found, &grid());
        for bed in pyramid::places(5) {
            let error_mm = to_bed(geometry.scan_of(bed) * 15.0).distance(bed * 15.0);
            assert!(error_mm < 0.04, "{error_mm} mm at {bed}");
        }
    }
}

#[test]
fn a_symmetric_target_is_refused() {
    let refusal = attempt(&scan(400.0, |mm| dots(bent(mm))), dots).unwrap_err();
    assert!(matches!(refusal, Refusal::Ambiguous(..)), "{refusal}");
}

#[test]
fn a_frame_of_something_else_is_refused() {
    for frame in [
        scan(400.0, |mm| mm.length() < 7.0),
        Frame::whole(Gray16::new(40, 9), 255),
    ] {
        let refusal = attempt(&frame, dots_and_ell).unwrap_err();
        assert!(matches!(refusal, Refusal::NoMatch(_)), "{refusal}");
    }
}

#[test]
fn a_local_dent_is_a_poor_fit() {
    let dent =
        |mm: DVec2| mm + DVec2::X * 0.4 * (-mm.distance_squared(DVec2::splat(-8.0)) / 12.0).exp();
    let refusal = attempt(&scan(400.0, |mm| dots_and_ell(dent(mm))), dots_and_ell).unwrap_err();
    assert!(matches!(refusal, Refusal::PoorFit { .. }), "{refusal}");
}

#[test]
fn a_small_target_gives_no_distortion_and_a_tiny_one_nothing() {
    let shrunk = |factor: f64| move |mm: DVec2| dots_and_ell(mm * factor);
    let found = attempt(&scan(400.0, shrunk(2.5)), shrunk(2.5)).unwrap();
    assert!(!found.has_distortion && found.config.radial == 0.0);
    assert_eq!(
        attempt(&scan(400.0, shrunk(20.0)), shrunk(20.0)).unwrap_err(),
        Refusal::TooSmall
    );
}
