//! Gathers the fragments of one cause by single-linkage clustering, so that they are judged by their sum.

use std::collections::BTreeMap;

use crate::gauge::defects::Defect;
use crate::gauge::{FindingClass, Layer};
use crate::raster::Bounds;

/// Lost features this close to each other are one finding.
const NEIGHBOUR_MM: f64 = 2.0;

impl Layer<'_> {
    /// A part's lost features have one cause if they are neighbours, or if they are most of it.
    pub(super) fn group_lost_features(&self, defects: &mut [Defect]) {
        let nominal_px = self.nominal_px();
        let near_px = self.limits.grid.radii_px(NEIGHBOUR_MM);
        let are_neighbours = |a: &Bounds, b: &Bounds| {
            a.gap_px(b)
                .iter()
                .zip(near_px)
                .all(|(&gap, near)| gap as f64 <= near)
        };
        let mut by_part: BTreeMap<_, Vec<&mut Defect>> = BTreeMap::new();
        defects
            .iter_mut()
            .filter(|defect| {
                matches!(
                    defect.class,
                    FindingClass::LostFeature | FindingClass::ShortFeed
                )
            })
            .for_each(|defect| by_part.entry(defect.part()).or_default().push(defect));
        for (part, mut ungrouped) in by_part {
            let lost_px: usize = ungrouped.iter().map(|defect| defect.region.area_px()).sum();
            let is_mostly_lost =
                part.is_some_and(|part| 2 * lost_px > nominal_px[usize::from(part)]);
            while let Some(first) = ungrouped.pop() {
                let (mut group, mut next) = (vec![first], 0);
                while let Some(member) = group.get(next) {
                    let is_joined = |other: &mut &mut Defect| {
                        is_mostly_lost
                            || member.cause == other.cause
                            || are_neighbours(member.region.bounds(), other.region.bounds())
                    };
                    let joined: Vec<_> = ungrouped.extract_if(.., is_joined).collect();
                    group.extend(joined);
                    next += 1;
                }
                // A streak's cause may be shared with other parts, so it is the one that is kept.
                let cause = group
                    .iter()
                    .find(|member| member.class == FindingClass::ShortFeed)
                    .unwrap_or(&group[0])
                    .cause;
                group.into_iter().for_each(|member| member.cause = cause);
            }
        }
    }

    /// Fragments of one cause in one part, each too small for a no-go, become one finding.
    ///
    /// A hundred lost struts would otherwise be a hundred findings, and a go.
    pub(super) fn join_fragments(&self, defects: Vec<Defect>) -> Vec<Defect> {
        let mut fragments = BTreeMap::new();
        let mut joined: Vec<Defect> = Vec::new();
        for defect in defects {
            let is_fragment = self.limits.area_mm2(defect.joined_px)
                < self.limits.of(defect.part()).no_go_area_mm2;
            let index = if is_fragment {
                *fragments
                    .entry((defect.cause, defect.parts.clone(), defect.kind))
                    .or_insert(joined.len())
            } else {
                joined.len()
            };
            match joined.get_mut(index) {
                Some(first) => first.absorb(defect),
                None => joined.push(defect),
            }
        }
        joined.sort_by_key(|defect| std::cmp::Reverse(defect.region.area_px()));
        joined
    }
}
