//! Readings from places that the design says are well inside powder, or well inside melt.

use glam::{Affine2, IVec2, Vec2};

use crate::imaging::pyramid::Pyramid;
use crate::imaging::stats::{median, spread};
use crate::imaging::{Class, Expected};
use crate::raster::{Bitmap, Grid};

/// Tiles along the side of a frame. Each gives one sample of powder and one of melt, at most.
pub const TILES_A_SIDE: usize = 32;
/// How far blur carries an edge into what should be pure.
const BLUR_PX: f64 = 3.0;
/// Melt that is nearer the outline is the contour's, which may have another level than the hatch.
const CONTOUR_MM: f64 = 0.6;
/// Powder in a gap of up to twice this lies in the shade, or the glow, of both of its walls.
const GAP_MM: f64 = 0.6;
/// Fewer differences than this say too little of the noise.
const FEWEST_PAIRS: usize = 24;
/// More along each side of the frame would add time, and no precision.
const PAIRS_A_SIDE: usize = 64;
/// From a cell's middle to its corner, in cells.
const HALF_DIAGONAL: f64 = 0.7;
/// The error that rounding leaves in a median, in the sensor's smallest steps.
const ROUNDING_QUANTA: f32 = 0.4;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// On the reference's grid.
    pub at: Vec2,
    /// The column and row of its tile.
    pub tile: IVec2,
    pub value: f32,
    pub class: Class,
    /// The number of cells behind it.
    pub weight: f32,
    /// False for powder that parts may have changed: in a narrow gap, or in their halo.
    pub is_open: bool,
}

/// The class of each cell of a frame; `None` near an edge, on a support, or in a hole.
pub struct PureCells<'a> {
    pyramid: &'a Pyramid,
    to_reference: Affine2,
    classes: Vec<Option<Class>>,
    /// What the parts' halo adds to each cell.
    halo: Vec<f32>,
    /// The parts, with their narrow gaps filled in and their halo round them.
    pub changed: Bitmap,
}

impl<'a> PureCells<'a> {
    pub fn new(pyramid: &'a Pyramid, grid: &Grid, expected: &Expected, to_scan: &Affine2) -> Self {
        let margin_px = HALF_DIAGONAL * pyramid.cell_px as f64 + BLUR_PX;
        let gap_px = grid.radii_px(GAP_MM);
        let (pure, open_powder) = rayon::join(
            || expected.pure(margin_px, CONTOUR_MM / grid.mean_pixel_mm()),
            || (expected.anything.clone().inverted()).roughly_opened(gap_px, gap_px),
        );
        let mut cells = Self {
            changed: open_powder.inverted(),
            pyramid,
            to_reference: to_scan.inverse(),
            classes: Vec::new(),
            halo: vec![0.0; pyramid.cells.values.len()],
        };
        let mut classes = vec![None; pyramid.cells.values.len()];
        for (row, classes) in classes.chunks_mut(pyramid.cells.width).enumerate() {
            let ([first_px, row_px], width_px) = (cells.centre_px(0, row), pyramid.usable.width());
            for usable_px in pyramid.usable.runs_in(row_px, first_px..width_px) {
                let cell_at = |px: usize| {
                    (px - first_px)
                        .div_ceil(pyramid.cell_px)
                        .min(pyramid.cells.width)
                };
                let columns = cell_at(usable_px.start)..cell_at(usable_px.end);
                for (class, column) in classes[columns.clone()].iter_mut().zip(columns) {
                    *class = pure.class_at(cells.place(column, row));
                }
            }
        }
        cells.classes = classes;
        cells
    }

    /// Takes `halo` from the powder in `zone`, in place of what was taken there before.
    pub fn set_halo(&mut self, zone: &Bitmap, halo: f32) {
        self.changed = zone.clone().or(&self.changed);
        let width = self.pyramid.cells.width;
        for index in 0..self.halo.len() {
            if self.classes[index] == Some(Class::Powder)
                && zone.nearest(self.place(index % width, index / width)) == Some(true)
            {
                self.halo[index] = halo;
            }
        }
    }

    fn centre_px(&self, column: usize, row: usize) -> [usize; 2] {
        [column, row].map(|cell| cell * self.pyramid.cell_px + self.pyramid.cell_px / 2)
    }

    #[inline]
    fn place(&self, column: usize, row: usize) -> Vec2 {
        let cell = Vec2::new(column as i32 as f32, row as i32 as f32);
        self.to_reference
            .transform_point2((cell + 0.5) * self.pyramid.cell_px as f32 - 0.5)
    }

    fn class_at(&self, column: usize, row: usize) -> Option<Class> {
        self.classes[row * self.pyramid.cells.width + column]
    }

    /// The class that has more cells.
    pub fn commoner_class(&self) -> Class {
        let count = |class| {
            self.classes
                .iter()
                .filter(|&&other| other == Some(class))
                .count()
        };
        if count(Class::Melt) > count(Class::Powder) {
            Class::Melt
        } else {
            Class::Powder
        }
    }

    /// The place and the mean of each cell that has a class.
    pub fn readings(&self) -> impl Iterator<Item = (Vec2, f32)> + '_ {
        let cells = &self.pyramid.cells;
        let all =
            (0..cells.height).flat_map(|row| (0..cells.width).map(move |column| (column, row)));
        all.filter(|&(column, row)| self.class_at(column, row).is_some())
            .map(|(column, row)| (self.place(column, row), cells.row(row)[column]))
    }

    /// The median of each class in each tile, so that a pore or a spark in a tile does not count.
    pub fn tile_samples(&self) -> Vec<Sample> {
        let cells = &self.pyramid.cells;
        let side = cells.width.max(cells.height).div_ceil(TILES_A_SIDE);
        let mut samples = Vec::new();
        let mut values = vec![0.0; side * side];
        for top in (0..cells.height).step_by(side) {
            for left in (0..cells.width).step_by(side) {
                let columns = left..(left + side).min(cells.width);
                for class in [Class::Powder, Class::Melt] {
                    let (mut count, mut sums) = (0, [0, 0]);
                    for row in top..(top + side).min(cells.height) {
                        let at = row * cells.width + columns.start..row * cells.width + columns.end;
                        if !self.classes[at.clone()].contains(&Some(class)) {
                            continue;
                        }
                        let readings = cells.values[at.clone()].iter().zip(&self.halo[at.clone()]);
                        for ((&own, (value, halo)), column) in
                            self.classes[at].iter().zip(readings).zip(columns.clone())
                        {
                            // A value of another class is overwritten by the next, which spares a branch.
                            let kept = usize::from(own == Some(class));
                            values[count] = value - halo;
                            (count, sums) = (
                                count + kept,
                                [sums[0] + kept * column, sums[1] + kept * row],
                            );
                        }
                    }
                    let Some(value) = median(values[..count].iter().copied()) else {
                        continue;
                    };
                    let [column, row] = sums.map(|sum| (sum + count / 2) / count);
                    let at = self.place(column, row);
                    samples.push(Sample {
                        at,
                        is_open: class == Class::Melt || self.changed.nearest(at) != Some(true),
                        tile: IVec2::new((left / side) as i32, (top / side) as i32),
                        value,
                        class,
                        weight: count as f32,
                    });
                }
            }
        }
        samples
    }

    /// The differences between pixels of one class that are just too far apart to share their noise.
    pub fn noise(&self, class: Class, median_radius_px: f64) -> Option<Noise> {
        let (cells, image) = (&self.pyramid.cells, &self.pyramid.image);
        let half_apart_px =
            (median_radius_px.max(2.0) as usize).min(self.pyramid.cell_px / 2 + 2) as u32;
        let stride = 1 + cells.width.min(cells.height) / PAIRS_A_SIDE;
        let sampled = |cells: usize| (1..cells.saturating_sub(1)).step_by(stride);
        let difference_in = |(column, row): (usize, usize)| {
            let [x, y] = self.centre_px(column, row).map(|px| px as u32);
            let value = |x, y| f32::from(image[(x, y)][0]);
            value(x + half_apart_px, y + half_apart_px)
                - value(x - half_apart_px, y - half_apart_px)
        };
        let differences: Vec<f32> = sampled(cells.height)
            .flat_map(|row| sampled(cells.width).map(move |column| (column, row)))
            .filter(|&(column, row)| self.class_at(column, row) == Some(class))
            .map(difference_in)
            .collect();
        (differences.len() >= FEWEST_PAIRS).then(|| Noise::of_differences(&differences))
    }
}

/// The scatter of a filtered frame, in the sensor's units.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    pub deviation: f32,
    /// The smallest step between values; infinite if all are the same.
    pub quantum: f32,
}

impl Noise {
    /// From differences between readings, which should all be about the same.
    pub fn of_differences(differences: &[f32]) -> Self {
        let usual = median(differences.iter().copied()).unwrap_or(0.0);
        let scatter = differences.iter().map(|difference| difference - usual);
        Self {
            deviation: spread(scatter.clone()).unwrap_or(0.0) / std::f32::consts::SQRT_2,
            quantum: scatter
                .map(f32::abs)
                .filter(|&step| step >= 1.0)
                .fold(f32::INFINITY, f32::min),
        }
    }

    /// The smallest step that the sensor can make, which is no more than that of 8 bits.
    pub fn known_to(&self, full_scale: u16) -> f32 {
        self.quantum.min((f32::from(full_scale) / 255.0).max(1.0))
    }

    /// A median can leave no scatter at all, yet values are known only to their last step.
    pub fn effective(&self, full_scale: u16) -> f32 {
        self.deviation
            .max(ROUNDING_QUANTA * self.known_to(full_scale))
    }
}
