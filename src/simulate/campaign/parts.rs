//! Random plates of test parts.

use fastrand::Rng;
use glam::Vec2;

use crate::geometry::solid::{Lattice, Solid, circle, ellipse, rectangle};
use crate::simulate::random::Draw;

pub const LAYERS: u32 = 30;
pub const LAYER_MM: f32 = 0.2;
const TOP_MM: f32 = LAYERS as f32 * LAYER_MM;
/// Keeps parts in the scan under the worst shift, rotation and scale together.
const MARGIN_MM: f32 = 3.6;

/// What a plate is there to test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Mixed,
    /// Mixed, with layers that are empty and layers that are wholly solid.
    Interrupted,
    Lattices,
    Walls,
    OneTinyPart,
}

#[derive(Clone, Copy, Debug)]
enum Shape {
    Block,
    Disc,
    Cone,
    Ring,
    /// A block with narrow channels through it.
    Cooler,
    Pins,
    Lattice,
    Walls,
    ThinTube,
}

/// The room for one part.
#[derive(Clone, Copy)]
struct Plot {
    centre: Vec2,
    radius_mm: f32,
    z_mm: [f32; 2],
    /// The thinnest wall that the scan is expected to show.
    thinnest_mm: f32,
}

pub fn generate(
    layout: Layout,
    field_mm: Vec2,
    pixel_mm: f32,
    rng: &mut Rng,
) -> Vec<(String, Solid)> {
    use Shape::*;
    let room_mm = field_mm - 2.0 * MARGIN_MM;
    let whole = Plot {
        centre: Vec2::ZERO,
        radius_mm: 0.0,
        z_mm: [0.0, TOP_MM],
        thinnest_mm: (4.0 * pixel_mm).max(0.2),
    };
    let shapes: &[Shape] = match layout {
        Layout::Mixed | Layout::Interrupted => &[
            Block, Block, Disc, Cone, Ring, Cooler, Pins, Lattice, Walls, ThinTube,
        ],
        Layout::Lattices => &[Lattice],
        Layout::Walls => &[Walls, ThinTube],
        Layout::OneTinyPart => {
            let centre = Vec2::new(rng.f32() - 0.5, rng.f32() - 0.5) * (room_mm - 3.0);
            let plot = Plot {
                centre,
                radius_mm: between(0.8, 1.5, rng),
                ..whole
            };
            return vec![(
                "tiny".into(),
                plot.build(if rng.bool() { Block } else { Disc }, rng),
            )];
        }
    };
    let mut parts = Vec::new();
    for (index, mut plot) in whole.divided(room_mm, rng).into_iter().enumerate() {
        // The first part spans the build, so that no layer is empty by accident.
        if layout == Layout::Interrupted {
            plot.z_mm = [1.0, 22.0].map(|layer| layer * LAYER_MM);
        } else if index > 0 && rng.chance(0.3) {
            plot.z_mm = [rng.u32(..8), rng.u32(18..LAYERS)].map(|layer| layer as f32 * LAYER_MM);
        }
        let shape = shapes[rng.usize(..shapes.len())];
        parts.push((
            format!("{shape:?}-{}", index + 1).to_lowercase(),
            plot.build(shape, rng),
        ));
    }
    if layout == Layout::Interrupted {
        parts.push(("slab".into(), slab(field_mm)));
    }
    parts
}

/// Three layers that are solid past the field's edges, and a boss on them.
fn slab(field_mm: Vec2) -> Solid {
    let mut slab = Solid::default();
    slab.add_prism(
        &rectangle(Vec2::ZERO, field_mm + 10.0, 0.0),
        [24.0 * LAYER_MM, 27.0 * LAYER_MM],
    );
    slab.add_prism(
        &rectangle(Vec2::ZERO, field_mm / 3.0, 0.3),
        [26.0 * LAYER_MM, TOP_MM],
    );
    slab
}

fn between(low: f32, high: f32, rng: &mut Rng) -> f32 {
    rng.between(low.into(), high.into()) as f32
}

impl Plot {
    /// At least two plots of a grid over the room, in random order.
    fn divided(self, room_mm: Vec2, rng: &mut Rng) -> Vec<Self> {
        let side = if room_mm.min_element() > 20.0 {
            rng.usize(2..=3)
        } else {
            2
        };
        let cell_mm = room_mm / side as f32;
        let mut plots: Vec<_> = (0..side * side)
            .map(|index| {
                let cell = Vec2::new((index % side) as f32, (index / side) as f32);
                let radius_mm = cell_mm.min_element() / 2.0 * between(0.7, 0.95, rng);
                let slack_mm =
                    (cell_mm - 2.0 * radius_mm) * Vec2::new(rng.f32() - 0.5, rng.f32() - 0.5);
                Self {
                    centre: (cell + 0.5) * cell_mm - room_mm / 2.0 + slack_mm,
                    radius_mm,
                    ..self
                }
            })
            .collect();
        rng.shuffle(&mut plots);
        plots.truncate(rng.usize(2..=plots.len()).max(rng.usize(2..=plots.len())));
        plots
    }

    fn build(self, shape: Shape, rng: &mut Rng) -> Solid {
        let Self {
            centre,
            radius_mm,
            z_mm,
            thinnest_mm,
        } = self;
        let angle_rad = if rng.chance(0.3) {
            0.0
        } else {
            rng.angle() as f32
        };
        let wall_mm = thinnest_mm * between(1.0, 2.0, rng);
        let round = |radius_mm| circle(centre, radius_mm);
        let mut solid = Solid::default();
        match shape {
            Shape::Block => {
                let sides = Vec2::from_angle(between(0.5, 1.0, rng)) * 2.0 * radius_mm;
                solid.add_prism(&rectangle(centre, sides, angle_rad), z_mm);
            }
            Shape::Disc => solid.add_prism(
                &ellipse(centre, Vec2::new(1.0, between(0.7, 1.0, rng)) * radius_mm),
                z_mm,
            ),
            Shape::Cone => solid.add_loft(&[
                (round(radius_mm), z_mm[0]),
                (round(0.3 * radius_mm), z_mm[1]),
            ]),
            Shape::Ring => solid.add_tube(
                &round(radius_mm),
                &round(radius_mm * between(0.3, 0.7, rng)),
                z_mm,
            ),
            Shape::Cooler => {
                let (along, channel_mm) = (Vec2::from_angle(angle_rad), between(0.45, 0.7, rng));
                let mut add = |offset_mm: Vec2, sides: Vec2| {
                    solid.add_prism(
                        &rectangle(centre + along.rotate(offset_mm), sides, angle_rad),
                        z_mm,
                    );
                };
                let side_mm = 1.4 * radius_mm;
                let bar_mm = (side_mm - 2.0 * channel_mm) / 3.0;
                for bar in [-1.0, 0.0, 1.0] {
                    add(
                        Vec2::Y * bar * (bar_mm + channel_mm),
                        Vec2::new(side_mm, bar_mm),
                    );
                }
                for end in [-0.42, 0.42] {
                    add(Vec2::X * end * side_mm, Vec2::new(0.16, 1.0) * side_mm);
                }
            }
            Shape::ThinTube => solid.add_tube(&round(radius_mm), &round(radius_mm - wall_mm), z_mm),
            Shape::Pins => {
                for pin in 0..5 {
                    let place =
                        centre + Vec2::from_angle(angle_rad + 1.25 * pin as f32) * 0.7 * radius_mm;
                    solid.add_prism(&circle(place, radius_mm * between(0.15, 0.3, rng)), z_mm);
                }
            }
            Shape::Walls => {
                let across = Vec2::from_angle(angle_rad).perp() * radius_mm;
                for offset in [-0.55, 0.0, 0.55] {
                    let sides = Vec2::new(1.6 * radius_mm, wall_mm);
                    solid.add_prism(&rectangle(centre + across * offset, sides, angle_rad), z_mm);
                }
                if rng.bool() {
                    solid.add_prism(
                        &rectangle(centre, Vec2::new(wall_mm, 1.1 * radius_mm), angle_rad),
                        z_mm,
                    );
                }
            }
            Shape::Lattice => self.add_lattice(&mut solid, rng),
        }
        solid
    }

    fn add_lattice(self, solid: &mut Solid, rng: &mut Rng) {
        let height_mm = self.z_mm[1] - self.z_mm[0];
        let storeys = (height_mm / between(2.0, 3.0, rng)).round().max(1.0);
        let cell_mm = height_mm / storeys;
        let across = ((1.9 * self.radius_mm / cell_mm) as usize).max(1);
        let lattice = Lattice {
            origin: self.centre.extend(self.z_mm[0]),
            cells: [across, across, storeys as usize],
            cell_mm,
            strut_radius_mm: between(0.25, 0.45, rng),
        };
        solid.add_lattice(&lattice, |_| true);
    }
}
