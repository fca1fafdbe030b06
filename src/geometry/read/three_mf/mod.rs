//! 3MF files: the core, the production, slice and beam lattice extensions, and slicers' volumes.

mod beams;
mod document;
mod ids;
mod package;
mod slices;
#[cfg(test)]
pub mod tests;
mod volumes;
mod xml;

use std::collections::HashMap;
use std::io::{Read, Seek};

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DVec3};

use crate::geometry::body::Shape;
use crate::geometry::builder::ModelBuilder;
use crate::geometry::cutter::Cutter;
use crate::geometry::lattice::{Clip, Lattice};
use crate::geometry::mesh::{Mesh, has_three_corners};
use crate::geometry::repair::mend_part;
use crate::geometry::{limits, memory};
use document::{Document, Instance, Object, Purpose};
use ids::ObjectId;
pub use package::Package;
use slices::SliceStack;

/// The memory that a placed beam takes, with its ball and its share of the index.
const BEAM_BYTES: u64 = 400;

pub fn read(mut package: Package<impl Read + Seek>, model: &mut ModelBuilder) -> Result<()> {
    let root_path = package.root_model()?;
    let documents = Documents::load(&mut package, &root_path)?;
    let root = &documents.0[&root_path];
    ensure!(!root.build.is_empty(), "its <build> lists no object");
    ensure!(
        root.build.iter().any(|item| item.purpose == Purpose::Part),
        "none of its items is printable"
    );

    let total = documents.placed_counts(&root.build, 0, &mut HashMap::new())?;
    limits::require_triangles(total.triangles.saturating_add(total.slice_points))?;
    limits::require_at_most(total.beams, limits::BEAMS, "beams")?;
    limits::require_at_most(total.instances, limits::INSTANCES, "placed objects")?;
    memory::require(total.beams * BEAM_BYTES + total.slice_points * size_of::<[f64; 2]>() as u64)?;

    let context = Inherited {
        transform: model.placement.transform(root.unit.unwrap_or_default()),
        unit_mm: root.unit.unwrap_or_default().mm(),
        purpose: Purpose::Part,
    };
    (root.build.iter()).try_for_each(|item| documents.place(item, context, model))
}

/// Every model document that the root one leads to, by its path in the package.
struct Documents(HashMap<String, Document>);

/// What an object takes from those that hold it.
#[derive(Clone, Copy)]
struct Inherited {
    transform: DAffine3,
    unit_mm: f64,
    /// Of the nearest holder that is not a plain part.
    purpose: Purpose,
}

/// How much there will be once every component is copied into place.
#[derive(Clone, Copy, Default)]
struct PlacedCounts {
    triangles: u64,
    slice_points: u64,
    beams: u64,
    instances: u64,
}

impl Documents {
    fn load(package: &mut Package<impl Read + Seek>, root_path: &str) -> Result<Self> {
        let mut documents = HashMap::new();
        let mut wanted = vec![root_path.to_owned()];
        while let Some(path) = wanted.pop() {
            if documents.contains_key(&path) {
                continue;
            }
            let mut document =
                Document::parse(package.entry(&path)?, &path).context(path.clone())?;
            if path == root_path {
                volumes::apply(package, &mut document)?;
            }
            wanted.extend(
                document
                    .references()
                    .filter(|other| **other != path)
                    .cloned(),
            );
            documents.insert(path, document);
        }
        Ok(Self(documents))
    }

    fn object(&self, id: &ObjectId) -> Result<&Object> {
        let object = self.0[&id.path].objects.get(&id.number);
        object.with_context(|| format!("{id} is used but not defined"))
    }

    /// The stacks that hold an object's slices, from the lowest up.
    fn stacks(&self, object: &Object) -> Result<Vec<&SliceStack>> {
        let find = |id: &ObjectId| {
            let stack = self.0[&id.path].stacks.get(&id.number);
            stack.with_context(|| format!("the slices, {id}, are used but not defined"))
        };
        let Some(own) = object.slices.as_ref().map(find).transpose()? else {
            return Ok(Vec::new());
        };
        [Ok(own)]
            .into_iter()
            .chain(own.pieces.iter().map(find))
            .collect()
    }

    /// Counts without copying, so that a few lines which expand to billions are refused at once.
    fn placed_counts<'a>(
        &'a self,
        instances: &'a [Instance],
        depth: usize,
        known: &mut HashMap<(&'a ObjectId, usize), PlacedCounts>,
    ) -> Result<PlacedCounts> {
        let mut total = PlacedCounts::default();
        for Instance { object: id, .. } in instances {
            ensure!(
                depth <= limits::NESTING,
                "{id} contains itself, or components nest deeper than the limit of {}",
                limits::NESTING
            );
            if !known.contains_key(&(id, depth)) {
                let object = self.object(id)?;
                let held = self.placed_counts(&object.components, depth + 1, known)?;
                known.insert((id, depth), held.plus(self.own_counts(object)?));
            }
            total = total.plus(known[&(id, depth)]);
        }
        Ok(total)
    }

    fn own_counts(&self, object: &Object) -> Result<PlacedCounts> {
        // Vertices are copied too, whether or not triangles use them.
        let size = |mesh: &Mesh| mesh.triangles.len().max(mesh.vertices.len() / 3) as u64;
        let clip = object.lattice.clip.as_ref();
        let clip = clip.map(|(id, _)| self.object(id)).transpose()?;
        let meshes = [object].into_iter().chain(clip).map(|it| &it.mesh);
        Ok(PlacedCounts {
            triangles: meshes.chain(&object.negatives).map(size).sum(),
            slice_points: self.stacks(object)?.iter().map(|it| it.size).sum(),
            beams: object.lattice.count() as u64,
            instances: 1,
        })
    }

    fn place(&self, instance: &Instance, outer: Inherited, model: &mut ModelBuilder) -> Result<()> {
        let id = &instance.object;
        let object = self.object(id)?;
        let purposes = [outer.purpose, instance.purpose, object.purpose];
        // Bambu Studio marks a negative volume's own object as not built, for other programs' sake.
        let purpose = match purposes {
            [Purpose::Negative, ..] | [_, Purpose::Negative, _] => Purpose::Negative,
            _ if purposes.contains(&Purpose::NotBuilt) => return Ok(()),
            _ => (purposes.into_iter().rfind(|&it| it != Purpose::Part)).unwrap_or_default(),
        };
        let unit_mm = self.0[&id.path]
            .unit
            .map_or(outer.unit_mm, |unit| unit.mm());
        let to_outer_unit = DAffine3::from_scale(DVec3::splat(unit_mm / outer.unit_mm));
        let context = Inherited {
            transform: outer.transform * instance.transform * to_outer_unit,
            unit_mm,
            purpose,
        };
        let (negatives, components): (Vec<_>, Vec<_>) =
            (object.components.iter()).partition(|it| it.purpose == Purpose::Negative);
        let add = |model: &mut ModelBuilder| {
            (self.add_own_shapes(object, context, model)).with_context(|| id.to_string())?;
            (components.iter()).try_for_each(|component| self.place(component, context, model))
        };
        if purpose != Purpose::Part || (negatives.is_empty() && object.negatives.is_empty()) {
            return add(model);
        }
        model.add_carved(add, |model| {
            for mesh in &object.negatives {
                model.add_mesh(placed(mesh, context.transform)?, false)?;
            }
            (negatives.iter()).try_for_each(|component| self.place(component, context, model))
        })
    }

    fn add_own_shapes(
        &self,
        object: &Object,
        at: Inherited,
        model: &mut ModelBuilder,
    ) -> Result<()> {
        ensure!(
            at.transform.matrix3.determinant().is_normal(),
            "its transform flattens it"
        );
        let is_support = matches!(at.purpose, Purpose::Support | Purpose::Sheet);
        let is_thin = at.purpose == Purpose::Sheet;
        if let Some(shape) = slices::shape(&self.stacks(object)?, at.transform, is_thin)? {
            model.add_shape(shape, is_support);
            return Ok(());
        }
        let mesh = placed(&object.mesh, at.transform)?;
        if !mesh.triangles.is_empty() {
            model.add_mesh(mesh, is_support)?;
        }
        if object.lattice.count() == 0 {
            return Ok(());
        }
        let mut clip = None;
        if let Some((id, keeps_inside)) = &object.lattice.clip {
            let mesh = placed(&self.object(id)?.mesh, at.transform)?;
            let mesh = mend_part(mesh, &mut model.repairs).map(|mended| mended.mesh);
            clip = Some(Clip {
                mesh: Cutter::new(mesh.with_context(|| format!("its clipping mesh, {id}"))?)?,
                keeps_inside: *keeps_inside,
            });
        }
        let pieces = object.lattice.pieces(&object.mesh);
        let lattice = Lattice::new(pieces, at.transform, clip)?;
        model.add_shape(Shape::Lattice(Box::new(lattice)), is_support);
        Ok(())
    }
}

fn placed(mesh: &Mesh, transform: DAffine3) -> Result<Mesh> {
    mesh.require_memory(1)?;
    let mut mesh = mesh.clone();
    mesh.triangles.retain(has_three_corners);
    mesh.transformed(transform)
}

impl PlacedCounts {
    fn plus(self, other: Self) -> Self {
        Self {
            triangles: self.triangles.saturating_add(other.triangles),
            slice_points: self.slice_points.saturating_add(other.slice_points),
            beams: self.beams.saturating_add(other.beams),
            instances: self.instances.saturating_add(other.instances),
        }
    }
}
