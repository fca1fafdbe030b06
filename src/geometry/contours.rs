//! The closed contours of one part in one layer, as slice files give them.
//!
//! Overlaps are resolved by polygon clipping with a winding rule, in `i_overlay`. Where no rule will do,
//! holes are matched to their outlines by point-in-polygon tests.

use glam::DVec2;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::float::single::SingleFloatOverlay;

use super::outline::{Ring, enclosed_area_mm2, ring_edges, section_edges};
use super::{Edge, Rect, Section};

/// Outlines run anticlockwise, and holes clockwise.
#[derive(Clone, Debug)]
pub struct Contours {
    rings: Vec<Ring>,
    rule: SolidRule,
}

/// What is solid where contours overlap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SolidRule {
    /// Where the winding number is positive, as 3MF lays down.
    Positive,
    /// Within an outline, and outside its holes. A scan path repeats each contour at several
    /// offsets, so no count of the windings would do.
    OutlinesLessHoles,
}

/// A ring, with what is needed to tell quickly what lies within it.
struct MeasuredRing<'a> {
    ring: &'a Ring,
    /// Its place in the file.
    index: usize,
    area_mm2: f64,
    bounds: Rect,
}

impl Contours {
    /// Each ring comes with the direction that the file states, if that can be relied on. The
    /// largest ring must be an outline, which tells what the writer means by each direction.
    pub fn new(rings: Vec<(Ring, Option<bool>)>, rule: SolidRule) -> Self {
        let measure = |(ring, stated): (Ring, Option<bool>)| {
            let area_mm2 = signed_area_mm2(&ring);
            (ring, area_mm2, stated.unwrap_or(area_mm2 > 0.0))
        };
        let rings: Vec<_> = rings.into_iter().map(measure).collect();
        let largest = (rings.iter()).min_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let of_outlines = largest.is_none_or(|&(.., direction)| direction);
        let turn = |(mut ring, area_mm2, direction): (Ring, f64, bool)| {
            if (area_mm2 > 0.0) != (direction == of_outlines) {
                ring.reverse();
            }
            ring
        };
        let rings = rings.into_iter().map(turn).collect();
        Self { rings, rule }
    }

    pub fn points(&self) -> impl Iterator<Item = DVec2> {
        self.rings.iter().flatten().copied().map(DVec2::from)
    }

    pub fn surround(&self, point: DVec2) -> bool {
        let turns = self.rings.iter().map(|ring| winding_number(ring, point));
        turns.sum::<i32>() > 0
    }

    pub fn cut(&self, mut emit: impl FnMut(Edge)) {
        let section = self.rings.simplify_shape(FillRule::Positive);
        if self.rule == SolidRule::Positive || self.is_covered_once(&section) {
            return section_edges(&section).for_each(emit);
        }
        for (outline, holes) in self.outlines_with_holes() {
            let shape = outline.overlay(&holes, OverlayRule::Difference, FillRule::NonZero);
            section_edges(&shape).for_each(&mut emit);
        }
    }

    /// Whether no contours overlap, so that every rule gives `section`.
    fn is_covered_once(&self, section: &Section) -> bool {
        /// The polygon arithmetic rounds to about a billionth of the extent.
        const TOLERANCE: f64 = 1e-6;
        let stated_mm2: f64 = self.rings.iter().map(signed_area_mm2).sum();
        let filled_mm2: f64 = section.iter().flatten().map(signed_area_mm2).sum();
        (stated_mm2 - filled_mm2).abs() < TOLERANCE * filled_mm2
    }

    fn outlines_with_holes(&self) -> Vec<(Ring, Vec<Ring>)> {
        let rings = self.rings.iter().enumerate().map(MeasuredRing::new);
        let (outlines, holes): (Vec<_>, Vec<_>) = rings.partition(|ring| ring.area_mm2 >= 0.0);
        let mut shapes: Vec<_> =
            (outlines.iter().map(|it| (it.ring.clone(), Vec::new()))).collect();
        for hole in &holes {
            let around: Vec<_> = (0..outlines.len())
                .filter(|&at| outlines[at].holds(hole))
                .collect();
            // A hole follows its own outline. Another that merely lies over it fills it.
            let earlier = around.iter().rfind(|&&at| outlines[at].index < hole.index);
            let Some(own) = earlier.or(around.first()).map(|&at| &outlines[at]) else {
                shapes.push((hole.ring.clone(), Vec::new()));
                continue;
            };
            // Offsets lie in the metal, so of holes within holes the smallest is the real edge.
            let is_real_edge = |inner: &MeasuredRing| {
                let is_island = |island: &MeasuredRing| hole.holds(island) && island.holds(inner);
                hole.holds(inner) && !outlines.iter().any(is_island)
            };
            if holes.iter().any(is_real_edge) {
                continue;
            }
            for at in around {
                let outline = &outlines[at];
                if outline.index == own.index || outline.holds(own) || own.holds(outline) {
                    shapes[at].1.push(hole.ring.clone());
                }
            }
        }
        shapes
    }
}

impl<'a> MeasuredRing<'a> {
    fn new((index, ring): (usize, &'a Ring)) -> Self {
        Self {
            ring,
            index,
            area_mm2: signed_area_mm2(ring),
            bounds: Rect::of(ring.iter().copied().map(DVec2::from)),
        }
    }

    /// Whether `other` lies within this ring, by a vote of a few of its points, since some may lie
    /// on this ring. Of two copies of one ring, the first holds the second.
    fn holds(&self, other: &Self) -> bool {
        const SAMPLES: usize = 5;
        /// The areas of two copies differ only by rounding.
        const COPY_SHARE: f64 = 1e-9;
        let Rect { min, max } = self.bounds;
        if min.cmpgt(other.bounds.min).any() || max.cmplt(other.bounds.max).any() {
            return false;
        }
        let spare_mm2 = self.area_mm2.abs() - other.area_mm2.abs();
        if self.bounds == other.bounds && spare_mm2.abs() <= COPY_SHARE * self.area_mm2.abs() {
            return self.index < other.index;
        }
        let samples = other
            .ring
            .iter()
            .step_by(other.ring.len().div_ceil(SAMPLES));
        let is_inside = |&&point: &&[f64; 2]| winding_number(self.ring, point.into()) != 0;
        spare_mm2 > 0.0 && 2 * samples.clone().filter(is_inside).count() >= samples.len()
    }
}

/// Positive if it runs anticlockwise.
fn signed_area_mm2(ring: &Ring) -> f64 {
    enclosed_area_mm2(ring_edges(ring))
}

fn winding_number(ring: &Ring, point: DVec2) -> i32 {
    let passes_on_the_right = |&[a, b]: &Edge| {
        (a.y > point.y) != (b.y > point.y) && ((b - a).perp_dot(point - a) > 0.0) == (b.y > a.y)
    };
    let passes = ring_edges(ring).filter(passes_on_the_right);
    passes.map(|[a, b]| if b.y > a.y { 1 } else { -1 }).sum()
}
