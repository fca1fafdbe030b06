//! The connected pieces of a mesh, by union-find on its vertices, and whether each is closed.
//!
//! It takes one pass and no table of neighbours, which matters because every mesh goes through it.

use std::num::Wrapping;

use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, Triangle};

pub struct Shells {
    pub list: Vec<Shell>,
    /// A vertex that no triangle uses is an empty shell of its own.
    pub of_vertex: Vec<u32>,
}

/// Closure is tested with checksums, which spares a sound mesh the table of its edges.
#[derive(Clone, Default)]
pub struct Shell {
    pub triangles: usize,
    /// Negative if the shell faces inward.
    pub volume: f64,
    first_vertex: u32,
    /// Zero when every edge is run as often one way as the other.
    edge_sum: Wrapping<u64>,
    /// Zero when every face is there as often one way round as the other.
    face_sum: Wrapping<u64>,
}

impl Shell {
    pub fn is_sound(&self) -> bool {
        self.edge_sum.0 == 0 && !self.is_double_sided()
    }

    pub fn is_double_sided(&self) -> bool {
        self.triangles > 0 && self.face_sum.0 == 0
    }
}

impl Shells {
    pub fn of(mesh: &Mesh) -> Self {
        let mut list = Vec::new();
        let mut of_vertex = link_vertices(mesh);
        for vertex in 0..of_vertex.len() {
            let link = of_vertex[vertex] as usize;
            of_vertex[vertex] = if link < vertex {
                of_vertex[link]
            } else {
                list.push(Shell {
                    first_vertex: vertex as u32,
                    ..Shell::default()
                });
                list.len() as u32 - 1
            };
        }
        for &[a, b, c] in &mesh.triangles {
            let shell = &mut list[of_vertex[a as usize] as usize];
            let apex = mesh.vertex(shell.first_vertex);
            let [p, q, r] = mesh.corners([a, b, c]);
            shell.volume += (p - apex).dot((q - apex).cross(r - apex)) * (1.0 / 6.0);
            shell.triangles += 1;
            // This product is the sum over the edges of pq(q - p), which reversing an edge negates.
            let (p, q, r) = (scramble(a.into()), scramble(b.into()), scramble(c.into()));
            let edges = (p - q) * (q - r) * (r - p);
            shell.edge_sum += edges;
            shell.face_sum += edges * scramble((p + q + r).0);
        }
        Self { list, of_vertex }
    }

    pub fn index_of(&self, triangle: Triangle) -> usize {
        self.of_vertex[triangle[0] as usize] as usize
    }

    pub fn bounds(&self, mesh: &Mesh) -> Vec<Bounds> {
        let mut bounds = vec![Bounds::EMPTY; self.list.len()];
        for (&shell, vertex) in self.of_vertex.iter().zip(&mesh.vertices) {
            let bounds = &mut bounds[shell as usize];
            *bounds = bounds.union(Bounds::around([vertex.as_dvec3()]));
        }
        bounds
    }

    pub fn are_sound(&self) -> bool {
        self.list.iter().all(Shell::is_sound)
    }
}

/// Union-find. Each vertex links to an earlier one of its shell, and the first to itself.
fn link_vertices(mesh: &Mesh) -> Vec<u32> {
    let mut links: Vec<u32> = (0..mesh.vertices.len() as u32).collect();
    for triangle in &mesh.triangles {
        let mut roots = *triangle;
        for root in &mut roots {
            while links[*root as usize] != *root {
                let grandparent = links[links[*root as usize] as usize];
                links[*root as usize] = grandparent;
                *root = grandparent;
            }
        }
        let first = roots[0].min(roots[1]).min(roots[2]);
        for root in roots {
            links[root as usize] = first;
        }
    }
    links
}

/// A number that looks random, and is the same for the same input.
fn scramble(number: u64) -> Wrapping<u64> {
    let round = |x: Wrapping<u64>| (x ^ x >> 31) * Wrapping(0x9e37_79b9_7f4a_7c15);
    let mixed = round(round(Wrapping(number) + Wrapping(0x2545_f491_4f6c_dd1d)));
    mixed ^ mixed >> 29
}
