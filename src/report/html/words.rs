//! Figures, times and verdicts as the report prints them.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::markup::{Content, Html, html};
use crate::gauge::Verdict;
use crate::report::{tidy, word};

/// In place of a figure that is nothing or was not measured.
pub const NONE: &str = "–";

/// A sign goes with the colour, for grey print and colour-blind eyes.
pub fn badge(verdict: Verdict) -> Html {
    let label = match verdict {
        Verdict::Go => "✓ GO",
        Verdict::Unknown => "? UNKNOWN",
        Verdict::NoGo => "✕ NO-GO",
    };
    html!("<b class=\"badge {}\">{}</b>", verdict.as_str(), label)
}

/// Three significant digits, or a whole number; a dash for zero.
pub fn figure(value: f64) -> String {
    if tidy(value) == 0.0 {
        return NONE.into();
    }
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

pub fn with_layer(figure: impl Content, layer: u32) -> Html {
    html!("{} <span class=\"aside\">in layer {}</span>", figure, layer)
}

pub fn count_or_dash(count: u32) -> String {
    match count {
        0 => NONE.into(),
        _ => count.to_string(),
    }
}

pub fn layers(layers: &RangeInclusive<u32>) -> String {
    match (layers.start(), layers.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}–{last}"),
    }
}

/// "1–2, 5–9"
pub fn run_list(runs: &[[u32; 2]]) -> String {
    Vec::from_iter(runs.iter().map(|&[first, last]| layers(&(first..=last)))).join(", ")
}

/// "layer 3", "layers 1–2, 5–9"
pub fn layer_runs(runs: &[[u32; 2]]) -> String {
    let list = run_list(runs);
    match runs {
        [[first, last]] if first == last => format!("layer {list}"),
        _ => format!("layers {list}"),
    }
}

pub fn heights([bottom_mm, top_mm]: [f64; 2]) -> String {
    format!("{bottom_mm:.2}–{top_mm:.2}")
}

pub fn time(at: Timestamp) -> String {
    at.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// "Unfused area" for `unfused-area`.
pub fn phrase(variant: impl serde::Serialize) -> String {
    let mut phrase = word(variant)
        .replace(['-', '_'], " ")
        .replace("no go", "no-go");
    if let Some(initial) = phrase.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    phrase
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_three_digits_and_small_ones_do_not_vanish() {
        assert_eq!(
            [0.0, 0.002, 1.904, 81234.5].map(figure),
            ["–", "0.00200", "1.90", "81234"]
        );
    }
}
