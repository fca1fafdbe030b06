//! Fills sections straight into runs: a scan-line fill by winding number, at pixel centres.
//!
//! imageproc's and other libraries' fillers paint the outline too, which makes a fine lattice a fifth
//! too large, and they take time in proportion to the area.

use glam::DVec2;

use super::{PartId, ReferenceLayer};
use crate::geometry::Edge;
use crate::raster::Grid;

/// Where an edge passes a row of pixel centres.
#[derive(Clone, Copy, Default)]
struct Crossing {
    row: u16,
    /// The first pixel on or to the right of the edge.
    column: u16,
    part: PartId,
    /// What passing the edge adds to the part's winding number.
    turn: i16,
}

/// Collects the edges of one layer.
pub struct Fill {
    width: usize,
    height: usize,
    first_centre_mm: DVec2,
    px_per_mm: DVec2,
    crossings: Vec<Crossing>,
}

impl Fill {
    pub fn new(grid: &Grid) -> Self {
        let [width_mm, height_mm] = grid.pixel_mm();
        Self {
            width: grid.width,
            height: grid.height,
            first_centre_mm: grid.mm_of([0.0, 0.0]).into(),
            px_per_mm: DVec2::new(width_mm, -height_mm).recip(),
            crossings: Vec::new(),
        }
    }

    /// An edge takes the row through its upper end and not the one through its lower end, so every
    /// row meets a closed loop an even number of times, and none has to be dropped.
    #[inline]
    pub fn add(&mut self, part: PartId, edge: Edge) {
        let in_px = |point| (point - self.first_centre_mm) * self.px_per_mm;
        let (from, to): (DVec2, DVec2) = (in_px(edge[0]), in_px(edge[1]));
        let (upper, lower, turn) = match from.y < to.y {
            true => (from, to, 1),
            false => (to, from, -1),
        };
        let rows = next_centre(upper.y, self.height)..next_centre(lower.y, self.height);
        let slope = (lower.x - upper.x) / (lower.y - upper.y);
        self.crossings.extend(rows.map(|row| Crossing {
            row,
            column: next_centre(upper.x + (f64::from(row) - upper.y) * slope, self.width),
            part,
            turn,
        }));
    }

    /// Where parts overlap, the one of lowest `rank` takes the pixel.
    pub fn finish<R: Ord>(self, rank: impl Fn(PartId) -> R) -> ReferenceLayer {
        self.finish_with(|_, parts| parts.iter().copied().min_by_key(|&part| rank(part)))
    }

    /// Labels each stretch of a row by its length in pixels and the parts that cover it.
    pub fn finish_with(
        mut self,
        mut label: impl FnMut(usize, &[PartId]) -> Option<PartId>,
    ) -> ReferenceLayer {
        let mut by_column = vec![Crossing::default(); self.crossings.len()];
        counting_sort(&self.crossings, &mut by_column, self.width, |c| c.column);
        let row_ends = counting_sort(&by_column, &mut self.crossings, self.height, |c| c.row);

        let mut within = Within::default();
        let mut row_start = 0;
        ReferenceLayer::from_rows(self.width, self.height, |row, runs| {
            let mut start = 0;
            for crossing in &self.crossings[row_start..row_ends[row]] {
                let end = usize::from(crossing.column);
                if start < end
                    && let Some(part) = label(end - start, &within.parts)
                {
                    runs.push(start..end, part);
                }
                start = end;
                within.cross(crossing);
            }
            row_start = row_ends[row];
        })
    }
}

/// The parts that a sweep along a row is in. A crossing takes the same time however many they are.
#[derive(Default)]
struct Within {
    /// In no order.
    parts: Vec<PartId>,
    /// By id: the part's winding number, and its index in `parts` while that is not zero.
    states: Vec<(i32, usize)>,
}

impl Within {
    #[inline]
    fn cross(&mut self, &Crossing { part, turn, .. }: &Crossing) {
        let id = usize::from(part);
        if id >= self.states.len() {
            self.states.resize(id + 1, (0, 0));
        }
        let (winding, index) = &mut self.states[id];
        if *winding == 0 {
            *index = self.parts.len();
            self.parts.push(part);
        }
        *winding += i32::from(turn);
        if let (0, index) = (*winding, *index) {
            self.parts.swap_remove(index);
            if let Some(&moved) = self.parts.get(index) {
                self.states[usize::from(moved)].1 = index;
            }
        }
    }
}

/// The first pixel centre at or after `at_px`, from 0 to `count`.
#[inline]
fn next_centre(at_px: f64, count: usize) -> u16 {
    // A cast rounds down in one instruction, where `ceil` is a call on baseline x86-64.
    let count = count as u16;
    count - ((f64::from(count) - at_px) as u16).min(count)
}

/// A stable sort by a key of at most `highest`. Returns where each key's crossings end.
fn counting_sort(
    unsorted: &[Crossing],
    sorted: &mut [Crossing],
    highest: usize,
    key: impl Fn(&Crossing) -> u16,
) -> Vec<usize> {
    let mut places = vec![0; highest + 1];
    for crossing in unsorted {
        places[usize::from(key(crossing))] += 1;
    }
    let mut total = 0;
    for place in &mut places {
        total += std::mem::replace(place, total);
    }
    for crossing in unsorted {
        let place = &mut places[usize::from(key(crossing))];
        sorted[*place] = *crossing;
        *place += 1;
    }
    places
}

#[cfg(test)]
mod tests {
    use image::Luma;
    use imageproc::drawing::{draw_hollow_polygon_mut, draw_polygon_mut};
    use imageproc::point::Point;

    use super::*;
    use crate::geometry::ring_edges;

    fn add_box(fill: &mut Fill, part: PartId, [x0, y0, x1, y1]: [f64; 4]) {
        for edge in ring_edges(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]]) {
            fill.add(part, edge);
        }
    }

    #[test]
    fn boxes_that_meet_on_pixel_centres_share_them_without_a_gap() {
        let mut fill = Fill::new(&Grid::new([0.0, 0.0, 4.0, 3.0], [4, 3]).unwrap());
        add_box(&mut fill, 0, [-9.0, 0.5, 1.5, 2.5]);
        add_box(&mut fill, 1, [1.5, 0.5, 1e6, 2.5]);
        let image = fill.finish(|part| part).to_bytes(|part| part as u8 + 1);
        assert_eq!(image, [1, 2, 2, 2, 1, 2, 2, 2, 0, 0, 0, 0]);
    }

    #[test]
    fn the_lowest_rank_takes_an_overlap() {
        let mut fill = Fill::new(&Grid::new([0.0, 0.0, 5.0, 1.0], [5, 1]).unwrap());
        add_box(&mut fill, 0, [0.0, 0.0, 4.0, 1.0]);
        add_box(&mut fill, 1, [1.0, 0.0, 3.0, 1.0]);
        let image = fill.finish(std::cmp::Reverse);
        assert_eq!(image.to_bytes(|part| part as u8 + 1), [1, 2, 2, 1, 0]);
    }

    #[test]
    fn a_polygon_agrees_with_imageproc_but_for_its_outline() {
        let corners = [[3, 2], [36, 8], [20, 14], [30, 27], [5, 22]];
        let grid = Grid::new([0.0, 0.0, 40.0, 30.0], [40, 30]).unwrap();
        let mut fill = Fill::new(&grid);
        let ring = corners.map(|px| grid.mm_of(px.map(f64::from)));
        ring_edges(&ring).for_each(|edge| fill.add(0, edge));
        let ours = fill.finish(|part| part).to_bytes(|_| 1);

        let mut theirs = image::GrayImage::new(40, 30);
        draw_polygon_mut(
            &mut theirs,
            &corners.map(|[x, y]| Point::new(x, y)),
            Luma([1]),
        );
        let outline = corners.map(|[x, y]| Point::new(x as f32, y as f32));
        draw_hollow_polygon_mut(&mut theirs, &outline, Luma([2]));
        let mut pairs = ours.iter().zip(theirs.iter());
        assert!(pairs.all(|(ours, &theirs)| theirs == 2 || *ours == theirs));
    }
}
