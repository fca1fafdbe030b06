//! One field's way from the bed to samples, with its own gain and alignment.

use fastrand::Rng;

use super::amplifier::Amplifier;
use super::optics::Optics;
use super::pose::Pose;
use super::random::Draw;
use crate::config::Config;
use crate::raster::Plane;

pub struct Scanner {
    pub pose: Pose,
    optics: Optics,
    amplifier: Amplifier,
}

impl Scanner {
    pub fn new(config: &Config, pose: Pose, rng: &mut Rng) -> Self {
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
}

/// The machine as each field has it, and its pose.
pub fn fields(config: &Config, rng: &mut Rng) -> Vec<(Config, Pose)> {
    let mut fields = config.of_each_field();
    if fields.len() > 1 {
        for Config {
            simulate: machine, ..
        } in &mut fields
        {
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
        let pose = Pose::new(&config, plate, rng);
        (config, pose)
    };
    fields.into_iter().map(with_pose).collect()
}
