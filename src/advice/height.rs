//! A frame that shows the design at another height: the first layer or the thickness is wrong.
//!
//! One frame only bounds its height, and on upright walls loosely. So the bounds of several frames
//! are kept, and the likeliest offset or thickness within all of them is chosen.

use rayon::prelude::*;

use super::case::Case;
use super::explanation::{Explanation, MistakeKind};
use super::fit::SectionFit;
use super::matching::{Match, Pose, Stencil};
use super::memory::HeightSighting;
use super::picture::{MeltPicture, product};
use crate::config::{Advice, RegistrationLimits};

/// How many layers, spread over the design, a search starts from.
const SAMPLED_LAYERS: u32 = 150;
/// Layers this near are always tried.
const NEAR_LAYERS: u32 = 5;
/// A layer fits as well as the best one if it falls short of a perfect score by this share more.
const SCORE_MARGIN: f64 = 0.1;
/// Melt is a little over or under size, which on a slope looks like another layer. These are the
/// usual and the largest error of a height, in layers.
const USUAL_ERROR_LAYERS: f64 = 0.3;
const LARGEST_ERROR_LAYERS: f64 = 2.5;
/// The thicknesses that machines use, each with its share of all mistakes in height: an estimate.
/// The usual powder for an electron beam is too coarse to be raked under 0.05 mm.
const THICKNESSES_MM: [(f64, f64); 14] = [
    (0.02, 0.001),
    (0.025, 0.002),
    (0.03, 0.003),
    (0.04, 0.003),
    (0.05, 0.12),
    (0.06, 0.008),
    (0.07, 0.1),
    (0.075, 0.005),
    (0.08, 0.008),
    (0.09, 0.03),
    (0.1, 0.1),
    (0.12, 0.002),
    (0.15, 0.002),
    (0.2, 0.01),
];
/// The same share for an offset of one layer. An offset of k layers is k times as rare.
const NEAREST_OFFSET_SHARE: f64 = 0.04;
/// Puts a usual thickness before a misplaced part, and an offset of many layers level with one.
const ODDNESS: f64 = 2.0;
const ODDNESS_OF_RARITY: f64 = 0.15;
/// The first sighting is kept, and the latest up to this many in all.
const KEPT_SIGHTINGS: usize = 5;
/// Scores that differ by less are a tie, which the layer that was tried first wins.
const TIED_SCORE: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Correction {
    Offset(i32),
    Thickness(f64),
}

/// Adds to `sightings`, if the picture fits another height.
pub fn other_heights(case: &Case, sightings: &mut Vec<HeightSighting>) -> Vec<Explanation> {
    let Some(sighting) = matching_heights(case) else {
        return Vec::new();
    };
    if sightings.len() >= KEPT_SIGHTINGS {
        sightings.remove(1);
    }
    sightings.push(sighting);
    let sound = case.memory.sound_layers.iter().flatten();
    let mut bounds: Vec<_> = sound.map(|&layer| alike_around(case, layer)).collect();
    bounds.extend(sightings.iter());

    let build = &case.config.build;
    let lowest = (1 - build.first_layer.min(case.layer) as i32)..;
    let offsets =
        lowest.take_while(|offset| case.layer as i32 + offset <= case.design.layer_count() as i32);
    let offsets = offsets.filter(|&offset| offset != 0);
    let offsets = offsets.map(|offset| {
        (
            Correction::Offset(offset),
            NEAREST_OFFSET_SHARE / f64::from(offset.abs()),
        )
    });
    let is_uniform = build.schedule.is_none() && build.layer_heights_mm.is_none();
    let thicknesses = THICKNESSES_MM
        .into_iter()
        .filter(|&(mm, _)| is_uniform && mm != build.layer_thickness_mm);
    let thicknesses = thicknesses.map(|(mm, share)| (Correction::Thickness(mm), share));
    let corrections = [
        likeliest(case, &bounds, offsets),
        likeliest(case, &bounds, thicknesses),
    ];
    if corrections.iter().all(Option::is_none) {
        // An earlier sighting may have been a defect's.
        *sightings = vec![sighting];
    }
    let explain = |(correction, chance): (Correction, f64)| {
        let section = case.section_at(correction.plane_mm(case, case.layer));
        Explanation {
            kind: MistakeKind::Height,
            fit: SectionFit::new(&case.picture, &section, case.pose_of(&section)),
            oddness: ODDNESS - chance.ln() * ODDNESS_OF_RARITY,
            is_evident: false,
            advice: vec![correction.advice(case)],
        }
    };
    corrections.into_iter().flatten().map(explain).collect()
}

/// The likeliest of `corrections`, and the chance of them all.
fn likeliest(
    case: &Case,
    bounds: &[HeightSighting],
    corrections: impl Iterator<Item = (Correction, f64)>,
) -> Option<(Correction, f64)> {
    let weighed = corrections.filter_map(|(correction, share)| {
        let errors = bounds.iter().map(|bound| {
            let z_mm = correction.plane_mm(case, bound.layer);
            (bound.low_mm - z_mm).max(z_mm - bound.high_mm) / case.design.top_mm(1)
        });
        let error = errors.fold(0.0, f64::max);
        (error <= LARGEST_ERROR_LAYERS).then(|| {
            (
                correction,
                share / (1.0 + (error / USUAL_ERROR_LAYERS).powi(2)),
            )
        })
    });
    let weighed: Vec<_> = weighed.collect();
    let (best, _) = weighed.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((*best, weighed.iter().map(|(_, chance)| chance).sum()))
}

impl Correction {
    fn plane_mm(self, case: &Case, layer: u32) -> f64 {
        match self {
            Self::Offset(offset) => case.plane_mm(layer.saturating_add_signed(offset)),
            Self::Thickness(thickness_mm) => (f64::from(layer) - 0.5) * thickness_mm,
        }
    }

    fn advice(self, case: &Case) -> Advice {
        let layer = case.layer;
        match self {
            Self::Offset(offset) => {
                let [shown, first] =
                    [layer, case.config.build.first_layer].map(|n| n.saturating_add_signed(offset));
                let why = format!("the frame of layer {layer} shows the design's layer {shown}");
                Advice::new("build", "first_layer", first.into(), &why)
            }
            Self::Thickness(thickness_mm) => {
                let (shown_mm, own_mm) =
                    (f64::from(layer) * thickness_mm, case.design.top_mm(layer));
                let why = format!(
                    "the frame of layer {layer} shows the design at a height of {shown_mm:.2} mm, not {own_mm:.2}"
                );
                Advice::new("build", "layer_thickness_mm", thickness_mm.into(), &why)
            }
        }
    }
}

/// The layers that are always tried.
pub fn near_layers(layer: u32) -> impl Iterator<Item = u32> {
    layer.saturating_sub(NEAR_LAYERS).max(1)..=layer + NEAR_LAYERS
}

/// The stretch of layers that the picture fits best, if that explains it.
fn matching_heights(case: &Case) -> Option<HeightSighting> {
    let count = case.design.layer_count();
    let mut layers: Vec<_> = near_layers(case.layer).collect();
    // Parts end, so melt that has gone missing fits some higher layer all too easily.
    let searches_all = case.has_excess() || case.memory.sound_layers.is_none();
    let spacing = if searches_all {
        count.div_ceil(SAMPLED_LAYERS).max(1)
    } else {
        1
    };
    if searches_all {
        layers.extend((1..=count).step_by(spacing as usize));
    }
    layers.retain(|layer| (1..=count).contains(layer));
    layers.sort_by_key(|layer| layer.abs_diff(case.layer));
    let (mut best, mut found) = best_fit(case, &layers, spacing)?;

    // A part that is the same upside down fits at two heights, of which the nearer is the likelier.
    let fit = |layer, pose| SectionFit::new(&case.picture, &case.layer_section(layer), pose);
    layers.retain(|layer| layer.abs_diff(case.layer) * 4 < best.abs_diff(case.layer) * 3);
    if let Some((nearer, other)) = best_fit(case, &layers, spacing)
        && other.is_as_good_as(&found)
        && !fit(nearer.midpoint(best), found.pose).is_as_good_as(&found)
    {
        (best, found) = (nearer, other);
    }
    let least = 1.0 - (1.0 - found.correlation) * (1.0 + SCORE_MARGIN);
    Some(stretch(case, case.layer, best, |layer| {
        fit(layer, found.pose).correlation >= least
    }))
}

/// The layer among or between `layers` that fits best, if it explains the picture.
fn best_fit(case: &Case, layers: &[u32], spacing: u32) -> Option<(u32, SectionFit)> {
    let (matcher, count) = (&case.matcher, case.design.layer_count());
    let edges = |layer| case.layer_section(layer).edges;
    let rough = |layer| matcher.near(&edges(layer), Pose::IDENTITY, case.limits().max_shift_mm);
    let start = best_layer(layers, spacing, count, |layer| rough(layer).score)?;
    // A scale would make up for the wrong layer of a cone.
    let rigid = RegistrationLimits {
        max_scale_percent: 0.0,
        ..*case.limits()
    };
    let is_promising = case.is_promising(rough(start));
    let Match { pose, .. } = is_promising.then(|| matcher.register(&edges(start), &rigid))?;
    let score = |layer| {
        let stencil = Stencil::new(&edges(layer), pose, &case.picture.grid, 1.0, 0.0);
        matcher.score(&stencil, Default::default())
    };
    let best = best_layer(&[layers, &[start]].concat(), spacing, count, score)?;

    // Only a section that is blurred as the picture is tells one layer from the next.
    let pose = matcher
        .refine(&edges(best), pose, case.limits(), |_| true)
        .pose;
    let fit = |layer| SectionFit::new(&case.picture, &case.layer_section(layer), pose);
    let best = best_layer(&[best], NEAR_LAYERS, count, |layer| fit(layer).correlation)?;
    Some((best, fit(best))).filter(|(_, fit)| fit.explains(&case.before))
}

/// The best of `layers`, which are `spacing` apart, improved by halving steps to either side.
fn best_layer(
    layers: &[u32],
    spacing: u32,
    count: u32,
    score: impl Fn(u32) -> f64 + Sync,
) -> Option<u32> {
    let better = |best: (u32, f64), next: (u32, f64)| {
        if next.1 > best.1 + TIED_SCORE {
            next
        } else {
            best
        }
    };
    let scored = |layer| (layer, score(layer));
    let scores: Vec<_> = layers.par_iter().copied().map(scored).collect();
    let mut best = scores.into_iter().reduce(better)?;
    let mut step = spacing;
    while step > 1 {
        step = step.div_ceil(2);
        let around = [
            best.0.saturating_sub(step).max(1),
            (best.0 + step).min(count),
        ];
        best = around.map(scored).into_iter().fold(best, better);
    }
    Some(best.0)
}

/// The heights that a sound layer's frame may have shown: those with the same section as its own.
fn alike_around(case: &Case, layer: u32) -> HeightSighting {
    let section = |layer| case.layer_section(layer);
    let MeltPicture { grid, seen, .. } = &case.picture;
    let drawn = product(&section(layer).drawn(Pose::IDENTITY, grid), seen);
    let picture = case.picture.with_melt(drawn);
    stretch(case, layer, layer, |other| {
        SectionFit::new(&picture, &section(other), Pose::IDENTITY).stray_mm2()
            < 2.0 * case.least_mm2()
    })
}

/// The unbroken stretch round `middle` that `fits`, by galloping search.
fn stretch(case: &Case, layer: u32, middle: u32, fits: impl Fn(u32) -> bool) -> HeightSighting {
    let [low, high] = [-1, 1].map(|way: i32| {
        let (mut end, mut step, mut is_growing) = (middle, 1, true);
        while step > 0 {
            let next = end.saturating_add_signed(way * step);
            match (1..=case.design.layer_count()).contains(&next) && fits(next) {
                true => end = next,
                false => is_growing = false,
            }
            step = if is_growing { step * 2 } else { step / 2 };
        }
        end
    });
    HeightSighting {
        layer,
        low_mm: case.design.top_mm(low - 1),
        high_mm: case.design.top_mm(high),
    }
}
