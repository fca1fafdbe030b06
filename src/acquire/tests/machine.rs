//! A machine's whole cycle as a detector sees it: noisy pictures, and all that comes between them.

use fastrand::Rng;

use super::rig::*;
use crate::acquire::{Event, Settings};
use crate::config::{Format, Raster, Trigger};

pub struct Machine {
    pub beam: Beam,
    pub rng: Rng,
}

impl Machine {
    /// Its raster and its line length follow from the seed.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let beam = Beam {
            raster: [Raster::Unidirectional, Raster::Serpentine][seed as usize % 2],
            ..Beam::with_line(f64::from(rng.u32(11_950..12_050)) / 100.0)
        };
        Self { beam, rng }
    }

    pub fn settings(&self, format: Format, trigger: Trigger) -> Settings {
        let mut settings = settings();
        settings.raster = self.beam.raster;
        settings.logger.flyback_samples = self.beam.flyback;
        (settings.logger.format, settings.logger.trigger) = (format, trigger);
        settings
    }

    fn noisy(&mut self, level: f64, noise: f64) -> u16 {
        let error = (0..3).map(|_| 2.0 * self.rng.f64() - 1.0).sum::<f64>();
        (level + noise * error).round().clamp(0.0, 4095.0) as u16
    }

    pub fn scan(&mut self, scene: u32) -> Vec<u16> {
        let clean = self.beam.scan(scene).into_iter();
        clean.map(|level| self.noisy(level.into(), 4.0)).collect()
    }

    /// A level with noise, for a number of lines in `lines`.
    pub fn steady(&mut self, lines: [f64; 2], level: f64, noise: f64) -> Vec<u16> {
        let lines = lines[0] + (lines[1] - lines[0]) * self.rng.f64();
        let count = (lines * self.beam.line).round() as usize;
        (0..count).map(|_| self.noisy(level, noise)).collect()
    }

    pub fn beam_off(&mut self, lines: [f64; 2]) -> Vec<u16> {
        self.steady(lines, 30.0, 3.0)
    }

    /// Sweeps of `period` samples each.
    pub fn preheat(&mut self, lines: [f64; 2], period: f64) -> Vec<u16> {
        let sweep = |(sample, index): (u16, i32)| {
            sample - ((f64::from(index) / period).fract() * 400.0) as u16
        };
        self.steady(lines, 3700.0, 40.0)
            .into_iter()
            .zip(0..)
            .map(sweep)
            .collect()
    }

    /// Raking, preheating and melting, with and without pauses between them.
    pub fn work(&mut self) -> Vec<u16> {
        let period = 5.0 + 120.0 * self.rng.f64();
        let pause = [0.0, 10.0 * f64::from(self.rng.bool())];
        let steps = [
            self.beam_off([10.0, 80.0]),
            self.preheat([80.0, 220.0], period),
            self.beam_off(pause),
            self.steady([30.0, 110.0], 2900.0, 450.0),
            self.beam_off(pause),
        ];
        steps.concat()
    }

    /// Layers that show `scenes`, and some work after them.
    pub fn build(&mut self, scenes: impl IntoIterator<Item = u32>) -> Vec<u16> {
        let layers = scenes
            .into_iter()
            .map(|scene| [self.work(), self.scan(scene)].concat());
        [layers.collect::<Vec<_>>().concat(), self.work()].concat()
    }
}

/// What a logger with no gate sends. Its packets are in frames of `frame_samples`.
pub fn written(samples: &[u16], format: Format, frame_samples: usize) -> Packets {
    let mut logger = Logger::new();
    match format {
        Format::Packets => (samples.chunks(frame_samples))
            .flat_map(|frame| logger.frame_of(frame))
            .collect(),
        Format::RawU16 => samples
            .iter()
            .map(|sample| sample.to_le_bytes().into())
            .collect(),
        Format::Text => samples
            .iter()
            .map(|sample| format!("{sample}\r\n").into())
            .collect(),
    }
}

/// As [`tell`], without `doubtful-scan`, since steady work may last as long as a scan by chance.
pub fn tell_counted(events: &[Event]) -> String {
    tell(events)
        .replace("doubtful-scan ", "")
        .replace(" doubtful-scan", "")
}
