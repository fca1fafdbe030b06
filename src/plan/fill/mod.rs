//! Fills a region with hatch vectors in scan order: meander, stripes or islands.
//!
//! Parry saves time by sorting islands into those outside, inside and across the outline, and
//! clipping only the last. Here no island is ever clipped: whole lines are cut with the outline
//! once, and then divided at the seams. An island inside the part gets its full vectors from that
//! division alone, and one outside costs nothing.

mod lines;

use std::ops::RangeInclusive;

use glam::DVec2;

pub use lines::{Lines, Span};

use super::region::{Region, Ring, Segment};
use super::settings::Strategy;
use crate::config::Pattern;

/// A shorter vector could be written with both ends on one point.
const SHORTEST_VECTOR_MM: f64 = 0.0015;

/// Vectors that are scanned to and fro in one go: an island, a stripe, or a sweep of a meander.
pub type HatchBlock = Vec<Segment>;

/// The hatch of `region` in a layer. Each connected shape is finished before the next is begun.
pub fn fill(region: &Region, strategy: &Strategy, layer: u32) -> Vec<HatchBlock> {
    let [along, across] = both_ways(strategy, layer, strategy.hatch_mm, 0.5);
    let grid = SeamGrid {
        width_mm: strategy.block_mm,
        reach_mm: strategy.overlap_mm / 2.0,
    };
    let fill_shape = |shape: &Vec<Ring>| match strategy.pattern {
        Pattern::Meander => meander(shape, along),
        Pattern::Stripes => stripes(shape, along, grid),
        Pattern::Islands => islands(shape, [along, across], grid),
    };
    let blocks = region.shapes().iter().flat_map(fill_shape);
    blocks.filter(|block| !block.is_empty()).collect()
}

/// The lines in `region` along which a layer's stripes or islands meet.
pub fn seams(region: &Region, strategy: &Strategy, layer: u32) -> Vec<Segment> {
    let [along, across] = both_ways(strategy, layer, strategy.block_mm, 0.0);
    let families = match strategy.pattern {
        Pattern::Meander => vec![],
        Pattern::Stripes => vec![across],
        Pattern::Islands => vec![along, across],
    };
    let cut = |lines: Lines| {
        let spans = lines.spans(region.rings()).into_iter();
        spans.map(move |span| lines.segment(span))
    };
    families.into_iter().flat_map(cut).collect()
}

/// Lines in a layer's hatch direction, and lines a quarter turn on from those.
fn both_ways(strategy: &Strategy, layer: u32, spacing_mm: f64, phase: f64) -> [Lines; 2] {
    // Rounding makes quarter turns exact, so that upright lines meet upright edges cleanly.
    let direction = DVec2::from_angle(strategy.angle_deg_in(layer).to_radians());
    let direction = (direction * 1e15).round() / 1e15;
    [direction, direction.perp()].map(|direction| Lines {
        direction,
        spacing_mm,
        phase,
    })
}

/// Follows spans from line to line while they touch, so that a hole is passed on one side and then
/// on the other, and is not jumped on every line.
fn meander(shape: &[Ring], lines: Lines) -> Vec<HatchBlock> {
    let mut sweeps: Vec<Vec<Span>> = Vec::new();
    let (mut previous, mut current) = (Vec::<(Span, usize)>::new(), Vec::new());
    for line in lines.spans(shape).chunk_by(|a, b| a.line == b.line) {
        let mut open = previous.drain(..).peekable();
        for &span in line {
            while open.next_if(|(s, _)| s.end_mm < span.start_mm).is_some() {}
            let touching = open.next_if(|(s, _)| s.start_mm <= span.end_mm);
            let sweep = touching.map_or(sweeps.len(), |(_, sweep)| sweep);
            sweeps.resize_with(sweeps.len().max(sweep + 1), Vec::new);
            sweeps[sweep].push(span);
            current.push((span, sweep));
        }
        drop(open);
        std::mem::swap(&mut previous, &mut current);
    }
    sweeps
        .iter()
        .map(|spans| to_and_fro(spans, lines))
        .collect()
}

fn stripes(shape: &[Ring], lines: Lines, grid: SeamGrid) -> Vec<HatchBlock> {
    let spans = lines.spans(shape);
    let stripes = grid.divide(&spans, |_| true);
    stripes
        .map(|(_, spans)| to_and_fro(&spans, lines))
        .collect()
}

/// Islands are scanned column by column, as Parry orders them.
fn islands(shape: &[Ring], both_ways: [Lines; 2], grid: SeamGrid) -> Vec<HatchBlock> {
    let mut islands = Vec::new();
    for (turns, lines) in both_ways.into_iter().enumerate() {
        let spans = lines.spans(shape);
        for (band, spans) in grid.bands(&spans, lines) {
            // To the left of the turned lines lie the columns of falling number.
            let column_and_row = |cell| [[cell, band], [-1 - band, cell]][turns];
            let is_ours = |cell| (column_and_row(cell).iter().sum::<i32>() & 1) as usize == turns;
            let cells = grid.divide(spans, is_ours);
            islands.extend(cells.map(|(i, spans)| (column_and_row(i), to_and_fro(&spans, lines))));
        }
    }
    islands.sort_unstable_by_key(|&(place, _)| place);
    islands.into_iter().map(|(_, block)| block).collect()
}

/// Scans even lines forwards and odd lines backwards.
fn to_and_fro(spans: &[Span], lines: Lines) -> HatchBlock {
    let mut block = Vec::with_capacity(spans.len());
    for line in spans.chunk_by(|a, b| a.line == b.line) {
        let first = block.len();
        let long_enough = |span: &&Span| span.end_mm - span.start_mm >= SHORTEST_VECTOR_MM;
        block.extend(line.iter().filter(long_enough).map(|&s| lines.segment(s)));
        if line[0].line & 1 == 1 {
            block[first..].as_flattened_mut().reverse();
        }
    }
    block
}

/// Cells of one width that start at the origin, each reaching a little into its neighbours.
#[derive(Clone, Copy)]
struct SeamGrid {
    width_mm: f64,
    reach_mm: f64,
}

impl SeamGrid {
    fn cells_meeting(&self, start_mm: f64, end_mm: f64) -> RangeInclusive<i32> {
        let cell_at = |mm: f64| (mm / self.width_mm).floor() as i32;
        cell_at(start_mm - self.reach_mm)..=cell_at(end_mm + self.reach_mm)
    }

    fn extent_mm(&self, cell: i32) -> [f64; 2] {
        let seam_mm = |cell: i32| f64::from(cell) * self.width_mm;
        [
            seam_mm(cell) - self.reach_mm,
            seam_mm(cell + 1) + self.reach_mm,
        ]
    }

    /// Groups whole lines by the cell that they run through.
    fn bands(self, spans: &[Span], lines: Lines) -> impl Iterator<Item = (i32, &[Span])> {
        let offset_mm = move |span: &Span| lines.offset_mm(span.line);
        let ends = spans.first().zip(spans.last());
        let bands = ends.map(|(first, last)| self.cells_meeting(offset_mm(first), offset_mm(last)));
        bands.into_iter().flatten().map(move |band| {
            let first_from = |mm| spans.partition_point(|span| offset_mm(span) < mm);
            let [start, end] = self.extent_mm(band).map(first_from);
            (band, &spans[start..end])
        })
    }

    /// Cuts spans at the seams, and gives the pieces in each `wanted` cell.
    fn divide(
        self,
        spans: &[Span],
        wanted: impl Fn(i32) -> bool,
    ) -> impl Iterator<Item = (i32, Vec<Span>)> {
        let cells_of = |span: &Span| self.cells_meeting(span.start_mm, span.end_mm);
        let first = spans.iter().map(|span| *cells_of(span).start()).min();
        let first = first.unwrap_or(0);
        let mut cells: Vec<Vec<Span>> = Vec::new();
        for span in spans {
            for cell in cells_of(span).filter(|&cell| wanted(cell)) {
                let index = (cell - first) as usize;
                cells.resize_with(cells.len().max(index + 1), Vec::new);
                let [start_mm, end_mm] = self.extent_mm(cell);
                cells[index].push(Span {
                    line: span.line,
                    start_mm: span.start_mm.max(start_mm),
                    end_mm: span.end_mm.min(end_mm),
                });
            }
        }
        (first..).zip(cells).filter(|(_, spans)| !spans.is_empty())
    }
}

#[cfg(test)]
mod tests;
