//! The record of what was mended.

use std::fmt;

use crate::format::counted;
use crate::geometry::Bounds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RepairKind {
    Crack,
    Duplicate,
    FlippedFace,
    Hole,
    LooseFace,
    InsideOut,
}

/// Everything of one kind that was mended in a model.
#[derive(Clone, Debug, PartialEq)]
pub struct Repair {
    pub kind: RepairKind,
    pub count: usize,
    pub bounds: Bounds,
}

impl fmt::Display for Repair {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (done, thing) = match self.kind {
            RepairKind::Crack => ("joined", "near-miss corner"),
            RepairKind::Duplicate => ("dropped", "duplicate face"),
            RepairKind::FlippedFace => ("turned", "flipped face"),
            RepairKind::Hole => ("closed", "hole"),
            RepairKind::LooseFace => ("dropped", "loose face"),
            RepairKind::InsideOut => ("turned", "inside-out shell"),
        };
        write!(out, "{done} {}", counted(self.count, thing))
    }
}

#[derive(Debug, Default)]
pub struct Repairs(Vec<Repair>);

impl Repairs {
    pub fn record(&mut self, kind: RepairKind, count: usize, bounds: Bounds) {
        match self.0.iter_mut().find(|repair| repair.kind == kind) {
            Some(repair) => {
                repair.count += count;
                repair.bounds = repair.bounds.union(bounds);
            }
            None => self.0.push(Repair {
                kind,
                count,
                bounds,
            }),
        }
    }

    pub fn has(&self, kind: RepairKind) -> bool {
        self.0.iter().any(|repair| repair.kind == kind)
    }

    pub fn into_list(self) -> Vec<Repair> {
        self.0
    }
}
