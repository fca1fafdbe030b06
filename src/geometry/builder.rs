//! Collects the placed shapes that a reader finds, and mends the meshes among them.

use anyhow::{Context, Result};

use super::body::Shape;
use super::cutter::Cutter;
use super::mesh::Mesh;
use super::repair::{Repairs, mend_part, mend_support};
use super::{Body, Placement};

#[derive(Default)]
pub struct ModelBuilder {
    pub placement: Placement,
    pub repairs: Repairs,
    pub lacks_unit: bool,
    is_all_support: bool,
    pub part: BodyBuilder,
    pub supports: BodyBuilder,
}

/// Meshes are merged, so that a layer looks up one index however many copies there are.
#[derive(Default)]
pub struct BodyBuilder {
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

    pub fn add_mesh(&mut self, mesh: Mesh, is_support: bool) -> Result<()> {
        if is_support || self.is_all_support {
            let (solid, sheets) = mend_support(mesh)?;
            self.supports.solid.append(solid)?;
            self.supports.sheets.append(sheets)?;
        } else {
            let mended = mend_part(mesh, &mut self.repairs)?;
            match mended.may_cavities_overlap {
                true => self.add_shape(Shape::Porous(Cutter::new(mended.mesh)?), false),
                false => self.part.solid.append(mended.mesh)?,
            }
        }
        Ok(())
    }

    /// Adds what `add` finds, less what `remove` does.
    pub fn add_carved(
        &mut self,
        add: impl FnOnce(&mut Self) -> Result<()>,
        remove: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let is_all_support = std::mem::take(&mut self.is_all_support);
        let others = std::mem::take(&mut self.part);
        add(self)?;
        let whole = std::mem::take(&mut self.part).into_body()?;
        remove(self).context("a negative volume")?;
        let removed = std::mem::replace(&mut self.part, others).into_body()?;
        self.is_all_support = is_all_support;
        self.add_shape(Shape::Carved(Box::new([whole, removed])), false);
        Ok(())
    }

    pub fn add_shape(&mut self, shape: Shape, is_support: bool) {
        match is_support || self.is_all_support {
            true => self.supports.others.push(shape),
            false => self.part.others.push(shape),
        }
    }
}

impl BodyBuilder {
    pub fn into_body(self) -> Result<Body> {
        let cutter = |mesh: Mesh| (!mesh.triangles.is_empty()).then(|| Cutter::new(mesh));
        let mut shapes = self.others;
        shapes.extend(cutter(self.solid).transpose()?.map(Shape::Solid));
        shapes.extend(cutter(self.sheets).transpose()?.map(Shape::Sheets));
        Ok(Body::new(shapes))
    }
}
