//! Drawings with the layers along their X axis, as SVG.

use super::markup::{Html, html};
use super::settings::Held;
use super::words::{layer_runs, ticks};
use crate::gauge::Verdict;
use crate::report::ledger::Ledger;

const WIDTH: f64 = 700.0;
/// The top and bottom of a trend's plot, and its left edge.
const TOP: f64 = 6.0;
const BOTTOM: f64 = 84.0;
const LEFT: f64 = 40.0;
const RIGHT: f64 = 335.0;
/// A limit this many times all else in a trend is drawn at its top, or it would flatten the rest.
const OFF_SCALE: f64 = 4.0;

/// The layers from `first` to `last`, laid from `left` to `right`.
#[derive(Clone, Copy)]
struct Axis {
    first: u32,
    last: u32,
    left: f64,
    right: f64,
}

impl Axis {
    /// Whole numbers are the middles of layers.
    fn x(self, layer: f64) -> f64 {
        let share = (layer - f64::from(self.first) + 0.5) / f64::from(self.last - self.first + 1);
        self.left + share * (self.right - self.left)
    }

    fn labels(self, y: f64, about: f64) -> Html {
        let range = [self.first, self.last].map(f64::from);
        let layers = ticks([range[0], range[1] + 0.1], about).filter(|layer| layer.fract() == 0.0);
        let label = |layer| {
            html!(
                r#"<path class="axis" d="M{0:.1} {1}v3"/><text class="middle" x="{0:.1}" y="{2}">{3}</text>"#,
                self.x(layer),
                y,
                y + 13.0,
                layer
            )
        };
        layers.map(label).collect()
    }
}

/// Every layer's verdict. Height tells them apart as well as colour.
pub fn strip(ledger: &Ledger) -> Html {
    let axis = Axis {
        first: ledger.first_layer,
        last: ledger.last_layer().max(ledger.first_layer),
        left: 0.0,
        right: WIDTH,
    };
    let mut stretches: Vec<_> = ledger.stretches.iter().collect();
    stretches.sort_by_key(|stretch| stretch.verdict);
    let bars = stretches.iter().map(|stretch| {
        let (class, height) = match stretch.verdict {
            None => ("absent", 10.0),
            Some(Verdict::Go) => ("go", 10.0),
            Some(Verdict::Unknown) => ("unknown", 18.0),
            Some(Verdict::NoGo) => ("no-go", 26.0),
        };
        let left = axis.x(f64::from(*stretch.layers.start()) - 0.5);
        let width = (axis.x(f64::from(*stretch.layers.end()) + 0.5) - left).max(1.5);
        html!(
            r#"<rect class="{}" x="{:.1}" y="{}" width="{:.1}" height="{}"/>"#,
            class,
            left,
            27.0 - height,
            width,
            height
        )
    });
    html!(
        r#"<figure class="strip"><svg viewBox="0 0 {} 43" role="img" aria-label="The verdict of each layer">{}{}</svg>
<figcaption>Layers: <i class="key go"></i>go <i class="key unknown"></i>not seen <i class="key no-go"></i>no-go <i class="key absent"></i>no result</figcaption></figure>
"#,
        WIDTH,
        Html::from_iter(bars),
        axis.labels(27.0, 6.0)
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
        let (first, last) = (self.layers[0], self.layers[self.layers.len() - 1]);
        let axis = Axis {
            first,
            last,
            left: LEFT,
            right: RIGHT,
        };
        let [low, high] = self.range();
        let y = |value: f64| BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP);
        let grid = ticks([low, high], 2.0).map(|value| {
            html!(
                r#"<path class="grid" d="M{0} {1:.1}H{2}"/><text class="end" x="{0}" y="{1:.1}" dx="-5" dy="3">{3}</text>"#,
                LEFT,
                y(value),
                RIGHT,
                value
            )
        });
        html!(
            r#"<figure><figcaption><b>{0}</b> {1}</figcaption><svg viewBox="0 0 340 102" role="img" aria-label="{0}">{2}{3}{4}<path class="trend" d="{5}"/></svg></figure>
"#,
            self.title,
            self.legend(),
            Html::from_iter(grid),
            axis.labels(BOTTOM, 3.0),
            self.limit_lines(axis, high, y),
            self.path(axis, y),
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
    fn limit_lines(&self, axis: Axis, high: f64, y: impl Fn(f64) -> f64) -> Html {
        let line = |limit: f64, [first, last]: [u32; 2]| {
            let (left, right) = (
                axis.x(f64::from(first) - 0.5),
                axis.x(f64::from(last) + 0.5),
            );
            let label = (limit > high).then(|| {
                let middle = left.midpoint(right);
                html!(
                    r#"<text class="middle off-scale" x="{:.1}" y="{}" dy="10">↑ {}</text>"#,
                    middle,
                    TOP,
                    limit
                )
            });
            html!(
                r#"<path class="limit" d="M{:.1} {:.1}H{:.1}"><title>limit {} for {}</title></path>{}"#,
                left,
                y(limit.min(high)),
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
        let values = || {
            measured
                .clone()
                .chain(limits.clone().filter(|&limit| limit <= reach))
        };
        match [values().fold(0.0, f64::min), values().fold(0.0, f64::max)] {
            [low, high] if high - low < 1e-4 => [0.0, 1.0],
            range if limits.clone().any(|limit| limit > reach) => range.map(|end| end * 1.5),
            range => range.map(|end| end * 1.08),
        }
    }

    /// Where layers crowd, each column spans their least and greatest value, so no spike is lost.
    fn path(&self, axis: Axis, y: impl Fn(f64) -> f64) -> String {
        let columns = self
            .layers
            .iter()
            .map(|&layer| (axis.x(layer.into()) * 2.0).round() / 2.0);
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
        let path = trend.path(
            Axis {
                first: 1,
                last: 20_000,
                left: LEFT,
                right: RIGHT,
            },
            |value| value,
        );
        assert_eq!(
            (path.matches("V1.0").count(), path.matches('M').count()),
            (1, 2)
        );
        assert!(path.len() < 20_000);
    }
}
