//! One `.model` document: its objects, and the build that places them.

use std::collections::HashMap;
use std::fmt;
use std::io::BufRead;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use glam::{DAffine3, DVec3};

use super::beams::Beams;
use super::package::normal_path;
use super::xml::{self, Attribute, Element, Number, Tag};
use crate::geometry::mesh::{Mesh, has_three_corners};
use crate::geometry::{Unit, limits};

/// Parts of the namespaces of extensions that we read, or that do not change a shape.
const KNOWN_EXTENSIONS: [&str; 5] = [
    "/core/",
    "/production/",
    "/beamlattice/",
    "/material/",
    "/trianglesets/",
];

#[derive(Default)]
pub struct Document {
    pub unit: Option<Unit>,
    pub objects: HashMap<u32, Object>,
    pub build: Vec<Instance>,
}

#[derive(Default)]
pub struct Object {
    pub purpose: Purpose,
    pub mesh: Mesh,
    pub lattice: Beams,
    pub components: Vec<Instance>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Part,
    Support,
    NotBuilt,
}

/// A build item or a component.
pub struct Instance {
    pub object: ObjectId,
    pub transform: DAffine3,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ObjectId {
    pub path: String,
    pub number: u32,
}

impl fmt::Display for ObjectId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "object {} of {}", self.number, self.path)
    }
}

impl Document {
    pub fn parse(text: impl BufRead, path: &str) -> Result<Self> {
        let mut document = Self::default();
        let mut open_object: Option<(u32, Object)> = None;
        xml::walk(text, |tag| {
            match (tag, &mut open_object) {
                (Tag::Open(element), Some((_, object))) => object.add(&element, path)?,
                (Tag::Open(element), None) => match element.name() {
                    "model" => document.unit = read_root(&element)?,
                    "object" => open_object = Some(Object::start(&element)?),
                    "item" => document.build.push(Instance::read(&element, path)?),
                    _ => {}
                },
                (Tag::Close("object"), Some((number, object))) => {
                    let earlier = document.objects.insert(*number, std::mem::take(object));
                    ensure!(earlier.is_none(), "two objects have the id {number}");
                    open_object = None;
                }
                (Tag::Close(_), _) => {}
            }
            Ok(())
        })?;
        Ok(document)
    }
}

/// Returns the document's unit. Refuses one that we would get wrong by skipping what we do not know.
fn read_root(element: &Element) -> Result<Option<Unit>> {
    let [unit, required] = element.attributes(["unit", "requiredextensions"])?;
    let required = required.as_ref().map(Attribute::text).unwrap_or_default();
    for prefix in required.split_whitespace() {
        let namespace = element.namespace(prefix).unwrap_or(prefix.into());
        ensure!(
            (KNOWN_EXTENSIONS.iter()).any(|known| namespace.contains(known)),
            "it needs the extension {namespace}, which is not supported; export it as a mesh"
        );
    }
    let read = |unit: Attribute| {
        Unit::from_str(&unit.text(), true).map_err(|_| anyhow!(unit.complaint("a unit of length")))
    };
    unit.map(read).transpose()
}

impl Object {
    fn start(element: &Element) -> Result<(u32, Self)> {
        let [number] = element.numbers(["id"])?;
        let mut object = Self::default();
        if let [Some(kind)] = element.attributes(["type"])? {
            object.purpose = kind.choice(&[
                ("model", Purpose::Part),
                ("support", Purpose::Support),
                ("solidsupport", Purpose::Support),
                ("surface", Purpose::Support),
                ("other", Purpose::NotBuilt),
            ])?;
        }
        Ok((number, object))
    }

    fn add(&mut self, element: &Element, path: &str) -> Result<()> {
        match element.name() {
            "vertex" => {
                let vertex = DVec3::from(element.numbers(["x", "y", "z"])?);
                self.mesh.vertices.push(vertex.as_vec3());
                limits::require_triangles(self.mesh.vertices.len() as u64 / 3)?;
            }
            "triangle" => {
                let triangle = vertex_indices(element, ["v1", "v2", "v3"], &self.mesh)?;
                (self.mesh.triangles).extend(Some(triangle).filter(has_three_corners));
                limits::require_triangles(self.mesh.triangles.len() as u64)?;
            }
            "component" => self.components.push(Instance::read(element, path)?),
            "beamlattice" => self.lattice = Beams::start(element, path)?,
            "beam" => self.lattice.add_beam(element, &self.mesh)?,
            "ball" => self.lattice.add_ball(element, &self.mesh)?,
            name @ ("booleanshape" | "displacementmesh" | "levelset") => {
                bail!("<{name}> is not supported; export the object as a mesh")
            }
            _ => {}
        }
        Ok(())
    }
}

pub fn vertex_indices<const N: usize>(
    element: &Element,
    names: [&'static str; N],
    mesh: &Mesh,
) -> Result<[u32; N]> {
    let indices: [u32; N] = element.numbers(names)?;
    let count = mesh.vertices.len();
    match indices.iter().find(|&&index| index as usize >= count) {
        Some(index) => bail!("a {} uses vertex {index}, of {count}", element.name()),
        None => Ok(indices),
    }
}

impl Instance {
    fn read(element: &Element, own_path: &str) -> Result<Self> {
        let [number] = element.numbers(["objectid"])?;
        let [path, transform] = element.attributes(["path", "transform"])?;
        let path = path.map_or(own_path.into(), |path| normal_path(&path.text()));
        let transform = transform.filter(|transform| !transform.text().is_empty());
        Ok(Self {
            object: ObjectId { path, number },
            transform: transform.map_or(Ok(DAffine3::IDENTITY), |text| read_transform(&text))?,
        })
    }
}

fn read_transform(attribute: &Attribute) -> Result<DAffine3> {
    let numbers: Option<Vec<f64>> = (attribute.text().split_whitespace())
        .map(Number::parse)
        .collect();
    let columns = numbers.and_then(|numbers| numbers.try_into().ok());
    let columns = columns.with_context(|| attribute.complaint("twelve numbers"))?;
    Ok(DAffine3::from_cols_array(&columns))
}
