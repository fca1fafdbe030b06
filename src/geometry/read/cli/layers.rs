//! What the commands of a slice file mean: outlines of parts, and the lines of supports.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use glam::{DAffine3, DVec2, DVec3};

use crate::geometry::body::Shape;
use crate::geometry::builder::ModelBuilder;
use crate::geometry::outline::ring_edges;
use crate::geometry::slabs::{Outlines, Slab, Slabs};
use crate::geometry::{Edge, limits};

#[derive(Default)]
pub struct Layers(Vec<Layer>);

#[derive(Default)]
struct Layer {
    top: f64,
    parts: BTreeMap<i32, Part>,
    open_lines: Vec<Edge>,
    hatch_blocks: Vec<Vec<Edge>>,
}

#[derive(Default)]
struct Part {
    outlines: Outlines,
    has_outer_outline: bool,
}

impl Layers {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn start(&mut self, top: f64) -> Result<()> {
        let below = self.0.last().map_or(f64::MIN, |layer| layer.top);
        ensure!(top >= below, "a layer at {top} follows one at {below}");
        limits::require_at_most(self.0.len() as u64 + 1, limits::LAYERS.into(), "layers")?;
        if top > below {
            self.0.push(Layer {
                top,
                ..Layer::default()
            });
        }
        Ok(())
    }

    pub fn add_polyline(&mut self, part: i32, direction: i32, coordinates: &[f64]) -> Result<()> {
        let layer = self.current()?;
        let points: &[[f64; 2]] = coordinates.as_chunks().0;
        match direction {
            0 | 1 if points.len() >= 3 => {
                let part = layer.parts.entry(part).or_default();
                part.has_outer_outline |= direction == 1;
                part.outlines.push(points.to_vec());
            }
            // A lone point is a spot.
            0..=2 => (layer.open_lines).extend(ring_edges(points).take(points.len().max(2) - 1)),
            _ => bail!("the direction is {direction}, not 0 (a hole), 1 (an outline) or 2 (open)"),
        }
        Ok(())
    }

    pub fn add_hatches(&mut self, coordinates: &[f64]) -> Result<()> {
        let line = |&[x0, y0, x1, y1]: &[f64; 4]| [DVec2::new(x0, y0), DVec2::new(x1, y1)];
        let block = coordinates.as_chunks().0.iter().map(line).collect();
        self.current()?.hatch_blocks.push(block);
        Ok(())
    }

    fn current(&mut self) -> Result<&mut Layer> {
        self.0.last_mut().context("it comes before the first layer")
    }

    /// `transform` keeps layers level.
    pub fn add_to(self, model: &mut ModelBuilder, transform: DAffine3) -> Result<()> {
        let place = |point: DVec3| {
            let placed = transform.transform_point3(point);
            limits::require_in_reach(placed).map(|()| placed)
        };
        let place_flat = |point: DVec2| place(point.extend(0.0)).map(DVec3::truncate);
        let (mut solids, mut supports) = (Vec::new(), Vec::new());
        let mut bottom = self.first_bottom();
        for layer in self.0 {
            let (low, high) = (place(DVec3::Z * bottom)?.z, place(DVec3::Z * layer.top)?.z);
            let span_mm = [low.min(high), low.max(high)];
            bottom = layer.top;
            let (mut outlines, mut lines) = layer.sort_out();
            for point in outlines.iter_mut().flatten().flatten() {
                *point = place_flat((*point).into())?.into();
            }
            for point in lines.as_flattened_mut() {
                *point = place_flat(*point)?;
            }
            solids.push(Slab {
                span_mm,
                content: outlines,
            });
            supports.push(Slab {
                span_mm,
                content: lines,
            });
        }
        if let Some(slabs) = Slabs::new(solids) {
            model.add_shape(Shape::Outlines(slabs), false);
        }
        if let Some(slabs) = Slabs::new(supports) {
            model.add_shape(Shape::Lines(slabs), true);
        }
        Ok(())
    }

    /// A file gives only tops. Its first layer is as thick as its second, but stops at the plate.
    fn first_bottom(&self) -> f64 {
        match &self.0[..] {
            [first, second, ..] => (2.0 * first.top - second.top).max(first.top.min(0.0)),
            _ => 0.0,
        }
    }
}

impl Layer {
    /// Each part's outlines, and the lines that are not just the filling of those.
    fn sort_out(self) -> (Vec<Outlines>, Vec<Edge>) {
        // A "part" with nothing but holes shows that this writer's ids mean something else.
        let ids_are_parts = self.parts.values().all(|part| part.has_outer_outline);
        let mut parts: Vec<_> = self.parts.into_values().map(|part| part.outlines).collect();
        if !ids_are_parts {
            parts = vec![parts.concat()];
        }
        let blocks = self.hatch_blocks.into_iter();
        let mut lines = self.open_lines;
        lines.extend(blocks.filter(|block| !is_filling(block, &parts)).flatten());
        (parts, lines)
    }
}

/// Judged by a few lines of the block, of which some may run along an outline.
fn is_filling(block: &[Edge], parts: &[Outlines]) -> bool {
    let samples = block.iter().step_by(block.len().div_ceil(8).max(1));
    let is_inside = |&&[from, to]: &&Edge| {
        let middle = from.midpoint(to);
        parts.iter().any(|outlines| surround(outlines, middle))
    };
    4 * samples.clone().filter(is_inside).count() >= 3 * samples.len()
}

fn surround(outlines: &Outlines, point: DVec2) -> bool {
    let passes_on_the_right = |&[a, b]: &Edge| {
        (a.y > point.y) != (b.y > point.y) && ((b - a).perp_dot(point - a) > 0.0) == (b.y > a.y)
    };
    let edges = outlines.iter().flat_map(|ring| ring_edges(ring));
    edges.filter(passes_on_the_right).count() % 2 == 1
}
