//! What the slicers of the Slic3r family say of an object's pieces, in a file of their own.
//!
//! The model holds negative volumes, modifiers and support blockers as ordinary triangles.
//! PrusaSlicer names ranges of one mesh. Bambu Studio and OrcaSlicer name components.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};

use super::document::{Document, Object, Purpose};
use super::package::Package;
use super::xml::{self, Element, Tag};
use crate::geometry::mesh::Mesh;

const SETTINGS: [&str; 2] = [
    "metadata/slic3r_pe_model.config",
    "metadata/model_settings.config",
];

struct Volume {
    object: u32,
    selection: Selection,
    purpose: Purpose,
}

/// Which of its object's geometry a volume is.
enum Selection {
    Triangles(RangeInclusive<usize>),
    /// By the id of the object that it places.
    Component(u32),
}

/// Gives each piece of the `root` document's objects its purpose.
pub fn apply(package: &mut Package<impl Read + Seek>, root: &mut Document) -> Result<()> {
    for path in SETTINGS {
        if package.has(path) {
            let volumes = read(package.entry(path)?).context(path)?;
            for volumes in volumes.chunk_by(|a, b| a.object == b.object) {
                let number = volumes[0].object;
                if let Some(object) = root.objects.get_mut(&number) {
                    divide(object, volumes).with_context(|| format!("{path}: object {number}"))?;
                }
            }
        }
    }
    Ok(())
}

fn read(text: impl std::io::BufRead) -> Result<Vec<Volume>> {
    let (mut volumes, mut object, mut open) = (Vec::new(), 0, None);
    xml::walk(text, |tag| {
        match (tag, &mut open) {
            (Tag::Open(element), None) => match element.name() {
                "object" => [object] = element.numbers(["id"])?,
                "volume" | "part" => open = Some(Volume::start(&element, object)?),
                _ => {}
            },
            (Tag::Open(element), Some(volume)) => {
                if let [Some(key), Some(value)] = element.attributes(["key", "value"])? {
                    volume.set(&key.text(), &value.text());
                }
            }
            (Tag::Close("volume" | "part"), _) => volumes.extend(open.take()),
            _ => {}
        }
        Ok(())
    })?;
    Ok(volumes)
}

impl Volume {
    fn start(element: &Element, object: u32) -> Result<Self> {
        let [first, kind] = element.attributes(["firstid", "subtype"])?;
        let selection = match first {
            Some(_) => {
                let [first, last]: [u32; 2] = element.numbers(["firstid", "lastid"])?;
                Selection::Triangles(first as usize..=last as usize)
            }
            None => Selection::Component(element.numbers::<u32, 1>(["id"])?[0]),
        };
        Ok(Self {
            object,
            selection,
            purpose: kind.map_or(Purpose::Part, |kind| purpose(&kind.text())),
        })
    }

    fn set(&mut self, key: &str, value: &str) {
        match (key, value) {
            ("volume_type", _) => self.purpose = purpose(value),
            // Older files have only this.
            ("modifier", "1") if self.purpose == Purpose::Part => self.purpose = Purpose::NotBuilt,
            _ => {}
        }
    }
}

/// Every other kind only steers the slicer, and new ones keep being added.
fn purpose(kind: &str) -> Purpose {
    match kind {
        "ModelPart" | "normal_part" => Purpose::Part,
        "NegativeVolume" | "negative_part" => Purpose::Negative,
        _ => Purpose::NotBuilt,
    }
}

fn divide(object: &mut Object, volumes: &[Volume]) -> Result<()> {
    // Copies of one mesh share an id, and are listed in the components' order.
    let mut places: HashMap<u32, Vec<usize>> = HashMap::new();
    for (place, component) in object.components.iter().enumerate().rev() {
        places
            .entry(component.object.number)
            .or_default()
            .push(place);
    }
    let mut purposes = Vec::new();
    for volume @ Volume { purpose, .. } in volumes {
        match &volume.selection {
            Selection::Component(number) => {
                if let Some(place) = places.get_mut(number).and_then(Vec::pop) {
                    object.components[place].purpose = *purpose;
                }
            }
            Selection::Triangles(_) if *purpose == Purpose::Part => {}
            Selection::Triangles(range) => {
                let count = object.mesh.triangles.len();
                ensure!(
                    (purposes.len()..=*range.end()).contains(range.start()) && *range.end() < count,
                    "a volume has triangles {range:?}, which does not fit the mesh of {count}"
                );
                purposes.resize(*range.start(), Purpose::Part);
                purposes.resize(range.end() + 1, *purpose);
                if *purpose == Purpose::Negative {
                    object.negatives.push(piece_of(&object.mesh, range.clone()));
                }
            }
        }
    }
    let mut purposes = purposes.into_iter();
    let is_built = |_: &_| purposes.next().is_none_or(|it| it == Purpose::Part);
    object.mesh.triangles.retain(is_built);
    Ok(())
}

/// Some of a mesh's triangles, with only the vertices that they use.
fn piece_of(mesh: &Mesh, triangles: RangeInclusive<usize>) -> Mesh {
    let (mut vertices, mut new_indices) = (Vec::new(), HashMap::new());
    let mut renumber = |index: u32| {
        *new_indices.entry(index).or_insert_with(|| {
            vertices.push(mesh.vertices[index as usize]);
            vertices.len() as u32 - 1
        })
    };
    let triangles = mesh.triangles[triangles].iter();
    let triangles = triangles.map(|it| it.map(&mut renumber)).collect();
    Mesh {
        vertices,
        triangles,
    }
}
