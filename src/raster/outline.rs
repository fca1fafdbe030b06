//! An even sample of the points on a bitmap's outline: stratified sampling of its crack edges.
//!
//! imageproc's border following visits every pixel to put the points in order, which is not needed
//! here, and it gives no normals.

use glam::Vec2;

use super::Bitmap;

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
        let stride = self.stride();
        let mut cracks = Vec::new();
        for (row, words) in self.words.chunks_exact(stride).enumerate() {
            let below = self
                .words
                .get((row + 1) * stride..(row + 2) * stride)
                .unwrap_or(words);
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

    /// The normal points away from the centre of the set's pixels nearby, if they have one.
    fn edge_point(&self, crack: Crack, stands_for_px: f32) -> Option<EdgePoint> {
        const RADIUS_PX: f32 = 2.9;
        let first = [usize::from(crack.column), usize::from(crack.row)];
        let step = if crack.is_downward { [0, 1] } else { [1, 0] };
        let half_step = Vec2::new(step[0] as f32, step[1] as f32) / 2.0;
        let mut inward = Vec2::ZERO;
        for down in -2..=2 + step[1] as isize {
            let row = first[1].saturating_add_signed(down).min(self.height() - 1);
            for across in -2..=2 + step[0] as isize {
                let column = first[0].saturating_add_signed(across).min(self.width() - 1);
                let offset = Vec2::new(across as f32, down as f32) - half_step;
                let weight = (RADIUS_PX * RADIUS_PX - offset.length_squared()).max(0.0);
                inward += offset * weight * f32::from(u8::from(self.get(column, row)));
            }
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
