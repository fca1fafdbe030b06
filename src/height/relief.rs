//! A layer's height map, and each part's rise, from its slopes.

use std::collections::BTreeMap;

use glam::Vec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bowl::Bowl;
use super::detectors::Slopes;
use super::ground::Ground;
use super::integrate::integrate;
use super::island::{Island, cores};
use crate::imaging::stats::{median, quantile, spread};
use crate::raster::{Grid, Plane};
use crate::reference::PartId;

pub const UM_PER_MM: f64 = 1000.0;
/// Powder is level only on average, so a height in it is measured from the powder about this near.
const POWDER_REACH_MM: f64 = 2.0;
/// The highest of thousands of cells stays well under this many standard deviations.
const NOISE_DEVIATIONS: f64 = 8.0;
/// The share of an island that lies under its floor.
const FLOOR_SHARE: f32 = 0.05;

/// What a rise is measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = RiseReference)]
pub enum Reference {
    /// The lower part of the part's own outline.
    Rim,
    /// For a narrow feature, and for a part whose whole rim stands above the powder.
    Powder,
}

/// How far a part, or a piece of one, has risen.
#[derive(Clone, Copy, Debug)]
pub struct Rise {
    pub rise_mm: f64,
    pub at_mm: [f64; 2],
    pub against: Reference,
    /// The standard deviation of its heights.
    pub waviness_mm: f64,
    /// The most that it might seem to rise if it were flat.
    pub noise_mm: f64,
    /// A bowl or a dome as wide as the piece, and up to this high, cannot be told from flat.
    pub bowl_mm: f64,
}

pub struct Relief {
    /// In millimetres over the plate, with NaN where nothing is known.
    pub heights: Plane,
    pub rises: BTreeMap<PartId, Rise>,
}

impl Relief {
    pub(super) fn new(mut slopes: Slopes, ground: &[Ground], cells: &Grid, bowl: Bowl) -> Self {
        let cores = cores(ground, &slopes);
        let island =
            |(part, core): &(PartId, Vec<usize>)| Island::new(*part, core, ground, &slopes, cells);
        let mut islands: Vec<Island> = cores.par_iter().map(island).collect();
        let bowl = bowl.refined(&islands);
        for &index in cores.iter().flat_map(|(_, core)| core) {
            slopes.set(index, Vec2::NAN);
        }
        let mut heights = integrate(&slopes, cells.pixel_mm(), POWDER_REACH_MM);
        let open = (heights.values.iter().zip(ground))
            .filter(|&(height, ground)| *ground == Ground::Open && height.is_finite());
        let roughness_mm = spread(open.map(|(&height, _)| height)).map(f64::from);

        let mut rises = BTreeMap::new();
        let mut offer = |part: PartId, rise: Rise| {
            let best: &mut Rise = rises.entry(part).or_insert(rise);
            let waviness_mm = best.waviness_mm.max(rise.waviness_mm);
            let bowl_mm = best.bowl_mm.max(rise.bowl_mm);
            if rise.rank() > best.rank() {
                *best = rise;
            }
            (best.waviness_mm, best.bowl_mm) = (waviness_mm, bowl_mm);
        };
        let (powder, mut is_narrow) = (heights.clone(), vec![true; ground.len()]);
        for island in &mut islands {
            let uncertainty = bowl.take_from(island);
            let lift_mm =
                roughness_mm.and_then(|roughness_mm| lift_mm(island, &powder, roughness_mm));
            for point in &island.points {
                heights.values[point.index] = (point.height_mm + lift_mm.unwrap_or(0.0)) as f32;
                is_narrow[point.index] = false;
            }
            let noise_mm = uncertainty
                .left_mm
                .hypot(NOISE_DEVIATIONS * island.noise_mm);
            let against = lift_mm.map_or(Reference::Rim, |_| Reference::Powder);
            let indices = Vec::from_iter(island.points.iter().map(|point| point.index));
            let crest = island.crest(cells.pixel_mm().into());
            let rise = Rise {
                rise_mm: (crest.height_mm + lift_mm.unwrap_or(0.0)).max(0.0),
                bowl_mm: uncertainty.bowl_mm,
                ..Rise::of(&indices, &heights, cells, against, noise_mm)
            };
            offer(island.part, rise);
        }
        let mut narrow: BTreeMap<PartId, Vec<usize>> = BTreeMap::new();
        for index in (0..ground.len()).filter(|&at| is_narrow[at] && heights.values[at].is_finite())
        {
            if let Ground::Core(part) | Ground::Edge(part) = ground[index] {
                narrow.entry(part).or_default().push(index);
            }
        }
        // With no open powder, there is nothing to measure a narrow feature against.
        if let Some(noise_mm) = roughness_mm.map(|mm| NOISE_DEVIATIONS * mm) {
            for (part, indices) in narrow {
                offer(
                    part,
                    Rise::of(&indices, &heights, cells, Reference::Powder, noise_mm),
                );
            }
        }
        Self { heights, rises }
    }
}

/// How far an island's rim is above the powder, if it clearly is. A cliff shows as less than it is,
/// so such an island is also taken to have curled up from its own floor.
fn lift_mm(island: &Island, powder: &Plane, roughness_mm: f64) -> Option<f64> {
    let median_mm = median(island.rim().map(|point| point.height_mm as f32))?;
    let sound = (island.rim()).filter(|point| point.height_mm as f32 <= median_mm);
    let steps = sound.map(|point| powder.values[point.index]);
    let step_mm = f64::from(median(steps.filter(|step| step.is_finite()))?);
    let heights = island.points.iter().map(|point| point.height_mm as f32);
    let floor_mm = f64::from(quantile(heights, FLOOR_SHARE)?);
    (step_mm > roughness_mm).then_some(step_mm.max(-floor_mm))
}

impl Rise {
    fn of(
        indices: &[usize],
        heights: &Plane,
        cells: &Grid,
        against: Reference,
        noise_mm: f64,
    ) -> Self {
        let height = |index: &usize| f64::from(heights.values[*index]);
        let highest = indices
            .iter()
            .max_by(|a, b| height(a).total_cmp(&height(b)));
        let highest = highest.expect("a piece has a cell");
        let count = indices.len() as f64;
        let mean = indices.iter().map(height).sum::<f64>() / count;
        let squares = indices.iter().map(|index| (height(index) - mean).powi(2));
        Self {
            rise_mm: height(highest).max(0.0),
            at_mm: cells.mm_of([highest % cells.width, highest / cells.width].map(|at| at as f64)),
            against,
            waviness_mm: (squares.sum::<f64>() / count).sqrt(),
            noise_mm,
            bowl_mm: 0.0,
        }
    }

    pub fn is_above_noise(&self) -> bool {
        self.rise_mm > self.noise_mm
    }

    /// Orders a part's pieces. Its rise is that of the highest above the noise, or else the noisiest.
    fn rank(&self) -> (bool, f64) {
        match self.is_above_noise() {
            true => (true, self.rise_mm),
            false => (false, self.noise_mm),
        }
    }
}
