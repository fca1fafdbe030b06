//! Triangles that share their vertices.

use anyhow::{Result, ensure};
use glam::{DAffine3, DVec3, Vec3};
use rustc_hash::FxHashMap;

use super::{Bounds, limits};

/// Indices of three vertices, anticlockwise as seen from outside.
pub type Triangle = [u32; 3];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
}

impl Mesh {
    pub fn vertex(&self, index: u32) -> DVec3 {
        self.vertices[index as usize].as_dvec3()
    }

    pub fn corners(&self, [a, b, c]: Triangle) -> [DVec3; 3] {
        [self.vertex(a), self.vertex(b), self.vertex(c)]
    }

    /// A triangle's outward normal, with its area as its length.
    pub fn area_vector(&self, triangle: Triangle) -> DVec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(c - a) / 2.0
    }

    pub fn bounds(&self) -> Bounds {
        // Mending can leave vertices that no triangle uses.
        let mut is_used = vec![false; self.vertices.len()];
        for &vertex in self.triangles.as_flattened() {
            is_used[vertex as usize] = true;
        }
        let used = self.vertices.iter().zip(is_used).filter(|(_, used)| *used);
        Bounds::around(used.map(|(vertex, _)| vertex.as_dvec3()))
    }

    /// Moves every vertex. A mirrored mesh keeps its outside out.
    pub fn transformed(mut self, transform: DAffine3) -> Result<Self> {
        for vertex in &mut self.vertices {
            let placed = transform.transform_point3(vertex.as_dvec3());
            limits::require_in_reach(placed)?;
            *vertex = placed.as_vec3();
        }
        if transform.matrix3.determinant() < 0.0 {
            self.triangles.iter_mut().for_each(flip);
        }
        Ok(self)
    }

    pub fn append(&mut self, other: Self) {
        if self.triangles.is_empty() {
            *self = other;
        } else if !other.triangles.is_empty() {
            let base = self.vertices.len() as u32;
            self.vertices.extend(other.vertices);
            let shifted = |triangle: Triangle| triangle.map(|vertex| vertex + base);
            self.triangles
                .extend(other.triangles.into_iter().map(shifted));
        }
    }
}

pub fn flip(triangle: &mut Triangle) {
    triangle.swap(1, 2);
}

/// False for a triangle that has collapsed to an edge or a point.
pub fn has_three_corners(&[a, b, c]: &Triangle) -> bool {
    a != b && b != c && c != a
}

/// Makes a mesh of loose triangles, by joining corners that are at exactly one place.
#[derive(Default)]
pub struct MeshBuilder {
    mesh: Mesh,
    vertex_at: FxHashMap<(u32, u32, u32), u32>,
}

impl MeshBuilder {
    pub fn with_capacity(triangles: usize) -> Self {
        // Euler's formula, for a closed surface.
        let vertices = triangles / 2;
        Self {
            mesh: Mesh {
                vertices: Vec::with_capacity(vertices),
                triangles: Vec::with_capacity(triangles),
            },
            vertex_at: FxHashMap::with_capacity_and_hasher(vertices, Default::default()),
        }
    }

    pub fn push(&mut self, [a, b, c]: [Vec3; 3]) -> Result<()> {
        ensure!(
            a.is_finite() && b.is_finite() && c.is_finite(),
            "a coordinate is infinite or not a number"
        );
        limits::require_triangles(self.mesh.triangles.len() as u64 + 1)?;
        let triangle = [self.index_of(a), self.index_of(b), self.index_of(c)];
        if has_three_corners(&triangle) {
            self.mesh.triangles.push(triangle);
        }
        Ok(())
    }

    fn index_of(&mut self, corner: Vec3) -> u32 {
        // Adding zero turns -0 into 0.
        let key = (corner + Vec3::ZERO).to_array().map(f32::to_bits);
        *self.vertex_at.entry(key.into()).or_insert_with(|| {
            self.mesh.vertices.push(corner);
            self.mesh.vertices.len() as u32 - 1
        })
    }

    pub fn finish(self) -> Mesh {
        self.mesh
    }
}
