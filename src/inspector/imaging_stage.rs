//! The first half of an inspection. It needs nothing from the gauge, so a replay runs it a layer ahead.

use std::sync::Arc;

use super::{FAILED, Memory, attempt};
use crate::config::Config;
use crate::imaging::{self, Expected, Mosaic, Observed};
use crate::raster::{Bitmap, Frame, Grid};
use crate::reference::Design;

pub struct ImagingStage {
    design: Arc<dyn Design>,
    mosaic: Mosaic,
    ignored: Bitmap,
    /// One for each field.
    memories: Vec<imaging::Memory>,
}

/// A layer that is ready for the gauge, or the reason why it has no image.
pub struct ImagedLayer {
    pub(super) layer: u32,
    pub(super) imaged: Result<Imaged, String>,
}

pub(super) struct Imaged {
    /// Each field's frame, or the reason for its lack.
    pub scans: Vec<Result<Arc<Frame>, String>>,
    pub grids: Vec<Grid>,
    pub expected: Expected,
    pub observed: Observed,
    /// What imaging knows after this layer.
    pub memories: Vec<imaging::Memory>,
}

impl ImagingStage {
    pub fn new(config: &Config, design: Arc<dyn Design>, memory: &Memory) -> Self {
        Self {
            design,
            mosaic: Mosaic::new(config),
            ignored: config.imaging.ignored(),
            memories: [std::slice::from_ref(&memory.imaging), &memory.later_fields].concat(),
        }
    }

    /// Takes each field's frame, of the configured size, or the reason for its lack.
    pub fn image(&mut self, layer: u32, scans: Vec<Result<Frame, String>>) -> ImagedLayer {
        let imaged = match scans.first() {
            Some(Err(reason)) if scans.iter().all(Result::is_err) => Err(reason.clone()),
            _ => attempt(|| self.imaged(layer, scans)).unwrap_or_else(|| Err(FAILED.into())),
        };
        ImagedLayer { layer, imaged }
    }

    fn imaged(&mut self, layer: u32, scans: Vec<Result<Frame, String>>) -> Result<Imaged, String> {
        let _stage = tracing::trace_span!("imaging").entered();
        let design = (self.design.layer(layer))
            .map_err(|error| format!("the layer's reference cannot be made: {error:#}"))?;
        let scans = Vec::from_iter(scans.into_iter().map(|scan| scan.map(Arc::new)));
        let parts = self.design.parts();
        let expected = Expected::new(design, parts, self.ignored.clone());
        // A copy, so that nothing is remembered of a panic.
        let mut memories = self.memories.clone();
        memories.resize_with(scans.len(), Default::default);
        let observed = (self.mosaic).observe(&scans, &expected, parts, memories.iter_mut());
        self.memories.clone_from(&memories);
        Ok(Imaged {
            scans,
            grids: self.mosaic.grids().collect(),
            expected,
            observed,
            memories,
        })
    }
}
