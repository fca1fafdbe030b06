//! Scans one field of the bed into samples, with that field's own gain and alignment.

use fastrand::Rng;
use firmware_protocol::DELAY_STEPS;
use rayon::prelude::*;

use super::amplifier::{self, Amplifier, Channel};
use super::logger::CHANNEL_DELAY;
use super::optics::Optics;
use super::pose::BedPose;
use super::random::Draw;
use super::scattering::{Detector, Scattering};
use crate::config::Config;
use crate::raster::Plane;

pub struct Scanner {
    pub pose: BedPose,
    optics: Optics,
    amplifier: Amplifier,
}

impl Scanner {
    pub fn new(config: &Config, pose: BedPose, rng: &mut Rng) -> Self {
        Self {
            pose,
            optics: Optics::new(&config.simulate, config.imaging.grid(), rng),
            amplifier: Amplifier::new(config, rng),
        }
    }

    pub fn scan(&self, melted: &Plane, layer: u32, rng: &mut Rng) -> Vec<u16> {
        let image = self.optics.image(melted, &self.pose.placement(layer), rng);
        self.amplifier.scan(&image, layer, rng)
    }

    /// Sets of one sample from each detector, given what each has `collected`.
    pub fn scan_sets(
        &self,
        melted: &Plane,
        collected: &[Plane],
        scattering: &Scattering,
        layer: u32,
        rng: &mut Rng,
    ) -> Vec<u16> {
        // Every detector must see the same rough edges, so each draws them from a copy of `rng`.
        let (placement, edges) = (self.pose.placement(layer), rng.clone());
        let image = self.optics.image(melted, &placement, rng);
        let (beam, seed) = (rng.fork(), rng.u64(..));
        let channel = |(index, collected): (usize, &Plane)| {
            let Detector { gain, zero, .. } = scattering.detectors[index];
            let mut signal = self
                .optics
                .under_spot(collected, &placement, &mut edges.clone());
            let levels = image.values.iter().zip(&self.optics.glow().values);
            for (value, (level, glow)) in signal.values.iter_mut().zip(levels) {
                *value = gain * (*value * (level - glow) + glow) + zero;
            }
            let mut noise = Rng::with_seed(seed ^ index as u64).fork();
            let delay = index as f64 * f64::from(CHANNEL_DELAY) / f64::from(DELAY_STEPS);
            let own = Some(Channel {
                delay,
                noise: noise.fork(),
            });
            let mut samples = (self.amplifier).scan_channel(&signal, layer, &mut beam.clone(), own);
            if scattering.is_dead(index, layer) {
                amplifier::kill(&mut samples, &mut noise);
            }
            samples
        };
        let channels: Vec<Vec<u16>> = collected.par_iter().enumerate().map(channel).collect();
        let set = |index: usize| channels.iter().map(move |samples| samples[index]);
        (0..channels[0].len()).flat_map(set).collect()
    }
}

/// The machine as each field has it, and its pose.
pub fn fields(config: &Config, rng: &mut Rng) -> Vec<(Config, BedPose)> {
    let mut fields = config.of_each_field();
    if fields.len() > 1 {
        for machine in fields.iter_mut().map(|field| &mut field.simulate) {
            let gain = 1.0 + machine.field_gain * rng.between(-1.0, 1.0);
            machine.powder_level *= gain;
            machine.contrast *= gain;
            for shift_mm in &mut machine.shift_mm {
                *shift_mm += machine.field_shift_mm * rng.between(-1.0, 1.0);
            }
        }
    }
    // It is the bed that drifts, so each pose draws the same numbers.
    let (plate, drift) = (config.imaging.grid(), rng.clone());
    let with_pose = |config: Config| {
        *rng = drift.clone();
        let pose = BedPose::new(&config, plate, rng);
        (config, pose)
    };
    fields.into_iter().map(with_pose).collect()
}
