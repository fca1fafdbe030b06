//! One `.model` document: its objects, and the build that places them.

use std::collections::HashMap;
use std::io::BufRead;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use glam::{DAffine3, DVec3};

use super::beams::Beams;
use super::ids::{ObjectId, vertex_indices};
use super::slices::{SliceStack, stack_id};
use super::xml::{self, Attribute, Element, Number, Tag};
use crate::geometry::mesh::Mesh;
use crate::geometry::{Unit, limits, memory};

/// Parts of the namespaces of extensions that we read, or that do not change a shape.
const KNOWN_EXTENSIONS: [&str; 6] = [
    "/core/",
    "/slice/",
    "/production/",
    "/beamlattice/",
    "/material/",
    "/trianglesets/",
];

#[derive(Default)]
pub struct Document {
    pub unit: Option<Unit>,
    pub objects: HashMap<u32, Object>,
    pub stacks: HashMap<u32, SliceStack>,
    pub build: Vec<Instance>,
}

#[derive(Default)]
pub struct Object {
    pub purpose: Purpose,
    /// It may have triangles with no area, as other files refer to triangles by their place.
    pub mesh: Mesh,
    /// What is cut out of the object.
    pub negatives: Vec<Mesh>,
    /// The slices that stand in place of the mesh.
    pub slices: Option<ObjectId>,
    pub lattice: Beams,
    pub components: Vec<Instance>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    #[default]
    Part,
    Support,
    /// A support with no thickness.
    Sheet,
    /// It is cut out of the object that holds it.
    Negative,
    NotBuilt,
}

/// A build item or a component.
pub struct Instance {
    pub object: ObjectId,
    pub transform: DAffine3,
    pub purpose: Purpose,
}

/// The resource that the parser is within.
enum Resource {
    Object(Box<Object>),
    Stack(SliceStack),
}

impl Document {
    pub fn parse(text: impl BufRead, path: &str) -> Result<Self> {
        let mut document = Self::default();
        let (mut open, mut number) = (None, 0);
        // What Cura makes of the object if the setting that is being read is true.
        let mut if_true = None;
        xml::walk(text, |tag| {
            match (tag, &mut open) {
                (Tag::Open(element), Some(Resource::Object(_))) if element.name() == "metadata" => {
                    if_true = cura_purpose(&element)?;
                }
                (Tag::Open(element), Some(Resource::Object(object))) => {
                    object.add(&element, path)?
                }
                (Tag::Open(element), Some(Resource::Stack(stack))) => stack.add(&element, path)?,
                (Tag::Open(element), None) => match element.name() {
                    "model" => document.unit = read_root(&element)?,
                    "object" => {
                        [number] = element.numbers(["id"])?;
                        open = Some(Resource::Object(Object::start(&element, path)?.into()));
                    }
                    "slicestack" => {
                        [number] = element.numbers(["id"])?;
                        open = Some(Resource::Stack(SliceStack::start(&element)?));
                    }
                    "item" => document.build.push(Instance::read(&element, path)?),
                    _ => {}
                },
                (Tag::Text(value), Some(Resource::Object(object))) => {
                    let purpose = if_true
                        .take()
                        .filter(|_| value.trim().eq_ignore_ascii_case("true"));
                    object.purpose = purpose.unwrap_or(object.purpose);
                }
                (Tag::Close("object" | "slicestack"), _) => {
                    let is_new = match open.take() {
                        Some(Resource::Object(it)) => {
                            document.objects.insert(number, *it).is_none()
                        }
                        Some(Resource::Stack(it)) => document.stacks.insert(number, it).is_none(),
                        None => true,
                    };
                    ensure!(is_new, "two objects have the id {number}");
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(document)
    }

    /// The paths of the documents that it refers to, its own among them.
    pub fn references(&self) -> impl Iterator<Item = &String> {
        let components = self.objects.values().flat_map(|it| &it.components);
        let objects = components.chain(&self.build).map(|it| &it.object);
        let stacks = self.objects.values().flat_map(|it| &it.slices);
        let pieces = self.stacks.values().flat_map(|it| &it.pieces);
        objects.chain(stacks).chain(pieces).map(|id| &id.path)
    }
}

fn cura_purpose(setting: &Element) -> Result<Option<Purpose>> {
    let [name] = setting.attributes(["name"])?;
    let name = name.as_ref().map(Attribute::text).unwrap_or_default();
    Ok(match name.strip_prefix("cura:") {
        Some("anti_overhang_mesh" | "cutting_mesh" | "infill_mesh") => Some(Purpose::NotBuilt),
        Some("support_mesh") => Some(Purpose::Support),
        _ => None,
    })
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
    fn start(element: &Element, path: &str) -> Result<Self> {
        let mut object = Self {
            slices: stack_id(element, path)?,
            ..Self::default()
        };
        if let [Some(kind)] = element.attributes(["type"])? {
            object.purpose = kind.choice(&[
                ("model", Purpose::Part),
                ("support", Purpose::Sheet),
                ("solidsupport", Purpose::Support),
                ("surface", Purpose::Sheet),
                ("other", Purpose::NotBuilt),
            ])?;
        }
        Ok(object)
    }

    fn add(&mut self, element: &Element, path: &str) -> Result<()> {
        match element.name() {
            "vertex" => {
                let vertex = DVec3::from(element.numbers(["x", "y", "z"])?);
                memory::reserve(&mut self.mesh.vertices, 1)?;
                self.mesh.vertices.push(vertex.as_vec3());
                limits::require_triangles(self.mesh.vertices.len() as u64 / 3)?;
            }
            "triangle" => {
                let triangle = vertex_indices(element, ["v1", "v2", "v3"], &self.mesh)?;
                memory::reserve(&mut self.mesh.triangles, 1)?;
                self.mesh.triangles.push(triangle);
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

impl Instance {
    fn read(element: &Element, own_path: &str) -> Result<Self> {
        let [number] = element.numbers(["objectid"])?;
        let [path, transform, printable] =
            element.attributes(["path", "transform", "printable"])?;
        let (built, not_built) = (Purpose::Part, Purpose::NotBuilt);
        let answers = [
            ("1", built),
            ("true", built),
            ("0", not_built),
            ("false", not_built),
        ];
        let transform = transform.filter(|transform| !transform.text().is_empty());
        Ok(Self {
            object: ObjectId::new(number, path, own_path),
            purpose: printable.map_or(Ok(built), |it| it.choice(&answers))?,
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
