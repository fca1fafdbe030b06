//! Many random builds, each judged by the real pipeline and by the papers' chain, and scored.

mod builds;
mod parts;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Context;
use serde::Serialize;

pub use builds::RandomBuild;

use super::score::{Judged, Mistake, Proportion, Score, is_found};
use super::{Event, Simulator, Truth};
use crate::acquire::{self, Assembler, Cue, Settings};
use crate::config::{Config, Method};
use crate::inspector::{Inspector, Memory};
use crate::reference::{Design, Stack};

/// The methods that are compared. Mistakes are listed for the first.
pub const METHODS: [Method; 2] = [Method::Levelled, Method::Papers];

/// A little over a pixel of 33 µm, and over the 0.071 mm² of a pore that is 0.3 mm across.
const FINEST_PIXEL_MM: f64 = 0.034;
const FINEST_PORE_MM2: f64 = 0.078;

/// How one method did over a campaign.
#[derive(Clone, Debug, Default, Serialize)]
pub struct MethodScore {
    #[serde(flatten)]
    pub score: Score,
    /// Of the pores that are 0.3 mm across, in scans with 33 µm pixels.
    pub finest_pores_listed: Proportion,
}

/// What was wrong in one build.
#[derive(Debug, Serialize)]
pub struct Failures {
    pub seed: u64,
    pub conditions: String,
    pub mistakes: Vec<Mistake>,
}

/// One build, judged by each method.
pub struct Trial {
    seed: u64,
    conditions: String,
    pixel_mm: f64,
    truths: Vec<Truth>,
    results: Vec<BTreeMap<u32, Judged>>,
}

impl Trial {
    pub fn run(seed: u64, methods: &[Method]) -> anyhow::Result<Self> {
        let build = RandomBuild::new(seed);
        let folder = tempfile::tempdir().context("cannot create a temporary folder")?;
        let config = build.plate.write(folder.path())?;
        let design: Arc<dyn Design> = Arc::new(Stack::open(&config)?);
        let mut judges = Judges::new(&config, &design, methods);
        let mut assembler = Assembler::new(Settings::new(&config, design.layer_count()));
        let mut truths = Vec::new();
        for layer in Simulator::new(&config, design, build.script) {
            let layer = layer?;
            let mut bytes = &layer.bytes[..];
            while let Some(event) = assembler.feed(&mut bytes) {
                judges.judge(&event);
            }
            truths.push(layer.truth);
        }
        assembler.apply(Cue::End);
        while let Some(event) = assembler.poll() {
            judges.judge(&event);
        }
        let pixel_mm = config.imaging.grid().pixel_mm()[0];
        Ok(Self {
            seed,
            conditions: build.conditions,
            pixel_mm,
            truths,
            results: judges.results,
        })
    }

    /// Adds the build to each method's score, and returns the first method's mistakes.
    pub fn score(self, scores: &mut [MethodScore]) -> Failures {
        let mut mistakes: Vec<_> = (scores.iter_mut().zip(&self.results))
            .map(|(method, results)| {
                let of_layer =
                    |truth: &Truth| method.add(truth, results.get(&truth.layer), self.pixel_mm);
                self.truths.iter().flat_map(of_layer).collect()
            })
            .collect();
        Failures {
            seed: self.seed,
            conditions: self.conditions,
            mistakes: mistakes.swap_remove(0),
        }
    }
}

impl MethodScore {
    fn add(&mut self, truth: &Truth, result: Option<&Judged>, pixel_mm: f64) -> Vec<Mistake> {
        if pixel_mm < FINEST_PIXEL_MM && truth.event != Event::ShallowPores.to_string() {
            for pore in (truth.defects.iter()).filter(|pore| pore.area_mm2 < FINEST_PORE_MM2) {
                self.finest_pores_listed
                    .note(result.is_some_and(|result| is_found(pore, &result.findings)));
            }
        }
        self.score.add(truth, result)
    }
}

struct Judges {
    inspectors: Vec<Inspector>,
    results: Vec<BTreeMap<u32, Judged>>,
}

impl Judges {
    fn new(config: &Config, design: &Arc<dyn Design>, methods: &[Method]) -> Self {
        let inspector = |&method: &Method| {
            let mut config = config.clone();
            config.imaging.method = method;
            Inspector::new(&config, design.clone(), Memory::default())
        };
        Self {
            inspectors: methods.iter().map(inspector).collect(),
            results: vec![BTreeMap::new(); methods.len()],
        }
    }

    fn judge(&mut self, event: &acquire::Event) {
        for (inspector, results) in self.inspectors.iter_mut().zip(&mut self.results) {
            let (layer, scan) = match event {
                acquire::Event::Frame { layer, frame } => (layer, Ok(frame.clone())),
                acquire::Event::Lost { layer, reason } => (layer, Err(reason.clone())),
                acquire::Event::Notice(_) => continue,
            };
            let result = inspector.inspect(*layer, vec![scan]).result;
            results.insert(result.layer, result.into());
        }
    }
}
