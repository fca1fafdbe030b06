//! `/metrics`, in Prometheus's text format.
//!
//! Every figure is read from the status when asked for, so a client library's registry would only
//! be a second copy of it.

use std::sync::atomic::Ordering::Relaxed;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState};
use crate::gauge::{LayerResult, Verdict};
use crate::monitor::{self, Activity, Status};
use crate::notify::Deliveries;
use crate::store::Shortfall;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(metrics))
}

/// Figures for Prometheus.
#[utoipa::path(get, path = "/metrics", responses((status = OK, content_type = "text/plain")))]
async fn metrics(State(state): State<AppState>) -> Result<impl IntoResponse, ApiError> {
    let channels = state.deliveries.clone();
    let backlogs = state.read(move |store| channels.iter().map(|one| one.backlog(store)).collect());
    let backlogs = backlogs.await?;
    let status = state.monitor.status();
    let mut text = MetricsText::default();
    text.add_state(&status);
    text.add_build(&status);
    if let Some(latest) = state.monitor.latest() {
        text.add_layer(&latest.result);
    }
    text.add_link(&status);
    text.add_health(&status);
    text.add_deliveries(&state.deliveries, backlogs);
    let media_type = "text/plain; version=0.0.4; charset=utf-8";
    Ok(([(header::CONTENT_TYPE, media_type)], text.0))
}

#[derive(Default)]
struct MetricsText(String);

impl MetricsText {
    fn add_state(&mut self, status: &Status) {
        use monitor::State::{Go, NoGo, NotWatching};
        let states = [("go", Go), ("no-go", NoGo), ("not-watching", NotWatching)];
        self.family(
            "state",
            "1 for what the banner shows.",
            states.map(|(name, state)| (label("state", name), flag(state == status.state))),
        );
        self.single(
            "watching",
            "Whether the layers being built are being judged.",
            flag(status.watching),
        );
        self.single(
            "overdue",
            "Whether the next layer is late.",
            flag(status.overdue),
        );
        self.single(
            "finished",
            "Whether the last layer has been judged.",
            flag(status.finished),
        );
        self.single(
            "open_alarms",
            "Alarms that wait for an operator.",
            status.open_alarms as f64,
        );
    }

    fn add_build(&mut self, status: &Status) {
        let (build, counts, latest) = (&status.build, status.verdicts, status.latest.as_ref());
        let labels = [
            label("version", status.version),
            label("id", &build.id.to_string()),
            label("name", &build.name),
        ];
        self.family(
            "build_info",
            "The program and the current build.",
            [(labels.join(","), 1.0)],
        );
        self.single(
            "design_layers",
            "The layers in the design.",
            f64::from(build.layer_count),
        );
        let verdicts = [
            (Verdict::Go, counts.go),
            (Verdict::NoGo, counts.no_go),
            (Verdict::Unknown, counts.unknown),
        ];
        self.family(
            "layers",
            "Layers of the current build, by verdict.",
            verdicts.map(|(verdict, count)| (label("verdict", verdict.as_str()), count.into())),
        );
        self.family(
            "part_no_go_layers",
            "Layers in which a part was a no-go.",
            status
                .parts
                .iter()
                .map(|part| (label("part", &part.name), part.no_go_layers.into())),
        );
        self.single(
            "layer",
            "The number of the latest layer.",
            latest.map(|latest| latest.layer.into()),
        );
        self.single(
            "layer_timestamp_seconds",
            "When the latest layer was judged.",
            latest.map(|latest| latest.at.as_millisecond() as f64 / 1e3),
        );
        self.single(
            "layer_period_seconds",
            "The usual time from one layer to the next.",
            status.layer_period_s,
        );
    }

    fn add_layer(&mut self, result: &LayerResult) {
        let areas = [
            ("missing", result.missing_mm2),
            ("excess", result.excess_mm2),
        ];
        self.single(
            "layer_coverage_ratio",
            "The share of the latest frame that arrived.",
            result.coverage,
        );
        self.family(
            "layer_deviation_square_meters",
            "The area of the latest layer's findings.",
            areas.map(|(kind, mm2)| (label("kind", kind), mm2 / 1e6)),
        );
        self.single(
            "layer_contrast",
            "Melt less powder in the latest frame, in the sensor's units.",
            result.signal.map(|signal| signal.contrast),
        );
        self.single(
            "layer_noise",
            "The noise in the latest frame, in the sensor's units.",
            result.signal.map(|signal| signal.noise),
        );
        self.single(
            "layer_shift_meters",
            "How far the latest frame lay from the reference.",
            result
                .transform
                .map(|fit| fit.shift_mm[0].hypot(fit.shift_mm[1]) / 1e3),
        );
    }

    fn add_link(&mut self, status: &Status) {
        use Activity::{Disconnected, Idle, Scanning, Silent};
        let activities = [
            ("disconnected", Disconnected),
            ("silent", Silent),
            ("idle", Idle),
            ("scanning", Scanning),
        ];
        self.family(
            "link_activity",
            "1 for what the logger is doing.",
            activities.map(|(name, activity)| {
                (
                    label("activity", name),
                    flag(activity == status.link.activity),
                )
            }),
        );
        let counters = serde_json::to_value(status.link.counters).unwrap_or_default();
        for (name, count) in counters.as_object().into_iter().flatten() {
            self.single(
                &format!("link_{name}_total"),
                &format!("The status's link.counters.{name}."),
                count.as_f64(),
            );
        }
    }

    fn add_health(&mut self, status: &Status) {
        let kinds = [
            ("results", Shortfall::Results),
            ("images", Shortfall::Images),
            ("recording", Shortfall::Recording),
        ];
        let latency = status.latency;
        self.single(
            "storage_free_bytes",
            "The free space in the data folder.",
            status.storage.free_bytes.map(|bytes| bytes as f64),
        );
        self.family(
            "storage_not_kept",
            "1 for what cannot be written to disk.",
            kinds.map(|(name, kind)| {
                (
                    label("what", name),
                    flag(status.storage.not_kept.contains(&kind)),
                )
            }),
        );
        self.single(
            "verdict_latency_median_seconds",
            "From a frame's last byte to its event: the median.",
            latency.map(|latency| latency.median_ms / 1e3),
        );
        self.single(
            "verdict_latency_p99_seconds",
            "From a frame's last byte to its event: the 99th percentile.",
            latency.map(|latency| latency.p99_ms / 1e3),
        );
    }

    fn add_deliveries(&mut self, deliveries: &Deliveries, backlogs: Vec<u32>) {
        let each = || {
            deliveries
                .iter()
                .map(|progress| (label("channel", progress.channel), progress))
        };
        self.family(
            "notify_failing",
            "Whether the last attempt to deliver failed.",
            each()
                .map(|(label, progress)| (label, flag(progress.recent_failures.load(Relaxed) > 0))),
        );
        self.family(
            "notify_failures_total",
            "Attempts to deliver that failed.",
            each().map(|(label, progress)| (label, progress.failures.load(Relaxed) as f64)),
        );
        self.family(
            "notify_backlog",
            "Results or alarms that wait for a channel.",
            (each().zip(backlogs)).map(|((label, _), backlog)| (label, backlog.into())),
        );
    }

    /// A figure that is not known is left out.
    fn single(&mut self, name: &str, help: &str, value: impl Into<Option<f64>>) {
        self.family(name, help, value.into().map(|value| (String::new(), value)));
    }

    fn family(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, f64)>) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.0 += &format!("# HELP ebmon_{name} {help}\n# TYPE ebmon_{name} {kind}\n");
        for (labels, value) in samples {
            self.0 += &match labels.is_empty() {
                true => format!("ebmon_{name} {value}\n"),
                false => format!("ebmon_{name}{{{labels}}} {value}\n"),
            };
        }
    }
}

fn label(name: &str, value: &str) -> String {
    let escaped = value
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('\n', r"\n");
    format!("{name}=\"{escaped}\"")
}

fn flag(holds: bool) -> f64 {
    holds.into()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_cannot_leave_its_label() {
        assert_eq!(super::label("part", "a\"} 1\nb\\"), r#"part="a\"} 1\nb\\""#);
    }
}
