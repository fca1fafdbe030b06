//! Meshes of the slabs, in the finest cells that keep them within a budget of triangles.

use std::ops::Range;

use glam::{IVec3, Vec3};

use super::smooth::DensityField;
use crate::gauge::Deviation;
use crate::raster::Grid;
use crate::report::pixels::box_mm;
use crate::report::sample::{Slab, extent_px, paint};
use crate::report::volume::surface::{Mesh, Surface};

const MAX_GHOST_TRIANGLES: usize = 60_000;
const MAX_DEFECT_TRIANGLES: usize = 40_000;
/// The most cells along the longest side.
const GHOST_CELLS: f64 = 128.0;
const DEFECT_CELLS: f64 = 256.0;
/// A cell counts as this many times as full as it is, or thin struts would fade away.
const GHOST_GAIN: f32 = 2.0;
/// Cells that give too many triangles grow by this at least, so that few tries are needed.
const LEAST_GROWTH: f64 = 1.1;
/// As a share of the cells across. A low build keeps some levels, since the page stretches its height.
const LEAST_LEVELS_SHARE: f64 = 0.2;

pub struct SlabMesher<'a> {
    slabs: &'a [Slab],
    grid: Grid,
    columns: Range<usize>,
    rows: Range<usize>,
}

/// The slabs cut into cells.
struct Cells<'a> {
    grid: Grid,
    /// The pixels in a cell's width and height.
    cell_px: [usize; 2],
    levels: Vec<&'a [Slab]>,
}

impl<'a> SlabMesher<'a> {
    pub fn new(slabs: &'a [Slab], grid: Grid) -> Self {
        let [columns, rows] = extent_px(slabs, &grid);
        Self {
            slabs,
            grid,
            columns,
            rows,
        }
    }

    pub fn bounds_mm(&self) -> [f64; 6] {
        let [x_min, y_min, x_max, y_max] = box_mm(&self.grid, &self.columns, &self.rows);
        let [z_min, z_max] = span_mm(self.slabs);
        [x_min, y_min, z_min, x_max, y_max, z_max]
    }

    /// The parts themselves, to show where the defects lie.
    pub fn ghost(&self) -> Mesh {
        self.finest(GHOST_CELLS, MAX_GHOST_TRIANGLES, |cells| {
            self.fullness(cells).surface(|cell| cells.place_mm(cell))
        })
    }

    /// Every cell with a pixel of this kind in it, so that no defect is too small to see.
    pub fn defects(&self, kind: Deviation) -> Mesh {
        self.finest(DEFECT_CELLS, MAX_DEFECT_TRIANGLES, |cells| {
            let (mut surface, mut mesh) = (Surface::new(cells.grid), Mesh::default());
            for level in &cells.levels {
                let runs = level.iter().flat_map(|slab| slab.defects.iter());
                let touched = runs.filter(|(_, run)| run.label == kind).map(|(row, run)| {
                    let (columns, row) = self.in_cells(cells, run.columns(), row);
                    ([columns, row..row + 1], ())
                });
                let mask = paint([cells.grid.width, cells.grid.height], touched);
                surface.add_layer(mask, span_mm(level)[0], &mut mesh);
            }
            surface.close(span_mm(self.slabs)[1], &mut mesh);
            mesh
        })
    }

    fn finest(
        &self,
        most_cells: f64,
        max_triangles: usize,
        mesh_of: impl Fn(&Cells) -> Mesh,
    ) -> Mesh {
        let bounds_mm = self.bounds_mm();
        let sides_mm = [0, 1, 2].map(|axis| bounds_mm[axis + 3] - bounds_mm[axis]);
        let mut cell_mm = sides_mm.into_iter().fold(0.0, f64::max) / most_cells;
        loop {
            let mesh = mesh_of(&self.cells(cell_mm, sides_mm[2]));
            if mesh.triangles.len() <= max_triangles {
                return mesh;
            }
            // Triangles go with the square of the number of cells along a side.
            let excess = mesh.triangles.len() as f64 / max_triangles as f64;
            cell_mm *= excess.sqrt().max(LEAST_GROWTH);
        }
    }

    fn cells(&self, cell_mm: f64, height_mm: f64) -> Cells<'a> {
        let cell_px = self
            .grid
            .pixel_mm()
            .map(|mm| ((cell_mm / mm).round() as usize).max(1));
        let width = self.columns.len().div_ceil(cell_px[0]);
        let height = self.rows.len().div_ceil(cell_px[1]);
        let (left, top) = (self.columns.start, self.rows.start);
        let columns = left..left + width * cell_px[0];
        let rows = top..top + height * cell_px[1];
        let levels = ((height_mm / cell_mm) as usize)
            .max((LEAST_LEVELS_SHARE * width.max(height) as f64) as usize)
            .max(1);
        Cells {
            grid: Grid {
                fov_mm: box_mm(&self.grid, &columns, &rows),
                width,
                height,
            },
            cell_px,
            levels: self
                .slabs
                .chunks(self.slabs.len().div_ceil(levels).max(1))
                .collect(),
        }
    }

    /// The cells that a run touches, and their row.
    fn in_cells(&self, cells: &Cells, columns: Range<usize>, row: usize) -> (Range<usize>, usize) {
        let ([width_px, height_px], left) = (cells.cell_px, self.columns.start);
        let touched = (columns.start - left) / width_px..(columns.end - left).div_ceil(width_px);
        (touched, (row - self.rows.start) / height_px)
    }

    fn fullness(&self, cells: &Cells) -> DensityField {
        let (Grid { width, height, .. }, [width_px, height_px]) = (cells.grid, cells.cell_px);
        let mut densities = vec![0.0_f32; width * height * cells.levels.len()];
        for (level, plane) in cells
            .levels
            .iter()
            .zip(densities.chunks_mut(width * height))
        {
            let gain = GHOST_GAIN / (width_px * height_px * level.len()) as f32;
            for (row, run) in level.iter().flat_map(|slab| slab.body.iter()) {
                let (columns, row) = self.in_cells(cells, run.columns(), row);
                for column in columns {
                    let left = self.columns.start + column * width_px;
                    let inside_px =
                        run.columns().end.min(left + width_px) - run.columns().start.max(left);
                    // The field's Y runs up the bed, against the rows.
                    let density = &mut plane[(height - 1 - row) * width + column];
                    *density = (*density + inside_px as f32 * gain).min(1.0);
                }
            }
        }
        let size = IVec3::new(width as i32, height as i32, cells.levels.len() as i32);
        DensityField { size, densities }
    }
}

impl Cells<'_> {
    fn place_mm(&self, cell: Vec3) -> [f32; 3] {
        let cell = cell.as_dvec3();
        let [x_mm, y_mm] = self
            .grid
            .mm_of([cell.x, (self.grid.height - 1) as f64 - cell.y]);
        let level = (cell.z.round() as usize).min(self.levels.len() - 1);
        let [bottom_mm, top_mm] = span_mm(self.levels[level]);
        let z_mm = bottom_mm + (cell.z + 0.5 - level as f64) * (top_mm - bottom_mm);
        [x_mm as f32, y_mm as f32, z_mm as f32]
    }
}

fn span_mm(slabs: &[Slab]) -> [f64; 2] {
    let ends = slabs.first().zip(slabs.last());
    ends.map_or([0.0; 2], |(first, last)| {
        [first.span_mm[0], last.span_mm[1]]
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Runs;

    const GRID: Grid = Grid {
        fov_mm: [0.0, 0.0, 20.0, 20.0],
        width: 400,
        height: 400,
    };

    fn slabs(mut slab: impl FnMut() -> Runs<Deviation>) -> Vec<Slab> {
        let slabs = (0..40).map(f64::from).map(|n| {
            let defects = slab();
            Slab {
                span_mm: [n / 4.0, (n + 1.0) / 4.0],
                body: defects.mask(),
                defects,
            }
        });
        slabs.collect()
    }

    #[test]
    fn a_block_keeps_its_place_and_volume() {
        let slabs = slabs(|| {
            paint(
                [400, 400],
                [([40..240, 20..120], Deviation::Missing)].into_iter(),
            )
        });
        let mesher = SlabMesher::new(&slabs, GRID);
        assert_eq!(mesher.bounds_mm(), [2.0, 14.0, 0.0, 12.0, 19.0, 10.0]);
        for mesh in [mesher.ghost(), mesher.defects(Deviation::Missing)] {
            assert!((mesh.closed_volume_mm3() / 500.0 - 1.0).abs() < 0.05);
            assert!(
                mesh.positions_mm
                    .iter()
                    .all(|[_, y, _]| (13.8..19.2).contains(y))
            );
        }
        assert!(mesher.defects(Deviation::Excess).triangles.is_empty());
    }

    #[test]
    fn a_riddled_build_stays_within_the_budget() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut speck = || [rng.usize(..390), rng.usize(..390)].map(|start| start..start + 9);
        let slabs = slabs(|| paint([400, 400], (0..400).map(|_| (speck(), Deviation::Missing))));
        let mesher = SlabMesher::new(&slabs, GRID);
        assert!((1..=MAX_GHOST_TRIANGLES).contains(&mesher.ghost().triangles.len()));
        assert!(
            (1..=MAX_DEFECT_TRIANGLES)
                .contains(&mesher.defects(Deviation::Missing).triangles.len())
        );
    }
}
