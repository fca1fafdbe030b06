//! Parts that come already sliced.

use anyhow::Result;
use glam::{DAffine3, DVec2, DVec3};

use super::{Bounds, just_below_mm, limits};

/// Layers of some content, from the lowest up.
#[derive(Clone, Debug)]
pub struct Slabs<T>(Vec<Slab<T>>);

#[derive(Clone, Debug)]
pub struct Slab<T> {
    /// The bottom and the top.
    pub span_mm: [f64; 2],
    pub content: Vec<T>,
}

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

/// A layer's bottom and top on the plate. `transform` must keep layers level.
pub fn placed_span_mm([bottom, top]: [f64; 2], transform: DAffine3) -> Result<[f64; 2]> {
    let [a, b] = [bottom, top].map(|z| transform.transform_point3(DVec3::Z * z));
    [a, b].into_iter().try_for_each(limits::require_in_reach)?;
    Ok([a.z.min(b.z), a.z.max(b.z)])
}

/// A layer's points on the plate. `transform` must keep layers level.
pub fn placed<P, L>(mut points: L, transform: DAffine3) -> Result<L>
where
    P: Copy + From<DVec2> + Into<DVec2>,
    L: AsMut<[P]>,
{
    for point in points.as_mut() {
        let moved = transform.transform_point3((*point).into().extend(0.0));
        limits::require_in_reach(moved)?;
        *point = moved.truncate().into();
    }
    Ok(points)
}
