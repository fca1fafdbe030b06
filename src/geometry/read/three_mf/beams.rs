//! The beam lattice extension: beams, their caps, balls at the joints, and a clipping mesh.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use glam::DVec3;

use super::ids::{ObjectId, vertex_indices};
use super::xml::{Attribute, Element};
use crate::geometry::lattice::Piece;
use crate::geometry::mesh::Mesh;
use crate::geometry::{limits, memory};

#[derive(Default)]
pub struct Beams {
    /// The clipping mesh, and whether it keeps what is inside it.
    pub clip: Option<(ObjectId, bool)>,
    beams: Vec<Beam>,
    /// The radius of the balls that are listed, by their vertex.
    balls: BTreeMap<u32, f64>,
    radius: f64,
    min_length: f64,
    cap: Cap,
    ball_mode: BallMode,
    ball_radius: f64,
}

struct Beam {
    vertices: [u32; 2],
    radii: [f64; 2],
    caps: [Cap; 2],
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Cap {
    #[default]
    Sphere,
    Hemisphere,
    Butt,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum BallMode {
    #[default]
    None,
    /// Only where one is listed.
    Mixed,
    /// At the end of every beam.
    All,
}

impl Beams {
    pub fn start(element: &Element, path: &str) -> Result<Self> {
        let [radius, min_length, cap, ball_mode, ball_radius] =
            element.attributes(["radius", "minlength", "cap", "ballmode", "ballradius"])?;
        let ball_modes = [
            ("none", BallMode::None),
            ("mixed", BallMode::Mixed),
            ("all", BallMode::All),
        ];
        Ok(Self {
            clip: read_clip(element, path)?,
            radius: radius.context("<beamlattice> has no `radius`")?.length()?,
            min_length: length_or(min_length, 0.0)?,
            cap: cap_or(cap, Cap::Sphere)?,
            ball_mode: ball_mode.map_or(Ok(BallMode::None), |mode| mode.choice(&ball_modes))?,
            ball_radius: length_or(ball_radius, 0.0)?,
            ..Self::default()
        })
    }

    pub fn add_beam(&mut self, element: &Element, mesh: &Mesh) -> Result<()> {
        let vertices = vertex_indices(element, ["v1", "v2"], mesh)?;
        let [r1, r2, cap1, cap2] = element.attributes(["r1", "r2", "cap1", "cap2"])?;
        let first_radius = length_or(r1, self.radius)?;
        let beam = Beam {
            vertices,
            radii: [first_radius, length_or(r2, first_radius)?],
            caps: [cap_or(cap1, self.cap)?, cap_or(cap2, self.cap)?],
        };
        let length = mesh.vertex(vertices[0]).distance(mesh.vertex(vertices[1]));
        if length > 0.0 && length >= self.min_length {
            memory::reserve(&mut self.beams, 1)?;
            self.beams.push(beam);
        }
        limits::require_at_most(self.count() as u64, limits::BEAMS, "beams")
    }

    pub fn add_ball(&mut self, element: &Element, mesh: &Mesh) -> Result<()> {
        let [vertex] = vertex_indices(element, ["vindex"], mesh)?;
        let [radius] = element.attributes(["r"])?;
        if self.ball_mode != BallMode::None {
            (self.balls).insert(vertex, length_or(radius, self.ball_radius)?);
        }
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.beams.len() + self.balls.len()
    }

    /// Of the round caps and the ball that meet at a vertex, only the largest shows.
    pub fn pieces(&self, mesh: &Mesh) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut joint_radii = self.balls.clone();
        for beam in &self.beams {
            let (ends, radii) = (beam.vertices.map(|end| mesh.vertex(end)), beam.radii);
            pieces.push(Piece::Beam { ends, radii });
            for (end, vertex) in beam.vertices.into_iter().enumerate() {
                let has_ball = self.ball_mode == BallMode::All;
                let unlisted = if has_ball { self.ball_radius } else { 0.0 };
                let joint_radius = joint_radii.entry(vertex).or_insert(unlisted);
                match beam.caps[end] {
                    Cap::Sphere => *joint_radius = joint_radius.max(radii[end]),
                    Cap::Hemisphere => pieces.push(Piece::Ball {
                        centre: ends[end],
                        radius: radii[end],
                        facing: (ends[end] - ends[1 - end]).normalize_or_zero(),
                    }),
                    Cap::Butt => {}
                }
            }
        }
        joint_radii.retain(|_, radius| *radius > 0.0);
        pieces.extend(joint_radii.into_iter().map(|(vertex, radius)| Piece::Ball {
            centre: mesh.vertex(vertex),
            radius,
            facing: DVec3::ZERO,
        }));
        pieces
    }
}

fn read_clip(element: &Element, path: &str) -> Result<Option<(ObjectId, bool)>> {
    // Early versions of the extension called the attribute `clipping`.
    let [mode, early_mode] = element.attributes(["clippingmode", "clipping"])?;
    let modes = [
        ("none", None),
        ("inside", Some(true)),
        ("outside", Some(false)),
    ];
    let mode = mode.or(early_mode);
    let Some(keeps_inside) = mode.map_or(Ok(None), |mode| mode.choice(&modes))? else {
        return Ok(None);
    };
    let [number] = element.numbers(["clippingmesh"])?;
    let path = path.into();
    Ok(Some((ObjectId { path, number }, keeps_inside)))
}

fn length_or(attribute: Option<Attribute>, default: f64) -> Result<f64> {
    attribute.map_or(Ok(default), |attribute| attribute.length())
}

fn cap_or(attribute: Option<Attribute>, default: Cap) -> Result<Cap> {
    let caps = [
        ("sphere", Cap::Sphere),
        ("hemisphere", Cap::Hemisphere),
        ("butt", Cap::Butt),
    ];
    attribute.map_or(Ok(default), |attribute| attribute.choice(&caps))
}
