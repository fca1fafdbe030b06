//! The demo's build: a hip cup, two spinal cages, a bone plate, test bars and a witness cube.

use glam::{Vec2, Vec3};

use super::{Event, Plate, Script};
use crate::geometry::solid::{Lattice, Solid, circle, ellipse, rectangle};

const LAYER_MM: f32 = 0.1;
const LAYERS: u32 = 120;
const TOP_MM: f32 = LAYERS as f32 * LAYER_MM;

const TABLES: &str = r#"[imaging]
fov_mm = [-25, -25, 25, 25]
size_px = [1000, 1000]
raster = "serpentine"

[height]
azimuths_deg = [45, 135, 225, 315]
sensitivity = [0.83, 0.83, 0.83, 0.83]

[simulate]
contrast = 700
shading = 0.4
lag_px = 0.8
shift_mm = [0.4, -0.25]
rotation_deg = 0.4
scale = 1.004
drift_mm = 0.1

[[simulate.detectors.rises]]
part = "witness-cube"
shape = "dome"
layers = [14, 28]
rise_um = [20, 330]

[scan]
pattern = "islands"
island_mm = 4
overlap_mm = 0.3
"#;

pub fn plate() -> Plate {
    let parts = [
        ("hip-cup", hip_cup(Vec2::new(-9.5, 9.5))),
        ("spinal-cage-1", spinal_cage(Vec2::new(13.0, 14.5))),
        ("spinal-cage-2", spinal_cage(Vec2::new(13.0, 0.0))),
        ("bone-plate", bone_plate(Vec2::new(0.0, -16.5))),
        ("test-bars", test_bars(Vec2::new(-18.5, -7.5))),
        ("witness-cube", witness_cube(Vec2::new(-9.5, 9.5))),
    ];
    Plate {
        name: "demo".into(),
        layer_thickness_mm: LAYER_MM,
        parts: parts.map(|(name, solid)| (name.into(), solid)).into(),
        tables: TABLES.into(),
    }
}

/// Some defects come early and for certain, so that there is soon something to see.
pub fn script() -> Script {
    use Event::*;
    Script {
        seed: 1,
        layers: 1..=LAYERS,
        events: vec![
            Pores,
            ShallowPores,
            PersistentPore,
            PersistentPore,
            Flake,
            LostIsland,
            Unfused,
            PacketLost,
            HalfLost,
            FrameLost,
        ],
        event_rate: 0.12,
        fixed: [
            (1, Clean),
            (2, Clean),
            (3, Unfused),
            (4, Clean),
            (5, Pores),
            (6, Porous),
            (7, Porous),
            (9, Flake),
            (11, Bulging),
            (12, Bulging),
            (13, Bulging),
            (16, ShortFeed),
            (LAYERS, Clean),
        ]
        .into(),
    }
}

/// A dome that stands on its rim, with a hole at its pole and ribs on its outside.
fn hip_cup(centre: Vec2) -> Solid {
    const OUTER_MM: f32 = 12.4;
    const INNER_MM: f32 = 9.4;
    const STEPS: u32 = 40;
    let level = |sphere_mm: f32, top_mm: f32, step: u32| {
        let z = top_mm * step as f32 / STEPS as f32;
        (
            circle(centre, (sphere_mm.powi(2) - z * z).max(0.0).sqrt().max(1.6)),
            z,
        )
    };
    let outside = (0..=STEPS).map(|step| level(OUTER_MM, TOP_MM, step));
    let inside = (0..=STEPS).rev().map(|step| level(INNER_MM, TOP_MM, step));
    let mut cup = Solid::default();
    cup.add_hollow(&outside.chain(inside).collect::<Vec<_>>());
    for rib in 0..24 {
        let outwards = Vec2::from_angle((15.0 * rib as f32).to_radians());
        let levels = (0..=9).map(|z| {
            let radius_mm = (OUTER_MM.powi(2) - (z * z) as f32).sqrt();
            (circle(centre + outwards * (radius_mm - 0.1), 0.7), z as f32)
        });
        cup.add_loft(&levels.collect::<Vec<_>>());
    }
    cup
}

/// An oval wall round a lattice for bone to grow into.
fn spinal_cage(centre: Vec2) -> Solid {
    let (outer, inner) = (Vec2::new(8.0, 6.4), Vec2::new(6.7, 5.1));
    let mut cage = Solid::default();
    cage.add_tube(
        &ellipse(centre, outer),
        &ellipse(centre, inner),
        [0.0, TOP_MM],
    );
    let lattice = Lattice {
        origin: centre.extend(0.0),
        cells: [5, 3, 4],
        cell_mm: TOP_MM / 4.0,
        strut_radius_mm: 0.38,
    };
    cage.add_lattice(&lattice, |middle: Vec3| {
        ((middle.truncate() - centre) / inner).length() < 0.92
    });
    cage
}

/// Screw eyes along an arc, joined by waists.
fn bone_plate(middle: Vec2) -> Solid {
    let z_mm = [0.0, 5.0];
    let eyes: Vec<_> = (-2..=2)
        .map(|eye| eye as f32)
        .map(|eye| middle + Vec2::new(9.0 * eye, 0.5 * eye * eye - 2.0))
        .collect();
    let mut plate = Solid::default();
    for &eye in &eyes {
        let bore = [(3.2, 0.0), (3.2, 5.0), (2.1, 5.0), (1.2, 3.0), (1.2, 0.0)];
        plate.add_hollow(&bore.map(|(radius_mm, z)| (circle(eye, radius_mm), z)));
    }
    for (&from, &to) in eyes.iter().zip(&eyes[1..]) {
        let sides = Vec2::new(from.distance(to) - 4.6, 3.8);
        plate.add_prism(
            &rectangle(from.midpoint(to), sides, (to - from).to_angle()),
            z_mm,
        );
    }
    plate
}

/// A low block for testing the material afterwards. It stands under the cup's dome.
fn witness_cube(centre: Vec2) -> Solid {
    let mut cube = Solid::default();
    cube.add_prism(&rectangle(centre, Vec2::splat(10.0), 0.3), [0.0, 3.0]);
    cube
}

/// Tensile bars, waisted in the middle.
fn test_bars(first: Vec2) -> Solid {
    let profile = [
        (2.0, 0.0),
        (2.0, 2.5),
        (1.2, 4.0),
        (1.2, 8.0),
        (2.0, 9.5),
        (2.0, TOP_MM),
    ];
    let mut bars = Solid::default();
    for bar in 0..4 {
        let centre = first + Vec2::X * 6.0 * bar as f32;
        bars.add_loft(&profile.map(|(radius_mm, z)| (circle(centre, radius_mm), z)));
    }
    bars
}
