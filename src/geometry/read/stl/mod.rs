//! STL files. Normals are ignored: the order of the corners says which side is out.

mod ascii;
pub mod binary;

use std::io::Read;

use anyhow::{Context, Result, ensure};

use crate::geometry::Unit;
use crate::geometry::mesh::Mesh;
use crate::geometry::model::ModelBuilder;
use crate::geometry::repair::RepairKind;
use crate::text;

struct Stl {
    mesh: Mesh,
    /// A sign that the end is lost. It is harmless if the mesh is whole all the same.
    short_end: Option<String>,
}

pub fn read_ascii(file: impl Read, model: &mut ModelBuilder) -> Result<()> {
    add(ascii::parse(text::stream(file)?)?, model)
}

pub fn read_binary(
    file: impl Read,
    head: &[u8],
    size: u64,
    model: &mut ModelBuilder,
) -> Result<()> {
    add(binary::parse(file, head, size)?, model)
}

fn add(stl: Stl, model: &mut ModelBuilder) -> Result<()> {
    ensure!(!stl.mesh.triangles.is_empty(), "it holds no triangles");
    model.lacks_unit = true;
    let mesh = stl.mesh.transformed(model.placement.transform(Unit::Mm))?;
    let added = model.add_mesh(mesh, false);
    let Some(short_end) = stl.short_end else {
        return added;
    };
    let is_whole = |()| {
        let lost = [RepairKind::Hole, RepairKind::Litter];
        let is_lacking = lost.into_iter().any(|kind| model.repairs.has(kind));
        ensure!(!is_lacking, "the mesh has holes");
        Ok(())
    };
    (added.and_then(is_whole)).with_context(|| format!("it seems cut short, as {short_end}"))
}
