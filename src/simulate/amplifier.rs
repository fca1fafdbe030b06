//! From the detector's image to the logger's samples: the raster, lag, droop, hum, noise and the
//! converter.

use std::f64::consts::TAU;

use fastrand::Rng;
use firmware_protocol::LINE_MARK;
use glam::Vec2;

use super::logger::{ADC_BITS, SAMPLE_RATE_HZ};
use super::random::{Draw, NORMAL};
use crate::config::{Config, Format, Raster, SimulateConfig};
use crate::raster::{Plane, mix, neighbours};

const FULL_SCALE: u16 = (1 << ADC_BITS) - 1;
/// The layers in one cycle of the slow part of the gain's drift.
const GAIN_PERIOD: f64 = 37.0;
/// The drift's parts, which add up to 1: that cycle, a step at each frame, and a ramp down it.
const CYCLE_SHARE: f64 = 0.6;
const STEP_SHARE: f64 = 0.3;
const RAMP_SHARE: f64 = 0.1;
/// For a `samples_per_frame` that the flyback alone would use up.
const LEAST_SAMPLES_PER_PX: f64 = 0.01;

pub struct Amplifier {
    machine: SimulateConfig,
    raster: Raster,
    flyback_samples: f64,
    gain_phase: f64,
}

/// What differs between the channels of one scan.
pub struct Channel {
    /// As a share of the time between its samples.
    pub delay: f64,
    pub noise: Rng,
}

impl Amplifier {
    pub fn new(config: &Config, rng: &mut Rng) -> Self {
        let (logger, [width, height]) =
            (&config.logger, config.imaging.size_px.map(|px| px as f64));
        let mut machine = config.simulate.clone();
        if let Some(count) = logger.samples_per_frame {
            let line_samples = f64::from(count) / height - logger.flyback_samples;
            machine.samples_per_px = (line_samples / width).max(LEAST_SAMPLES_PER_PX);
        } else if logger.format != Format::Packets {
            // Bare samples are cut into frames by their count, which must then be the expected one.
            machine.samples_per_px = 1.0;
        }
        Self {
            machine,
            raster: config.imaging.raster,
            flyback_samples: logger.flyback_samples,
            gain_phase: rng.angle(),
        }
    }

    /// Samples an image along the beam's path, by a clock that is not the beam's.
    pub fn scan(&self, image: &Plane, layer: u32, rng: &mut Rng) -> Vec<u16> {
        self.scan_channel(image, layer, rng, None)
    }

    /// The channels of one scan each get a copy of `rng`, since they share one beam and one mains.
    pub fn scan_channel(
        &self,
        image: &Plane,
        layer: u32,
        rng: &mut Rng,
        channel: Option<Channel>,
    ) -> Vec<u16> {
        let (delay, mut own_rng) = channel.map_or((0.0, None), |it| (it.delay, Some(it.noise)));
        let machine = &self.machine;
        let line_samples = image.width as f64 * machine.samples_per_px + self.flyback_samples;
        let [first_gain, last_gain] = self.gains(layer, rng);
        let mut trace = Trace::new(machine, image.values[0] * first_gain, rng);
        let levels = self.row_levels(image.height, rng);
        let mut coupling = Coupling::new(machine.droop_per_line / line_samples, image);
        let mut samples = Vec::with_capacity((line_samples * image.height as f64) as usize + 1);
        let mut line_starts = Vec::with_capacity(image.height);
        for (row, level) in levels.into_iter().enumerate() {
            let start = samples.len();
            let end = (line_samples * (row + 1) as f64).round() as usize;
            let mut step_px = 1.0 / machine.samples_per_px;
            let mut first_px =
                (start as f64 + 0.5 + delay - line_samples * row as f64) * step_px - 0.5;
            first_px += machine.line_jitter_px * f64::from(NORMAL.draw(rng));
            if self.raster == Raster::Serpentine && row % 2 == 1 {
                (first_px, step_px) = (image.width as f64 - 1.0 - first_px, -step_px);
            }
            let gain = mix(first_gain, last_gain, row as f32 / image.height as f32);
            let line = image.row(row);
            trace.tune_hum(start);
            samples.extend((0..(end - start) as i32).map(|sample| {
                let column = first_px as f32 + step_px as f32 * sample as f32;
                let (left, right, share) = neighbours(column, line.len());
                let signal = coupling.pass(mix(line[left], line[right], share));
                trace.convert(gain * signal + level, own_rng.as_mut().unwrap_or(rng))
            }));
            line_starts.push(start);
        }
        let rng = own_rng.as_mut().unwrap_or(rng);
        for _ in 0..(machine.impulse_share * samples.len() as f64) as usize {
            let spike = rng.usize(..samples.len());
            samples[spike] = rng.u16(..=FULL_SCALE);
        }
        if machine.line_marks {
            for start in line_starts {
                if let Some(sample) = samples.get_mut(start) {
                    *sample |= LINE_MARK;
                }
            }
        }
        samples
    }

    /// What flicker and a step of the beam's current add to each row.
    fn row_levels(&self, rows: usize, rng: &mut Rng) -> Vec<f32> {
        /// The share of one row's flicker that the next row keeps.
        const KEPT: f32 = 0.7;
        let [flicker, step] = [self.machine.flicker, self.machine.level_step]
            .map(|share| (share * self.machine.contrast) as f32);
        let (step_row, mut wander) = (rng.usize(rows / 5..=4 * rows / 5), 0.0);
        let level_of = |row: usize| {
            wander = KEPT * wander + (1.0 - KEPT * KEPT).sqrt() * NORMAL.draw(rng);
            flicker * wander + if row > step_row { step } else { 0.0 }
        };
        (0..rows).map(level_of).collect()
    }

    /// The gain at the top of the frame and at the bottom.
    fn gains(&self, layer: u32, rng: &mut Rng) -> [f32; 2] {
        let slow = (self.gain_phase + TAU * f64::from(layer) / GAIN_PERIOD).sin();
        let frame = CYCLE_SHARE * slow + rng.between(-STEP_SHARE, STEP_SHARE);
        let ramp = rng.between(-RAMP_SHARE, RAMP_SHARE);
        [frame - ramp, frame + ramp].map(|drift| (1.0 + self.machine.gain_drift * drift) as f32)
    }
}

/// Puts round a scan what else a logger with no gate samples: pauses, a preheat and melting.
pub fn with_other_work(scan: &[u16], channels: usize, rng: &mut Rng) -> Vec<u16> {
    /// Each as its level, its noise and the depth of its sweeps, in counts.
    const BEAM_OFF: [f32; 3] = [60.0, 8.0, 0.0];
    const PREHEAT: [f32; 3] = [3700.0, 120.0, 400.0];
    const MELT: [f32; 3] = [2900.0, 450.0, 0.0];
    const SWEEP_SAMPLES: usize = 97;
    /// How long each takes, as a share of the scan.
    const LENGTHS: [f64; 2] = [0.2, 0.5];
    let mut stretch = |[level, noise, depth]: [f32; 3]| {
        let count = (scan.len() as f64 * rng.within(LENGTHS)) as usize / channels * channels;
        let sweep =
            |index: usize| depth * (index / channels % SWEEP_SAMPLES) as f32 / SWEEP_SAMPLES as f32;
        let sample =
            |index| ((level - sweep(index) + noise * NORMAL.draw(rng)) as u16).min(FULL_SCALE);
        Vec::from_iter((0..count).map(sample))
    };
    let before = [BEAM_OFF, PREHEAT, MELT, BEAM_OFF]
        .map(&mut stretch)
        .concat();
    [&before, scan, &stretch(BEAM_OFF)].concat()
}

/// Replaces the samples with what a sensor gives when its cable is off.
pub fn kill(samples: &mut [u16], rng: &mut Rng) {
    samples
        .iter_mut()
        .for_each(|sample| *sample = *sample & LINE_MARK | rng.u16(..4));
}

pub fn saturate(samples: &mut [u16]) {
    samples.iter_mut().for_each(|sample| *sample |= FULL_SCALE);
}

/// A capacitor in the signal's path, with a bias behind it that keeps the mean level.
struct Coupling {
    rate_per_sample: f32,
    bias: f32,
    /// How far the output has sagged.
    charge: f32,
}

impl Coupling {
    fn new(rate_per_sample: f64, image: &Plane) -> Self {
        let first_row = image.row(0);
        Self {
            rate_per_sample: rate_per_sample as f32,
            bias: first_row.iter().sum::<f32>() / first_row.len() as f32,
            charge: 0.0,
        }
    }

    #[inline]
    fn pass(&mut self, input: f32) -> f32 {
        let output = input - self.charge;
        self.charge += self.rate_per_sample * (output - self.bias);
        output
    }
}

/// The amplifier's state during a scan.
struct Trace {
    output: f32,
    /// The share of the output that is left after one sample.
    retained: f32,
    noise: f32,
    hum: Vec2,
    hum_turn: Vec2,
    hum_amplitude: f32,
    hum_phase: f64,
    hum_step_rad: f64,
}

impl Trace {
    fn new(machine: &SimulateConfig, output: f32, rng: &mut Rng) -> Self {
        let lag_samples = machine.lag_px * machine.samples_per_px;
        let hum_step_rad = TAU * machine.hum_hz / SAMPLE_RATE_HZ;
        Self {
            output,
            retained: (lag_samples / (1.0 + lag_samples)) as f32,
            noise: (machine.noise * machine.contrast) as f32,
            hum: Vec2::ZERO,
            hum_turn: Vec2::from_angle(hum_step_rad as f32),
            hum_amplitude: (machine.hum * machine.contrast) as f32,
            hum_phase: rng.angle(),
            hum_step_rad,
        }
    }

    /// Sets the hum's phase afresh, since turning it sample by sample gathers rounding errors.
    fn tune_hum(&mut self, sample: usize) {
        let phase = (self.hum_phase + self.hum_step_rad * sample as f64) % TAU;
        self.hum = Vec2::from_angle(phase as f32) * self.hum_amplitude;
    }

    #[inline]
    fn convert(&mut self, input: f32, rng: &mut Rng) -> u16 {
        self.output = self.output * self.retained + input * (1.0 - self.retained);
        self.hum = self.hum_turn.rotate(self.hum);
        let counts = self.output + self.hum.y + self.noise * NORMAL.draw(rng);
        ((counts + 0.5) as u16).min(FULL_SCALE)
    }
}
