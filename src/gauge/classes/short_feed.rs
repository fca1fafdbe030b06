//! Finds the strips across the bed that the rake left without powder.

use std::ops::Range;

use crate::gauge::defects::Defect;
use crate::gauge::{FindingClass, Layer};
use crate::raster::Region;

/// A strip across the bed is short of powder if this share of the design in it is unmelted.
const STARVED_SHARE: f64 = 0.85;

impl Layer<'_> {
    /// Short feed is a strip along X or Y, right across the bed, in which little has melted.
    pub(super) fn mark_short_feed(&self, defects: &mut [Defect], islands: &[Region]) {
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
                designed_px += self.observed.seen.count_in(row, shared.clone());
                solid_px += self.observed.solid.count_in(row, shared);
            }
        }
        solid_px as f64 <= (1.0 - STARVED_SHARE) * designed_px as f64
    }
}
