//! The axes of every plot in the report, and the plots that have the layers along X, as SVG.

use super::markup::{Html, html};
use super::settings::Held;
use super::words::layer_runs;
use crate::chart::{Viewport, ticks};
use crate::gauge::Verdict;
use crate::geometry::Rect;
use crate::report::totals::BuildTotals;

const WIDTH: f64 = 700.0;
/// The left, top, right and bottom of the strip of verdicts, and of a trend's plot.
const STRIP_PX: [f64; 4] = [0.0, 0.0, WIDTH, 27.0];
const TREND_PX: [f64; 4] = [40.0, 6.0, 335.0, 84.0];
/// A limit this many times all else in a trend is drawn at its top, or it would flatten the rest.
const OFF_SCALE: f64 = 4.0;
/// A trend's axis is this many times as long as its values need, or more if a limit is off the scale.
const HEADROOM: f64 = 1.08;
const OFF_SCALE_HEADROOM: f64 = 1.5;
/// A trend with a smaller range is all zero, and is drawn from 0 to 1.
const LEAST_RANGE: f64 = 1e-4;
/// One layer of thousands must still show in the strip.
const LEAST_BAR_PX: f64 = 1.5;

/// Ticks and their labels, along the bottom of a plot.
pub fn x_axis(viewport: Viewport, ticks: impl Iterator<Item = f64>) -> Html {
    let label = |tick| {
        html!(
            r#"<path class="axis" d="M{0:.1} {1}v3"/><text class="middle" x="{0:.1}" y="{1}" dy="13">{2}</text>"#,
            viewport.x_px(tick),
            viewport.px.max.y,
            tick
        )
    };
    ticks.map(label).collect()
}

/// A tick's label, left of a plot.
pub fn y_label(viewport: Viewport, tick: f64) -> Html {
    html!(
        r#"<text class="end" x="{}" y="{:.1}" dx="-5" dy="3">{}</text>"#,
        viewport.px.min.x,
        viewport.y_px(tick),
        tick
    )
}

/// A plot whose whole numbers along X are the middles of layers.
fn by_layer([first, last]: [u32; 2], [low, high]: [f64; 2], px: [f64; 4]) -> Viewport {
    Viewport {
        shown: Rect::from_box([f64::from(first) - 0.5, low, f64::from(last) + 0.5, high]),
        px: Rect::from_box(px),
    }
}

/// Where a run of layers begins and ends.
fn span_px(viewport: Viewport, [first, last]: [u32; 2]) -> [f64; 2] {
    [f64::from(first) - 0.5, f64::from(last) + 0.5].map(|layer| viewport.x_px(layer))
}

fn layer_axis(viewport: Viewport, [first, last]: [u32; 2], count: f64) -> Html {
    // The tenth gives a lone layer a range.
    let layers = ticks(first.into(), f64::from(last) + 0.1, count);
    x_axis(viewport, layers.filter(|layer| layer.fract() == 0.0))
}

/// Every layer's verdict. Height tells them apart as well as colour.
pub fn strip(totals: &BuildTotals) -> Html {
    let layers = [
        totals.first_layer,
        totals.last_layer().max(totals.first_layer),
    ];
    let viewport = by_layer(layers, [0.0, 1.0], STRIP_PX);
    let mut stretches: Vec<_> = totals.stretches.iter().collect();
    stretches.sort_by_key(|stretch| stretch.verdict);
    let bars = stretches.iter().map(|stretch| {
        let (class, height) = match stretch.verdict {
            None => ("absent", 10.0),
            Some(Verdict::Go) => ("go", 10.0),
            Some(Verdict::Unknown) => ("unknown", 18.0),
            Some(Verdict::NoGo) => ("no-go", 26.0),
        };
        let [left, right] = span_px(viewport, [*stretch.layers.start(), *stretch.layers.end()]);
        html!(
            r#"<rect class="{}" x="{:.1}" y="{}" width="{:.1}" height="{}"/>"#,
            class,
            left,
            viewport.px.max.y - height,
            (right - left).max(LEAST_BAR_PX),
            height
        )
    });
    html!(
        r#"<figure class="strip"><svg viewBox="0 0 {} 43" role="img" aria-label="The verdict of each layer">{}{}</svg>
<figcaption>Layers: <i class="key go"></i>go <i class="key unknown"></i>unknown <i class="key no-go"></i>no-go <i class="key absent"></i>no result</figcaption></figure>
"#,
        WIDTH,
        Html::from_iter(bars),
        layer_axis(viewport, layers, 6.0)
    )
}

/// One figure against the layers.
pub struct Trend<'a> {
    pub title: &'a str,
    pub layers: &'a [u32],
    /// `None` where it was not measured.
    pub values: Vec<Option<f64>>,
    /// Each value that the limit had.
    pub limits: Vec<Held<f64>>,
}

impl Trend<'_> {
    pub fn draw(&self) -> Html {
        let layers = [self.layers[0], self.layers[self.layers.len() - 1]];
        let [low, high] = self.range();
        let viewport = by_layer(layers, [low, high], TREND_PX);
        let grid = ticks(low, high, 2.0).map(|value| {
            html!(
                r#"<path class="grid" d="M{} {:.1}H{}"/>{}"#,
                viewport.px.min.x,
                viewport.y_px(value),
                viewport.px.max.x,
                y_label(viewport, value)
            )
        });
        html!(
            r#"<figure><figcaption><b>{0}</b> {1}</figcaption><svg viewBox="0 0 340 102" role="img" aria-label="{0}">{2}{3}{4}<path class="trend" d="{5}"/></svg></figure>
"#,
            self.title,
            self.legend(),
            Html::from_iter(grid),
            layer_axis(viewport, layers, 3.0),
            self.limit_lines(viewport),
            self.path(viewport),
        )
    }

    fn legend(&self) -> Html {
        let values = Vec::from_iter(self.limits.iter().map(|(limit, _)| limit.to_string()));
        match values.is_empty() {
            true => Html::default(),
            false => html!("<i class=\"key limit\"></i>limit {}", values.join(", ")),
        }
    }

    /// Each over the layers that it held for.
    fn limit_lines(&self, viewport: Viewport) -> Html {
        let high = viewport.shown.max.y;
        let line = |limit: f64, [first, last]: [u32; 2]| {
            let [left, right] = span_px(viewport, [first, last]);
            let label = (limit > high).then(|| {
                let middle = left.midpoint(right);
                html!(
                    r#"<text class="middle off-scale" x="{:.1}" y="{}" dy="10">↑ {}</text>"#,
                    middle,
                    viewport.px.min.y,
                    limit
                )
            });
            html!(
                r#"<path class="limit" d="M{:.1} {:.1}H{:.1}"><title>limit {} for {}</title></path>{}"#,
                left,
                viewport.y_px(limit.min(high)),
                right.max(left + 2.0),
                limit,
                layer_runs(&[[first, last]]),
                label.unwrap_or_default()
            )
        };
        let line = &line;
        (self.limits.iter())
            .flat_map(|(limit, runs)| runs.iter().map(move |&run| line(*limit, run)))
            .collect()
    }

    /// From zero, with room for every value and the lowest limit.
    fn range(&self) -> [f64; 2] {
        let limits = self.limits.iter().map(|(limit, _)| *limit);
        let measured = self.values.iter().flatten().copied();
        let needed = measured.clone().chain(limits.clone().reduce(f64::min));
        let reach = OFF_SCALE * needed.fold(0.0, f64::max);
        let on_scale = limits.clone().filter(|&limit| limit <= reach);
        let values = || measured.clone().chain(on_scale.clone());
        match [values().fold(0.0, f64::min), values().fold(0.0, f64::max)] {
            [low, high] if high - low < LEAST_RANGE => [0.0, 1.0],
            range if limits.clone().any(|limit| limit > reach) => {
                range.map(|end| end * OFF_SCALE_HEADROOM)
            }
            range => range.map(|end| end * HEADROOM),
        }
    }

    /// Where layers crowd, each column spans their least and greatest value, so no spike is lost.
    fn path(&self, viewport: Viewport) -> String {
        let y = |value| viewport.y_px(value);
        let columns = self
            .layers
            .iter()
            .map(|&layer| (viewport.x_px(layer.into()) * 2.0).round() / 2.0);
        let points: Vec<_> = columns.zip(self.values.iter().copied()).collect();
        let (mut path, mut pen) = (String::new(), 'M');
        for column in points.chunk_by(|a, b| a.0 == b.0) {
            let values = || column.iter().filter_map(|(_, value)| *value);
            let Some((least, most)) = values().reduce(f64::min).zip(values().reduce(f64::max))
            else {
                pen = 'M';
                continue;
            };
            path += &format!("{pen}{} {:.1}V{:.1}", column[0].0, y(least), y(most));
            pen = 'L';
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spike_in_many_layers_is_drawn_and_a_gap_is_not_bridged() {
        let layers = Vec::from_iter(1..=20_000);
        let value =
            |&layer: &u32| (!(9000..9500).contains(&layer)).then_some(f64::from(layer == 7));
        let trend = Trend {
            title: "",
            layers: &layers,
            values: layers.iter().map(value).collect(),
            limits: Vec::new(),
        };
        let path = trend.path(by_layer([1, 20_000], [0.0, 1.0], TREND_PX));
        assert_eq!(
            (path.matches("V6.0").count(), path.matches('M').count()),
            (1, 2)
        );
        assert!(path.len() < 20_000);
    }
}
