//! Cuts a mesh with horizontal planes, by triangle-plane intersection with a table of cases.
//!
//! Each triangle is cut alone, and the edges are not chained into loops unless a caller needs polygons.
//! Filling by winding number needs no order, so this is all that slicing to a bitmap costs.

use anyhow::Result;
use glam::{DVec2, Vec3};

use super::mesh::{Mesh, Triangle};
use super::outline::{Ring, chain};
use super::z_index::ZIndex;
use super::{Bounds, Edge, just_below_mm};

const BATCH_TRIANGLES: usize = 64;
/// The most memory that sorting and indexing take, as a multiple of the mesh's own.
const INDEXING_MULTIPLE: u64 = 3;

/// By which corners are above the plane, a bit each: the side that runs down through the plane,
/// then the side that runs up, each as its low corner and its high corner.
const CROSSED_SIDES: [[usize; 4]; 8] = [
    [0; 4],
    [1, 0, 2, 0],
    [2, 1, 0, 1],
    [2, 1, 2, 0],
    [0, 2, 1, 2],
    [1, 0, 1, 2],
    [0, 2, 0, 1],
    [0; 4],
];

/// A mesh that is ready to be cut at any height.
#[derive(Clone, Debug)]
pub struct Cutter {
    pub mesh: Mesh,
    pub bounds: Bounds,
    index: ZIndex,
}

impl Cutter {
    pub fn new(mut mesh: Mesh) -> Result<Self> {
        mesh.require_memory(INDEXING_MULTIPLE)?;
        let bounds = mesh.bounds();
        sort_by_height(&mut mesh, bounds);
        let span_mm = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| mesh.vertices[vertex as usize].z);
            [a.min(b).min(c), a.max(b).max(c)]
        };
        let spans_mm: Vec<_> = mesh.triangles.iter().map(span_mm).collect();
        Ok(Self {
            index: ZIndex::new(&spans_mm),
            bounds,
            mesh,
        })
    }

    /// The loops of a closed mesh's section, which may overlap.
    pub fn rings(&self, z_mm: f64) -> Vec<Ring> {
        let mut edges = Vec::new();
        self.cut(z_mm, |edge| edges.push(edge));
        chain(&edges)
    }

    /// Gives one edge for each triangle that the plane crosses.
    ///
    /// A vertex on the plane counts as above it. That one rule settles all ten of Brown's cases:
    /// a triangle is either not cut, or cut through exactly two of its sides.
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) {
        let level_mm = just_below_mm(z_mm);
        let vertex = |index: u32| &self.mesh.vertices[index as usize];
        let is_above = |index: u32| usize::from(f64::from(vertex(index).z) >= level_mm);
        // A batch is classified first, with no branch, so that its reads from memory overlap.
        let mut crossed = [[0; 4]; BATCH_TRIANGLES];
        for batch in self.index.near(level_mm).chunks(BATCH_TRIANGLES) {
            let mut count = 0;
            for &triangle in batch {
                let corners = &self.mesh.triangles[triangle as usize];
                let case =
                    is_above(corners[0]) | is_above(corners[1]) << 1 | is_above(corners[2]) << 2;
                let [a, b, c, d] = CROSSED_SIDES[case];
                crossed[count] = [corners[a], corners[b], corners[c], corners[d]];
                count += usize::from(a != b);
            }
            for &[a, b, c, d] in &crossed[..count] {
                emit([
                    crossing(vertex(a), vertex(b), z_mm),
                    crossing(vertex(c), vertex(d), z_mm),
                ]);
            }
        }
    }
}

/// Puts what one plane meets close together in memory. Without this, a mesh that outgrows the
/// cache takes more than twice as long for each triangle.
fn sort_by_height(mesh: &mut Mesh, bounds: Bounds) {
    let levels_per_mm = f64::from(u8::MAX) / bounds.size().z;
    let level_of = |vertex: &Vec3| ((f64::from(vertex.z) - bounds.min.z) * levels_per_mm) as u8;
    let levels: Vec<u8> = mesh.vertices.iter().map(level_of).collect();

    let mut vertices = vec![Vec3::ZERO; mesh.vertices.len()];
    let place_of_vertex: Vec<u32> = places(&levels).collect();
    for (&vertex, &place) in mesh.vertices.iter().zip(&place_of_vertex) {
        vertices[place as usize] = vertex;
    }

    let level = |vertex: u32| levels[vertex as usize];
    let lowest = |&[a, b, c]: &Triangle| level(a).min(level(b)).min(level(c));
    let levels: Vec<u8> = mesh.triangles.iter().map(lowest).collect();
    let mut triangles = vec![[0; 3]; mesh.triangles.len()];
    let moved = |vertex: u32| place_of_vertex[vertex as usize];
    for (&[a, b, c], place) in mesh.triangles.iter().zip(places(&levels)) {
        triangles[place as usize] = [moved(a), moved(b), moved(c)];
    }
    *mesh = Mesh {
        vertices,
        triangles,
    };
}

/// Where each item goes when they are sorted by level: a counting sort.
fn places(levels: &[u8]) -> impl Iterator<Item = u32> {
    let mut next_place = [0; 257];
    for &level in levels {
        next_place[usize::from(level) + 1] += 1;
    }
    for level in 1..next_place.len() {
        next_place[level] += next_place[level - 1];
    }
    levels.iter().map(move |&level| {
        next_place[usize::from(level)] += 1;
        next_place[usize::from(level)] - 1
    })
}

/// Both triangles of a side do the same arithmetic here, so their edges meet exactly.
#[inline]
fn crossing(low: &Vec3, high: &Vec3, z_mm: f64) -> DVec2 {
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
