//! Areas of the bed as polygons, with true offsets and set operations.
//!
//! `i_overlay` does the polygon clipping and offsetting. Moving corners along their normals would be
//! simpler, but it turns a neck inside out where a true offset parts it.

use glam::DVec2;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;
use i_overlay::mesh::float::outline::offset::OutlineOffset;
use i_overlay::mesh::float::style::{LineJoin, OutlineStyle};

pub use crate::geometry::Ring;
use crate::geometry::{Rect, Section, enclosed_area_mm2, ring_edges};

/// A straight line from its first point to its second, in millimetres.
pub type Segment = [DVec2; 2];

/// The turn that one chord of a rounded corner spans. It strays from the arc by 0.5% of the offset.
const CHORD_RAD: f64 = 0.2;

/// A corner that stands out by less is rounding, in a model's file or in the polygon arithmetic.
const HAIRLINE_MM: f64 = 2e-5;

/// A set of connected shapes. Each is an anticlockwise ring and then its clockwise holes, and no
/// two rings cross.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Region(Vec<Vec<Ring>>);

impl Region {
    /// Everything that `rings` wind around. They may cross and overlap.
    pub fn new(rings: &[Ring]) -> Self {
        rings.simplify_shape(FillRule::NonZero).into()
    }

    pub fn union_of<'a>(regions: impl IntoIterator<Item = &'a Self>) -> Self {
        let rings = regions.into_iter().flat_map(Self::rings);
        Self::new(&rings.cloned().collect::<Vec<_>>())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn shapes(&self) -> &[Vec<Ring>] {
        &self.0
    }

    /// Each connected shape as a region of its own.
    pub fn into_shapes(self) -> impl Iterator<Item = Self> {
        self.0.into_iter().map(|shape| Self(vec![shape]))
    }

    pub fn rings(&self) -> impl Iterator<Item = &Ring> {
        self.0.iter().flatten()
    }

    pub fn edges(&self) -> impl Iterator<Item = Segment> {
        self.rings().flat_map(|ring| ring_edges(ring))
    }

    pub fn area_mm2(&self) -> f64 {
        enclosed_area_mm2(self.edges())
    }

    pub fn perimeter_mm(&self) -> f64 {
        self.edges().map(|[a, b]| a.distance(b)).sum()
    }

    pub fn corners(&self) -> impl Iterator<Item = DVec2> {
        self.rings().flatten().map(|&point| point.into())
    }

    pub fn bounds(&self) -> Rect {
        Rect::of(self.corners())
    }

    /// Everything within `distance_mm` of the region.
    pub fn grown(&self, distance_mm: f64) -> Self {
        if distance_mm == 0.0 {
            return self.clone();
        }
        let style = OutlineStyle::new(distance_mm).line_join(LineJoin::Round(CHORD_RAD));
        self.0.outline(&style).into()
    }

    /// Everything at least `distance_mm` inside the region.
    pub fn shrunk(&self, distance_mm: f64) -> Self {
        self.grown(-distance_mm)
    }

    pub fn within(&self, other: &Self) -> Self {
        self.combine(other, OverlayRule::Intersect)
    }

    pub fn without(&self, other: &Self) -> Self {
        self.combine(other, OverlayRule::Difference)
    }

    fn combine(&self, other: &Self, rule: OverlayRule) -> Self {
        self.0.overlay(&other.0, rule, FillRule::NonZero).into()
    }
}

impl From<Section> for Region {
    fn from(mut section: Section) -> Self {
        section.retain_mut(|shape| {
            shape.iter_mut().for_each(drop_hairlines);
            let has_area = shape[0].len() >= 3;
            shape.retain(|ring| ring.len() >= 3);
            has_area
        });
        Self(section)
    }
}

/// Drops the corners that enclose nothing: those all but in line with their neighbours, and the
/// tips of spikes. A mesh's flat faces give many of the first kind, and offsetting can turn one into
/// a spike that reaches back to the outline, which the beam would then scan.
fn drop_hairlines(ring: &mut Ring) {
    let is_hairline = |corners: [[f64; 2]; 3]| {
        let [a, b, c] = corners.map(DVec2::from);
        let longest = [b - a, c - b, a - c].map(DVec2::length_squared);
        let longest = longest.into_iter().fold(0.0, f64::max);
        (b - a).perp_dot(c - b).powi(2) <= longest * HAIRLINE_MM.powi(2)
    };
    // The ring is turned between the passes, so that the corners at its ends get their turn.
    for _ in 0..2 {
        let mut kept: Ring = Vec::with_capacity(ring.len());
        for &corner in ring.iter() {
            while let [.., a, b] = kept[..]
                && is_hairline([a, b, corner])
            {
                kept.pop();
            }
            kept.push(corner);
        }
        *ring = kept;
        let half = ring.len() / 2;
        ring.rotate_left(half);
    }
}

/// The distance from `point` to the nearest point of a segment.
pub fn distance_to(point: DVec2, [a, b]: Segment) -> f64 {
    let along = (point - a).dot(b - a) / (b - a).length_squared().max(f64::MIN_POSITIVE);
    point.distance(a.lerp(b, along.clamp(0.0, 1.0)))
}

#[cfg(test)]
impl Region {
    pub fn rectangle(box_mm: [f64; 4]) -> Self {
        Self::new(&[Rect::from_box(box_mm).ring()])
    }

    /// Jagged stars with a star cut out: holes, slivers and sharp corners, within 20 mm of 0.
    pub fn random(rng: &mut fastrand::Rng) -> Self {
        let mut star = |reach_mm: f64| {
            let centre = DVec2::new(rng.f64() - 0.5, rng.f64() - 0.5) * 12.0;
            let count = rng.u32(5..30);
            let corner = |index| {
                let angle = std::f64::consts::TAU * f64::from(index) / f64::from(count);
                (centre + DVec2::from_angle(angle) * reach_mm * (0.4 + 0.6 * rng.f64())).into()
            };
            (0..count).map(corner).collect::<Ring>()
        };
        Self::new(&[star(12.0), star(8.0)]).without(&Self::new(&[star(4.0)]))
    }

    /// How far `point` is inside the outline, found the slow way; negative outside.
    pub fn depth_of(&self, point: DVec2) -> f64 {
        let crosses = |&[a, b]: &Segment| {
            (a.y > point.y) != (b.y > point.y)
                && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
        };
        let distances = self.edges().map(|edge| distance_to(point, edge));
        let distance = distances.fold(f64::INFINITY, f64::min);
        match self.edges().filter(crosses).count() % 2 {
            1 => distance,
            _ => -distance,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_outline_keeps_its_distance_everywhere() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let (region, inset_mm) = (Region::random(&mut rng), rng.f64() * 4.0 - 1.0);
            for [a, b] in region.shrunk(inset_mm).edges() {
                for depth_mm in [region.depth_of(a), region.depth_of(a.midpoint(b))] {
                    assert!((depth_mm - inset_mm).abs() < 0.006 * inset_mm.abs() + 1e-4);
                }
            }
        }
    }

    #[test]
    fn corners_that_are_all_but_in_line_leave_no_spike_in_an_offset() {
        // A faceted cylinder, cut through the diagonal of each facet, in a file's precision.
        let corner = |index: u32| DVec2::from_angle(f64::from(index) * 0.1) * 50.0;
        let facet = |index| [corner(index), corner(index).lerp(corner(index + 1), 0.3)];
        let rounded = |point: DVec2| point.as_vec2().as_dvec2().into();
        let disc = Region::new(&[(0..62).flat_map(facet).map(rounded).collect()]);
        for inset_mm in [0.01, 0.05, 0.15, 0.25] {
            for corner in disc.shrunk(inset_mm).corners() {
                assert!((disc.depth_of(corner) - inset_mm).abs() < 1e-4);
            }
        }
    }

    #[test]
    fn shrinking_parts_a_neck_and_never_turns_a_shape_inside_out() {
        let parts =
            [[0., 0., 4., 4.], [4., 1.8, 6., 2.2], [6., 0., 10., 4.]].map(Region::rectangle);
        let dumbbell = Region::union_of(&parts);
        let shapes = [0.1, 0.5, 2.5, 50.0].map(|mm| dumbbell.shrunk(mm).shapes().len());
        assert_eq!(shapes, [1, 2, 0, 0]);
    }

    #[test]
    fn holes_count_against_the_area_and_towards_the_perimeter() {
        let frame =
            Region::rectangle([0., 0., 4., 4.]).without(&Region::rectangle([1., 1., 3., 3.]));
        assert_eq!((frame.area_mm2(), frame.perimeter_mm()), (12.0, 24.0));
    }

    #[test]
    fn nothing_stays_nothing() {
        let nothing = Region::new(&[]);
        assert!(nothing.grown(1.0).within(&nothing).is_empty());
        assert!(Region::new(&[vec![[1.0, 1.0]; 3]]).is_empty());
    }
}
