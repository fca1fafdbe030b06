//! Undoes the scan's lasting geometry: flips, quarter turns, an affine map and lens-like distortion.
//!
//! The method is inverse mapping with bilinear interpolation. imageproc's warp cannot say which pixels
//! came from a hole.

use glam::{DMat2, DVec2, Vec2};
use rayon::prelude::*;

use crate::config::CalibrationConfig;
use crate::raster::{Frame, Gray16, Grid, Mask, mix, neighbours};

/// Where each place on the bed shows in the scan.
///
/// Both are given as *field* coordinates, which run from -1 to 1 across the image, with Y up.
#[derive(Clone, Debug)]
pub struct ScanGeometry {
    /// The flips and turns.
    orientation: DMat2,
    /// Half of the field's sides, as shares of half of its diagonal.
    aspect: DVec2,
    /// The weight of each of [`Self::terms`].
    pub weights: [f64; Self::TERMS],
}

impl ScanGeometry {
    pub const TERMS: usize = 11;
    /// The first terms make the affine map, and the rest the distortion.
    pub const AFFINE_TERMS: usize = 6;

    pub fn new(calibration: &CalibrationConfig, grid: &Grid) -> Self {
        let sign = |flipped: bool| if flipped { -1.0 } else { 1.0 };
        let flips = DVec2::new(sign(calibration.flip_x), sign(calibration.flip_y));
        let quarter_turn = DMat2::from_cols(DVec2::Y, DVec2::NEG_X);
        let orientation = (0..calibration.quarter_turns)
            .fold(DMat2::from_diagonal(flips), |so_far, _| {
                quarter_turn * so_far
            });
        let half_field_mm = half_field_mm(grid);
        let [x, y] = calibration.offset_mm.map(|mm| mm / half_field_mm.length());
        let CalibrationConfig {
            matrix: [[a, b], [c, d]],
            radial,
            keystone,
            bow,
            ..
        } = *calibration;
        Self {
            orientation,
            aspect: half_field_mm.normalize(),
            weights: [
                x,
                y,
                a,
                b,
                c,
                d,
                radial,
                keystone[0],
                keystone[1],
                bow[0],
                bow[1],
            ],
        }
    }

    /// The inverse of `new`, with the flips and turns of `orientation`.
    pub fn to_config(&self, orientation: &CalibrationConfig, grid: &Grid) -> CalibrationConfig {
        let [
            x,
            y,
            a,
            b,
            c,
            d,
            radial,
            keystone_x,
            keystone_y,
            bow_x,
            bow_y,
        ] = self.weights;
        CalibrationConfig {
            matrix: [[a, b], [c, d]],
            offset_mm: [x, y].map(|share| share * half_field_mm(grid).length()),
            radial,
            keystone: [keystone_x, keystone_y],
            bow: [bow_x, bow_y],
            ..*orientation
        }
    }

    /// How far the image of `bed` moves for a unit of each weight.
    pub fn terms(&self, bed: DVec2) -> [DVec2; Self::TERMS] {
        self.unoriented_terms(bed)
            .map(|term| self.orientation * (term / self.aspect))
    }

    #[inline]
    pub fn scan_of(&self, bed: DVec2) -> DVec2 {
        let terms = self.unoriented_terms(bed);
        let moved: DVec2 = terms
            .iter()
            .zip(self.weights)
            .map(|(term, weight)| term * weight)
            .sum();
        self.orientation * (moved / self.aspect)
    }

    #[inline]
    fn unoriented_terms(&self, bed: DVec2) -> [DVec2; Self::TERMS] {
        let (p, x, y) = (bed * self.aspect, DVec2::X, DVec2::Y);
        let r2 = p.length_squared();
        [
            x,
            y,
            x * p.x,
            x * p.y,
            y * p.x,
            y * p.y,
            p * r2,
            p * p.x,
            p * p.y,
            x * r2,
            y * r2,
        ]
    }
}

pub fn half_field_mm(grid: &Grid) -> DVec2 {
    let [x_min, y_min, x_max, y_max] = grid.fov_mm;
    DVec2::new(x_max - x_min, y_max - y_min) / 2.0
}

/// The field coordinates of `[column, row]` in an image of `size` pixels.
#[inline]
pub fn field_of_px(px: DVec2, size: DVec2) -> DVec2 {
    ((px + 0.5) / size * 2.0 - 1.0) * DVec2::new(1.0, -1.0)
}

#[inline]
pub fn px_of_field(field: DVec2, size: DVec2) -> DVec2 {
    (field * DVec2::new(0.5, -0.5) + 0.5) * size - 0.5
}

/// Resamples scans onto the bed's grid.
pub struct Rectifier {
    geometry: ScanGeometry,
    grid: Grid,
}

impl Rectifier {
    /// `None` if the calibration changes nothing.
    pub fn new(calibration: &CalibrationConfig, grid: &Grid) -> Option<Self> {
        (*calibration != CalibrationConfig::default()).then(|| Self {
            geometry: ScanGeometry::new(calibration, grid),
            grid: *grid,
        })
    }

    /// Where a pixel of the scan lies on the bed's grid.
    pub(super) fn place_of(&self, scan_px: Vec2) -> Vec2 {
        // But for its flips and turns the geometry is near the identity, so this converges quickly.
        const ROUNDS: usize = 4;
        let size = DVec2::new(self.grid.width as f64, self.grid.height as f64);
        let (scan, geometry) = (field_of_px(scan_px.as_dvec2(), size), &self.geometry);
        let nearer =
            |bed: DVec2, _| bed + geometry.orientation.transpose() * (scan - geometry.scan_of(bed));
        px_of_field((0..ROUNDS).fold(DVec2::ZERO, nearer), size).as_vec2()
    }

    /// A pixel counts as received if it lies in the scan and all that it is made of arrived.
    pub fn apply(&self, scan: &Frame) -> Frame {
        let Grid { width, height, .. } = self.grid;
        let sampler = ScanSampler::new(scan);
        let size = DVec2::new(width as f64, height as f64);
        let mut samples = Gray16::new(width as u32, height as u32);
        let mut seen = vec![false; width * height];
        let rows = samples
            .par_chunks_mut(width)
            .zip(seen.par_chunks_mut(width));
        rows.enumerate().for_each(|(row, (samples, seen))| {
            for (column, (sample, seen)) in samples.iter_mut().zip(seen).enumerate() {
                let bed = field_of_px(DVec2::new(column as f64, row as f64), size);
                if let Some(value) = sampler.at(self.geometry.scan_of(bed)) {
                    (*sample, *seen) = (value, true);
                }
            }
        });
        Frame {
            samples,
            full_scale: scan.full_scale,
            received: Mask::from_fn(width, height, |x, y| seen[y * width + x].then_some(())),
            detectors: Vec::new(),
        }
    }
}

struct ScanSampler<'a> {
    samples: &'a [u16],
    received: Vec<u8>,
    width: usize,
    height: usize,
}

impl<'a> ScanSampler<'a> {
    fn new(scan: &'a Frame) -> Self {
        Self {
            samples: &scan.samples,
            received: scan.received.to_bytes(|()| 1),
            width: scan.received.width(),
            height: scan.received.height(),
        }
    }

    #[inline]
    fn at(&self, field: DVec2) -> Option<u16> {
        let px = px_of_field(field, DVec2::new(self.width as f64, self.height as f64)).as_vec2();
        let (left, right, across) = neighbours(px.x, self.width);
        let (above, below, down) = neighbours(px.y, self.height);
        let along = |row: usize| {
            let [left, right] = [left, right].map(|column| row * self.width + column);
            (self.received[left] & self.received[right] == 1).then(|| {
                mix(
                    self.samples[left].into(),
                    self.samples[right].into(),
                    across,
                )
            })
        };
        let value = mix(along(above)?, along(below)?, down);
        (field.abs().max_element() <= 1.0).then_some((value + 0.5) as u16)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rectified(calibration: CalibrationConfig, scan: &Frame) -> Frame {
        let grid = Grid::new([10.0, 0.0, 13.0, 3.0], [3, 3]).unwrap();
        Rectifier::new(&calibration, &grid).unwrap().apply(scan)
    }

    fn numbered() -> Frame {
        Frame::whole(Gray16::from_vec(3, 3, (1..=9).collect()).unwrap(), 4095)
    }

    #[test]
    fn flips_and_turns_move_whole_pixels() {
        let undo = |flip_x, flip_y, quarter_turns| {
            let calibration = CalibrationConfig {
                flip_x,
                flip_y,
                quarter_turns,
                ..Default::default()
            };
            rectified(calibration, &numbered()).samples.into_raw()
        };
        assert_eq!(undo(true, false, 0), [3, 2, 1, 6, 5, 4, 9, 8, 7]);
        assert_eq!(undo(false, true, 0), [7, 8, 9, 4, 5, 6, 1, 2, 3]);
        assert_eq!(undo(false, false, 1), [7, 4, 1, 8, 5, 2, 9, 6, 3]);
        assert_eq!(undo(true, false, 1), [1, 4, 7, 2, 5, 8, 3, 6, 9]);
    }

    #[test]
    fn what_is_lost_or_beyond_the_scan_is_not_received() {
        let mut scan = numbered();
        scan.received = Mask::from_fn(3, 3, |_, row| (row > 0).then_some(()));
        let calibration = CalibrationConfig {
            offset_mm: [1.0, 0.0],
            ..Default::default()
        };
        let bed = rectified(calibration, &scan);
        assert_eq!(bed.received.to_bytes(|()| 1), [0, 0, 0, 1, 1, 0, 1, 1, 0]);
        assert_eq!(bed.samples.into_raw(), [0, 0, 0, 5, 6, 0, 8, 9, 0]);
    }

    #[test]
    fn radial_is_the_share_by_which_a_corner_moves_out() {
        let grid = Grid::new([0.0, 0.0, 40.0, 10.0], [40, 10]).unwrap();
        let calibration = CalibrationConfig {
            radial: 0.02,
            ..Default::default()
        };
        let corner = ScanGeometry::new(&calibration, &grid).scan_of(DVec2::ONE);
        assert!(corner.abs_diff_eq(DVec2::splat(1.02), 1e-12));
    }
}
