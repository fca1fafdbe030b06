//! One build file, placed on the plate.

use std::io::{Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use glam::DVec3;

use super::builder::ModelBuilder;
use super::repair::Repair;
use super::{Body, Bounds, Placement, read};

#[derive(Clone, Debug)]
pub struct Model {
    pub part: Body,
    /// What the file marks as support, and anything with no thickness.
    pub supports: Body,
    /// At most one of each kind.
    pub repairs: Vec<Repair>,
    /// False for STL, which leaves its unit to be assumed.
    pub states_unit: bool,
}

impl Model {
    /// Reads an STL, 3MF or Common Layer Interface file, and mends what can be mended.
    pub fn read(path: &Path, placement: &Placement) -> Result<Self> {
        Self::open(path, ModelBuilder::new(placement, false))
    }

    /// Reads a file that is all supports. Its meshes need not be closed.
    pub fn read_supports(path: &Path, placement: &Placement) -> Result<Self> {
        Self::open(path, ModelBuilder::new(placement, true))
    }

    fn open(path: &Path, builder: ModelBuilder) -> Result<Self> {
        let open = || {
            ensure!(!path.is_dir(), "it is a folder, not a model file");
            Self::parse(std::fs::File::open(path)?, builder)
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    pub(super) fn parse(file: impl Read + Seek, mut builder: ModelBuilder) -> Result<Self> {
        read::any_format(file, &mut builder)?;
        let model = Self {
            part: builder.part.into_body()?,
            supports: builder.supports.into_body()?,
            repairs: builder.repairs.into_list(),
            states_unit: !builder.lacks_unit,
        };
        ensure!(!model.bounds().is_empty(), "it holds nothing to build");
        Ok(model)
    }

    /// Of the part and its supports.
    pub fn bounds(&self) -> Bounds {
        self.part.bounds().union(self.supports.bounds())
    }

    pub fn translate(&mut self, by_mm: DVec3) {
        self.part.translate(by_mm);
        self.supports.translate(by_mm);
        for repair in &mut self.repairs {
            repair.bounds = repair.bounds.translated(by_mm);
        }
    }
}
