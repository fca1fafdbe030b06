//! Images in run-length encoding, so that work follows the outline's length and not the area.

use std::ops::Range;

/// The columns `start..end` of one row, all with one label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run<L = ()> {
    pub start: u16,
    pub end: u16,
    pub label: L,
}

impl<L> Run<L> {
    pub fn columns(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    pub fn length_px(&self) -> usize {
        usize::from(self.end - self.start)
    }
}

/// A labelled image. Each row's runs are in order and do not overlap; the rest is background.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runs<L> {
    width: usize,
    /// Where each row starts in `runs`, and last where the final row ends.
    row_starts: Vec<u32>,
    runs: Vec<Run<L>>,
}

impl<L: Copy + PartialEq> Runs<L> {
    /// An image that is all background.
    pub fn empty(width: usize, height: usize) -> Self {
        Self {
            width,
            row_starts: vec![0; height + 1],
            runs: Vec::new(),
        }
    }

    /// Builds an image from the top, calling `fill` once for each row.
    pub fn from_rows(
        width: usize,
        height: usize,
        mut fill: impl FnMut(usize, &mut RunsBuilder<L>),
    ) -> Self {
        let mut builder = RunsBuilder::new(width);
        for row in 0..height {
            fill(row, &mut builder);
            builder.end_row();
        }
        builder.finish()
    }

    /// Builds an image from the label at each `(column, row)`; `None` is background.
    pub fn from_fn(
        width: usize,
        height: usize,
        mut label_at: impl FnMut(usize, usize) -> Option<L>,
    ) -> Self {
        Self::from_rows(width, height, |row, out| {
            for column in 0..width {
                if let Some(label) = label_at(column, row) {
                    out.push(column..column + 1, label);
                }
            }
        })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.row_starts.len() - 1
    }

    pub fn row(&self, row: usize) -> &[Run<L>] {
        &self.runs[self.row_starts[row] as usize..self.row_starts[row + 1] as usize]
    }

    /// Every run with its row, in reading order.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Run<L>)> + '_ {
        (0..self.height()).flat_map(|row| self.row(row).iter().map(move |&run| (row, run)))
    }

    /// The label of a pixel, or `None` for background.
    pub fn at(&self, column: usize, row: usize) -> Option<L> {
        let runs = self.row(row);
        let run = runs.get(runs.partition_point(|run| usize::from(run.end) <= column))?;
        (usize::from(run.start) <= column).then_some(run.label)
    }

    /// The runs of a row that have a pixel in `columns`.
    pub fn overlapping(&self, row: usize, columns: &Range<usize>) -> &[Run<L>] {
        let runs = self.row(row);
        let runs = &runs[runs.partition_point(|run| usize::from(run.end) <= columns.start)..];
        &runs[..runs.partition_point(|run| usize::from(run.start) < columns.end)]
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn area_px(&self) -> usize {
        self.runs.iter().map(Run::length_px).sum()
    }

    /// Gives each run a new label, or drops it.
    pub fn relabel<M: Copy + PartialEq>(
        &self,
        mut label_for: impl FnMut(L) -> Option<M>,
    ) -> Runs<M> {
        Runs::from_rows(self.width, self.height(), |row, out| {
            for run in self.row(row) {
                if let Some(label) = label_for(run.label) {
                    out.push(run.columns(), label);
                }
            }
        })
    }

    /// One byte a pixel, row after row, with 0 for background.
    pub fn to_bytes(&self, byte_for: impl Fn(L) -> u8) -> Vec<u8> {
        let mut bytes = vec![0; self.width * self.height()];
        for (row, run) in self.iter() {
            bytes[row * self.width..][run.columns()].fill(byte_for(run.label));
        }
        bytes
    }
}

/// Collects runs from left to right and from top to bottom.
#[derive(Debug)]
pub struct RunsBuilder<L>(Runs<L>);

impl<L: Copy + PartialEq> RunsBuilder<L> {
    pub fn new(width: usize) -> Self {
        Self(Runs::empty(width, 0))
    }

    /// Adds a run to the current row. Columns that are taken or past the edge are left out.
    pub fn push(&mut self, columns: Range<usize>, label: L) {
        let image = &mut self.0;
        let row_start = image.row_starts[image.row_starts.len() - 1] as usize;
        let previous = image.runs[row_start..].last_mut();
        let start = columns
            .start
            .max(previous.as_ref().map_or(0, |run| run.end.into()));
        let end = columns.end.min(image.width);
        if start >= end {
            return;
        }
        let (start, end) = (start as u16, end as u16);
        match previous {
            Some(run) if run.end == start && run.label == label => run.end = end,
            _ => image.runs.push(Run { start, end, label }),
        }
    }

    pub fn end_row(&mut self) {
        self.0.row_starts.push(self.0.runs.len() as u32);
    }

    /// The image of the rows that were ended.
    pub fn finish(self) -> Runs<L> {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn touching_runs_join_and_the_first_label_keeps_a_contested_pixel() {
        let image = Runs::from_rows(8, 1, |_, out| {
            out.push(1..2, 7);
            out.push(2..4, 7);
            out.push(3..20, 9);
        });
        assert_eq!(image.row(0).len(), 2);
        assert_eq!(image.to_bytes(|label| label), [0, 7, 7, 7, 9, 9, 9, 9]);
        assert_eq!(
            (image.at(0, 0), image.at(3, 0), image.at(4, 0)),
            (None, Some(7), Some(9))
        );
    }
}
