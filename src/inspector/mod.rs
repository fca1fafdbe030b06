//! Judges the layers of one build in order: imaging, then the gauge, with what each remembers.

mod images;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use images::{ImageKind, LayerImages, read_deviation_png};

use crate::config::Config;
use crate::gauge::{LayerResult, Track};
use crate::raster::Frame;
use crate::reference::Design;

/// Everything that judging one layer gives.
pub struct Inspection {
    pub result: LayerResult,
    /// The tracks that this layer began, changed or healed.
    pub tracks: Vec<Track>,
    pub images: LayerImages,
}

/// What is carried from layer to layer. Stored with each result, it lets a build resume.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {}

pub struct Inspector {
    config: Config,
    design: Arc<dyn Design>,
    memory: Memory,
}

impl Inspector {
    pub fn new(config: &Config, design: Arc<dyn Design>, memory: Memory) -> anyhow::Result<Self> {
        Ok(Self {
            config: config.clone(),
            design,
            memory,
        })
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// Stops or resumes judging a part. Returns false if the build has no such part.
    pub fn set_judged(&mut self, part: &str, judged: bool) -> bool {
        true
    }

    /// Judges a frame as `layer`.
    pub fn inspect(&mut self, layer: u32, frame: Frame) -> Inspection {
        self.unseen(layer, "not built yet")
    }

    /// Records that there is no frame of `layer`.
    pub fn unseen(&mut self, layer: u32, reason: &str) -> Inspection {
        let result = LayerResult::unknown(layer, self.design.top_mm(layer), reason);
        Inspection {
            result,
            tracks: Vec::new(),
            images: LayerImages {},
        }
    }
}
