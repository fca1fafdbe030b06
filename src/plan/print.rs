//! Brown's tool path for a filament printer: a raft, walls and fill.

use anyhow::{Result, ensure};

use super::job::Job;
use super::limits;
use super::path::{LayerPath, PartPath, PartSection};
use super::region::Region;
use super::settings::Strategy;
use crate::config::Pattern;

/// A loose mat under the models, which are raised to stand on it.
#[derive(Clone, Copy, Debug)]
pub struct Raft {
    pub layers: u32,
    /// How far it reaches beyond the models.
    pub margin_mm: f64,
    pub hatch_mm: f64,
}

pub struct Print<'a> {
    job: &'a Job<'a>,
    strategy: Strategy,
    raft_layers: u32,
    raft_area: Region,
    raft_strategy: Strategy,
}

impl<'a> Print<'a> {
    pub fn new(job: &'a Job<'a>, strategy: Strategy, raft: Raft) -> Result<Self> {
        job.require_feasible(&strategy)?;
        let raft_strategy = Strategy {
            pattern: Pattern::Meander,
            hatch_mm: raft.hatch_mm,
            block_mm: f64::INFINITY,
            overlap_mm: 0.0,
            angle_deg: 0.0,
            rotation_deg: 90.0,
            contours: Vec::new(),
            hatch_inset_mm: 0.0,
        };
        let mut raft_area = Region::default();
        if raft.layers > 0 {
            let footprint = job.solid(1);
            ensure!(
                !footprint.is_empty(),
                "no model stands on the plate, so a raft would carry nothing"
            );
            raft_area = footprint.grown(raft.margin_mm);
            limits::layer_vectors([&raft_area], &raft_strategy)?;
        }
        Ok(Self {
            job,
            strategy,
            raft_layers: raft.layers,
            raft_area,
            raft_strategy,
        })
    }

    /// The raft's layers count too.
    pub fn layer_count(&self) -> u32 {
        self.raft_layers + self.job.layer_count()
    }

    /// Models that touch are one body, with no wall between them.
    pub fn path(&self, layer: u32) -> Result<LayerPath> {
        let raft_layer_mm = self.job.schedule().thickness_mm(1);
        let whole = |region| PartSection { part: 0, region };
        if layer <= self.raft_layers {
            let mat = PartPath::new(whole(self.raft_area.clone()), &self.raft_strategy, layer);
            return Ok(LayerPath {
                layer,
                top_mm: f64::from(layer) * raft_layer_mm,
                thickness_mm: raft_layer_mm,
                parts: vec![mat],
            });
        }
        // Each island of the layer is finished before the nozzle travels to the next.
        let model_layer = layer - self.raft_layers;
        let sections = self.job.solid(model_layer).into_shapes().map(whole);
        let mut path = (self.job).path_through(sections.collect(), model_layer, &self.strategy)?;
        path.layer = layer;
        path.top_mm += f64::from(self.raft_layers) * raft_layer_mm;
        Ok(path)
    }
}
