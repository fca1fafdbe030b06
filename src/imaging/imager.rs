//! Runs the stages of imaging in order, and carries what they learn to the next layer.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::condition::Conditioned;
use super::detectors::TextureFilter;
use super::doubt::Doubt;
use super::filter::{Filter, Filtered, Training};
use super::level::{Unfiltered, holes_on_reference, level};
use super::levels::{Basis, Evidence, Levels, Summary};
use super::papers::{Chain, unguided_level};
use super::probe::{Probe, probes};
use super::register::{Lock, Pose, Registrar};

use super::{Expected, Grey, Signal, Transform, View, equalise, levelled_value};
use crate::config::{Config, ImagingConfig, Method, Polarity, Threshold};
use crate::raster::{Bitmap, Frame, Grid};

/// What one layer's frame tells the next.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    lock: Option<Lock>,
    levels: Option<Summary>,
    row_shift_px: f32,
    texture: Option<TextureFilter>,
}

impl Memory {
    fn pose(&self) -> Pose {
        self.lock
            .as_ref()
            .map_or_else(Pose::default, |lock| lock.pose)
    }
}

pub struct Imager {
    config: ImagingConfig,
    grid: Grid,
    filter: Filter,
}

impl Imager {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.imaging.clone(),
            grid: config.imaging.grid(),
            filter: Filter::new(config),
        }
    }

    /// `frame` must have the configured size.
    pub fn view(&mut self, frame: &Arc<Frame>, expected: &Expected, memory: &mut Memory) -> View {
        match self.config.method {
            Method::Levelled => self.levelled_view(frame, expected, memory),
            Method::Papers => self.papers_view(frame),
        }
    }

    fn levelled_view(
        &mut self,
        frame: &Arc<Frame>,
        expected: &Expected,
        memory: &mut Memory,
    ) -> View {
        let conditioned = Conditioned::new(frame, expected, &self.config, memory.row_shift_px);
        if conditioned.usable.is_empty() {
            return View::blind(&self.grid);
        }
        memory.row_shift_px = conditioned.row_shift_px;
        let usable_share = conditioned.usable.area_px() as f64 / frame.samples.len() as f64;
        // Far enough from an edge for its blur and its roughness to have ended.
        let reach_px = (0.35 / self.grid.mean_pixel_mm()).clamp(6.0, 40.0) as f32;
        let training = Training {
            expected,
            to_scan: memory.pose().in_pixels(&self.grid),
            filter: &mut memory.texture,
        };
        let (filtered, probes) = rayon::join(
            || self.filter.apply(frame, &conditioned, training),
            || probes(expected, reach_px),
        );

        let (lock, levels) = self.register_and_level(&filtered, expected, &probes, memory);
        let pose = lock.as_ref().map_or(memory.pose(), |lock| lock.pose);
        let to_scan = pose.in_pixels(&self.grid);
        let (levelled, in_scan) = level(&filtered.scene.image, &to_scan, &levels.shading);
        let in_scan = in_scan.without(&holes_on_reference(&self.filter.off_scan, &to_scan));
        let mut seen = in_scan
            .clone()
            .without(&holes_on_reference(&filtered.holes, &to_scan));
        let solid = Bitmap::above(&levelled, self.threshold(&levelled));
        let solid = self.filter.tidy(solid).and(&seen);

        let signal = signal(&levels.summary, &filtered);
        self.filter.recycle(filtered.scene);
        let unfiltered = Unfiltered {
            frame: filtered.source,
            polarity: filtered.polarity,
            to_scan,
            shading: levels.shading.clone(),
        };
        let doubt = Doubt::find(
            &levels,
            memory.levels.map(|last| last.noise),
            expected,
            &seen,
            &probes,
            &unfiltered,
        );
        let is_blind = doubt.is_some_and(Doubt::is_blinding);
        if is_blind {
            seen = Bitmap::empty(self.grid.width, self.grid.height);
        }
        let transform = Transform {
            shift_mm: pose.shift_mm,
            rotation_deg: pose.rotation_deg(),
            scale: pose.scale(),
            jump_mm: Option::zip(memory.lock.as_ref(), lock.as_ref())
                .map_or(0.0, |(last, lock)| last.jump_mm(lock)),
            row_shift_px: memory.row_shift_px.into(),
        };
        // A wholly solid layer has no edge to measure, but it shows where the gain has drifted to.
        if levels.basis == Basis::Measured || (levels.basis == Basis::Remembered && doubt.is_none())
        {
            memory.levels = Some(levels.summary);
        }
        memory.lock = lock.or(memory.lock.take());
        View {
            levelled,
            solid,
            seen,
            in_scan,
            usable_share,
            doubt: doubt.map(|doubt| doubt.reason().into()),
            grey: Some(Grey {
                unfiltered,
                noise: levels.summary.noise / levels.summary.step,
                shows_pores: !self.filter.is_of_texture(),
            }),
            transform: (!is_blind).then_some(transform),
            signal: (!is_blind).then_some(signal),
        }
    }

    /// A new pose stands only if there is real contrast across the edges that it matched.
    fn register_and_level(
        &self,
        filtered: &Filtered,
        expected: &Expected,
        probes: &[Probe],
        memory: &Memory,
    ) -> (Option<Lock>, Levels) {
        let (scene, grid) = (&filtered.scene, &self.grid);
        let full_scale = filtered.source.full_scale;
        let black = if filtered.polarity == Polarity::Dark {
            full_scale.into()
        } else {
            0.0
        };
        let evidence = Evidence {
            scene,
            grid,
            expected,
            probes,
            full_scale,
            black,
            last: memory.levels,
        };
        let levels_at = |pose: Pose| evidence.levels(&pose.in_pixels(grid));
        let registrar = Registrar::new(scene, grid, probes, &self.config.registration);
        let confirmed = registrar
            .register(memory.lock.as_ref())
            .map(|lock| (levels_at(lock.pose), lock));
        match confirmed {
            Some((levels, lock)) if levels.basis == Basis::Measured => (Some(lock), levels),
            _ => (None, levels_at(memory.pose())),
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

    fn papers_view(&self, frame: &Frame) -> View {
        let max = if frame.full_scale <= 255 {
            255
        } else {
            u16::MAX
        };
        let inverted;
        let samples = match self.config.polarity {
            Polarity::Bright => &frame.samples,
            Polarity::Dark => {
                inverted = imageproc::map::map_subpixels(&frame.samples, |value| {
                    frame.full_scale.saturating_sub(value)
                });
                &inverted
            }
        };
        let chain = Chain::run(
            samples,
            max,
            self.config.median_radius_px,
            self.config.equalise,
            self.config.threshold,
        );
        let seen = Bitmap::of_mask(&frame.received);
        View {
            levelled: imageproc::map::map_subpixels(&chain.equalised, |value| {
                (value / (max / 255)) as u8
            }),
            solid: Bitmap::above(&chain.binary, 0).and(&seen),
            seen,
            usable_share: frame.coverage(),
            ..View::blind(&self.grid)
        }
    }
}

/// The levels in the sensor's own units.
fn signal(levels: &Summary, filtered: &Filtered) -> Signal {
    let (powder, step) = (f64::from(levels.powder), f64::from(levels.step));
    let (powder_level, contrast) = match filtered.polarity {
        Polarity::Bright => (powder, step),
        Polarity::Dark => (f64::from(filtered.source.full_scale) - powder, -step),
    };
    Signal {
        powder_level,
        contrast,
        noise: levels.noise.into(),
    }
}
