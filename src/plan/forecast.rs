//! The time that a running build still needs: the plan, corrected by the pace observed.
//!
//! The pace is a running median of observed over planned time, so that one pause does not distort it.

use std::ops::RangeInclusive;

use anyhow::Result;
use serde::Serialize;
use utoipa::ToSchema;

use super::job::Job;
use super::settings::Settings;

/// So many layers are planned in full. Those between them are interpolated.
const PLANNED_LAYERS: u32 = 100;

/// The planned time of each layer, from layer 1.
///
/// It runs on the calling thread alone, so that it takes no core from a verdict.
pub fn planned_layer_times_s(job: &Job, settings: &Settings) -> Result<Vec<f64>> {
    let time_s = |layer| -> Result<f64> {
        let totals = job.path(layer, &settings.strategy)?.totals();
        Ok(totals.scan_s(&settings.beam) + settings.overhead_s())
    };
    let (last, mut times_s) = (job.layer_count(), vec![time_s(1)?]);
    let stride = last.div_ceil(PLANNED_LAYERS);
    for below in (1..last).step_by(stride as usize) {
        let steps = stride.min(last - below);
        let (from_s, to_s) = (times_s[times_s.len() - 1], time_s(below + steps)?);
        let between = |step| from_s + (to_s - from_s) * f64::from(step) / f64::from(steps);
        times_s.extend((1..=steps).map(between));
    }
    Ok(times_s)
}

/// A layer whose frame arrived.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub layer: u32,
    /// How long ago.
    pub age_s: f64,
}

/// What a forecast rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    Plan,
    PlanAndPace,
    Pace,
}

/// What is left of a build.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct Remaining {
    pub layers: u32,
    /// From now to the last layer's frame.
    pub time_s: f64,
    /// The time observed over the time planned, in recent layers; null unless there are both.
    pub pace: Option<f64>,
    pub basis: Basis,
}

impl Remaining {
    /// The forecast for the layers `to_come`, from `recent` sightings, oldest first. Without a plan
    /// every layer is taken to be like those. `None` with neither a plan nor a pace.
    pub fn forecast(
        to_come: RangeInclusive<u32>,
        planned_s: Option<&[f64]>,
        recent: &[Sighting],
    ) -> Option<Self> {
        let weight = |layers: RangeInclusive<u32>| match planned_s {
            Some(planned_s) => {
                let up_to_end = planned_s.iter().take(*layers.end() as usize);
                let before = (*layers.start() as usize).saturating_sub(1);
                up_to_end
                    .skip(before)
                    .fold(0.0, |sum_s, time_s| sum_s + time_s)
            }
            None => layers.count() as f64,
        };
        let pace = median_pace(recent, weight);
        let basis = match (planned_s, pace) {
            (Some(_), Some(_)) => Basis::PlanAndPace,
            (Some(_), None) => Basis::Plan,
            (None, Some(_)) => Basis::Pace,
            (None, None) => return None,
        };
        let time_s = |layers| weight(layers) * pace.unwrap_or(1.0);
        // However late the next layer is, those after it have not begun.
        let next = *to_come.start();
        let next_s = time_s(next..=next.min(*to_come.end()));
        let spent_s = recent
            .last()
            .map_or(0.0, |latest| latest.age_s.max(0.0).min(next_s));
        Some(Self {
            layers: to_come.clone().count() as u32,
            time_s: time_s(to_come) - spent_s,
            pace: pace.filter(|_| basis == Basis::PlanAndPace),
            basis,
        })
    }
}

/// The time between sightings for each unit of `weight`.
fn median_pace(recent: &[Sighting], weight: impl Fn(RangeInclusive<u32>) -> f64) -> Option<f64> {
    let pace = |[earlier, later]: &[Sighting; 2]| {
        (earlier.age_s - later.age_s) / weight(earlier.layer.saturating_add(1)..=later.layer)
    };
    // A corrected layer number or a clock set back gives a step that means nothing.
    let steps = recent.array_windows().map(pace);
    let mut paces: Vec<f64> = steps
        .filter(|pace| pace.is_finite() && *pace > 0.0)
        .collect();
    paces.sort_by(f64::total_cmp);
    let lower = paces.get(paces.len().checked_sub(1)? / 2)?;
    Some(lower.midpoint(paces[paces.len() / 2]))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAN_S: &[f64] = &[10.0, 10.0, 20.0, 20.0, 20.0, 40.0, 40.0];

    fn forecast(plan_s: Option<&[f64]>, seen: &[(u32, f64)]) -> Option<(u32, f64, Option<f64>)> {
        let recent = seen.iter().map(|&(layer, age_s)| Sighting { layer, age_s });
        let next = seen.last().map_or(1, |latest| latest.0 + 1);
        let remaining = Remaining::forecast(next..=7, plan_s, &recent.collect::<Vec<_>>())?;
        Some((remaining.layers, remaining.time_s, remaining.pace))
    }

    #[test]
    fn the_plan_stands_until_there_is_a_pace() {
        assert_eq!(forecast(Some(PLAN_S), &[]), Some((7, 160.0, None)));
        assert_eq!(forecast(Some(PLAN_S), &[(1, 4.0)]), Some((6, 146.0, None)));
        assert_eq!(forecast(None, &[(1, 4.0)]), None);
    }

    #[test]
    fn the_pace_corrects_the_plan_and_ignores_a_pause_and_a_lost_frame() {
        let seen = [(1, 5080.0), (2, 5065.0), (4, 5005.0), (5, 5.0)];
        assert_eq!(forecast(Some(PLAN_S), &seen), Some((2, 115.0, Some(1.5))));
        assert_eq!(forecast(None, &seen), Some((2, 55.0, None)));
    }

    #[test]
    fn a_stalled_build_stops_counting_down_and_a_finished_one_has_nothing_left() {
        assert_eq!(forecast(Some(PLAN_S), &[(5, 9e9)]), Some((2, 40.0, None)));
        for last in [7, 900] {
            assert_eq!(forecast(Some(PLAN_S), &[(last, 3.0)]), Some((0, 0.0, None)));
        }
    }

    #[test]
    fn a_layer_number_set_back_is_no_pace() {
        let seen = [(5, 30.0), (2, 0.0)];
        assert_eq!(forecast(Some(PLAN_S), &seen), Some((5, 140.0, None)));
    }
}
