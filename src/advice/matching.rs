//! Finds where a section lies in a picture, by template matching.
//!
//! The score is Pearson's correlation of the picture with the section as a mask. The mask is held as
//! runs and the picture as running sums along its rows, so a score costs two look-ups for each run.
//! imageproc's matching visits every pixel of the template, and only at whole shifts.

use glam::{DAffine2, DMat2, DVec2};

use super::picture::{MeltPicture, product, total, zipped};
use crate::config::RegistrationLimits;
use crate::geometry::Edge;
use crate::raster::{Grid, Plane};
use crate::reference::Fill;

/// Runs start and end at this fraction of a picture's pixel.
const SUBPIXELS: f64 = 4.0;
/// The steps in pixels of a search near a known place, and of one over the whole picture.
const NEAR_STEP_PX: f64 = 2.0;
const WIDE_STEP_PX: f64 = 6.0;
/// Refining ends at moves of this many pixels.
const FINEST_STEP_PX: f64 = 0.1;
/// The height of a stencil's rows while refining.
const REFINING_ROW_PX: f64 = 0.5;
/// A smaller gain in score is only the noise of a stencil's steps.
const LEAST_GAIN: f64 = 1e-4;
/// In a small field, a long reach is no reason to try more shifts than the picture has.
const MAX_NEAR_PX: f64 = 60.0;
/// How far a stencil reaches past the picture, in pictures. A wider search can shift more into view.
const FINE_MARGIN: f64 = 0.05;
const NEAR_MARGIN: f64 = 0.25;
const WIDE_MARGIN: f64 = 1.5;

/// From the design to where it appears on the bed, in millimetres.
pub type Pose = DAffine2;

/// A section as runs, in a picture's pixels from its top left corner.
pub struct Stencil {
    /// Each a row, a start and an end.
    runs: Vec<[f32; 3]>,
    /// The height that a run stands for.
    row_px: f64,
    min_px: DVec2,
    max_px: DVec2,
}

impl Stencil {
    /// What lies more than `margin` pictures beyond the picture is left out.
    pub fn new(edges: &[Edge], pose: Pose, grid: &Grid, row_px: f64, margin: f64) -> Self {
        let size = DVec2::new(grid.width as f64, grid.height as f64);
        let to_px = px_of_mm(grid) * pose;
        let corners = edges.iter().map(|edge| to_px.transform_point2(edge[0]));
        let (min, max) = corners.fold((DVec2::MAX, DVec2::MIN), |(min, max), at| {
            (min.min(at), max.max(at))
        });
        let cell = DVec2::new(1.0 / SUBPIXELS, row_px);
        let min_px = (min.max(-size * margin) / cell).floor() * cell;
        let cells = ((max.min(size * (1.0 + margin)) - min_px) / cell).ceil();
        let cells = cells.clamp(DVec2::ZERO, DVec2::splat(Grid::MAX_SIDE_PX as f64));
        let max_px = min_px + cells * cell;
        let mut runs = Vec::new();
        // A grid's rows run against its Y.
        let area = [min_px.x, -max_px.y, max_px.x, -min_px.y];
        if let Ok(cells) = Grid::new(area, cells.to_array().map(|count| count as usize)) {
            let mut fill = Fill::new(&cells);
            let upright = Pose::from_scale(DVec2::new(1.0, -1.0)) * to_px;
            for edge in edges {
                fill.add(0, edge.map(|end| upright.transform_point2(end)));
            }
            runs.extend(fill.finish(|_| ()).iter().map(|(row, run)| {
                let [start, end] = [run.start, run.end].map(|at| min_px.x + f64::from(at) * cell.x);
                [min_px.y + (row as f64 + 0.5) * row_px, start, end].map(|px| px as f32)
            }));
        }
        Self {
            runs,
            row_px,
            min_px,
            max_px,
        }
    }

    /// As exact as a picture can tell.
    pub fn fine(edges: &[Edge], pose: Pose, grid: &Grid) -> Self {
        Self::new(edges, pose, grid, 1.0 / SUBPIXELS, FINE_MARGIN)
    }

    /// The share of each of the picture's pixels that it covers.
    pub fn coverage(&self, grid: &Grid) -> Plane {
        let mut plane = Plane::zeros(grid.width, grid.height);
        let inside = |run: &&[f32; 3]| (0.0..grid.height as f32).contains(&run[0]);
        for &[row, start, end] in self.runs.iter().filter(inside) {
            let values = &mut plane.values[row as usize * grid.width..][..grid.width];
            let columns = start as usize..(end.ceil() as usize).min(grid.width);
            for column in columns {
                let covered = end.min(column as f32 + 1.0) - start.max(column as f32);
                values[column] += covered * self.row_px as f32;
            }
        }
        plane
    }
}

fn px_of_mm(grid: &Grid) -> DAffine2 {
    let [x_min, _, _, y_max] = grid.fov_mm;
    let per_mm = DVec2::new(1.0, -1.0) / DVec2::from(grid.pixel_mm());
    DAffine2::from_scale(per_mm) * DAffine2::from_translation(-DVec2::new(x_min, y_max))
}

/// A picture, made ready for matching.
pub struct Matcher {
    grid: Grid,
    /// For each row, the sums of the melt less its mean up to each column.
    sums: Plane,
    seen_px: f64,
    /// The root of the melt's summed squares about its mean.
    spread: f64,
}

/// A pose, with its correlation.
#[derive(Clone, Copy)]
pub struct Match {
    pub pose: Pose,
    pub score: f64,
}

impl Match {
    /// The first of the best.
    pub fn best(matches: impl IntoIterator<Item = Self>) -> Option<Self> {
        (matches.into_iter()).reduce(|best, next| if next.score > best.score { next } else { best })
    }
}

impl Matcher {
    pub fn new(picture: &MeltPicture) -> Self {
        let mean = picture.melt_share() as f32;
        let centred = zipped(&picture.melt, &picture.seen, |melt, seen| {
            melt - mean * seen
        });
        let grid = picture.grid;
        // One more column than there are sums, to interpolate at the right edge.
        let mut sums = Plane::zeros(grid.width + 2, grid.height);
        for (row, sums) in sums.rows_mut() {
            for (column, value) in centred.row(row).iter().enumerate() {
                sums[column + 1] = sums[column] + value;
            }
        }
        Self {
            grid,
            sums,
            seen_px: total(&picture.seen),
            spread: total(&product(&centred, &centred)).sqrt(),
        }
    }

    pub fn score(&self, stencil: &Stencil, shift_px: DVec2) -> f64 {
        let (shift, width) = (shift_px.as_vec2(), self.grid.width as f32);
        let first = stencil.runs.partition_point(|run| run[0] + shift.y < 0.0);
        let (mut sum, mut length) = (0.0, 0.0);
        for &[row, start, end] in &stencil.runs[first..] {
            let row = (row + shift.y) as usize;
            if row >= self.grid.height {
                break;
            }
            let sums = self.sums.row(row);
            let up_to = |at: f32| {
                let column = at as usize;
                sums[column] + (sums[column + 1] - sums[column]) * (at - column as f32)
            };
            let (start, end) = ((start + shift.x).max(0.0), (end + shift.x).min(width));
            if start < end {
                sum += f64::from(up_to(end) - up_to(start));
                length += f64::from(end - start);
            }
        }
        let area_px = length * stencil.row_px;
        let own_spread = (area_px * (1.0 - area_px / self.seen_px)).max(1.0).sqrt();
        sum * stencil.row_px / (own_spread * self.spread).max(f64::MIN_POSITIVE)
    }

    /// The best shift from `pose` of at most `reach_mm` along each axis, to a pixel or so.
    pub fn near(&self, edges: &[Edge], pose: Pose, reach_mm: f64) -> Match {
        let stencil = Stencil::new(edges, pose, &self.grid, NEAR_STEP_PX, NEAR_MARGIN);
        let reach_px = DVec2::from(self.grid.radii_px(reach_mm)).min(DVec2::splat(MAX_NEAR_PX));
        self.scan(&stencil, pose, [-reach_px, reach_px], NEAR_STEP_PX)
    }

    /// The best of all shifts that leave some of the section in view, to a few pixels.
    pub fn anywhere(&self, edges: &[Edge], linear: DMat2) -> Match {
        let [min, max] = corners_mm(edges);
        let to_middle = DVec2::from(self.grid.centre_mm()) - linear * min.midpoint(max);
        let pose = Pose::from_mat2_translation(linear, to_middle);
        let stencil = Stencil::new(edges, pose, &self.grid, WIDE_STEP_PX, WIDE_MARGIN);
        let size = DVec2::new(self.grid.width as f64, self.grid.height as f64);
        let shifts_px = [-stencil.max_px, size - stencil.min_px];
        self.scan(&stencil, pose, shifts_px, WIDE_STEP_PX)
    }

    /// Follows [`Self::anywhere`], to a pixel or so.
    pub fn closer(&self, edges: &[Edge], pose: Pose) -> Match {
        self.near(edges, pose, 2.0 * WIDE_STEP_PX * self.grid.mean_pixel_mm())
    }

    fn scan(&self, stencil: &Stencil, pose: Pose, [low, high]: [DVec2; 2], step_px: f64) -> Match {
        let mut best = (self.score(stencil, DVec2::ZERO), DVec2::ZERO);
        if !stencil.runs.is_empty() {
            let steps = |axis: usize| (low[axis] / step_px) as i32..=(high[axis] / step_px) as i32;
            for (x, y) in steps(1).flat_map(|y| steps(0).map(move |x| (x, y))) {
                let shift_px = DVec2::new(x.into(), y.into()) * step_px;
                let score = self.score(stencil, shift_px);
                if score > best.0 {
                    best = (score, shift_px);
                }
            }
        }
        Match {
            pose: self.shifted(pose, best.1),
            score: best.0,
        }
    }

    fn shifted(&self, pose: Pose, by_px: DVec2) -> Pose {
        Pose::from_translation(px_of_mm(&self.grid).matrix2.inverse() * by_px) * pose
    }

    /// What registration would make of the section: the best pose within `limits`.
    pub fn register(&self, edges: &[Edge], limits: &RegistrationLimits) -> Match {
        let start = self.near(edges, Pose::IDENTITY, limits.max_shift_mm).pose;
        self.refine(edges, start, limits, |pose| {
            self.shift_mm(pose).abs().max_element() <= limits.max_shift_mm
        })
    }

    /// How far `pose` moves the middle of the field.
    pub fn shift_mm(&self, pose: Pose) -> DVec2 {
        let centre_mm = DVec2::from(self.grid.centre_mm());
        pose.transform_point2(centre_mm) - centre_mm
    }

    /// Compass search from `start`, over shifts and over the turns and scales that `limits` allow.
    pub fn refine(
        &self,
        edges: &[Edge],
        start: Pose,
        limits: &RegistrationLimits,
        is_allowed: impl Fn(Pose) -> bool,
    ) -> Match {
        let stencil_at = |pose| Stencil::new(edges, pose, &self.grid, REFINING_ROW_PX, FINE_MARGIN);
        let mut stencil = stencil_at(start);
        let radius_px = (stencil.max_px - stencil.min_px).length().clamp(2.0, 1e4) / 2.0;
        let score = self.score(&stencil, DVec2::ZERO);
        let mut best = Match { pose: start, score };
        // The stencil serves all shifts; this is how far the pose has moved since it was made.
        let mut shift_px = DVec2::ZERO;
        let mut step_px = NEAR_STEP_PX;
        while step_px >= FINEST_STEP_PX {
            let before = best.score;
            for way in [DVec2::X, DVec2::NEG_X, DVec2::Y, DVec2::NEG_Y].map(|way| way * step_px) {
                let pose = self.shifted(best.pose, way);
                let score = self.score(&stencil, shift_px + way);
                if score > best.score && is_allowed(pose) {
                    (best, shift_px) = (Match { pose, score }, shift_px + way);
                }
            }
            let step = step_px / radius_px;
            for (growth, turn) in [(step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)] {
                let middle_px = stencil.min_px.midpoint(stencil.max_px) + shift_px;
                let pivot_mm = px_of_mm(&self.grid).inverse().transform_point2(middle_px);
                let change =
                    Pose::from_scale_angle_translation(DVec2::splat(growth.exp()), turn, pivot_mm);
                let pose = change * Pose::from_translation(-pivot_mm) * best.pose;
                let since_start = (pose.matrix2 * start.matrix2.inverse()).x_axis;
                if since_start.to_angle().abs().to_degrees() <= limits.max_rotation_deg
                    && (since_start.length() - 1.0).abs() * 100.0 <= limits.max_scale_percent
                    && is_allowed(pose)
                {
                    let other = stencil_at(pose);
                    let score = self.score(&other, DVec2::ZERO);
                    if score > best.score {
                        (best, stencil, shift_px) = (Match { pose, score }, other, DVec2::ZERO);
                    }
                }
            }
            if best.score < before + LEAST_GAIN {
                step_px /= 2.0;
            }
        }
        best
    }
}

/// The lowest and the highest corner of the box round a section.
pub fn corners_mm(edges: &[Edge]) -> [DVec2; 2] {
    let ends = || edges.iter().map(|edge| edge[0]);
    [ends().reduce(DVec2::min), ends().reduce(DVec2::max)].map(Option::unwrap_or_default)
}
