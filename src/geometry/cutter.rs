//! Cuts a mesh with horizontal planes.

use glam::{DVec2, Vec3};

use super::mesh::Mesh;
use super::z_index::ZIndex;
use super::{Bounds, Edge, just_below_mm};

/// A mesh that is ready to be cut at any height.
#[derive(Clone, Debug)]
pub struct Cutter {
    pub mesh: Mesh,
    pub bounds: Bounds,
    index: ZIndex,
}

impl Cutter {
    pub fn new(mesh: Mesh) -> Self {
        let span_mm = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize].z);
            [a.min(b).min(c), a.max(b).max(c)]
        };
        let spans_mm: Vec<_> = mesh.triangles.iter().map(span_mm).collect();
        Self {
            index: ZIndex::new(&spans_mm),
            bounds: mesh.bounds(),
            mesh,
        }
    }

    /// Gives one edge for each triangle that the plane crosses.
    ///
    /// A vertex on the plane counts as above it. That one rule settles all ten of Brown's cases:
    /// a triangle is either not cut, or cut through exactly two of its sides.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) {
        let level_mm = just_below_mm(z_mm);
        let vertex = |index: u32| &self.mesh.vertices[index as usize];
        let is_above = |corner: &Vec3| u8::from(f64::from(corner.z) >= level_mm);
        for &triangle in self.index.near(level_mm) {
            let [a, b, c] = self.mesh.triangles[triangle as usize];
            let (a, b, c) = (vertex(a), vertex(b), vertex(c));
            // The side that runs down through the plane and the one that runs up, low end first.
            let (down, up) = match is_above(a) | is_above(b) << 1 | is_above(c) << 2 {
                0b001 => ([b, a], [c, a]),
                0b010 => ([c, b], [a, b]),
                0b100 => ([a, c], [b, c]),
                0b110 => ([a, c], [a, b]),
                0b101 => ([b, a], [b, c]),
                0b011 => ([c, b], [c, a]),
                _ => continue,
            };
            emit([crossing(down, z_mm), crossing(up, z_mm)]);
        }
    }
}

/// Both triangles of a side do the same arithmetic here, so their edges meet exactly.
#[inline]
fn crossing([low, high]: [&Vec3; 2], z_mm: f64) -> DVec2 {
    let (low, high) = (low.as_dvec3(), high.as_dvec3());
    let share = (z_mm - low.z) / (high.z - low.z);
    let share = if share < 1.0 { share } else { 1.0 };
    low.truncate() + (high.truncate() - low.truncate()) * share
}

#[cfg(test)]
mod tests {
    use crate::geometry::shapes::*;

    /// Its planes meet faces at one vertex, at two, between vertices, and not at all.
    #[test]
    fn an_octahedron_is_cut_right_through_its_vertices_and_edges() {
        let model = read(binary_stl(&ball([0.0; 3], 2.0, 2))).unwrap();
        let areas = [0.0, 0.0, 2.0, 8.0, 2.0, 0.0, 0.0];
        let expected: Vec<_> = (-3..=3).map(f64::from).zip(areas).collect();
        assert_areas(&model.part, &expected);
    }

    #[test]
    fn a_plane_through_one_vertex_and_the_opposite_side_cuts_once() {
        let mut soup = cube(0.0, 2.0);
        for corner in soup.as_flattened_mut() {
            corner.z += (corner.x + corner.y) / 2.0;
        }
        let model = read(binary_stl(&soup)).unwrap();
        assert_areas(&model.part, &[(1.0, 2.0), (2.0, 4.0), (3.0, 2.0)]);
    }

    /// As 32-bit numbers, 0.3 rounds up and 0.7 rounds down.
    #[test]
    fn a_plane_on_a_flat_face_gives_the_section_below_it() {
        let steps = [
            cuboid([0.0; 3], [4.0, 4.0, 0.3]),
            cuboid([0.0, 0.0, 0.3], [3.0, 3.0, 0.7]),
            cuboid([0.0, 0.0, 0.7], [5.0, 5.0, 300.3]),
        ];
        let model = read(binary_stl(&steps.concat())).unwrap();
        let expected = [(0.0, 0.0), (0.3, 16.0), (0.7, 9.0), (0.7001, 25.0)];
        assert_areas(&model.part, &expected);
        assert_areas(&model.part, &[(300.3, 25.0), (300.301, 0.0)]);
    }
}
