//! Gives each defect its likely cause, and joins the fragments of one cause.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::DVec2;

use super::compare::Comparison;
use super::defects::Defect;
use super::{FindingClass, FindingKind, Layer};
use crate::raster::{Bitmap, Bounds, Region, regions};

/// A compact missing region is a pore up to this area: a disc 0.8 mm across.
const LARGEST_PORE_MM2: f64 = 0.5;
/// An island is looked for this far from its place.
const FURTHEST_DISPLACEMENT_MM: f64 = 5.0;
/// Lost features this close to each other are one finding.
const NEIGHBOUR_MM: f64 = 2.0;
/// A strip across the bed is short of powder if this share of the design in it is unmelted.
const STARVED_SHARE: f64 = 0.85;
/// A frame with more defects is past explaining, and the rest keep their plain classes.
const MOST_EXPLAINED: usize = 2000;

impl Layer<'_> {
    /// Takes the defects largest first, and returns them so.
    pub(super) fn classify(
        &self,
        mut defects: Vec<Defect>,
        comparison: &Comparison,
    ) -> Vec<Defect> {
        let mut may_share_a_cause = false;
        for defect in &mut defects {
            if defect.kind == FindingKind::Missing
                && defect.region.share_in(&comparison.absent) >= 0.5
            {
                defect.class = FindingClass::LostFeature;
            } else if defect.kind == FindingKind::Missing
                && self.limits.area_mm2(defect.joined_px) < LARGEST_PORE_MM2
                && is_compact(&defect.region)
            {
                defect.class = FindingClass::Pore;
            }
            may_share_a_cause |= defect.class != FindingClass::Pore;
        }
        if !may_share_a_cause {
            return defects;
        }
        let islands = regions(&self.expected.parts.to_mask());
        let explained = defects.len().min(MOST_EXPLAINED);
        self.mark_displaced(&mut defects[..explained], &islands);
        self.mark_short_feed(&mut defects[..explained], &islands);
        self.group_lost_features(&mut defects[..explained]);
        self.join_fragments(defects)
    }

    /// An island is displaced if a solid of its size and shape lies nearby, and not on it.
    fn mark_displaced(&self, defects: &mut [Defect], islands: &[Region]) {
        let mut excess = Bitmap::empty(self.limits.grid.width, self.limits.grid.height);
        defects
            .iter()
            .filter(|defect| defect.kind == FindingKind::Excess)
            .for_each(|defect| defect.region.paint(&mut excess));
        if excess.is_empty() {
            return;
        }
        let mut strays = regions(&self.view.solid.to_mask());
        strays.retain(|solid| solid.overlap_px(&excess) > 0);
        let mut cause_in_part = BTreeMap::new();
        for island in islands
            .iter()
            .filter(|island| island.share_in(&self.view.solid) < 0.99)
            .take(MOST_EXPLAINED)
        {
            let distances = strays
                .iter()
                .filter_map(|stray| Some((self.displacement_mm(island, stray)?, stray)));
            let Some((_, stray)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                continue;
            };
            let part = island
                .pixels()
                .next()
                .and_then(|(column, row)| self.design.at(column, row));
            for defect in defects
                .iter_mut()
                .filter(|defect| defect.class != FindingClass::Pore)
            {
                let body = if defect.kind == FindingKind::Missing {
                    island
                } else {
                    stray
                };
                if body.contains(&defect.region) {
                    let cause = *cause_in_part.entry(part).or_insert(defect.cause);
                    (defect.class, defect.cause) = (FindingClass::DisplacedPart, cause);
                    defect.parts.retain(|&other| Some(other) != part);
                    defect.parts.splice(..0, part);
                }
            }
        }
    }

    /// How far an island has moved, if `solid` can be that island.
    fn displacement_mm(&self, island: &Region, solid: &Region) -> Option<f64> {
        let pixel_mm = DVec2::from(self.limits.grid.pixel_mm());
        let size_mm = |region: &Region| {
            DVec2::from(region.bounds().axes().map(|range| range.len() as f64)) * pixel_mm
        };
        let is_alike = size_mm(island)
            .abs_diff_eq(size_mm(solid), 0.25 + 2.0 * pixel_mm.max_element())
            && (0.6..1.6).contains(&(solid.area_px() as f64 / island.area_px() as f64));
        let distance_mm = is_alike.then(|| {
            ((DVec2::from(solid.centre_px()) - DVec2::from(island.centre_px())) * pixel_mm).length()
        })?;
        (0.1..=FURTHEST_DISPLACEMENT_MM)
            .contains(&distance_mm)
            .then_some(distance_mm)
    }

    /// Short feed is a strip along X or Y, right across the bed, in which little has melted.
    fn mark_short_feed(&self, defects: &mut [Defect], islands: &[Region]) {
        const MOST_TRIED: usize = 16;
        let is_open = |defect: &Defect| {
            matches!(
                defect.class,
                FindingClass::UnfusedArea | FindingClass::LostFeature | FindingClass::Pore
            )
        };
        for leader in 0..defects.len().min(MOST_TRIED) {
            for across in [1, 0] {
                let strip = defects[leader].region.bounds().axes()[across].clone();
                if !is_open(&defects[leader])
                    || defects[leader].class == FindingClass::Pore
                    || !self.is_starved(
                        across,
                        &(strip.start + strip.len() / 4..strip.end - strip.len() / 4),
                    )
                {
                    continue;
                }
                let is_member = |defect: &Defect| {
                    let own = defect.region.bounds().axes()[across];
                    is_open(defect)
                        && 2 * (own.start.max(strip.start)..own.end.min(strip.end)).len()
                            > own.len()
                };
                let members: Vec<&Defect> =
                    defects.iter().filter(|defect| is_member(defect)).collect();
                let along = members
                    .iter()
                    .map(|member| member.region.bounds().axes()[1 - across]);
                let length_px = along.clone().map(|range| range.end).max().unwrap_or(0)
                    - along.map(|range| range.start).min().unwrap_or(0);
                let cuts_an_island = |member: &&Defect| {
                    islands.iter().any(|island| {
                        island.contains(&member.region)
                            && island.bounds().axes()[across].len() > strip.len() * 5 / 4
                    })
                };
                // Melt that has balled up leaves long gaps too, but then there are more like them.
                let area_px = |defect: &Defect| defect.region.area_px();
                let in_their_parts = (defects.iter()).filter(|defect| {
                    is_open(defect) && members.iter().any(|member| member.parts == defect.parts)
                });
                let in_strip_px: usize = members.iter().copied().map(area_px).sum();
                if 2 * length_px >= 3 * strip.len()
                    && 2 * in_strip_px > in_their_parts.map(area_px).sum()
                    && (members.len() >= 3 || members.iter().any(cuts_an_island))
                {
                    let cause = defects[leader].cause;
                    defects
                        .iter_mut()
                        .filter(|defect| is_member(defect))
                        .for_each(|defect| {
                            (defect.class, defect.cause) = (FindingClass::ShortFeed, cause)
                        });
                }
            }
        }
    }

    /// Whether most of the design is unmelted in some rows (`across` is 1) or columns (0).
    fn is_starved(&self, across: usize, strip: &Range<usize>) -> bool {
        let grid = &self.limits.grid;
        let (columns, rows) = if across == 0 {
            (strip.clone(), 0..grid.height)
        } else {
            (0..grid.width, strip.clone())
        };
        let (mut designed_px, mut solid_px) = (0, 0);
        for row in rows {
            for run in self
                .design
                .overlapping(row, &columns)
                .iter()
                .filter(|run| !self.limits.is_support(run.label))
            {
                let shared = columns.start.max(run.start.into())..columns.end.min(run.end.into());
                designed_px += self.view.seen.count_in(row, shared.clone());
                solid_px += self.view.solid.count_in(row, shared);
            }
        }
        solid_px as f64 <= (1.0 - STARVED_SHARE) * designed_px as f64
    }

    /// A part's lost features have one cause if they are neighbours, or if they are most of it.
    fn group_lost_features(&self, defects: &mut [Defect]) {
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
    fn join_fragments(&self, defects: Vec<Defect>) -> Vec<Defect> {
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

/// Whether a region is more a spot than a sliver. A disc fills 79% of its square.
fn is_compact(region: &Region) -> bool {
    let side_px = region
        .bounds()
        .columns
        .len()
        .max(region.bounds().rows.len());
    5 * region.area_px() >= side_px * side_px
}
