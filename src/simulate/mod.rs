//! A simulated machine and logger, whose truth is known.
//!
//! ```text
//! design ─ scheduler (defects) ─ looks ─ optics ─ amplifier ─ logger (link faults) ─ bytes
//!              └─ truth ─ score
//! ```
//!
//! Frames are made from how the machine works, and share no step with the imaging that
//! interprets them, but for the formula of `[calibration]`.

mod amplifier;
mod blemishes;
pub mod campaign;
mod defects;
pub mod demo_build;
mod limits;
mod logger;
mod looks;
mod misshapen;
mod optics;
mod plate;
mod play;
mod pose;
#[cfg(unix)]
mod pty;
mod random;
mod rises;
mod scanner;
mod scattering;
mod scheduler;
mod score;
mod script;
mod section;
mod truth;

use std::sync::Arc;

use fastrand::Rng;

pub use plate::Plate;
pub use play::{Pace, Player};
#[cfg(unix)]
pub use pty::Pty;
pub use score::{Judged, Mistake, Proportion, SIZE_CLASSES_MM2, Score};
pub use script::Script;
pub use truth::{Event, Truth};

use crate::config::{Config, Trigger};
use crate::raster::{Grid, Plane};
use crate::reference::Design;
use defects::Melted;
use limits::SeedingLimits;
use logger::Logger;
use looks::Looks;
use random::Draw;
use scanner::Scanner;
use scattering::Scattering;
use scheduler::EventScheduler;
use section::Section;

/// A jump is this many times the limit and this much more, so that it is surely past it.
const JUMP_LIMITS: [f64; 2] = [1.5, 2.0];
const JUMP_MARGIN_MM: f64 = 0.2;

/// What the logger sent during one layer, and what really happened.
pub struct SimulatedLayer {
    pub bytes: Vec<u8>,
    /// How long its scans take.
    pub scan_s: f64,
    pub truth: Truth,
}

/// Gives a build's layers in order. The same inputs give the same bytes.
pub struct Simulator {
    design: Arc<dyn Design>,
    grid: Grid,
    limits: SeedingLimits,
    oversize_mm: f64,
    max_jump_mm: f64,
    layers: std::vec::IntoIter<u32>,
    rng: Rng,
    scheduler: EventScheduler,
    looks: Looks,
    scanners: Vec<Scanner>,
    /// With several detectors.
    scattering: Option<Scattering>,
    has_gate: bool,
    logger: Logger,
}

impl Simulator {
    pub fn new(config: &Config, design: Arc<dyn Design>, mut script: Script) -> Self {
        let layers = script.imaged_layers(config.logger.layers_per_frame);
        let (machine, grid) = (&config.simulate, config.imaging.grid());
        let mut rng = Rng::with_seed(script.seed);
        let mut logger = Logger::new(&config.logger, &mut rng);
        let scattering = Scattering::new(config, &mut rng);
        logger.channels = scattering.as_ref().map_or(1, |it| it.detectors.len());
        let has_gate = config.logger.trigger == Trigger::Gate;
        let fields = scanner::fields(config, &mut rng);
        Self {
            design,
            grid,
            limits: SeedingLimits::new(config),
            oversize_mm: machine.oversize_mm,
            max_jump_mm: config.gauge.max_jump_mm,
            layers: layers.into_iter(),
            scheduler: EventScheduler::new(
                script,
                (logger.sends_packets() && has_gate).then_some(config.gauge.min_coverage),
            ),
            looks: Looks::new(machine, grid, &mut rng),
            scanners: (fields.into_iter())
                .map(|(config, pose)| Scanner::new(&config, pose, &mut rng))
                .collect(),
            scattering,
            has_gate,
            logger,
            rng,
        }
    }

    /// What the logger sends each second while nothing is scanned.
    pub fn idle_bytes(&mut self) -> Vec<u8> {
        self.logger.idle()
    }

    fn simulate(&mut self, layer: u32) -> anyhow::Result<SimulatedLayer> {
        let rng = &mut self.rng.fork();
        let reference = self.design.layer(layer)?;
        let views = self
            .scanners
            .iter()
            .map(|scanner| scanner.pose.placement(layer).seen());
        let seen = views.reduce(|all, seen| all.union(&seen));
        let seen = seen.expect("a valid configuration has a field");
        let parts = self.design.parts();
        let section = Section::new(self.grid, &self.limits, &reference, parts, seen);
        let mut scheduled = self.scheduler.next(layer, &section, rng)?;
        if scheduled.event == Event::Jump {
            let distance_mm = self.max_jump_mm * rng.within(JUMP_LIMITS) + JUMP_MARGIN_MM;
            // Every field jumps the same way, so each draws the same numbers.
            let way = rng.clone();
            for scanner in &mut self.scanners {
                *rng = way.clone();
                scanner.pose.jump(distance_mm, rng);
            }
        }
        if scheduled.event == Event::Drift {
            for scanner in &mut self.scanners {
                scanner.pose.creep(scheduler::DRIFT_MM_A_LAYER);
            }
        }
        let mut melted = melt_shares(&section, &scheduled.melted, self.oversize_mm);
        if let Some(blemish) = &scheduled.melted.blemish {
            blemish.paint(&mut melted, self.grid, rng);
        }
        let below = self.design.layer(layer.saturating_sub(1))?.mask();
        let depth_mm = self.design.top_mm(layer.saturating_sub(1));
        let shape = &scheduled.melted.shape;
        (self.looks).paint(&mut melted, &section, shape, &below, depth_mm, rng);
        let truth = &mut scheduled.truth;
        let collected = (self.scattering.as_ref())
            .map(|it| it.collect(&mut melted, &section, parts, truth, rng));
        let collected = collected.transpose()?;
        // A fault of the sensor or the link strikes one field.
        let struck = match self.scanners.len() {
            1 => 0,
            count => rng.usize(..count),
        };
        let (mut bytes, mut scan_s) = (Vec::new(), 0.0);
        for (field, scanner) in self.scanners.iter().enumerate() {
            let event = if field == struck {
                scheduled.event
            } else {
                Event::Clean
            };
            let mut samples = match self.scattering.as_ref().zip(collected.as_ref()) {
                Some((scattering, collected)) => {
                    scanner.scan_sets(&melted, collected, scattering, layer, rng)
                }
                None => scanner.scan(&melted, layer, rng),
            };
            match event {
                Event::DeadSensor => amplifier::kill(&mut samples, rng),
                Event::SaturatedSensor => amplifier::saturate(&mut samples),
                _ => {}
            }
            if !self.has_gate {
                samples = amplifier::with_other_work(&samples, self.logger.channels, rng);
            }
            bytes.append(&mut self.logger.send_frame(&samples, event, rng));
            scan_s += (samples.len() / self.logger.channels) as f64 / logger::SAMPLE_RATE_HZ;
        }
        Ok(SimulatedLayer {
            bytes,
            scan_s,
            truth: scheduled.truth,
        })
    }
}

impl Iterator for Simulator {
    type Item = anyhow::Result<SimulatedLayer>;

    fn next(&mut self) -> Option<Self::Item> {
        let layer = self.layers.next()?;
        Some(self.simulate(layer))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.layers.size_hint()
    }
}

impl ExactSizeIterator for Simulator {}

/// How far each pixel is melted, from 0 to 1. An oversize of part of a pixel melts it in part.
fn melt_shares(section: &Section, melted: &Melted, oversize_mm: f64) -> Plane {
    let offset = |px: f64| match px * section.pixel_mm() {
        by_mm if by_mm < 0.0 => section.shrunk(&melted.shape, -by_mm),
        by_mm => section.grown(&melted.shape, by_mm),
    };
    let oversize_px = oversize_mm / section.pixel_mm();
    let whole_px = oversize_px.floor();
    let mut shares = Plane::zeros(section.grid.width, section.grid.height);
    shares.fill(&offset(whole_px + 1.0), (oversize_px - whole_px) as f32);
    shares.fill(&offset(whole_px), 1.0);
    for hole in &melted.holes {
        shares.fill(hole, melted.hole_melt);
    }
    shares
}
