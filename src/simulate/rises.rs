//! Parts that swell or curl, as heights on the design's grid.

use std::f32::consts::FRAC_PI_2;

use anyhow::Context;
use fastrand::Rng;
use glam::{DVec2, Vec2};

use super::random::Draw;
use super::section::Section;
use super::truth::{TrueRise, Truth};
use crate::config::{RiseShape, SimulatedRise};
use crate::gauge::Verdict;
use crate::raster::{Mask, Plane};
use crate::reference::PartInfo;

/// A rise within this share of the limit may be judged either way.
const BORDERLINE: f64 = 0.15;
const DOME_RADIUS_MM: [f64; 2] = [3.0, 8.0];
/// How far from its tip a corner is lifted, as a share of the part's length that way, and at most.
const CURL_SHARE: [f64; 2] = [0.25, 0.4];
const MAX_CURL_MM: f32 = 8.0;

/// Adds to `heights` those of `rises` that are due, and tells `truth`. Each keeps its place from layer to layer.
pub fn raise(
    heights: &mut Plane,
    rises: &[SimulatedRise],
    section: &Section,
    parts: &[PartInfo],
    limit_um: Option<f64>,
    truth: &mut Truth,
) -> anyhow::Result<()> {
    for (number, rise) in (0..).zip(rises) {
        let ([first, last], [from_um, to_um]) = (rise.layers, rise.rise_um);
        let id = (parts.iter().position(|part| part.name == rise.part)).with_context(|| {
            format!("simulate.detectors.rises: there is no part `{}`", rise.part)
        })?;
        if !(first..=last).contains(&truth.layer) {
            continue;
        }
        let progress = f64::from(truth.layer - first) / f64::from((last - first).max(1));
        let rise_um = from_um + (to_um - from_um) * progress;
        let (part, rng) = (section.of_part(id as _), &mut Rng::with_seed(number));
        // The melt reaches a little past the design.
        let covered = section.grown(
            &part,
            section.limits.oversize_mm.max(0.0) + section.pixel_mm(),
        );
        let shape: Option<Box<dyn Fn(Vec2) -> f32>> = match rise.shape {
            RiseShape::Dome => dome(section, &part, rng).map(|it| Box::new(it) as _),
            RiseShape::Corner => corner(section, &part, rng).map(|it| Box::new(it) as _),
        };
        let shape = shape.with_context(|| {
            format!(
                "`{}` has no room to rise in layer {}",
                rise.part, truth.layer
            )
        })?;
        for (index, place_mm) in pixels(section, &covered) {
            heights.values[index] += (rise_um / 1e3) as f32 * shape(place_mm).min(1.0);
        }
        truth.rises.push(TrueRise {
            part: rise.part.clone(),
            rise_um: rise_um.round(),
        });
        match limit_um.map(|limit_um| rise_um / limit_um - 1.0) {
            _ if truth.verdict == Verdict::Unknown => truth.allow(Verdict::NoGo),
            Some(excess) if excess > BORDERLINE => {
                (truth.verdict, truth.also) = (Verdict::NoGo, Vec::new())
            }
            Some(excess) if excess > -BORDERLINE => truth.allow(Verdict::NoGo),
            _ => {}
        }
    }
    Ok(())
}

fn pixels(section: &Section, mask: &Mask) -> impl Iterator<Item = (usize, Vec2)> {
    let grid = section.grid;
    mask.iter().flat_map(move |(row, run)| {
        run.columns().map(move |column| {
            let place_mm = DVec2::from(grid.mm_of([column as f64, row as f64]));
            (row * grid.width + column, place_mm.as_vec2())
        })
    })
}

/// A raised cosine, as wide as was drawn or as the part allows.
fn dome(section: &Section, part: &Mask, rng: &mut Rng) -> Option<impl Fn(Vec2) -> f32 + use<>> {
    const NARROWING: f64 = 0.85;
    let widest_mm = rng.within(DOME_RADIUS_MM);
    let radii_mm = std::iter::successors(Some(widest_mm), |mm| Some(mm * NARROWING));
    let (centre, radius_mm) = radii_mm.take_while(|&mm| mm > 1.0).find_map(|radius_mm| {
        let centre_px = Section::pixel_of(&section.shrunk(part, radius_mm), &mut rng.clone())?;
        Some((
            DVec2::from(section.grid.mm_of(centre_px.floor().into())),
            radius_mm as f32,
        ))
    })?;
    Some(move |place_mm: Vec2| {
        let share = (place_mm.distance(centre.as_vec2()) / radius_mm).min(1.0);
        (FRAC_PI_2 * share).cos().powi(2)
    })
}

/// A parabola that leaves the flat along a line, and is highest at the tip.
fn corner(section: &Section, part: &Mask, rng: &mut Rng) -> Option<impl Fn(Vec2) -> f32 + use<>> {
    let way = Vec2::from_angle(FRAC_PI_2 * (f32::from(rng.u8(..4)) + 0.5));
    let along = || pixels(section, part).map(|(_, place_mm)| place_mm.dot(way));
    let (heel, tip) = (along().reduce(f32::min)?, along().reduce(f32::max)?);
    let share = rng.within(CURL_SHARE) as f32;
    let length_mm = (share * (tip - heel)).min(MAX_CURL_MM);
    (length_mm > 0.0).then_some(move |place_mm: Vec2| {
        (1.0 + (place_mm.dot(way) - tip) / length_mm)
            .max(0.0)
            .powi(2)
    })
}
