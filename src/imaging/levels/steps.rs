//! Spots defects that are too large to be outvoted, by the step along their border.
//!
//! A surface fitted to a bed of which half is unmelted would run between the two levels.

use rustc_hash::FxHashMap;

use super::samples::{Class, Sample};

/// Neighbouring tiles that differ by this share of the contrast have an edge between them.
const STEP_SHARE: f32 = 0.5;

/// Whether each sample is in a patch that its border shows to be of the wrong class.
pub fn beyond_a_step(samples: &[Sample], contrast: f32) -> Vec<bool> {
    let index_at: FxHashMap<_, _> = samples
        .iter()
        .enumerate()
        .map(|(index, sample)| ((sample.tile, sample.class), index))
        .collect();
    let neighbours = |sample: &Sample| {
        let ([column, row], class) = (sample.tile, sample.class);
        [
            [column - 1, row],
            [column + 1, row],
            [column, row - 1],
            [column, row + 1],
        ]
        .map(|tile| index_at.get(&(tile, class)).copied())
    };
    let (mut is_visited, mut is_beyond) = (vec![false; samples.len()], vec![false; samples.len()]);
    for start in 0..samples.len() {
        if std::mem::replace(&mut is_visited[start], true) {
            continue;
        }
        let (mut patch, mut next, mut brighter_votes) = (vec![start], 0, 0);
        while let Some(sample) = patch.get(next).map(|&index| &samples[index]) {
            for other in neighbours(sample).into_iter().flatten() {
                let step = sample.value - samples[other].value;
                if step.abs() > STEP_SHARE * contrast {
                    brighter_votes += step.signum() as i32;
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
        // A few dark specks in sound powder must not condemn it: a real border is long.
        if wrong_votes as f32 >= 0.5 * (patch.len() as f32).sqrt() {
            patch.into_iter().for_each(|index| is_beyond[index] = true);
        }
    }
    if is_beyond.iter().all(|&is_beyond| is_beyond) {
        vec![false; samples.len()]
    } else {
        is_beyond
    }
}
