//! The table of a mesh's edges, made by sorting the sides of its triangles.
//!
//! Unlike a half-edge structure, it holds an edge with any number of faces, which broken meshes have.

use rayon::slice::ParallelSliceMut;

use crate::geometry::mesh::Mesh;

/// One side of one triangle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The lower index first.
    pub ends: [u32; 2],
    pub triangle: u32,
    /// Whether the triangle runs from the second end to the first.
    pub is_reversed: bool,
}

pub struct EdgeTable(Vec<Side>);

impl EdgeTable {
    pub fn of(mesh: &Mesh) -> Self {
        let mut sides = Vec::with_capacity(3 * mesh.triangles.len());
        for (triangle, &[a, b, c]) in (0..).zip(&mesh.triangles) {
            sides.extend([(a, b), (b, c), (c, a)].map(|(from, to)| Side {
                ends: [from.min(to), from.max(to)],
                triangle,
                is_reversed: from > to,
            }));
        }
        sides.par_sort_unstable();
        Self(sides)
    }

    /// For each edge, the sides that lie along it.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.0.chunk_by(|a, b| a.ends == b.ends)
    }

    /// The sides that would have to be added for every edge to be run equally both ways.
    pub fn lacking(&self) -> impl Iterator<Item = [u32; 2]> {
        self.iter().flat_map(|sides| {
            let reversed = sides.iter().filter(|side| side.is_reversed).count();
            let forward = sides.len() - reversed;
            let [a, b] = sides[0].ends;
            let side = if forward > reversed { [b, a] } else { [a, b] };
            std::iter::repeat_n(side, forward.abs_diff(reversed))
        })
    }
}
