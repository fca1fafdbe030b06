//! What the commands of a slice file mean: outlines of parts, and the lines of supports.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use glam::{DAffine3, DVec2};

use crate::geometry::body::Shape;
use crate::geometry::builder::ModelBuilder;
use crate::geometry::contours::{Contours, SolidRule};
use crate::geometry::outline::{Ring, ring_edges};
use crate::geometry::slabs::{Slab, Slabs, placed, placed_span_mm};
use crate::geometry::{Edge, limits};

#[derive(Default)]
pub struct Layers(Vec<Layer>);

#[derive(Default)]
struct Layer {
    top: f64,
    /// Each part's closed contours, with whether the file calls them outlines.
    parts: BTreeMap<i32, Vec<(Ring, bool)>>,
    open_lines: Vec<Edge>,
    hatch_blocks: Vec<Vec<Edge>>,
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
                part.push((points.to_vec(), direction == 1));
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

    /// `transform` must keep layers level.
    pub fn add_to(self, model: &mut ModelBuilder, transform: DAffine3) -> Result<()> {
        // Some writers give every contour one direction, and tell a hole by the order of its points.
        let contours = || self.0.iter().flat_map(|it| it.parts.values().flatten());
        let states_directions = [true, false].map(|outer| contours().any(|it| it.1 == outer));
        let states_directions = states_directions == [true; 2];
        let (mut solids, mut supports) = (Vec::new(), Vec::new());
        let mut bottom = self.first_bottom();
        for layer in self.0 {
            let span_mm = placed_span_mm([bottom, layer.top], transform)?;
            bottom = layer.top;
            let (outlines, lines) = layer.sort_out(transform, states_directions)?;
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
    fn sort_out(
        self,
        transform: DAffine3,
        states_directions: bool,
    ) -> Result<(Vec<Contours>, Vec<Edge>)> {
        let mut parts: Vec<_> = self.parts.into_values().collect();
        // A "part" with nothing but holes shows that this writer's ids mean something else.
        if !parts.iter().all(|part| part.iter().any(|it| it.1)) {
            parts = vec![parts.concat()];
        }
        let contour = |(ring, is_outline)| {
            let stated = states_directions.then_some(is_outline);
            Ok((placed(ring, transform)?, stated))
        };
        let part = |rings: Vec<_>| {
            let rings = rings.into_iter().map(contour).collect::<Result<_>>()?;
            Ok(Contours::new(rings, SolidRule::OutlinesLessHoles))
        };
        let parts: Vec<_> = parts.into_iter().map(part).collect::<Result<_>>()?;
        let mut lines = self.open_lines;
        placed(lines.as_flattened_mut(), transform)?;
        for mut block in self.hatch_blocks {
            placed(block.as_flattened_mut(), transform)?;
            if !is_filling(&block, &parts) {
                lines.extend(block);
            }
        }
        Ok((parts, lines))
    }
}

/// Whether a block of hatches fills a part, and so is no support. Three quarters of a sample must
/// lie inside, not all of it, since some lines run along an outline.
fn is_filling(block: &[Edge], parts: &[Contours]) -> bool {
    const SAMPLES: usize = 8;
    let samples = block.iter().step_by(block.len().div_ceil(SAMPLES).max(1));
    let is_inside = |&&[from, to]: &&Edge| {
        let middle = from.midpoint(to);
        parts.iter().any(|part| part.surround(middle))
    };
    4 * samples.clone().filter(is_inside).count() >= 3 * samples.len()
}
