//! Gathers the scans of a layer's fields.

use crate::raster::Frame;

/// For each field in order, its picture or why there is none.
pub type Scans = Vec<Result<Frame, String>>;

/// Each layer gets one event for each of its fields, in order, so counting them is enough.
pub struct Gatherer {
    fields: usize,
    scans: Scans,
}

impl Gatherer {
    pub fn new(fields: u32) -> Self {
        Self {
            fields: fields as usize,
            scans: Vec::new(),
        }
    }

    /// Gives the layer's scans, if this was its last.
    pub fn take(&mut self, scan: Result<Frame, String>) -> Option<Scans> {
        self.scans.push(scan);
        (self.scans.len() == self.fields).then(|| std::mem::take(&mut self.scans))
    }

    pub fn is_between_layers(&self) -> bool {
        self.scans.is_empty()
    }
}
