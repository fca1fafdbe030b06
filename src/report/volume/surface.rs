//! The exact surface of a stack of masks, made a layer at a time.
//!
//! Marching cubes would need dense layers, and would shave a defect one layer deep to half its
//! volume. Here each face is a strip along a run, so the work follows the outline. Strips are cut
//! at every vertex on their edges, which leaves no T-junction and so no crack.

use std::ops::Range;

use crate::raster::{Grid, Mask, Run};
use crate::report::pixels::corner_mm;

/// Triangles, anticlockwise from outside.
#[derive(Default)]
pub struct Mesh {
    pub positions_mm: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
    /// The number of `positions_mm[0]`: vertices before it were handed on already.
    pub first_vertex: u32,
}

impl Mesh {
    pub fn next_vertex(&self) -> u32 {
        self.first_vertex + self.positions_mm.len() as u32
    }

    /// Joins two parallel lines over `span`. The face looks along X × (from `a` to `b`).
    fn add_strip(&mut self, a: &Line, b: &Line, span: &Range<u16>) {
        let (a_first, a_last) = (a.vertex(span.start), a.vertex(span.end));
        let (b_first, b_last) = (b.vertex(span.start), b.vertex(span.end));
        self.triangles
            .extend((a_first..a_last).map(|a| [a, a + 1, b_first]));
        self.triangles
            .extend((b_first..b_last).map(|b| [a_last, b + 1, b]));
    }

    /// Adds the strips between rows that lie on either side of the plane through `a` and `b`.
    fn add_strips(&mut self, a: &Line, b: &Line, behind: &[Run], in_front: &[Run]) {
        for ends in run_ends(&[behind, in_front]).windows(2) {
            let span = ends[0]..ends[1];
            match (covers(behind, span.start), covers(in_front, span.start)) {
                (true, false) => self.add_strip(a, b, &span),
                (false, true) => self.add_strip(b, a, &span),
                _ => {}
            }
        }
    }
}

/// The vertices on the top edge of one row, in one plane between layers.
struct Line {
    columns: Vec<u16>,
    first_vertex: u32,
}

impl Line {
    fn vertex(&self, column: u16) -> u32 {
        self.first_vertex + self.columns.partition_point(|&other| other < column) as u32
    }
}

/// A surface that grows upwards.
pub struct Surface {
    grid: Grid,
    /// The last layer, and the lines on its underside.
    layer: Mask,
    floor: Vec<Line>,
}

impl Surface {
    pub fn new(grid: Grid) -> Self {
        Self {
            grid,
            layer: Mask::empty(grid.width, grid.height),
            floor: Vec::new(),
        }
    }

    /// Lays the next layer on, with its underside at `z_mm`.
    pub fn add_layer(&mut self, layer: Mask, z_mm: f64, mesh: &mut Mesh) {
        let lines = self.add_vertices(&layer, z_mm, mesh);
        for row in 0..self.grid.height {
            mesh.add_strips(
                &lines[row + 1],
                &lines[row],
                self.layer.row(row),
                layer.row(row),
            );
        }
        self.add_walls(&lines, mesh);
        (self.layer, self.floor) = (layer, lines);
    }

    /// Closes the surface at the top of the last layer.
    pub fn close(&mut self, z_mm: f64, mesh: &mut Mesh) {
        self.add_layer(Mask::empty(self.grid.width, self.grid.height), z_mm, mesh);
    }

    fn add_vertices(&self, above: &Mask, z_mm: f64, mesh: &mut Mesh) -> Vec<Line> {
        let add_line = |line| {
            let ([a, b], [c, d]) = (rows_beside(&self.layer, line), rows_beside(above, line));
            let (columns, first_vertex) = (run_ends(&[a, b, c, d]), mesh.next_vertex());
            mesh.positions_mm.extend(columns.iter().map(|&column| {
                let [x_mm, y_mm] = corner_mm(&self.grid, column.into(), line);
                [x_mm as f32, y_mm as f32, z_mm as f32]
            }));
            Line {
                columns,
                first_vertex,
            }
        };
        (0..=self.grid.height).map(add_line).collect()
    }

    fn add_walls(&self, ceiling: &[Line], mesh: &mut Mesh) {
        for (line, floor) in self.floor.iter().enumerate() {
            let [before, after] = rows_beside(&self.layer, line);
            mesh.add_strips(floor, &ceiling[line], before, after);
        }
        for (row, run) in self.layer.iter() {
            let corners = [
                &self.floor[row + 1],
                &self.floor[row],
                &ceiling[row],
                &ceiling[row + 1],
            ];
            let [a, b, c, d] = corners.map(|line| line.vertex(run.end));
            mesh.triangles.extend([[a, b, c], [a, c, d]]);
            let [a, b, c, d] = corners.map(|line| line.vertex(run.start));
            mesh.triangles.extend([[a, c, b], [a, d, c]]);
        }
    }
}

fn rows_beside(mask: &Mask, line: usize) -> [&[Run]; 2] {
    [line.wrapping_sub(1), line].map(|row| {
        if row < mask.height() {
            mask.row(row)
        } else {
            &[]
        }
    })
}

fn run_ends(rows: &[&[Run]]) -> Vec<u16> {
    let runs = rows.iter().copied().flatten();
    let mut ends: Vec<_> = runs.flat_map(|run| [run.start, run.end]).collect();
    ends.sort_unstable();
    ends.dedup();
    ends
}

fn covers(row: &[Run], column: u16) -> bool {
    row.get(row.partition_point(|run| run.end <= column))
        .is_some_and(|run| run.start <= column)
}

#[cfg(test)]
impl Mesh {
    /// Panics unless each edge is walked as often one way as the other.
    pub fn closed_volume_mm3(&self) -> f64 {
        let mut balance = std::collections::HashMap::new();
        for &[a, b, c] in &self.triangles {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *balance.entry((from.min(to), from.max(to))).or_insert(0) += from.cmp(&to) as i32;
            }
        }
        assert!(balance.values().all(|&sum| sum == 0), "the mesh is open");
        let cone_mm3 = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|i| glam::Vec3::from(self.positions_mm[i as usize]));
            a.as_dvec3().dot(b.as_dvec3().cross(c.as_dvec3())) / 6.0
        };
        self.triangles.iter().map(cone_mm3).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_stack_gives_a_closed_surface_with_its_exact_volume() {
        let grid = Grid::new([-1.0, 2.0, 3.5, 3.75], [9, 7]).unwrap();
        for seed in 0..100 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (mut surface, mut mesh) = (Surface::new(grid), Mesh::default());
            let (mut z_mm, mut volume_mm3) = (1.0, 0.0);
            for _ in 0..5 {
                let (share, thickness_mm) = (rng.f32() * 1.4 - 0.2, f64::from(rng.u8(1..4)) / 8.0);
                let layer = Mask::from_fn(9, 7, |_, _| (rng.f32() < share).then_some(()));
                volume_mm3 += layer.area_px() as f64 * grid.pixel_area_mm2() * thickness_mm;
                surface.add_layer(layer, z_mm, &mut mesh);
                z_mm += thickness_mm;
            }
            surface.close(z_mm, &mut mesh);
            assert!(
                (mesh.closed_volume_mm3() - volume_mm3).abs() < 1e-9,
                "seed {seed}"
            );
        }
    }
}
