//! Connected regions, by run-based labelling with union-find. Diagonal neighbours touch.
//!
//! imageproc's labelling visits every pixel, where this visits every run.

use std::ops::Range;

use super::{Bitmap, Mask, Runs};

/// Some columns of one row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub row: usize,
    pub columns: Range<usize>,
}

/// The columns and rows that hold a region.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Bounds {
    /// The columns, then the rows.
    pub fn axes(&self) -> [&Range<usize>; 2] {
        [&self.columns, &self.rows]
    }

    /// The columns and the rows that lie between two boxes.
    pub fn gap_px(&self, other: &Self) -> [usize; 2] {
        let (ours, theirs) = (self.axes(), other.axes());
        [0, 1].map(|axis| {
            ours[axis]
                .start
                .max(theirs[axis].start)
                .saturating_sub(ours[axis].end.min(theirs[axis].end))
        })
    }
}

/// Some pixels, at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    spans: Vec<Span>,
    area_px: usize,
    bounds: Bounds,
}

impl Region {
    /// `None` if the spans hold no pixel.
    pub fn of_spans(spans: impl IntoIterator<Item = Span>) -> Option<Self> {
        let mut spans = spans.into_iter().filter(|span| !span.columns.is_empty());
        let mut region = Self::starting_with(spans.next()?);
        spans.for_each(|span| region.add(span));
        Some(region)
    }

    fn starting_with(span: Span) -> Self {
        let bounds = Bounds {
            columns: span.columns.clone(),
            rows: span.row..span.row + 1,
        };
        Self {
            area_px: span.columns.len(),
            bounds,
            spans: vec![span],
        }
    }

    fn add(&mut self, span: Span) {
        let Bounds { columns, rows } = &mut self.bounds;
        *columns = columns.start.min(span.columns.start)..columns.end.max(span.columns.end);
        *rows = rows.start.min(span.row)..rows.end.max(span.row + 1);
        self.area_px += span.columns.len();
        self.spans.push(span);
    }

    /// Takes in a region that shares no pixel with this one.
    pub fn absorb(&mut self, other: Self) {
        other.spans.into_iter().for_each(|span| self.add(span));
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// Each `(column, row)`.
    pub fn pixels(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.spans
            .iter()
            .flat_map(|span| span.columns.clone().map(|column| (column, span.row)))
    }

    pub fn area_px(&self) -> usize {
        self.area_px
    }

    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The mean `[column, row]`.
    pub fn centre_px(&self) -> [f64; 2] {
        let sums = self.spans.iter().fold([0.0; 2], |[columns, rows], span| {
            let length = span.columns.len() as f64;
            let middle = (span.columns.start + span.columns.end - 1) as f64 / 2.0;
            [columns + length * middle, rows + length * span.row as f64]
        });
        sums.map(|sum| sum / self.area_px as f64)
    }

    /// How many of its pixels `bitmap` has too.
    pub fn overlap_px(&self, bitmap: &Bitmap) -> usize {
        self.spans
            .iter()
            .map(|span| bitmap.count_in(span.row, span.columns.clone()))
            .sum()
    }

    /// The share of its pixels that `bitmap` has too.
    pub fn share_in(&self, bitmap: &Bitmap) -> f64 {
        self.overlap_px(bitmap) as f64 / self.area_px as f64
    }

    /// Whether it holds `other`, which must lie wholly inside it or wholly outside.
    pub fn contains(&self, other: &Self) -> bool {
        let Span { row, columns } = &other.spans[0];
        self.bounds.gap_px(&other.bounds) == [0, 0]
            && self
                .spans
                .iter()
                .any(|span| span.row == *row && span.columns.contains(&columns.start))
    }

    /// The pixels that pass `keep(column, row)`.
    pub fn filtered(&self, mut keep: impl FnMut(usize, usize) -> bool) -> Option<Self> {
        let mut spans: Vec<Span> = Vec::new();
        for (column, row) in self.pixels().filter(|&(column, row)| keep(column, row)) {
            match spans.last_mut() {
                Some(span) if span.row == row && span.columns.end == column => {
                    span.columns.end += 1
                }
                _ => spans.push(Span {
                    row,
                    columns: column..column + 1,
                }),
            }
        }
        Self::of_spans(spans)
    }

    pub fn paint(&self, bitmap: &mut Bitmap) {
        self.spans
            .iter()
            .for_each(|span| bitmap.fill(span.row, span.columns.clone()));
    }
}

/// The regions of a mask, in reading order. Pixels that touch at a corner are connected.
pub fn regions(mask: &Mask) -> Vec<Region> {
    let mut found: Vec<Region> = Vec::new();
    for (row, run) in numbered_regions(mask).iter() {
        let span = Span {
            row,
            columns: run.columns(),
        };
        match found.get_mut(run.label as usize) {
            Some(region) => region.add(span),
            None => found.push(Region::starting_with(span)),
        }
    }
    found
}

/// Labels each pixel of a mask with the index of its region in [`regions`].
pub fn numbered_regions(mask: &Mask) -> Runs<u32> {
    // Each run points to an earlier run of its region, or to itself.
    let mut parents: Vec<usize> = Vec::new();
    for row in 0..mask.height() {
        let above = if row == 0 { &[] } else { mask.row(row - 1) };
        let above_start = parents.len() - above.len();
        let mut first_touching = 0;
        for run in mask.row(row) {
            let index = parents.len();
            parents.push(index);
            while above
                .get(first_touching)
                .is_some_and(|other| other.end < run.start)
            {
                first_touching += 1;
            }
            for other in
                (first_touching..above.len()).take_while(|&other| above[other].start <= run.end)
            {
                let (ours, theirs) = (
                    root(&mut parents, index),
                    root(&mut parents, above_start + other),
                );
                parents[ours.max(theirs)] = ours.min(theirs);
            }
        }
    }
    let mut numbers: Vec<u32> = Vec::with_capacity(parents.len());
    let mut count = 0;
    mask.relabel(|()| {
        let number = numbers
            .get(parents[numbers.len()])
            .copied()
            .unwrap_or(count);
        count += u32::from(number == count);
        numbers.push(number);
        Some(number)
    })
}

fn root(parents: &mut [usize], mut index: usize) -> usize {
    while parents[index] != index {
        parents[index] = parents[parents[index]];
        index = parents[index];
    }
    index
}

#[cfg(test)]
mod tests {
    use imageproc::region_labelling::{Connectivity, connected_components};

    use super::*;

    #[test]
    fn regions_agree_with_imageproc() {
        let mut rng = fastrand::Rng::with_seed(4);
        for density in [2, 4, 5, 7] {
            let mask = Mask::from_fn(70, 50, |_, _| (rng.u8(..10) < density).then_some(()));
            let labels = connected_components(
                &Bitmap::of_mask(&mask).to_image(),
                Connectivity::Eight,
                image::Luma([0]),
            );
            let found = regions(&mask);
            assert_eq!(found.len() as u32, *labels.iter().max().unwrap());
            for region in found {
                let mut its_labels = region
                    .pixels()
                    .map(|(x, y)| labels[(x as u32, y as u32)][0]);
                let label = its_labels.next().unwrap();
                assert!(its_labels.all(|other| other == label));
            }
        }
    }

    #[test]
    fn a_region_knows_its_place() {
        let mask = Mask::from_fn(9, 9, |x, y| {
            ((2..6).contains(&x) && (3..5).contains(&y)).then_some(())
        });
        let region = &regions(&mask)[0];
        assert_eq!((region.area_px(), region.centre_px()), (8, [3.5, 3.5]));
        assert_eq!(
            region.bounds(),
            &Bounds {
                columns: 2..6,
                rows: 3..5
            }
        );
    }
}
