//! Meshes with each kind of fault, and sound ones that only look faulty.

use glam::{Vec2, Vec3};

use super::RepairKind::{self, *};
use crate::geometry::shapes::*;

/// Checks the area at 5 mm and the repairs: as given, in reverse order, and turned.
#[track_caller]
fn check(shells: &[Soup], area_mm2: f64, repairs: &[RepairKind]) {
    let mut soup = shells.concat();
    for _ in 0..3 {
        let model = read(binary_stl(&soup)).unwrap();
        assert_areas(&model.part, &[(5.0, area_mm2)]);
        let kinds: Vec<_> = model.repairs.iter().map(|repair| repair.kind).collect();
        assert_eq!(kinds, repairs);
        soup.reverse();
        for corner in soup.as_flattened_mut() {
            *corner = Vec2::from_angle(0.7)
                .rotate(corner.truncate())
                .extend(corner.z);
        }
    }
}

fn block() -> Soup {
    cube(0.0, 10.0)
}

fn beside(x: f32, y: f32) -> Soup {
    cuboid([x, y, 0.0], [x + 10.0, y + 10.0, 10.0])
}

fn without(mut soup: Soup, faces: std::ops::Range<usize>) -> Soup {
    soup.drain(faces);
    soup
}

#[test]
fn shells_that_overlap_touch_or_nest_unite_with_no_repair() {
    check(&[block(), beside(5.0, 5.0)], 175.0, &[]);
    check(&[block(), beside(10.0, 0.0)], 200.0, &[]);
    check(&[block(), beside(10.0, 10.0)], 200.0, &[]);
    check(&[block(), cube(2.0, 8.0)], 100.0, &[]);
    check(&[block(), block()], 100.0, &[]);
    check(&[block(), cuboid([0.0; 3], [10.0, 10.0, 20.0])], 100.0, &[]);
}

#[test]
fn a_cavity_stays_empty_and_an_island_in_it_is_solid() {
    let cavity = || inverted(cube(2.0, 8.0));
    check(&[block(), cavity()], 64.0, &[]);
    check(&[block(), cavity(), cube(4.0, 6.0)], 68.0, &[]);
    let island = inverted(cube(4.0, 6.0));
    check(&[block(), cavity(), island], 68.0, &[InsideOut]);
}

#[test]
fn a_cavity_may_touch_the_outside_or_span_two_shells() {
    let to_the_side = inverted(cuboid([0.0, 2.0, 2.0], [5.0, 8.0, 8.0]));
    check(&[block(), to_the_side], 70.0, &[]);
    let across = inverted(cuboid([8.0, 2.0, 2.0], [12.0, 8.0, 8.0]));
    check(&[block(), beside(10.0, 0.0), across], 176.0, &[]);
}

#[test]
fn cavities_that_overlap_are_one_cavity() {
    let pores = inverted([cube(1.0, 6.0), cube(4.0, 8.0)].concat());
    check(&[block(), pores], 63.0, &[]);
}

#[test]
fn an_inside_out_body_is_solid_wherever_it_lies() {
    check(&[inverted(block())], 100.0, &[InsideOut]);
    check(&[block(), inverted(beside(20.0, 0.0))], 200.0, &[InsideOut]);
    check(&[block(), inverted(beside(5.0, 5.0))], 175.0, &[InsideOut]);
    let peg = inverted(cuboid([4.0; 3], [6.0, 6.0, 10.5]));
    check(&[block(), peg], 100.0, &[InsideOut]);
    check(&[inverted(block()), cube(2.0, 8.0)], 64.0, &[InsideOut]);
}

#[test]
fn a_mirrored_half_that_was_not_turned_is_solid() {
    let mirror = |triangle: [Vec3; 3]| triangle.map(|corner| corner.with_x(-corner.x));
    let half = block().into_iter().map(mirror).collect();
    check(&[block(), half], 200.0, &[]);
}

#[test]
fn flipped_faces_are_turned_however_many_they_are() {
    for count in 1..6 {
        let mut soup = block();
        soup[4..4 + count]
            .iter_mut()
            .for_each(|face| face.reverse());
        check(&[soup, inverted(cube(2.0, 8.0))], 64.0, &[FlippedFace]);
    }
    let mut rng = fastrand::Rng::with_seed(5);
    let hollow = [ball([5.0; 3], 5.0, 12), inverted(ball([5.0; 3], 3.0, 12))].concat();
    for _ in 0..10 {
        let mut soup = hollow.clone();
        soup.iter_mut().for_each(|face| rng.shuffle(face));
        assert_areas(&read(binary_stl(&soup)).unwrap().part, &[(5.0, 49.693)]);
    }
}

#[test]
fn duplicate_faces_change_nothing() {
    check(&[block(), block()[4..7].to_vec()], 100.0, &[Duplicate]);
    let fine = ball([0.0; 3], 5.0, 30).into_iter();
    let flattened: Soup = fine
        .map(|face| face.map(|corner| corner * Vec3::new(1.0, 0.02, 1.0)))
        .collect();
    let repeated = read(binary_stl(&[&flattened[..], &flattened[..200]].concat())).unwrap();
    assert_eq!(repeated.part.triangles().count(), flattened.len());
    let double_sided = read(binary_stl(&[block(), inverted(block())].concat())).unwrap();
    assert_areas(&double_sided.part, &[(5.0, 100.0)]);
}

#[test]
fn small_and_flat_holes_are_closed() {
    check(&[without(block(), 4..5)], 100.0, &[Hole]);
    check(&[without(block(), 4..6)], 100.0, &[Hole]);
    check(&[without(block(), 0..4)], 100.0, &[Hole]);
    let holed = without(block(), 8..9);
    check(&[holed, beside(10.0, 0.0)], 200.0, &[Hole]);
    let holed = inverted(without(cube(2.0, 8.0), 4..5));
    check(&[block(), holed], 64.0, &[Hole]);
}

#[test]
fn scattered_holes_in_a_curved_surface_are_closed() {
    let mut rng = fastrand::Rng::with_seed(2);
    let whole = ball([0.0; 3], 10.0, 40);
    let mut holed = whole.clone();
    holed.retain(|_| rng.f32() > 0.05);
    let [whole, holed] = [whole, holed].map(|soup| read(binary_stl(&soup)).unwrap());
    for z_mm in (-8..=8).map(f64::from) {
        assert_areas(&holed.part, &[(z_mm, area_mm2(&whole.part, z_mm))]);
    }
}

#[test]
fn corners_that_nearly_meet_are_joined() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut soup = [block(), inverted(cube(2.0, 8.0))].concat();
    for corner in soup.as_flattened_mut() {
        *corner += (Vec3::new(rng.f32(), rng.f32(), rng.f32()) - 0.5) * 0.003;
    }
    check(&[soup], 64.0, &[Crack]);
}

#[test]
fn faces_that_meet_in_the_middle_of_each_others_edges_are_zipped_up() {
    let split = |([a, b, c], n): ([Vec3; 3], u8)| {
        let share = 0.2 + f32::from(n) * 0.05;
        let [p, q, r] = [(a, b), (b, c), (c, a)].map(|(u, v)| u.lerp(v, share * share));
        [[a, p, r], [p, b, q], [r, q, c], [p, q, r]]
    };
    let soup = block().into_iter().zip(0..).flat_map(split).collect();
    check(&[soup], 100.0, &[Hole]);
}

#[test]
fn a_stray_face_is_dropped_and_its_place_reported() {
    let model = read(binary_stl(
        &[block(), cube(20.0, 21.0)[4..5].into()].concat(),
    ))
    .unwrap();
    assert_eq!(model.bounds().max.z, 10.0);
    assert_eq!(model.repairs[0].to_string(), "dropped 1 loose face");
    assert_eq!(model.repairs[0].bounds.min.z, 20.0);
}

#[test]
fn what_cannot_be_mended_is_an_error() {
    let bitten = |face: &[Vec3; 3]| face.iter().any(|corner| corner.x < -1e-3);
    let half_ball: Soup = ball([0.0; 3], 5.0, 12).into_iter().filter(bitten).collect();
    for open in [&block()[4..5], &block()[4..6], &block()[..8], &half_ball] {
        assert_refused(binary_stl(open), "holes too large");
    }
    assert_refused(binary_stl(&block()[..4]), "no volume");
}
