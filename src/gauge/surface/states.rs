//! Gives each block of a part its state, from its level, its texture and the grooves near it.
//!
//! Texture is the standard deviation about a running median of 1.5 mm. On published images of real
//! parts it is 0.01 to 0.02 of the contrast where they are sound, and 0.07 to 0.17 where they are
//! porous. A bulging surface lies between, and is told by its grooves or its waves.

use super::blocks::Blocks;
use super::patch::Patch;
use super::{Place, SurfaceState};
use crate::gauge::baseline::PartBaseline;
use crate::imaging::stats::{median, quantile};
use crate::raster::{Bitmap, Plane, regions};

/// A texture that only pits make, as a share of the part's own contrast.
const COARSE_TEXTURE: f32 = 0.07;
/// A texture that fine pores make, where no groove explains it: for a part with no history, and
/// else so many times its own, within a range.
const FINE_TEXTURE: f32 = 0.026;
const TIMES_OWN_TEXTURE: f32 = 2.0;
const FINE_TEXTURES: [f32; 2] = [0.021, 0.035];
/// Noise alone gives under a tenth of the blocks a texture of this many standard deviations.
const TEXTURE_SIGMAS: f32 = 1.5;
/// A block is porous if this share of the blocks within this reach are rough, and at least so many.
const ROUGH_SHARE: f32 = 0.4;
const ROUGH_REACH: usize = 3;
const FEWEST_ROUGH: usize = 12;
/// The swellings that a groove parts reach this far from it, and its own slopes this far.
const SWELLING_MM: f64 = 0.9;
const GROOVE_SLOPE_MM: f64 = 0.4;
/// Waves have flanks that are this much brighter and darker than the part, of so many blocks each,
/// within this reach. An error in the shading is fainter, and the relief of an edge narrower.
const WAVE_AMPLITUDE: f32 = 0.14;
const FLANK_BLOCKS: usize = 3;
const WAVE_REACH: usize = 3;
/// Where the surface is at fault anyway, fainter waves say that it is bulging and not porous.
const ROUGH_WAVE_AMPLITUDE: f32 = 0.1;
/// Melt is dull under this share of its due level. Parts may have melt settings of their own, so
/// one that has no history may lie further below the plate.
const DULL_SHARE: f32 = 0.8;
const DULL_SHARE_OF_PLATE: f32 = 0.72;
/// A patch is bright if it is this far above the part, or this many standard deviations of the noise.
const BRIGHT_SHARE: f32 = 0.25;
const BRIGHT_SIGMAS: f32 = 4.0;
/// A part's level is taken as its due up to this many times the plate's, or its own earlier one.
const BRIGHTEST_LEVEL: f32 = 1.15;
/// The state of the interior is extended by this many blocks, to the part's edge.
const EDGE_BLOCKS: usize = 2;

pub struct States {
    pub blocks: Blocks<SurfaceState>,
    /// The usual texture, less the sensor's noise.
    pub texture: Option<f32>,
    pub brightest: Option<Place>,
}

impl States {
    pub fn new(
        patch: &Patch,
        interior: &Bitmap,
        grooves: &Bitmap,
        is_pitted: bool,
        baseline: PartBaseline,
    ) -> Self {
        let means = Blocks::means(patch, interior, &patch.smooth);
        let levels = means.of_neighbours(|near| median(near.iter().copied()));
        let squares = squared_departures(patch, &levels);
        let variances = |cells: &Bitmap| Blocks::means(patch, cells, &squares);
        let share_in = |cells: &Bitmap| {
            let mut ones = Plane::zeros(cells.width(), cells.height());
            ones.fill(&cells.to_mask(), 1.0);
            Blocks::means(patch, interior, &ones)
        };

        let all = variances(interior);
        let coarse = rough_regions(&all, COARSE_TEXTURE * patch.level.clamp(0.5, 1.0), patch);
        let fine_texture = (baseline.texture.get()).map_or(FINE_TEXTURE, |own| {
            (TIMES_OWN_TEXTURE * own).clamp(FINE_TEXTURES[0], FINE_TEXTURES[1])
        });
        let rough = rough_regions(&all, fine_texture, patch);
        let swollen = match grooves.is_empty() {
            true => means.with(|_| None),
            false => share_in(&grooves.dilated(patch.in_cells(SWELLING_MM))),
        };
        // A groove's own slopes are no porosity. Among many pits, though, a row of them makes a valley.
        let fine = match grooves.is_empty() || is_pitted {
            true => rough,
            false => {
                let slopes = grooves.dilated(patch.in_cells(GROOVE_SLOPE_MM));
                rough_regions(
                    &variances(&interior.clone().without(&slopes)),
                    fine_texture,
                    patch,
                )
            }
        };
        let (bright_cells, brightest) = bright_patches(patch, interior, &coarse, baseline);
        let bright = match brightest {
            Some(_) => share_in(&bright_cells),
            None => means.with(|_| None),
        };
        let dull_level = dull_level(patch, baseline);
        let departures = levels
            .values
            .iter()
            .flatten()
            .map(|level| (level - patch.level).abs());
        let may_have_waves = departures.fold(0.0, f32::max) > ROUGH_WAVE_AMPLITUDE;
        let is_mostly = |shares: &Blocks<f32>, index: usize| shares.values[index] >= Some(0.5);
        let mut blocks = means.with(|index| {
            means.values[index]?;
            let amplitude = match is_pitted || fine.values[index].is_none() {
                true => WAVE_AMPLITUDE,
                false => ROUGH_WAVE_AMPLITUDE,
            };
            Some(match () {
                _ if coarse.values[index].is_some() => SurfaceState::Porous,
                _ if is_mostly(&bright, index) => SurfaceState::Bright,
                _ if may_have_waves && has_waves(&levels, index, amplitude, patch) => {
                    SurfaceState::Bulging
                }
                _ if levels.values[index]? < dull_level => SurfaceState::Dull,
                _ if is_pitted && fine.values[index].is_some() => SurfaceState::Porous,
                _ if is_mostly(&swollen, index) => SurfaceState::Bulging,
                _ if fine.values[index].is_some() => SurfaceState::Porous,
                _ => SurfaceState::Sound,
            })
        });
        for _ in 0..EDGE_BLOCKS {
            blocks = blocks.extended(commonest);
        }
        let usual =
            median(all.values.iter().flatten().copied()).filter(|_| patch.median_level.is_some());
        Self {
            blocks,
            texture: usual.map(|variance| (variance - patch.sensor_noise.powi(2)).max(0.0).sqrt()),
            brightest,
        }
    }

    /// The area that would darken the porous ones of `cells` as much as they are, from their brightest.
    pub fn fine_pores_mm2(&self, patch: &Patch, cells: &Bitmap) -> f64 {
        /// The quantile that lies one standard deviation above the mean of mere noise.
        const SOUND_QUANTILE: f32 = 0.84;
        if !self.blocks.values.contains(&Some(SurfaceState::Porous)) {
            return 0.0;
        }
        let values: Vec<f32> = (cells.to_mask().iter())
            .flat_map(|(row, run)| run.columns().map(move |column| (column, row)))
            .filter(|&(column, row)| self.blocks.at_cell(column, row) == Some(SurfaceState::Porous))
            .map(|(column, row)| patch.smooth.row(row)[column])
            .collect();
        let Some(sound) = quantile(values.iter().copied(), SOUND_QUANTILE) else {
            return 0.0;
        };
        let spread = sound - values.iter().sum::<f32>() / values.len() as f32;
        let lack = (spread.powi(2) - patch.sensor_noise.powi(2))
            .max(0.0)
            .sqrt();
        patch.area_mm2(values.len()) * f64::from(lack.min(1.0))
    }
}

/// The square of how far each cell lies from the level of the blocks round it.
fn squared_departures(patch: &Patch, levels: &Blocks<f32>) -> Plane {
    let nodes = Plane::new(
        levels.grid.width,
        levels
            .values
            .iter()
            .map(|level| level.unwrap_or(patch.level)),
    );
    let mut squares = nodes.enlarged(levels.grid.side, [patch.smooth.width, patch.smooth.height]);
    for (level, value) in squares.values.iter_mut().zip(&patch.smooth.values) {
        *level = (value - *level).powi(2);
    }
    squares
}

/// The blocks round which many have more than `texture`, beyond the sensor's noise.
fn rough_regions(variances: &Blocks<f32>, texture: f32, patch: &Patch) -> Blocks<()> {
    let least = texture
        .hypot(patch.sensor_noise)
        .max(TEXTURE_SIGMAS * patch.sensor_noise)
        .powi(2);
    let has_enough = variances
        .values
        .iter()
        .filter(|&&variance| variance > Some(least))
        .count()
        >= FEWEST_ROUGH;
    variances.with(|index| {
        let near = has_enough.then(|| variances.around(index, ROUGH_REACH))?;
        let (rough, all) = near.fold((0, 0), |(rough, all), variance| {
            (rough + usize::from(variance > least), all + 1)
        });
        (rough >= FEWEST_ROUGH && rough as f32 >= ROUGH_SHARE * all as f32).then_some(())
    })
}

/// A detector off the beam's axis sees one flank of a swelling lit, and the other shaded.
fn has_waves(levels: &Blocks<f32>, index: usize, amplitude: f32, patch: &Patch) -> bool {
    let amplitude = amplitude.max(2.0 * patch.sensor_noise);
    [1.0, -1.0].into_iter().all(|side| {
        let near = levels.around(index, WAVE_REACH);
        let flank = near.filter(|level| side * (level - patch.level) > amplitude);
        flank.count() >= FLANK_BLOCKS
    })
}

/// A part's due level is the least of the plate's, and half way from that to its own earlier one.
fn dull_level(patch: &Patch, baseline: PartBaseline) -> f32 {
    let of_history = (baseline.level.get()).map_or(DULL_SHARE_OF_PLATE, |own| {
        DULL_SHARE * own.min(1.0).midpoint(1.0)
    });
    of_history.max(DULL_SHARE * patch.level.min(1.0))
}

/// The cells that are brighter than the part's melt, and the largest patch of them. Among coarse
/// pits it is the sound melt that is bright.
fn bright_patches(
    patch: &Patch,
    interior: &Bitmap,
    coarse: &Blocks<()>,
    baseline: PartBaseline,
) -> (Bitmap, Option<Place>) {
    let own = baseline.level.get().unwrap_or(1.0);
    let due = patch
        .level
        .clamp(own.min(1.0), BRIGHTEST_LEVEL * own.max(1.0));
    let least = due + BRIGHT_SHARE.max(BRIGHT_SIGMAS * patch.noise);
    let cells = patch.select(interior, |value| value > least);
    let largest = (regions(&cells.to_mask()).iter())
        .filter_map(|region| region.filtered(|column, row| coarse.at_cell(column, row).is_none()))
        .max_by_key(|region| region.area_px());
    (
        cells,
        largest.map(|region| patch.place(region.area_px(), region.bounds())),
    )
}

fn commonest(states: &[SurfaceState]) -> Option<SurfaceState> {
    let count = |state: &SurfaceState| states.iter().filter(|&other| other == state).count();
    states.iter().copied().max_by_key(count)
}
