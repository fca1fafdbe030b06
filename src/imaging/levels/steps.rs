//! Spots defects that are too large to be outvoted, by region growing that stops at a step.
//!
//! A surface fitted to a bed of which half is unmelted would run between the two levels.

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::samples::Sample;
use crate::imaging::Class;

/// Neighbouring tiles that differ by this share of the contrast may have an edge between them.
/// A tile that the edge runs through can lie half way, so it is less than a half.
const STEP_SHARE: f32 = 0.3;
/// Steep shading is steep further on too. An edge is this many times steeper than what follows it.
const EDGE_STEEPNESS: f32 = 3.0;
/// A real border is at least this share of its patch's side. A few dark specks in sound powder are not.
const LEAST_BORDER_SHARE: f32 = 0.5;

/// Whether each sample is on a step, or in a patch that its border shows to be of the wrong class.
pub fn beyond_a_step(samples: &[Sample], contrast: f32) -> Vec<bool> {
    let index_at: FxHashMap<_, _> = samples
        .iter()
        .enumerate()
        .map(|(index, sample)| ((sample.tile, sample.class), index))
        .collect();
    let index_beside =
        |sample: &Sample, way: IVec2| index_at.get(&(sample.tile + way, sample.class)).copied();
    let is_edge = |ours: &Sample, theirs: &Sample, way: IVec2| {
        let size = (ours.value - theirs.value).abs();
        let levels_off = |sample: &Sample, way| {
            index_beside(sample, way).is_none_or(|next| {
                EDGE_STEEPNESS * (sample.value - samples[next].value).abs() < size
            })
        };
        size > STEP_SHARE * contrast && (levels_off(ours, -way) || levels_off(theirs, way))
    };
    let (mut is_visited, mut is_beyond) = (vec![false; samples.len()], vec![false; samples.len()]);
    for start in 0..samples.len() {
        if std::mem::replace(&mut is_visited[start], true) {
            continue;
        }
        let (mut patch, mut next, mut brighter_votes) = (vec![start], 0, 0);
        while let Some(sample) = patch.get(next).map(|&index| &samples[index]) {
            for way in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
                let Some(other) = index_beside(sample, way) else {
                    continue;
                };
                if is_edge(sample, &samples[other], way) {
                    is_beyond[patch[next]] = true;
                    brighter_votes += (sample.value - samples[other].value).signum() as i32;
                } else if !std::mem::replace(&mut is_visited[other], true) {
                    patch.push(other);
                }
            }
            next += 1;
        }
        let wrong_votes = if samples[start].class == Class::Powder {
            brighter_votes
        } else {
            -brighter_votes
        };
        if wrong_votes as f32 >= LEAST_BORDER_SHARE * (patch.len() as f32).sqrt() {
            patch.into_iter().for_each(|index| is_beyond[index] = true);
        }
    }
    if is_beyond.iter().all(|&is_beyond| is_beyond) {
        vec![false; samples.len()]
    } else {
        is_beyond
    }
}
