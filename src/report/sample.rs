//! A sample of a build for the map and the preview: a bounded number of its deviation images,
//! each standing for a slab of layers.

use std::ops::Range;

use super::Record;
use super::pixels::pixels_within;
use super::totals::{BuildTotals, LayerEntry};
use crate::gauge::{Deviation, DeviationImage, Finding, FindingKind, Verdict};
use crate::raster::{Grid, Mask, Runs};

const MAX_SLABS: usize = 160;

/// Consecutive layers, shown by the one that deviates most.
pub struct Slab {
    /// Its bottom and top.
    pub span_mm: [f64; 2],
    /// The parts. Where the layer is unknown, they go on as in the slab below.
    pub body: Mask,
    /// What is missing or excess, with a square for each region of a track that peaks in another of its layers.
    pub defects: DeviationImage,
}

/// From the bottom up, with no gap between one and the next.
pub fn slabs(record: &Record, totals: &BuildTotals) -> anyhow::Result<Vec<Slab>> {
    let grid = record.build.grid();
    let mut slabs: Vec<Slab> = Vec::new();
    for layers in totals
        .layers
        .chunks(totals.layers.len().div_ceil(MAX_SLABS).max(1))
    {
        let numbers = layers[0].slot.layer..=layers[layers.len() - 1].slot.layer;
        let shown = most_deviating(layers).slot;
        let image = record.deviation(shown)?.unwrap_or_else(|| record.no_data());
        let mut slab = Slab {
            span_mm: record.span_mm(&numbers),
            body: body(&image, slabs.last()),
            defects: image.relabel(|state| {
                matches!(state, Deviation::Missing | Deviation::Excess).then_some(state)
            }),
        };
        let peaks = totals.tracks.values().map(|track| &track.peak);
        let hidden = peaks.filter(|peak| peak.slot != shown && numbers.contains(&peak.slot.layer));
        let squares = squares(hidden.flat_map(|peak| &peak.regions), &grid);
        slab.defects = slab.defects.combine(&squares, Option::or);
        if let Some(below) = slabs.last() {
            slab.span_mm[0] = below.span_mm[1];
        }
        slabs.push(slab);
    }
    Ok(slabs)
}

/// The columns and rows that hold everything in the slabs; the whole grid if they are empty.
pub fn extent_px(slabs: &[Slab], grid: &Grid) -> [Range<usize>; 2] {
    let boxes = slabs.iter().flat_map(|slab| {
        let body = slab
            .body
            .iter()
            .map(|(row, run)| [run.columns(), row..row + 1]);
        body.chain(
            slab.defects
                .iter()
                .map(|(row, run)| [run.columns(), row..row + 1]),
        )
    });
    boxes
        .reduce(|a, b| {
            [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end))
        })
        .unwrap_or([0..grid.width, 0..grid.height])
}

/// Any number of boxes, each columns and rows with a label, as one image.
pub fn paint<L: Copy + PartialEq>(
    [width, height]: [usize; 2],
    boxes: impl Iterator<Item = ([Range<usize>; 2], L)>,
) -> Runs<L> {
    let mut spans = vec![Vec::new(); height];
    for ([columns, rows], label) in boxes {
        rows.for_each(|row| spans[row].push((columns.clone(), label)));
    }
    Runs::from_rows(width, height, |row, out| {
        spans[row].sort_by_key(|(columns, _)| columns.start);
        spans[row]
            .drain(..)
            .for_each(|(columns, label)| out.push(columns, label));
    })
}

/// An `unknown` layer only if all are, and the middle one unless another deviates more.
fn most_deviating(layers: &[LayerEntry]) -> &LayerEntry {
    let rank = |entry: &LayerEntry| (entry.verdict != Verdict::Unknown, entry.deviation_mm2);
    let better = |best, entry| {
        if rank(entry) > rank(best) {
            entry
        } else {
            best
        }
    };
    layers.iter().fold(&layers[layers.len() / 2], better)
}

fn body(image: &DeviationImage, below: Option<&Slab>) -> Mask {
    let nothing = Mask::empty(image.width(), image.height());
    image.combine(
        below.map_or(&nothing, |slab| &slab.body),
        |state, below| match state? {
            Deviation::Solid | Deviation::Missing | Deviation::Tolerated => Some(()),
            Deviation::NoData => below,
            Deviation::Excess => None,
        },
    )
}

/// A square of each finding's area at its centre, two pixels wide at least.
fn squares<'a>(findings: impl Iterator<Item = &'a Finding>, grid: &Grid) -> DeviationImage {
    let square = |finding: &Finding| {
        let [dx, dy] = grid
            .pixel_mm()
            .map(|pixel_mm| pixel_mm.max(finding.area_mm2.sqrt() / 2.0));
        let [x, y] = finding.centre_mm;
        let state = match finding.kind {
            FindingKind::Missing => Deviation::Missing,
            FindingKind::Excess => Deviation::Excess,
        };
        (pixels_within(grid, [x - dx, y - dy, x + dx, y + dy]), state)
    };
    paint([grid.width, grid.height], findings.map(square))
}
