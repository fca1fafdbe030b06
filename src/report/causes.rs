//! The gauge's causes, gathered through the layers.

use std::collections::HashMap;

use crate::gauge::{Cause, CauseKind, LayerResult};
use crate::store::add_to_runs;

/// A map has room for no more marks than this.
const MAX_PLACES: usize = 1000;

#[derive(Default)]
pub struct Causes {
    /// In the order that they first came.
    pub accounts: Vec<CauseAccount>,
    /// The layer, the kind and the bounds of those that have a place and are no finding.
    pub places: Vec<(u32, CauseKind, [f64; 4])>,
    index: HashMap<(CauseKind, Option<String>), usize>,
}

/// One kind of cause in one part.
pub struct CauseAccount {
    /// The first and last of each run of layers.
    pub layers: Vec<[u32; 2]>,
    /// The one that was furthest past its limit.
    pub worst: Cause,
    pub worst_layer: u32,
}

impl Causes {
    /// Adds a layer, which must be above those added before.
    pub fn add(&mut self, LayerResult { layer, causes, .. }: &LayerResult) {
        for cause in causes {
            let key = (cause.kind, cause.part.clone());
            let index = *self.index.entry(key).or_insert(self.accounts.len());
            if index == self.accounts.len() {
                self.accounts.push(CauseAccount {
                    layers: Vec::new(),
                    worst: cause.clone(),
                    worst_layer: *layer,
                });
            }
            let account = &mut self.accounts[index];
            add_to_runs(&mut account.layers, *layer);
            if past_limit(cause) > past_limit(&account.worst) {
                (account.worst, account.worst_layer) = (cause.clone(), *layer);
            }
            if let (None, Some(bbox_mm)) = (cause.track, cause.bbox_mm)
                && self.places.len() < MAX_PLACES
            {
                self.places.push((*layer, cause.kind, bbox_mm));
            }
        }
    }
}

fn past_limit(cause: &Cause) -> Option<f64> {
    Some((cause.value? - cause.limit?).abs())
}
