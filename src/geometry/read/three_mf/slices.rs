//! The slice extension: objects that come as a stack of polygons. Their mesh may be only a box.

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DVec2};

use super::ids::ObjectId;
use super::xml::{Attribute, Element};
use crate::geometry::body::Shape;
use crate::geometry::contours::{Contours, SolidRule};
use crate::geometry::outline::Ring;
use crate::geometry::slabs::{Slab, Slabs, placed, placed_span_mm};
use crate::geometry::{limits, memory};

/// A smaller slope is rounding in the numbers of a transform.
const MAX_TILT: f64 = 1e-6;

#[derive(Default)]
pub struct SliceStack {
    bottom: f64,
    slices: Vec<Slice>,
    /// The stacks that it is made of, if it has no slices of its own.
    pub pieces: Vec<ObjectId>,
    /// Of the last slice.
    vertices: Vec<[f64; 2]>,
    /// How many points and slices it has.
    pub size: u64,
    /// The size at which the limits are next looked at.
    next_check: u64,
}

struct Slice {
    top: f64,
    /// A closed one ends where it begins.
    paths: Vec<Ring>,
}

impl SliceStack {
    pub fn start(element: &Element) -> Result<Self> {
        let [bottom] = element.attributes(["zbottom"])?;
        Ok(Self {
            bottom: bottom.map_or(Ok(0.0), |bottom| bottom.number())?,
            ..Self::default()
        })
    }

    pub fn add(&mut self, element: &Element, path: &str) -> Result<()> {
        match element.name() {
            "sliceref" => self.pieces.extend(stack_id(element, path)?),
            "slice" => {
                let ([top], paths) = (element.numbers(["ztop"])?, Vec::new());
                self.slices.push(Slice { top, paths });
                self.vertices.clear();
                self.size += 1;
                limits::require_at_most(self.slices.len() as u64, limits::LAYERS.into(), "slices")?;
            }
            "vertex" => {
                memory::reserve(&mut self.vertices, 1)?;
                self.vertices.push(element.numbers(["x", "y"])?);
            }
            "polygon" => {
                let start = self.vertex(element, "startv")?;
                let slice = self.slices.last_mut().context("a polygon is in no slice")?;
                slice.paths.push(vec![start]);
            }
            "segment" => {
                let end = self.vertex(element, "v2")?;
                let path = self.slices.last_mut().and_then(|it| it.paths.last_mut());
                path.context("a segment is in no polygon")?.push(end);
            }
            _ => {}
        }
        Ok(())
    }

    fn vertex(&mut self, element: &Element, name: &'static str) -> Result<[f64; 2]> {
        let ([index], count): ([u32; 1], _) = (element.numbers([name])?, self.vertices.len());
        self.size += 1;
        if self.size >= self.next_check {
            self.next_check = 2 * self.size;
            limits::require_at_most(self.size, limits::TRIANGLES, "segments")?;
            memory::require(2 * self.size * size_of::<DVec2>() as u64)?;
        }
        let vertex = self.vertices.get(index as usize).copied();
        vertex.with_context(|| format!("a {} uses vertex {index}, of {count}", element.name()))
    }
}

/// The stack that an object or a reference names, if it names one.
pub fn stack_id(element: &Element, own_path: &str) -> Result<Option<ObjectId>> {
    let [number, path] = element.attributes(["slicestackid", "slicepath"])?;
    let id = |number: Attribute| Ok(ObjectId::new(number.number()?, path, own_path));
    number.map(id).transpose()
}

/// `stacks` stand one on another. `None` if they are empty.
pub fn shape(stacks: &[&SliceStack], transform: DAffine3, is_thin: bool) -> Result<Option<Shape>> {
    let Some(first) = stacks.iter().find(|stack| !stack.slices.is_empty()) else {
        return Ok(None);
    };
    let matrix = transform.matrix3;
    let tilts = [
        matrix.x_axis.z,
        matrix.y_axis.z,
        matrix.z_axis.x,
        matrix.z_axis.y,
    ];
    ensure!(
        (tilts.iter()).all(|tilt| tilt.abs() <= MAX_TILT * matrix.z_axis.z.abs()),
        "its transform tilts its slices"
    );
    let mut bottom = first.bottom;
    let (mut solids, mut walls) = (Vec::new(), Vec::new());
    for Slice { top, paths } in stacks.iter().flat_map(|stack| &stack.slices) {
        ensure!(*top >= bottom, "a slice at {top} follows one at {bottom}");
        let span_mm = placed_span_mm([bottom, *top], transform)?;
        bottom = *top;
        let paths = paths.iter().map(|path| placed(path.clone(), transform));
        let paths: Vec<Ring> = paths.collect::<Result<_>>()?;
        if is_thin {
            let lines = paths.iter().flat_map(|path| path.windows(2));
            let content = lines.map(|line| [line[0].into(), line[1].into()]).collect();
            walls.push(Slab { span_mm, content });
            continue;
        }
        let rings = paths.into_iter().filter(|path| path.len() >= 3);
        let rings: Vec<_> = rings.map(|ring| (ring, None)).collect();
        let contours = (!rings.is_empty()).then(|| Contours::new(rings, SolidRule::Positive));
        let content = Vec::from_iter(contours);
        solids.push(Slab { span_mm, content });
    }
    Ok((Slabs::new(solids).map(Shape::Outlines)).or(Slabs::new(walls).map(Shape::Lines)))
}
