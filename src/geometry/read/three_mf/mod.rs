//! 3MF files: the core, and the production and beam lattice extensions.

mod beams;
mod document;
mod package;
#[cfg(test)]
pub mod tests;
mod xml;

use std::collections::HashMap;
use std::io::{Read, Seek};

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DVec3};

use crate::geometry::body::Shape;
use crate::geometry::builder::ModelBuilder;
use crate::geometry::cutter::Cutter;
use crate::geometry::lattice::{Clip, Lattice};
use crate::geometry::limits;
use crate::geometry::repair::mend_part;
use document::{Document, Instance, Object, ObjectId, Purpose};
use package::Package;

pub fn read(file: impl Read + Seek, model: &mut ModelBuilder) -> Result<()> {
    let mut package = Package::open(file)?;
    let root_path = package.root_model()?;
    let scene = Scene::load(&mut package, &root_path)?;
    let root = &scene.0[&root_path];
    ensure!(!root.build.is_empty(), "its <build> lists no object");

    let total = scene.tally(&root.build, 0, &mut HashMap::new())?;
    limits::require_triangles(total.triangles)?;
    limits::require_at_most(total.beams, limits::BEAMS, "beams")?;
    limits::require_at_most(total.instances, limits::INSTANCES, "placed objects")?;

    let context = Inherited {
        transform: model.placement.transform(root.unit.unwrap_or_default()),
        unit_mm: root.unit.unwrap_or_default().mm(),
        is_support: false,
    };
    (root.build.iter()).try_for_each(|item| scene.place(item, context, model))
}

/// Every model document that the root one leads to, by its path in the package.
struct Scene(HashMap<String, Document>);

/// What an object takes from those that hold it.
#[derive(Clone, Copy)]
struct Inherited {
    transform: DAffine3,
    unit_mm: f64,
    is_support: bool,
}

/// How much there will be once every component is copied into place.
#[derive(Clone, Copy, Default)]
struct Tally {
    triangles: u64,
    beams: u64,
    instances: u64,
}

impl Scene {
    fn load(package: &mut Package<impl Read + Seek>, root_path: &str) -> Result<Self> {
        let mut documents = HashMap::new();
        let mut wanted = vec![root_path.to_owned()];
        while let Some(path) = wanted.pop() {
            if documents.contains_key(&path) {
                continue;
            }
            let document = Document::parse(package.entry(&path)?, &path).context(path.clone())?;
            let components = document.objects.values().flat_map(|o| &o.components);
            let paths = components.chain(&document.build).map(|c| &c.object.path);
            wanted.extend(paths.filter(|other| **other != path).cloned());
            documents.insert(path, document);
        }
        Ok(Self(documents))
    }

    fn object(&self, id: &ObjectId) -> Result<&Object> {
        let object = self.0[&id.path].objects.get(&id.number);
        object.with_context(|| format!("{id} is used but not defined"))
    }

    /// Counts without copying, so that a few lines which expand to billions are refused at once.
    fn tally<'a>(
        &'a self,
        instances: &'a [Instance],
        depth: usize,
        known: &mut HashMap<(&'a ObjectId, usize), Tally>,
    ) -> Result<Tally> {
        let mut total = Tally::default();
        for Instance { object: id, .. } in instances {
            ensure!(
                depth <= limits::NESTING,
                "{id} contains itself, or components nest deeper than the limit of {}",
                limits::NESTING
            );
            if !known.contains_key(&(id, depth)) {
                let object = self.object(id)?;
                let held = self.tally(&object.components, depth + 1, known)?;
                known.insert((id, depth), held.plus(self.own_tally(object)?));
            }
            total = total.plus(known[&(id, depth)]);
        }
        Ok(total)
    }

    fn own_tally(&self, object: &Object) -> Result<Tally> {
        // Vertices are copied too, whether or not triangles use them.
        let size = |o: &Object| o.mesh.triangles.len().max(o.mesh.vertices.len() / 3) as u64;
        let clip = object.lattice.clip.as_ref();
        let clip = clip.map(|(id, _)| self.object(id)).transpose()?;
        Ok(Tally {
            triangles: size(object) + clip.map_or(0, size),
            beams: object.lattice.count() as u64,
            instances: 1,
        })
    }

    fn place(&self, instance: &Instance, outer: Inherited, model: &mut ModelBuilder) -> Result<()> {
        let id = &instance.object;
        let object = self.object(id)?;
        if object.purpose == Purpose::NotBuilt {
            return Ok(());
        }
        let unit_mm = self.0[&id.path]
            .unit
            .map_or(outer.unit_mm, |unit| unit.mm());
        let to_outer_unit = DAffine3::from_scale(DVec3::splat(unit_mm / outer.unit_mm));
        let context = Inherited {
            transform: outer.transform * instance.transform * to_outer_unit,
            unit_mm,
            is_support: outer.is_support || object.purpose == Purpose::Support,
        };
        (self.add_own_shapes(object, context, model)).with_context(|| id.to_string())?;
        (object.components.iter()).try_for_each(|component| self.place(component, context, model))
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
        if !object.mesh.triangles.is_empty() {
            model.add_mesh(
                object.mesh.clone().transformed(at.transform)?,
                at.is_support,
            )?;
        }
        if object.lattice.count() == 0 {
            return Ok(());
        }
        let mut clip = None;
        if let Some((id, keeps_inside)) = &object.lattice.clip {
            let mesh = self.object(id)?.mesh.clone().transformed(at.transform)?;
            let mesh = mend_part(mesh, &mut model.repairs).map(|mended| mended.mesh);
            clip = Some(Clip {
                mesh: Cutter::new(mesh.with_context(|| format!("its clipping mesh, {id}"))?),
                keeps_inside: *keeps_inside,
            });
        }
        let pieces = object.lattice.pieces(&object.mesh);
        let lattice = Lattice::new(pieces, at.transform, clip)?;
        model.add_shape(Shape::Lattice(Box::new(lattice)), at.is_support);
        Ok(())
    }
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            triangles: self.triangles.saturating_add(other.triangles),
            beams: self.beams.saturating_add(other.beams),
            instances: self.instances.saturating_add(other.instances),
        }
    }
}
