//! The stack against slow and obvious answers, and its labels and warnings.

use std::f64::consts::PI;

use glam::{DVec3, EulerRot, Quat, Vec3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Design, Stack};
use crate::config::{Config, Role};
use crate::geometry::shapes::*;

/// `build` follows `[[build.parts]]` for the first file. The files are `0.stl`, `1.stl` and so on.
fn open(files: &[Vec<u8>], build: &str) -> Stack {
    let folder = tempfile::tempdir().unwrap();
    for (number, file) in files.iter().enumerate() {
        std::fs::write(folder.path().join(format!("{number}.stl")), file).unwrap();
    }
    let text = format!(
        "[imaging]\nfov_mm = [-20, -20, 20, 20]\nsize_px = [200, 160]\n\
         [[build.parts]]\nfile = '0.stl'\n{build}"
    );
    Stack::open(&Config::parse(&text, folder.path()).unwrap()).unwrap()
}

/// A box or a ball, stretched and turned, that lies above the plate and within the field of view.
fn solid() -> impl Strategy<Value = Soup> {
    let triple = |range| prop::array::uniform3(range).prop_map(Vec3::from);
    let parameters = (
        1..6_usize,
        triple(2.0..6.0_f32),
        triple(0.0..6.3),
        triple(-6.0..6.0),
    );
    parameters.prop_map(|(bands, size, angles, centre)| {
        let unit = if bands == 1 {
            cube(-1.0, 1.0)
        } else {
            ball([0.0; 3], 1.0, bands)
        };
        let turn = Quat::from_euler(EulerRot::XYZ, angles.x, angles.y, angles.z);
        let place = |corner| turn * (corner * size) + centre + Vec3::Z * 17.0;
        unit.into_iter().map(|face| face.map(place)).collect()
    })
}

/// By the solid angle that the faces fill, which shares nothing with slicing.
fn is_inside(soup: &Soup, point: DVec3) -> bool {
    let half_angle = |face: &[Vec3; 3]| {
        let [a, b, c] = face.map(|corner| (corner.as_dvec3() - point).normalize());
        f64::atan2(a.dot(b.cross(c)), 1.0 + a.dot(b) + b.dot(c) + c.dot(a))
    };
    soup.iter().map(half_angle).sum::<f64>() > PI
}

fn shrunk(soup: &Soup) -> Soup {
    let middle = soup.as_flattened().iter().sum::<Vec3>() / (3 * soup.len()) as f32;
    let shrink = |corner: Vec3| corner.lerp(middle, 0.4);
    soup.iter().map(|face| face.map(shrink)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_pixel_is_solid_when_its_centre_is_in_a_shell_and_not_in_its_cavity(
        hollow in solid(),
        others in prop::collection::vec(solid(), 0..3),
        is_inside_out: bool,
        z_mm in 14.0..20.0,
    ) {
        let cavity = shrunk(&hollow);
        let soup = [hollow.clone(), inverted(cavity.clone()), others.concat()].concat();
        let stack = open(&[binary_stl(&if is_inside_out { inverted(soup) } else { soup })], "");
        let image = stack.slice(z_mm).unwrap();
        for (column, row) in (0..200).step_by(3).flat_map(|x| (0..160).map(move |y| (x, y))) {
            let [x, y] = stack.grid().mm_of([column as f64, row as f64]);
            let is_in = |soup| is_inside(soup, DVec3::new(x, y, z_mm));
            let is_solid = (is_in(&hollow) && !is_in(&cavity)) || others.iter().any(is_in);
            prop_assert_eq!(image.at(column, row).is_some(), is_solid, "at {}, {}", x, y);
        }
    }

    #[test]
    fn the_layers_sum_to_the_volume(solid in solid()) {
        let soup = [inverted(shrunk(&solid)), solid].concat();
        let cone = |&[a, b, c]: &[Vec3; 3]| a.as_dvec3().dot(b.as_dvec3().cross(c.into())) / 6.0;
        let volume_mm3: f64 = soup.iter().map(cone).sum();
        let stack = open(&[binary_stl(&soup)], "");
        stack.precompute(|| ()).unwrap();
        let layers = (1..=stack.layer_count()).map(|layer| stack.layer(layer).unwrap());
        let solid_px: usize = layers.map(|image| image.area_px()).sum();
        let summed_mm3 = solid_px as f64 * stack.grid().pixel_area_mm2() * 0.05;
        prop_assert!((summed_mm3 / volume_mm3 - 1.0).abs() < 0.005, "{summed_mm3} {volume_mm3}");
    }
}

#[test]
fn each_pixel_knows_its_part_and_a_part_wins_over_a_support() {
    let build = "role = 'support'\n[[build.parts]]\nfile = '0.stl'\ntranslate_mm = [5, 0, 0]";
    let stack = open(&[binary_stl(&cube(0.0, 10.0))], build);
    let layer = stack.layer(1).unwrap();
    let labels = [90, 110, 140, 170].map(|column| layer.at(column, 60));
    assert_eq!(labels, [None, Some(0), Some(1), Some(1)]);
    assert!(stack.layer(0).unwrap().is_empty() && stack.layer(201).unwrap().is_empty());
}

#[test]
fn a_files_own_supports_follow_the_configured_parts() {
    let slices = "$$HEADERSTART$$UNITS/1$$HEADEREND$$LAYER/1$$POLYLINE/1,2,2,-9,-5,9,-5";
    let files = [slices.into(), binary_stl(&cube(0.0, 10.0))];
    let stack = open(&files, "[[build.parts]]\nfile = '1.stl'");
    let last = &stack.parts()[2];
    assert_eq!(
        (last.name.as_str(), last.role),
        ("0 (supports)", Role::Support)
    );
    assert_eq!(stack.layer(1).unwrap().at(100, 100), Some(2));
    assert!(stack.warnings()[0].starts_with("0 holds only supports"));
}

#[test]
fn units_and_a_mirroring_scale_apply_before_the_turn() {
    let build = "units = 'cm'\nscale = [-1, 0.5, 2]\nrotate_z_deg = 90";
    let stack = open(&[binary_stl(&cube(0.0, 1.0))], build);
    let layer = stack.layer(400).unwrap();
    assert_eq!((stack.layer_count(), layer.area_px()), (400, 25 * 40));
    assert_eq!(layer.at(75, 119), Some(0));
    assert_eq!(stack.warnings(), [""; 0]);
}

#[test]
fn listed_heights_set_the_planes() {
    let steps = [cuboid([0.0; 3], [4.0, 4.0, 1.0]), cube(0.0, 2.0)].concat();
    let build = "units = 'mm'\n[build]\nlayer_heights_mm = [0.1, 1.5, 1.7]";
    let stack = open(&[binary_stl(&steps)], build);
    let areas_px = [1, 2, 3].map(|layer| stack.layer(layer).unwrap().area_px());
    assert_eq!((areas_px, stack.top_mm(2)), ([320, 320, 80], 1.5));
    assert!(stack.warnings()[0].contains("heights ends at 1.7 mm"));
}

#[test]
fn likely_mistakes_are_warned_of_once() {
    let cases = [
        (
            cube(0.0, 10.0),
            "translate_mm = [15, 0, 0]",
            "partly outside the field",
        ),
        (
            cube(0.0, 10.0),
            "translate_mm = [0, -40, 0]",
            "wholly outside the field",
        ),
        (cube(-1.0, 9.0), "", "partly under the plate"),
        (cube(0.0, 0.05), "", "metres"),
        (cube(0.0, 2.0), "", "inches"),
        (
            cube(0.0, 10.0)[..11].into(),
            "",
            "0 was repaired in layers 1 to 200: closed 1 hole",
        ),
    ];
    for (soup, build, words) in cases {
        let stack = open(&[binary_stl(&soup)], build);
        let warnings = stack.warnings();
        assert!(
            warnings.len() == 1 && warnings[0].contains(words),
            "{warnings:?}"
        );
    }
}
