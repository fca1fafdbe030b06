//! An even sample of the points on a bitmap's outline: stratified sampling of its crack edges.
//!
//! imageproc's border following visits every pixel to put the points in order, which is not needed
//! here, and it gives no normals.

use std::sync::LazyLock;

use glam::Vec2;

use super::Bitmap;

/// A normal is taken from the pixels within this radius, each weighted by its nearness.
const RADIUS_PX: f32 = 2.9;
/// The square that holds them, and how far before the crack's first pixel it begins.
const WINDOW_PX: usize = 6;
const BEFORE_PX: usize = 2;

/// What each row of that square adds to the normal, for each pattern of its bits: at a crack to
/// the right, and at one below.
static ROW_MOMENTS: LazyLock<[[[Vec2; 1 << WINDOW_PX]; WINDOW_PX]; 2]> = LazyLock::new(|| {
    let moment = |step: Vec2, down: usize, bits: usize| {
        let moments = (0..WINDOW_PX)
            .filter(|across| bits >> across & 1 == 1)
            .map(|across| {
                let offset = Vec2::new(across as f32, down as f32) - BEFORE_PX as f32 - step / 2.0;
                offset * (RADIUS_PX * RADIUS_PX - offset.length_squared()).max(0.0)
            });
        moments.sum()
    };
    [Vec2::X, Vec2::Y].map(|step| {
        std::array::from_fn(|down| std::array::from_fn(|bits| moment(step, down, bits)))
    })
});

/// A point on an outline, half way between a pixel of the set and one outside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EdgePoint {
    /// `(column, row)`
    pub at: Vec2,
    /// The unit normal that leaves the set.
    pub outward: Vec2,
    /// The pixel on the inner side.
    pub inner_px: [usize; 2],
    /// The length of outline that this point was chosen from.
    pub stands_for_px: f32,
}

impl EdgePoint {
    /// The point at a distance outside the edge, or inside it if that is negative.
    #[inline]
    pub fn beyond(&self, distance_px: f32) -> Vec2 {
        self.at + self.outward * distance_px
    }
}

impl Bitmap {
    /// At most `most` points of the outline, in reading order. The image's border is no outline.
    pub fn outline(&self, most: usize) -> Vec<EdgePoint> {
        let cracks = self.cracks();
        if cracks.len() <= most {
            return cracks
                .iter()
                .filter_map(|&crack| self.edge_point(crack, 1.0))
                .collect();
        }
        // A fixed stride could fall in step with a lattice, and see only its left sides.
        let mut rng = fastrand::Rng::with_seed(0);
        let spacing_px = cracks.len() as f32 / most as f32;
        let start_of = |share: usize| share * cracks.len() / most;
        (0..most)
            .filter_map(|share| {
                self.edge_point(
                    cracks[rng.usize(start_of(share)..start_of(share + 1))],
                    spacing_px,
                )
            })
            .collect()
    }

    /// Every pair of neighbours of which one is in the set.
    fn cracks(&self) -> Vec<Crack> {
        let mut cracks = Vec::new();
        for row in 0..self.height() {
            let (words, below) = (self.row(row), self.row((row + 1).min(self.height() - 1)));
            for (index, (&word, &below)) in words.iter().zip(below).enumerate() {
                let right = word >> 1 | words.get(index + 1).map_or(0, |next| next << 63);
                for (mut changes, is_downward) in [(word ^ right, false), (word ^ below, true)] {
                    while changes != 0 {
                        let column = index * 64 + changes.trailing_zeros() as usize;
                        changes &= changes - 1;
                        if is_downward || column + 1 < self.width() {
                            cracks.push(Crack {
                                column: column as u16,
                                row: row as u16,
                                is_downward,
                            });
                        }
                    }
                }
            }
        }
        cracks
    }

    /// The bits of a row about a column. The border repeats.
    fn window(&self, column: usize, row: usize) -> usize {
        match column.checked_sub(BEFORE_PX) {
            Some(left) if left % 64 + WINDOW_PX <= 64 && left + WINDOW_PX <= self.width() => {
                (self.row(row)[left / 64] >> (left % 64)) as usize % (1 << WINDOW_PX)
            }
            _ => (column..column + WINDOW_PX).rfold(0, |bits, column| {
                let column = column.saturating_sub(BEFORE_PX).min(self.width() - 1);
                bits << 1 | usize::from(self.get(column, row))
            }),
        }
    }

    /// The normal points away from the centre of the set's pixels nearby, if they have one.
    fn edge_point(&self, crack: Crack, stands_for_px: f32) -> Option<EdgePoint> {
        let first = [usize::from(crack.column), usize::from(crack.row)];
        let step = if crack.is_downward { [0, 1] } else { [1, 0] };
        let half_step = Vec2::new(step[0] as f32, step[1] as f32) / 2.0;
        let mut inward = Vec2::ZERO;
        for (down, moments) in ROW_MOMENTS[usize::from(crack.is_downward)]
            .iter()
            .enumerate()
        {
            let row = (first[1] + down)
                .saturating_sub(BEFORE_PX)
                .min(self.height() - 1);
            inward += moments[self.window(first[0], row)];
        }
        let inner_px = if self.get(first[0], first[1]) {
            first
        } else {
            [first[0] + step[0], first[1] + step[1]]
        };
        let at = Vec2::new(first[0] as f32, first[1] as f32) + half_step;
        (inward.length_squared() > 1.0).then(|| EdgePoint {
            at,
            outward: -inward.normalize(),
            inner_px,
            stands_for_px,
        })
    }
}

/// The boundary between a pixel and the one to its right, or the one below it.
#[derive(Clone, Copy)]
struct Crack {
    column: u16,
    row: u16,
    is_downward: bool,
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::raster::Mask;

    #[test]
    fn points_lie_on_a_circle_and_face_away_from_its_centre() {
        let centre = Vec2::new(60.3, 40.0);
        let disc = Mask::from_fn(128, 80, |x, y| {
            (Vec2::new(x as f32, y as f32).distance(centre) < 30.0).then_some(())
        });
        let points = Bitmap::of_mask(&disc).outline(100);
        assert_eq!(points.len(), 100);
        for point in points {
            assert!((point.at.distance(centre) - 30.0).abs() <= 0.5);
            assert!(point.outward.dot((point.at - centre).normalize()) > 0.96);
            assert!(disc.at(point.inner_px[0], point.inner_px[1]).is_some());
        }
    }

    #[test]
    fn a_full_image_has_no_outline() {
        assert_eq!(Bitmap::empty(64, 9).inverted().outline(100), []);
    }

    #[test]
    fn the_inner_pixels_are_imageprocs_contours() {
        let ring = Mask::from_fn(80, 70, |x, y| {
            let radius = Vec2::new(x as f32 - 40.3, y as f32 - 35.0).length();
            (12.0..30.0).contains(&radius).then_some(())
        });
        let ring = Bitmap::of_mask(&ring);
        let contours = imageproc::contours::find_contours::<usize>(&ring.to_image());
        let theirs = contours.iter().flat_map(|contour| &contour.points);
        let ours = ring.outline(usize::MAX);
        assert_eq!(
            BTreeSet::from_iter(ours.iter().map(|point| point.inner_px)),
            BTreeSet::from_iter(theirs.map(|point| [point.x, point.y]))
        );
    }
}
