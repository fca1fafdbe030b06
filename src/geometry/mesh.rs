//! Triangles that share their vertices.

use anyhow::Result;
use glam::{DAffine3, DVec3, Vec3};

use super::{Bounds, limits, memory};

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

    /// The area seen from the side: outline length times height. Flat faces have none.
    pub fn wall_area(&self, triangles: &[Triangle]) -> f64 {
        let area = |&triangle| self.area_vector(triangle).truncate().length();
        triangles.iter().map(area).sum()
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

    pub fn append(&mut self, other: Self) -> Result<()> {
        if self.triangles.is_empty() {
            *self = other;
        } else if !other.triangles.is_empty() {
            memory::reserve(&mut self.vertices, other.vertices.len())?;
            memory::reserve(&mut self.triangles, other.triangles.len())?;
            let base = self.vertices.len() as u32;
            self.vertices.extend(other.vertices);
            let shifted = |triangle: Triangle| triangle.map(|vertex| vertex + base);
            self.triangles
                .extend(other.triangles.into_iter().map(shifted));
        }
        Ok(())
    }

    /// An error unless there is memory for a step that takes `multiple` times as much as the mesh does.
    pub fn require_memory(&self, multiple: u64) -> Result<()> {
        let bytes = size_of_val(&self.vertices[..]) + size_of_val(&self.triangles[..]);
        memory::require(multiple * bytes as u64)
    }
}

pub fn flip(triangle: &mut Triangle) {
    triangle.swap(1, 2);
}

/// False for a triangle that has collapsed to an edge or a point.
pub fn has_three_corners(&[a, b, c]: &Triangle) -> bool {
    a != b && b != c && c != a
}
