//! A smooth surface round a coarse field of densities, by surface nets.

use glam::{IVec3, Vec3};
use rustc_hash::FxHashMap;

use crate::report::volume::surface::Mesh;

/// The density at the surface.
const LEVEL: f32 = 0.5;

/// Densities from 0 to 1 in a box of cells, X fastest. Outside it they are 0.
pub struct DensityField {
    pub size: IVec3,
    pub densities: Vec<f32>,
}

impl DensityField {
    fn at(&self, cell: IVec3) -> f32 {
        if cell.cmplt(IVec3::ZERO).any() || cell.cmpge(self.size).any() {
            return 0.0;
        }
        self.densities[((cell.z * self.size.y + cell.y) * self.size.x + cell.x) as usize]
    }

    /// Where the surface crosses the way from a cell's centre to the next one's on `axis`.
    fn crossing(&self, cell: IVec3, axis: usize) -> Option<Vec3> {
        let (here, there) = (self.at(cell), self.at(cell + IVec3::AXES[axis]));
        ((here < LEVEL) != (there < LEVEL))
            .then(|| cell.as_vec3() + Vec3::AXES[axis] * (LEVEL - here) / (there - here))
    }

    /// One quad for each crossing. `place_mm` takes cell coordinates, whole at cell centres.
    pub fn surface(&self, place_mm: impl Fn(Vec3) -> [f32; 3]) -> Mesh {
        let mut mesh = Mesh::default();
        // Each cube of eight centres has one vertex: the mean of the crossings on its edges.
        let mut vertex_in = FxHashMap::default();
        let mut sums: Vec<(Vec3, f32)> = Vec::new();
        for (cell, axis) in self.edges() {
            let Some(crossing) = self.crossing(cell, axis) else {
                continue;
            };
            let (u, v) = (IVec3::AXES[(axis + 1) % 3], IVec3::AXES[(axis + 2) % 3]);
            let mut quad = [cell - u - v, cell - v, cell, cell - u].map(|cube| {
                let vertex = *vertex_in.entry(cube).or_insert(sums.len());
                sums.resize(vertex_in.len(), (Vec3::ZERO, 0.0));
                sums[vertex] = (sums[vertex].0 + crossing, sums[vertex].1 + 1.0);
                vertex as u32
            });
            if self.at(cell) < LEVEL {
                quad.reverse();
            }
            let [a, b, c, d] = quad;
            mesh.triangles.extend([[a, b, c], [a, c, d]]);
        }
        mesh.positions_mm = sums.iter().map(|&(sum, n)| place_mm(sum / n)).collect();
        mesh
    }

    fn edges(&self) -> impl Iterator<Item = (IVec3, usize)> {
        let size = self.size;
        (-1..size.z)
            .flat_map(move |z| (-1..size.y).map(move |y| (y, z)))
            .flat_map(move |(y, z)| (-1..size.x).map(move |x| IVec3::new(x, y, z)))
            .flat_map(|cell| [0, 1, 2].map(|axis| (cell, axis)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ball_keeps_its_volume() {
        let density = |i: i32| {
            let cell = IVec3::new(i % 21, i / 21 % 21, i / 441).as_vec3();
            (10.5 - cell.distance(Vec3::splat(10.0))).clamp(0.0, 1.0)
        };
        let field = DensityField {
            size: IVec3::splat(21),
            densities: (0..21 * 441).map(density).collect(),
        };
        let volume_mm3 = field.surface(Vec3::into).closed_volume_mm3();
        assert!((volume_mm3 / 4188.8 - 1.0).abs() < 0.02, "{volume_mm3}");
    }
}
