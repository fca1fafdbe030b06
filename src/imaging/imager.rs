//! Runs the stages of imaging in order, and carries what they learn to the next layer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::baseline::Baseline;
use super::condition::{Classes, Conditioned, SignalScale, Table, white_noise};
use super::detectors::TextureFilter;
use super::filter::{Filter, Filtered, Training};
use super::flat_field::flat_field;
use super::fringe::{fringe, rim};
use super::levels::{Basis, Evidence, Levels, Summary};
use super::papers::{self, unguided_level};
use super::probe::{Probe, probes};
use super::register::{ConfirmedPose, Pose, Registrar};
use super::signal_fault::SignalFault;
use super::unfiltered::Unfiltered;
use super::warp::on_reference;

use super::{
    Expected, Grey, Observed, SensorNoise, Signal, Transform, equalise, levelled_value, marks,
};
use crate::config::{Config, ImagingConfig, Method, Polarity, Threshold};
use crate::raster::{Bitmap, Frame, Grid, Inset};

/// Half of a lattice fits as well one pitch off, so it takes this much of a frame to keep a first
/// pose, or to search for another.
const LEAST_SHARE_FOR_NEW_POSE: f64 = 0.9;

/// What one layer's frame tells the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    #[serde(rename = "lock")]
    confirmed: Option<ConfirmedPose>,
    levels: Option<Summary>,
    row_shift_px: f32,
    droop_rate: f32,
    texture: Option<TextureFilter>,
    baseline: Baseline,
}

impl Memory {
    fn pose(&self) -> Pose {
        self.confirmed
            .as_ref()
            .map_or_else(Pose::default, |confirmed| confirmed.pose)
    }
}

pub struct Imager {
    config: ImagingConfig,
    grid: Grid,
    filter: Filter,
    max_jump_mm: f64,
    /// Whether it images one field among several.
    has_neighbours: bool,
}

/// A frame that is filtered, placed and measured.
struct MeasuredFrame {
    filtered: Filtered,
    /// `None` if the frame confirmed no pose, so that `pose` is the last one.
    confirmed: Option<ConfirmedPose>,
    pose: Pose,
    levels: Levels,
}

impl Imager {
    pub fn new(config: &Config, has_neighbours: bool) -> Self {
        Self {
            config: config.imaging.clone(),
            grid: config.imaging.grid(),
            filter: Filter::new(config),
            max_jump_mm: config.gauge.max_jump_mm,
            has_neighbours,
        }
    }

    /// `frame` must have the configured size.
    pub fn observe(
        &mut self,
        frame: &Arc<Frame>,
        expected: &Expected,
        memory: &mut Memory,
    ) -> Observed {
        match self.config.method {
            Method::Levelled => self.observe_levelled(frame, expected, memory),
            Method::Papers => papers::observe(frame, expected, &self.config),
        }
    }

    fn observe_levelled(
        &mut self,
        frame: &Arc<Frame>,
        expected: &Expected,
        memory: &mut Memory,
    ) -> Observed {
        let (mut conditioned, probes) = rayon::join(
            || Conditioned::new(frame, expected, &self.config, memory.row_shift_px),
            || probes(expected, self.grid.mean_pixel_mm()),
        );
        if conditioned.usable.is_empty() {
            return Observed::blind(&self.grid);
        }
        memory.row_shift_px = conditioned.row_shift_px;
        let usable_share = conditioned.usable_share();
        let mut measured = self.measure(frame, &conditioned, expected, &probes, memory);
        let white_noise = self.measure_sensor(frame, &mut conditioned, expected, &measured, memory);
        if conditioned.has_levelled_rows() {
            self.filter.recycle(measured.filtered.pyramid);
            measured = self.measure(frame, &conditioned, expected, &probes, memory);
        }
        let MeasuredFrame {
            filtered,
            confirmed,
            pose,
            levels,
        } = measured;

        let to_scan = pose.in_pixels(&self.grid);
        let (mut levelled, in_scan) =
            flat_field(&filtered.pyramid.image, &to_scan, &levels.shading);
        let mut in_scan = in_scan.without(&on_reference(&self.filter.off_scan, &to_scan));
        if self.has_neighbours {
            let rim = rim(self.grid.width, self.grid.height);
            in_scan = in_scan.without(&on_reference(&rim, &to_scan));
        }
        let mut seen = (in_scan.clone())
            .without(&on_reference(&filtered.holes, &to_scan))
            .without(&expected.ignored);
        if levels.basis == Basis::Measured && !self.filter.is_of_texture() {
            let has_levelled_rows = conditioned.has_levelled_rows();
            marks::remove(
                &mut levelled,
                expected,
                &seen,
                &self.grid,
                &to_scan,
                has_levelled_rows,
            );
        }
        let threshold = self.threshold(&levelled);
        let solid = Bitmap::above(&levelled, threshold);
        let solid = self.filter.tidy(solid).and(&seen);

        let unfiltered = Unfiltered {
            frame: filtered.source.clone(),
            polarity: filtered.polarity,
            to_scan,
            shading: levels.shading.clone(),
        };
        let noise_before = memory.levels.map(|last| last.noise);
        let signal_fault =
            SignalFault::find(&levels, noise_before, expected, &seen, &probes, &unfiltered);
        let is_blind = signal_fault.is_some_and(SignalFault::is_blinding);
        if is_blind {
            seen = Bitmap::empty(self.grid.width, self.grid.height);
        }
        let contrast_share = (signal_fault.is_none())
            .then(|| memory.baseline.compare_and_learn(&levels, filtered.black()))
            .flatten();
        let signal = signal(&levels.summary, &filtered, contrast_share);
        let fringe = match self.has_neighbours && !is_blind {
            true => fringe(
                &filtered.pyramid.image,
                &filtered.holes,
                &unfiltered,
                &in_scan,
                threshold,
            ),
            false => Vec::new(),
        };
        // An image kept for each of several fields would only take room.
        if !self.has_neighbours {
            self.filter.recycle(filtered.pyramid);
        }
        // A wholly solid layer has no edge to measure, but it shows where the gain has drifted to.
        if levels.basis == Basis::Measured
            || (levels.basis == Basis::Remembered && signal_fault.is_none())
        {
            memory.levels = Some(levels.summary);
        }
        let is_first_pose = memory.confirmed.is_none();
        let transform = self.follow_pose(confirmed, memory);
        if is_first_pose && usable_share < LEAST_SHARE_FOR_NEW_POSE {
            memory.confirmed = None;
            memory.baseline.forget_pose();
        }
        let step = levels.summary.step;
        Observed {
            levelled,
            solid,
            seen,
            in_scan,
            usable_share,
            signal_fault: signal_fault.map(|signal_fault| signal_fault.reason().into()),
            grey: Some(Grey {
                unfiltered: vec![(Inset::whole(&self.grid), unfiltered)],
                noise: levels.summary.noise / step,
                sensor: SensorNoise {
                    white: white_noise / step,
                    quantum: levels.quantum / step,
                    median_radius_px: self.config.median_radius_px as f32,
                },
                has_wide_melt: levels.has_wide_melt,
                shows_pores: !self.filter.is_of_texture(),
            }),
            fringe,
            fields: Vec::new(),
            transform: (!is_blind).then_some(transform),
            is_aligned: memory.confirmed.is_some(),
            signal: (!is_blind).then_some(signal),
            notes: Vec::from_iter(conditioned.step_rows().first().map(|row| {
                format!(
                    "the sensor's level stepped at row {row} of the scan, which was allowed for"
                )
            })),
        }
    }

    /// A new pose stands only if there is real contrast across the edges that it matched.
    fn measure(
        &mut self,
        frame: &Arc<Frame>,
        conditioned: &Conditioned,
        expected: &Expected,
        probes: &[Probe],
        memory: &mut Memory,
    ) -> MeasuredFrame {
        let grid = &self.grid;
        let training = Training {
            expected,
            to_scan: memory.pose().in_pixels(grid),
            filter: &mut memory.texture,
        };
        let filtered = self.filter.apply(frame, conditioned, training);
        let evidence = Evidence {
            pyramid: &filtered.pyramid,
            grid,
            expected,
            probes,
            full_scale: filtered.source.full_scale,
            black: filtered.black(),
            median_radius_px: self.config.median_radius_px,
            last: memory.levels,
            baseline: memory.baseline.shading(),
        };
        let levels_at = |pose: Pose| evidence.levels(&pose.in_pixels(grid));
        let registrar = Registrar::new(&filtered.pyramid, grid, probes, &self.config.registration);
        let candidate = registrar
            .register(
                memory.confirmed.as_ref(),
                conditioned.usable_share() >= LEAST_SHARE_FOR_NEW_POSE,
            )
            .map(|confirmed| (levels_at(confirmed.pose), confirmed));
        let (confirmed, levels) = match candidate {
            Some((levels, confirmed)) if levels.basis == Basis::Measured => {
                (Some(confirmed), levels)
            }
            _ => (None, levels_at(memory.pose())),
        };
        MeasuredFrame {
            pose: confirmed
                .as_ref()
                .map_or(memory.pose(), |confirmed| confirmed.pose),
            filtered,
            confirmed,
            levels,
        }
    }

    /// Gives the sensor's white noise, and has `conditioned` undo its other errors.
    fn measure_sensor(
        &self,
        frame: &Frame,
        conditioned: &mut Conditioned,
        expected: &Expected,
        measured: &MeasuredFrame,
        memory: &mut Memory,
    ) -> f32 {
        let _stage = tracing::trace_span!("sensor").entered();
        // An image of texture has neither the scan's levels nor its noise.
        if self.filter.is_of_texture() {
            return 0.0;
        }
        let to_reference = measured.pose.in_pixels(&self.grid).inverse();
        let place_of = |scan_px| to_reference.transform_point2(self.filter.place_of(scan_px));
        let size = [frame.received.width(), frame.received.height()];
        let table = Table::new(conditioned, Classes::new(size, expected, place_of));
        let noise = white_noise(frame, &table);
        let scale = SignalScale {
            contrast: match self.config.polarity {
                Polarity::Bright => measured.levels.summary.step,
                Polarity::Dark => -measured.levels.summary.step,
            },
            quantum: measured.levels.quantum,
        };
        conditioned.level_rows(table, scale, &mut memory.droop_rate);
        noise
    }

    /// Takes up a frame's pose, if it confirmed one, and says how far the parts have moved.
    fn follow_pose(&self, confirmed: Option<ConfirmedPose>, memory: &mut Memory) -> Transform {
        let jump_mm = Option::zip(memory.confirmed.as_ref(), confirmed.as_ref())
            .map_or(0.0, |(last, confirmed)| last.jump_mm(confirmed));
        memory.confirmed = confirmed.or(memory.confirmed.take());
        let drift_mm = (memory.confirmed.as_ref()).map_or(0.0, |confirmed| {
            memory
                .baseline
                .drift_mm(confirmed, jump_mm > self.max_jump_mm)
        });
        let pose = memory.pose();
        Transform {
            shift_mm: pose.shift_mm,
            rotation_deg: pose.rotation_deg(),
            scale: pose.scale(),
            aspect: Some(pose.aspect()),
            jump_mm,
            drift_mm: Some(drift_mm),
            row_shift_px: memory.row_shift_px.into(),
        }
    }

    /// The highest levelled value that is powder.
    ///
    /// Equalising keeps the order of values, so a level on the equalised image is one here too.
    fn threshold(&self, levelled: &image::GrayImage) -> u8 {
        if self.config.threshold == Threshold::Guided {
            return levelled_value(0.5) - 1;
        }
        let counts = equalise::histogram(levelled.iter().map(|&value| value.into()), 255);
        let table = equalise::table(&counts, self.config.equalise);
        let mut equalised_counts = [0; 256];
        table
            .iter()
            .zip(counts)
            .for_each(|(&value, count)| equalised_counts[usize::from(value)] += count);
        let level = unguided_level(&equalised_counts, self.config.threshold);
        table
            .partition_point(|&value| value <= level)
            .saturating_sub(1) as u8
    }
}

/// The levels in the sensor's own units.
fn signal(levels: &Summary, filtered: &Filtered, contrast_share: Option<f32>) -> Signal {
    let (powder, step) = (f64::from(levels.powder), f64::from(levels.step));
    let (powder_level, contrast) = match filtered.polarity {
        Polarity::Bright => (powder, step),
        Polarity::Dark => (f64::from(filtered.source.full_scale) - powder, -step),
    };
    Signal {
        powder_level,
        contrast,
        contrast_percent: contrast_share.map(|share| 100.0 * f64::from(share)),
        noise: levels.noise.into(),
    }
}
