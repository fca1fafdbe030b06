//! A union of shapes of every kind that build files hold.

use std::sync::Arc;

use glam::DVec3;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;

use super::contours::Contours;
use super::cutter::Cutter;
use super::lattice::Lattice;
use super::outline::{Ring, chain, section_edges, stroke};
use super::slabs::Slabs;
use super::{Bounds, Edge, Section};

/// Supports are often drawn with no thickness. They melt about as wide as a defocused beam.
const SUPPORT_WALL_MM: f64 = 0.6;

#[derive(Clone, Debug)]
pub enum Shape {
    /// A closed mesh.
    Solid(Cutter),
    /// A closed mesh whose cavities may overlap, which takes polygon arithmetic to cut.
    Porous(Cutter),
    Lattice(Box<Lattice>),
    Outlines(Slabs<Contours>),
    /// The first body, less the second.
    Carved(Box<[Body; 2]>),
    /// An open mesh, which stands for thin walls.
    Sheets(Cutter),
    /// Single scan lines, which also stand for thin walls.
    Lines(Slabs<Edge>),
}

impl Shape {
    fn bounds(&self) -> Bounds {
        match self {
            Self::Solid(cutter) | Self::Porous(cutter) | Self::Sheets(cutter) => cutter.bounds,
            Self::Lattice(lattice) => lattice.bounds,
            Self::Outlines(slabs) => slabs.bounds(Contours::points),
            Self::Carved(bodies) => bodies[0].bounds(),
            Self::Lines(slabs) => slabs.bounds(|&line| line),
        }
    }

    fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) {
        let mut emit_wall = |line| {
            stroke(line, SUPPORT_WALL_MM)
                .into_iter()
                .for_each(&mut emit)
        };
        match self {
            Self::Sheets(cutter) => cutter.cut(z_mm, emit_wall),
            Self::Lines(slabs) => slabs.at(z_mm).iter().for_each(|&line| emit_wall(line)),
            Self::Solid(cutter) => cutter.cut(z_mm, emit),
            Self::Porous(cutter) => {
                let section = cutter.rings(z_mm).simplify_shape(FillRule::Positive);
                section_edges(&section).for_each(emit);
            }
            Self::Lattice(lattice) => lattice.cut(z_mm, emit),
            Self::Outlines(slabs) => slabs.at(z_mm).iter().for_each(|part| part.cut(&mut emit)),
            Self::Carved(bodies) => {
                let [whole, removed] = bodies.each_ref().map(|body| body.rings(z_mm));
                let section = whole.overlay(&removed, OverlayRule::Difference, FillRule::NonZero);
                section_edges(&section).for_each(emit);
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Body {
    /// Shared by the copies of a part.
    shapes: Arc<[Shape]>,
    /// Of the shapes, before the offset.
    bounds: Bounds,
    offset_mm: DVec3,
}

impl Body {
    pub(super) fn new(shapes: Vec<Shape>) -> Self {
        Self {
            bounds: shapes.iter().map(Shape::bounds).collect(),
            shapes: shapes.into(),
            offset_mm: DVec3::ZERO,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds.translated(self.offset_mm)
    }

    pub(super) fn translate(&mut self, by_mm: DVec3) {
        self.offset_mm += by_mm;
    }

    /// Gives the edges of the section at `z_mm`, in no order. Their loops may overlap.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) {
        let offset_mm = self.offset_mm.truncate();
        for shape in self.shapes.iter() {
            shape.cut(z_mm - self.offset_mm.z, |[from, to]| {
                emit([from + offset_mm, to + offset_mm]);
            });
        }
    }

    /// The section at `z_mm` as polygons that do not overlap.
    pub fn section(&self, z_mm: f64) -> Section {
        self.rings(z_mm).simplify_shape(FillRule::NonZero)
    }

    fn rings(&self, z_mm: f64) -> Vec<Ring> {
        let mut edges = Vec::new();
        self.cut(z_mm, |edge| edges.push(edge));
        chain(&edges)
    }

    /// Whether [`Self::triangles`] is all that there is.
    pub fn is_mesh(&self) -> bool {
        let is_solid = |shape| matches!(shape, &(Shape::Solid(_) | Shape::Porous(_)));
        self.shapes.iter().all(is_solid)
    }

    /// The triangles of the closed meshes, anticlockwise as seen from outside.
    pub fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        let meshes = self.shapes.iter().filter_map(|shape| match shape {
            Shape::Solid(cutter) | Shape::Porous(cutter) => Some(&cutter.mesh),
            _ => None,
        });
        meshes
            .flat_map(|mesh| mesh.triangles.iter().map(|&corners| mesh.corners(corners)))
            .map(|corners| corners.map(|corner| corner + self.offset_mm))
    }
}
