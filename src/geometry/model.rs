//! One build file, placed on the plate.

use std::io::{Read, Seek};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use glam::DVec3;

use super::body::Shape;
use super::cutter::Cutter;
use super::mesh::Mesh;
use super::repair::{Repair, Repairs, mend_part, mend_support};
use super::{Body, Bounds, Placement, Section, read};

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
            builder.read(std::fs::File::open(path)?)
        };
        open().with_context(|| format!("cannot read {}", path.display()))
    }

    /// Of the part and its supports.
    pub fn bounds(&self) -> Bounds {
        self.part.bounds().union(self.supports.bounds())
    }

    pub fn translate(&mut self, by_mm: DVec3) {
        self.part.translate(by_mm);
        self.supports.translate(by_mm);
    }

    /// The part's section, without the supports.
    pub fn section(&self, z_mm: f64) -> Section {
        self.part.section(z_mm)
    }

    /// The part's triangles, without the supports.
    pub fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.part.triangles()
    }
}

/// Collects the placed shapes that a reader finds.
#[derive(Default)]
pub struct ModelBuilder {
    pub placement: Placement,
    pub repairs: Repairs,
    pub lacks_unit: bool,
    is_all_support: bool,
    part: Collected,
    supports: Collected,
}

/// Meshes are merged, so that a layer looks up one index however many copies there are.
#[derive(Default)]
struct Collected {
    solid: Mesh,
    sheets: Mesh,
    others: Vec<Shape>,
}

impl ModelBuilder {
    pub fn new(placement: &Placement, is_all_support: bool) -> Self {
        Self {
            placement: *placement,
            is_all_support,
            ..Self::default()
        }
    }

    pub fn read(mut self, file: impl Read + Seek) -> Result<Model> {
        read::any_format(file, &mut self)?;
        let model = Model {
            part: self.part.into_body(),
            supports: self.supports.into_body(),
            repairs: self.repairs.into_list(),
            states_unit: !self.lacks_unit,
        };
        ensure!(!model.bounds().is_empty(), "it holds nothing to build");
        Ok(model)
    }

    pub fn add_mesh(&mut self, mesh: Mesh, is_support: bool) -> Result<()> {
        if is_support || self.is_all_support {
            let (solid, sheets) = mend_support(mesh);
            self.supports.solid.append(solid);
            self.supports.sheets.append(sheets);
        } else {
            let mended = mend_part(mesh, &mut self.repairs)?;
            match mended.may_cavities_overlap {
                true => self.add_shape(Shape::Porous(Cutter::new(mended.mesh)), false),
                false => self.part.solid.append(mended.mesh),
            }
        }
        Ok(())
    }

    pub fn add_shape(&mut self, shape: Shape, is_support: bool) {
        match is_support || self.is_all_support {
            true => self.supports.others.push(shape),
            false => self.part.others.push(shape),
        }
    }
}

impl Collected {
    fn into_body(self) -> Body {
        let cutter = |mesh: Mesh| (!mesh.triangles.is_empty()).then(|| Cutter::new(mesh));
        let mut shapes = self.others;
        shapes.extend(cutter(self.solid).map(Shape::Solid));
        shapes.extend(cutter(self.sheets).map(Shape::Sheets));
        Body::new(shapes)
    }
}
