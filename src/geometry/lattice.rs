//! Beam lattices, cut analytically as the cones and balls that they are.
//!
//! Each piece is convex, so its section is one convex polygon. A mesh of the beams would take many
//! triangles for each, and would still be less round.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use glam::{DAffine3, DVec2, DVec3};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::single::SingleFloatOverlay;

use super::cutter::Cutter;
use super::outline::{Ring, clipped, ring_edges, section_edges};
use super::z_index::ZIndex;
use super::{Bounds, Edge, just_below_mm, limits};

/// How far the polygon that stands for a circle may stray from it.
const CHORD_ERROR_MM: f64 = 0.0005;
/// A half ball reaches this share of its radius into its beam, so that rounding leaves no crack.
const CAP_OVERLAP: f64 = 1e-6;

/// A convex solid, in the lattice's own coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Piece {
    /// A cone with flat ends.
    Beam { ends: [DVec3; 2], radii: [f64; 2] },
    /// With a unit vector as `facing`, only the half on that side. With zero, the whole ball.
    Ball {
        centre: DVec3,
        radius: f64,
        facing: DVec3,
    },
}

/// A placed mesh that trims a lattice.
#[derive(Clone, Debug)]
pub struct Clip {
    pub mesh: Cutter,
    pub keeps_inside: bool,
}

#[derive(Clone, Debug)]
pub struct Lattice {
    pub bounds: Bounds,
    pieces: Vec<Piece>,
    transform: DAffine3,
    index: ZIndex,
    clip: Option<Clip>,
}

impl Lattice {
    pub fn new(pieces: Vec<Piece>, transform: DAffine3, clip: Option<Clip>) -> Result<Self> {
        let mut bounds = Bounds::EMPTY;
        let mut spans_mm = Vec::with_capacity(pieces.len());
        for piece in &pieces {
            let reach = piece.bounds(&transform);
            limits::require_in_reach(reach.min)?;
            limits::require_in_reach(reach.max)?;
            spans_mm.push([reach.min.z as f32, reach.max.z as f32]);
            bounds = bounds.union(reach);
        }
        if let Some(clip) = clip.as_ref().filter(|clip| clip.keeps_inside) {
            bounds = bounds.intersection(clip.mesh.bounds);
        }
        Ok(Self {
            bounds,
            pieces,
            transform,
            index: ZIndex::new(&spans_mm),
            clip,
        })
    }

    pub fn cut(&self, z_mm: f64, emit: impl FnMut(Edge)) {
        let level_mm = just_below_mm(z_mm);
        let cut_piece = |&piece: &u32| self.pieces[piece as usize].cut(&self.transform, level_mm);
        let rings: Vec<Ring> = (self.index.near(level_mm).iter().map(cut_piece))
            .filter(|ring| ring.len() >= 3)
            .collect();
        match self.clip.as_ref().filter(|_| !rings.is_empty()) {
            None => rings
                .iter()
                .flat_map(|ring| ring_edges(ring))
                .for_each(emit),
            Some(clip) => {
                let rule = match clip.keeps_inside {
                    true => OverlayRule::Intersect,
                    false => OverlayRule::Difference,
                };
                let kept = rings.overlay(&clip.mesh.rings(z_mm), rule, FillRule::NonZero);
                section_edges(&kept).for_each(emit);
            }
        }
    }
}

impl Piece {
    fn bounds(&self, transform: &DAffine3) -> Bounds {
        let around = |centre, radius: f64, axes: &[DVec3]| {
            let squares = axes.iter().map(|&axis| transform.matrix3 * axis);
            let reach = squares
                .map(|axis| axis * axis)
                .sum::<DVec3>()
                .map(f64::sqrt)
                * radius;
            let centre = transform.transform_point3(centre);
            Bounds {
                min: centre - reach,
                max: centre + reach,
            }
        };
        match *self {
            Self::Ball { centre, radius, .. } => around(centre, radius, &DVec3::AXES),
            Self::Beam { ends, radii } => {
                let across = axes_across(ends[1] - ends[0]);
                around(ends[0], radii[0], &across).union(around(ends[1], radii[1], &across))
            }
        }
    }

    /// The anticlockwise outline at a height, if there is one.
    fn cut(&self, transform: &DAffine3, z_mm: f64) -> Ring {
        let mut points = match *self {
            Self::Beam { ends, radii } => cut_beam(ends, radii, transform, z_mm),
            Self::Ball {
                centre,
                radius,
                facing,
            } => cut_ball(centre, radius, facing, transform, z_mm),
        };
        // The section of a convex solid is convex, so its points are in order of their bearing.
        let middle = points.iter().sum::<DVec2>() / points.len() as f64;
        points.sort_by_cached_key(|&point| bearing_rank(point - middle));
        points.into_iter().map(Into::into).collect()
    }
}

/// Where the plane meets the edges of a many-sided prism that stands for the cone.
fn cut_beam(ends: [DVec3; 2], radii: [f64; 2], transform: &DAffine3, z_mm: f64) -> Vec<DVec2> {
    let [u, v] = axes_across(ends[1] - ends[0]).map(|axis| transform.matrix3 * axis);
    let ends = ends.map(|end| transform.transform_point3(end));
    let largest_mm = radii[0].max(radii[1]) * u.length().max(v.length());
    let sides: Vec<[DVec3; 2]> = unit_circle(largest_mm)
        .map(|at| [0, 1].map(|end| ends[end] + (u * at.x + v * at.y) * radii[end]))
        .collect();
    let mut points = Vec::with_capacity(sides.len() + 2);
    for (side, next) in sides.iter().zip(sides.iter().cycle().skip(1)) {
        for [a, b] in [*side, [side[0], next[0]], [side[1], next[1]]] {
            if (a.z < z_mm) != (b.z < z_mm) {
                points.push(a.lerp(b, (z_mm - a.z) / (b.z - a.z)).truncate());
            }
        }
    }
    points
}

/// A scaled ball is an ellipsoid, so its circle is found in the lattice's own coordinates.
fn cut_ball(
    centre: DVec3,
    radius: f64,
    facing: DVec3,
    transform: &DAffine3,
    z_mm: f64,
) -> Vec<DVec2> {
    let up = transform.matrix3.row(2);
    let offset = up * (z_mm - transform.transform_point3(centre).z) / up.length_squared();
    let radius_squared = radius * radius - offset.length_squared();
    if radius_squared <= 0.0 {
        return Vec::new();
    }

    let [u, v] = axes_across(up).map(|axis| axis * radius_squared.sqrt());
    let [u_mm, v_mm] = [u, v].map(|axis| (transform.matrix3 * axis).length());
    let circle: Vec<_> = unit_circle(u_mm.max(v_mm))
        .map(|at| offset + u * at.x + v * at.y)
        .collect();
    let place = |point| transform.transform_point3(centre + point).truncate();
    let depth = |point: DVec3| point.dot(facing) + radius * CAP_OVERLAP;
    clipped(&circle, depth).into_iter().map(place).collect()
}

fn axes_across(direction: DVec3) -> [DVec3; 2] {
    direction
        .normalize_or(DVec3::Z)
        .any_orthonormal_pair()
        .into()
}

/// A polygon with the unit circle's area, and enough corners for a circle of `radius_mm`.
fn unit_circle(radius_mm: f64) -> impl Iterator<Item = DVec2> {
    // With equal areas, a corner stands out by a third of the square of half its angle.
    let corners = PI * (radius_mm / (3.0 * CHORD_ERROR_MM)).sqrt();
    let corners = (corners.ceil() as usize).clamp(12, 512);
    let angle = TAU / corners as f64;
    let turn = DVec2::from_angle(angle);
    let first = DVec2::X * (angle / turn.y).sqrt();
    std::iter::successors(Some(first), move |&at| Some(turn.rotate(at))).take(corners)
}

/// Rises with a direction's anticlockwise angle, at a fraction of the cost of `atan2`.
fn bearing_rank(direction: DVec2) -> i64 {
    let cosine = direction.x / direction.abs().element_sum();
    ((1.0 - cosine).copysign(direction.y) * 1e18) as i64
}
