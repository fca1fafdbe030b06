//! What every chart shares, whether it becomes pixels or markup: its scale and its ticks.
//!
//! Ticks fall on Heckbert's "nice numbers": multiples of 1, 2 or 5 times a power of ten.

use glam::DVec2;

use crate::geometry::Rect;

/// No axis has room for more. An empty range, whose step is next to nothing, could ask for any number.
const MAX_TICKS: usize = 50;
/// A tick that rounding puts outside the range, by up to this share of a step, is kept.
const ROUNDING: f64 = 1e-9;

/// A window on a plane, and the pixels that show it. Y runs up in the plane, and down in pixels.
#[derive(Clone, Copy)]
pub struct Viewport {
    /// In the chart's own units: millimetres for a picture of the bed.
    pub shown: Rect,
    pub px: Rect,
}

impl Viewport {
    /// Shows `[left, bottom, right, top]` in a drawing of `size_px`.
    pub fn new(shown: [f64; 4], [width, height]: [f64; 2]) -> Self {
        Self {
            shown: Rect::from_box(shown),
            px: Rect::from_box([0.0, 0.0, width, height]),
        }
    }

    pub fn px_of(&self, place: impl Into<DVec2>) -> DVec2 {
        let share = (place.into() - self.shown.min) / self.shown.size();
        self.px.min + DVec2::new(share.x, 1.0 - share.y) * self.px.size()
    }

    pub fn x_px(&self, x: f64) -> f64 {
        self.px_of([x, 0.0]).x
    }

    pub fn y_px(&self, y: f64) -> f64 {
        self.px_of([0.0, y]).y
    }

    pub fn place_of(&self, place_px: DVec2) -> DVec2 {
        let share = (place_px - self.px.min) / self.px.size();
        self.shown.min + DVec2::new(share.x, 1.0 - share.y) * self.shown.size()
    }

    /// Along the axis that has fewer.
    pub fn px_per_unit(&self) -> f64 {
        (self.px.size() / self.shown.size()).min_element()
    }

    /// The segments that may be in view, in pixels.
    pub fn project(&self, segments: impl IntoIterator<Item = [DVec2; 2]>) -> Vec<[DVec2; 2]> {
        let in_view = |segment: &[DVec2; 2]| Rect::of(*segment).meets(&self.shown);
        let segments = segments.into_iter().filter(in_view);
        segments.map(|s| s.map(|end| self.px_of(end))).collect()
    }
}

/// The distance between ticks: `digits` times ten to the `exponent`.
#[derive(Clone, Copy)]
pub struct Step {
    digits: f64,
    exponent: i32,
}

impl Step {
    pub fn at_least(least: f64) -> Self {
        let steps = Self::around(least);
        let step = steps.into_iter().find(|step| step.size() >= least);
        step.unwrap_or(steps[3])
    }

    pub fn at_most(most: f64) -> Self {
        let steps = Self::around(most);
        let step = steps.into_iter().rfind(|step| step.size() <= most);
        step.unwrap_or(steps[0])
    }

    /// Those from the power of ten below `value` to the one above it.
    fn around(value: f64) -> [Self; 4] {
        let exponent = (value.log10().floor() as i32).clamp(f64::MIN_10_EXP, f64::MAX_10_EXP);
        [(1.0, 0), (2.0, 0), (5.0, 0), (1.0, 1)].map(|(digits, decades)| Self {
            digits,
            exponent: exponent + decades,
        })
    }

    pub fn size(self) -> f64 {
        self.times(1)
    }

    /// Its multiples from `low` to `high`.
    pub fn ticks(self, low: f64, high: f64) -> impl Iterator<Item = f64> {
        let first = (low / self.size() - ROUNDING).ceil() as i64;
        let last = (high / self.size() + ROUNDING).floor() as i64;
        (first..=last).take(MAX_TICKS).map(move |n| self.times(n))
    }

    /// A tick with as many decimals as the step has.
    pub fn label(self, tick: f64) -> String {
        format!("{tick:.*}", (-self.exponent).max(0) as usize)
    }

    /// Dividing by a whole power of ten gives 0.6, where multiplying gives 0.6000000000000001.
    fn times(self, count: i64) -> f64 {
        let (digits, power) = (count as f64 * self.digits, 10_f64.powi(self.exponent.abs()));
        match self.exponent < 0 {
            true => digits / power,
            false => digits * power,
        }
    }
}

/// Round numbers from `low` to `high`, which divide that range at least `count` times.
pub fn ticks(low: f64, high: f64, count: f64) -> impl Iterator<Item = f64> {
    Step::at_most((high - low) / count).ticks(low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_numbers() {
        let round = [0.0, 0.2, 0.4, 0.6];
        assert_eq!(Vec::from_iter(ticks(-0.15, 0.6, 3.0)), round);
        let step = Step::at_least(0.13);
        let labels = Vec::from_iter(step.ticks(-0.25, 0.6).map(|tick| step.label(tick)));
        assert_eq!(labels, ["-0.2", "0.0", "0.2", "0.4", "0.6"]);
        assert_eq!(Step::at_least(0.6).label(2.0), "2");
    }

    #[test]
    fn an_empty_range_has_few_ticks() {
        for end in [0.0, 3.0, f64::NAN] {
            assert!(ticks(end, end, 4.0).count() <= 1);
        }
    }

    #[test]
    fn a_viewport_turns_y_over_and_back() {
        let viewport = Viewport::new([-1.0, 0.0, 3.0, 2.0], [40.0, 10.0]);
        assert_eq!(viewport.px_of([0.0, 2.0]), DVec2::new(10.0, 0.0));
        assert_eq!(viewport.place_of(DVec2::new(20.0, 10.0)), DVec2::X);
    }
}
