//! How an element refers to an object, or to the vertices of its mesh.

use std::fmt;

use anyhow::{Result, bail};

use super::package::normal_path;
use super::xml::{Attribute, Element};
use crate::geometry::mesh::Mesh;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ObjectId {
    pub path: String,
    pub number: u32,
}

impl ObjectId {
    pub fn new(number: u32, path: Option<Attribute>, own_path: &str) -> Self {
        let path = path.map_or(own_path.into(), |path| normal_path(&path.text()));
        Self { path, number }
    }
}

impl fmt::Display for ObjectId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "object {} of {}", self.number, self.path)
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
