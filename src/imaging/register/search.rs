//! Finds the design in a frame to about a cell, by exhaustive template matching on the coarse image.
//!
//! The template is a few hundred pairs of points astride the outline. Unlike correlation of whole
//! images, that ignores shading and whatever else lies in the powder, and it lists a lattice's rivals.

use glam::{DVec2, IVec2, Vec2};

use super::Registrar;
use super::pose::{Pose, from_middle_mm, mm_per_px};
use crate::raster::Plane;

const MOST_PROBES: usize = 200;
/// Neighbouring turns and scales move the farthest probe this many cells apart.
pub const STEP_CELLS: f64 = 1.5;
/// A lattice fits nearly as well at each multiple of its pitch.
const MOST_PEAKS: usize = 100;
/// A peak with less of the best one's score is no rival.
const LEAST_PEAK_SHARE: f32 = 0.5;
/// Shifts that differ by no more cells than this are the same candidate.
const SAME_CELLS: i32 = 2;

#[derive(Clone, Copy)]
struct Candidate {
    /// The sum over the probes of the brightness inside less that outside. Shading cancels.
    score: f32,
    linear: DVec2,
}

impl Registrar<'_> {
    /// The likeliest poses, best first.
    pub(super) fn search(&self) -> Vec<Pose> {
        let (pyramid, grid) = (self.pyramid, self.grid);
        let cell_px = pyramid.cell_px as f32;
        let probes = self
            .probes
            .iter()
            .step_by(self.probes.len().div_ceil(MOST_PROBES));
        let pairs: Vec<[Vec2; 2]> = probes
            .map(|probe| {
                [
                    -probe.depth_px.min(cell_px),
                    probe.gap_px.min(STEP_CELLS as f32 * cell_px),
                ]
                .map(|px| probe.edge.beyond(px))
            })
            .collect();
        // Turning about the parts' own middle leaves them in place, so one range of shifts serves all.
        let pivot_mm = self.middle_mm();
        let radius_mm = pairs
            .iter()
            .map(|pair| from_middle_mm(grid, pair[0]).distance(pivot_mm))
            .fold(0.0, f64::max);
        let cell_mm = mm_per_px(grid) * f64::from(cell_px);
        let most_cells = IVec2::new(pyramid.cells.width as i32, pyramid.cells.height as i32) / 4;
        let reach = (self.limits.movement_mm(pivot_mm) / cell_mm.abs())
            .ceil()
            .as_ivec2()
            .min(most_cells);
        let pose_at = |linear: DVec2, shift_cells: IVec2| {
            let shift_mm = shift_cells.as_dvec2() * cell_mm - linear.rotate(pivot_mm);
            Pose {
                shift_mm: shift_mm.into(),
                stretch: linear.x,
                turn: linear.y,
                squeeze: 0.0,
            }
        };

        let mut scorer = ShiftScorer::new(&pyramid.cells, reach);
        let mut best = vec![
            Candidate {
                score: 0.0,
                linear: DVec2::ZERO
            };
            scorer.scores.len()
        ];
        let step = STEP_CELLS * cell_mm.abs().min_element() / radius_mm.max(f64::EPSILON);
        for stretch in steps_within(self.limits.stretch, step) {
            for turn in steps_within(self.limits.turn, step) {
                let linear = DVec2::new(stretch, turn);
                let map = pose_at(linear, IVec2::ZERO).in_pixels(grid);
                scorer.score(
                    pairs.iter().map(|pair| {
                        pair.map(|point| pyramid.in_cells(map.transform_point2(point)))
                    }),
                );
                for (best, &score) in best.iter_mut().zip(&scorer.scores) {
                    if score > best.score {
                        *best = Candidate { score, linear };
                    }
                }
            }
        }
        let peaks = distinct_peaks(
            scorer
                .shifts()
                .map(|(index, shift)| (shift, best[index]))
                .collect(),
        );
        peaks
            .into_iter()
            .map(|(shift, peak)| pose_at(peak.linear, shift))
            .collect()
    }
}

/// Multiples of `step` that leave no value up to `limit` more than half a step away.
fn steps_within(limit: f64, step: f64) -> impl Iterator<Item = f64> {
    let count = (limit / step).round() as i32;
    (-count..=count).map(move |index| f64::from(index) * step)
}

fn distinct_peaks(mut candidates: Vec<(IVec2, Candidate)>) -> Vec<(IVec2, Candidate)> {
    candidates.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
    let least = LEAST_PEAK_SHARE * candidates[0].1.score;
    let mut peaks: Vec<(IVec2, Candidate)> = Vec::new();
    for (shift, candidate) in candidates
        .into_iter()
        .take_while(|(_, candidate)| candidate.score > least)
    {
        if peaks.len() < MOST_PEAKS
            && peaks
                .iter()
                .all(|(other, _)| (shift - other).abs().max_element() > SAME_CELLS)
        {
            peaks.push((shift, candidate));
        }
    }
    peaks
}

/// Scores every shift within reach at once: a row of shifts reads a row of cells.
struct ShiftScorer {
    /// The cells, with their edges repeated outwards as far as any shift reads.
    padded: Plane,
    cells: IVec2,
    reach: IVec2,
    /// The length of a row of `scores`, which is rounded up to whole vectors.
    stride: usize,
    scores: Vec<f32>,
}

const LANES: usize = 8;

impl ShiftScorer {
    fn new(cells: &Plane, reach: IVec2) -> Self {
        let (reach_x, reach_y) = (reach.x as usize, reach.y as usize);
        let stride = (2 * reach_x + 1).next_multiple_of(LANES);
        let width = cells.width + stride;
        let rows = (0..cells.height + 2 * reach_y)
            .map(|row| cells.row(row.saturating_sub(reach_y).min(cells.height - 1)));
        let values = rows.flat_map(|row| {
            (0..width).map(move |column| row[column.saturating_sub(reach_x).min(row.len() - 1)])
        });
        let size = IVec2::new(cells.width as i32, cells.height as i32);
        Self {
            padded: Plane::new(width, values),
            cells: size,
            reach,
            stride,
            scores: vec![0.0; stride * (2 * reach_y + 1)],
        }
    }

    /// Scores pairs of points, each `[inside, outside]` in cells.
    fn score(&mut self, pairs: impl Iterator<Item = [Vec2; 2]>) {
        let start_of = |point: Vec2| {
            let cell = (point + 0.5).as_ivec2().clamp(IVec2::ZERO, self.cells - 1);
            cell.y as usize * self.padded.width + cell.x as usize
        };
        let starts: Vec<[usize; 2]> = pairs.map(|pair| pair.map(start_of)).collect();
        for (row, scores) in self.scores.chunks_exact_mut(self.stride).enumerate() {
            sum_steps(
                &self.padded.values[row * self.padded.width..],
                &starts,
                scores,
            );
        }
    }

    /// Each shift, with its index in `scores`.
    fn shifts(&self) -> impl Iterator<Item = (usize, IVec2)> + '_ {
        let rows = (-self.reach.y..=self.reach.y).enumerate();
        rows.flat_map(move |(row, y)| {
            (-self.reach.x..=self.reach.x)
                .enumerate()
                .map(move |(column, x)| (row * self.stride + column, IVec2::new(x, y)))
        })
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sum_steps(cells: &[f32], starts: &[[usize; 2]], scores: &mut [f32]) {
    for (vector, scores) in scores.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut sums = [0.0; LANES];
        for &[inside, outside] in starts {
            let (inside, outside) = (
                &cells[inside + vector * LANES..][..LANES],
                &cells[outside + vector * LANES..][..LANES],
            );
            sums = std::array::from_fn(|lane| sums[lane] + (inside[lane] - outside[lane]));
        }
        *scores = sums;
    }
}
