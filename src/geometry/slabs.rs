//! Parts that come already sliced.

use glam::DVec2;
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::simplify::SimplifyShape;

use super::outline::{Ring, section_edges};
use super::{Bounds, Edge, just_below_mm};

/// Layers of some content, from the lowest up.
#[derive(Clone, Debug)]
pub struct Slabs<T>(Vec<Slab<T>>);

#[derive(Clone, Debug)]
pub struct Slab<T> {
    /// The bottom and the top.
    pub span_mm: [f64; 2],
    pub content: Vec<T>,
}

/// One part's outlines in one layer. They nest even-odd, as writers disagree on their direction.
pub type Outlines = Vec<Ring>;

impl<T> Slabs<T> {
    /// `None` if there is nothing in them.
    pub fn new(mut slabs: Vec<Slab<T>>) -> Option<Self> {
        slabs.retain(|slab| !slab.content.is_empty() && slab.span_mm[0] < slab.span_mm[1]);
        slabs.sort_by(|a, b| a.span_mm[1].total_cmp(&b.span_mm[1]));
        (!slabs.is_empty()).then_some(Self(slabs))
    }

    pub fn at(&self, z_mm: f64) -> &[T] {
        let level_mm = just_below_mm(z_mm);
        let below = self.0.partition_point(|slab| slab.span_mm[1] < level_mm);
        let slab = self.0.get(below).filter(|slab| slab.span_mm[0] < level_mm);
        slab.map_or(&[], |slab| &slab.content)
    }

    pub fn bounds<'a, I: IntoIterator<Item = DVec2>>(
        &'a self,
        points_of: impl Fn(&'a T) -> I,
    ) -> Bounds {
        let slab_bounds = |slab: &'a Slab<T>| {
            let points = slab.content.iter().flat_map(&points_of);
            Bounds::around(points.flat_map(|point| slab.span_mm.map(|z_mm| point.extend(z_mm))))
        };
        self.0.iter().map(slab_bounds).collect()
    }
}

impl Slabs<Outlines> {
    pub fn cut(&self, z_mm: f64, mut emit: impl FnMut(Edge)) {
        for outlines in self.at(z_mm) {
            section_edges(&outlines.simplify_shape(FillRule::EvenOdd)).for_each(&mut emit);
        }
    }
}
