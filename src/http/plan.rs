//! What the plan adds to the page: overlays, the time remaining, and repair paths.

use std::sync::{Arc, OnceLock};

use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState, BuildQuery, ErrorBody, Path, SelectedBuild};
use crate::config::Pattern;
use crate::inspector::ImageKind;
use crate::monitor::Monitor;
use crate::plan::{
    ExposureMap, Job, LayerPath, Remaining, Repair, RepairFormat, Settings, Sighting, picture,
    planned_layer_times_s,
};
use crate::raster::Grid;
use crate::store::{self, Build, StoredResult, read_deviation_png};

/// The pace is taken from so many of the latest results.
const PACE_LAYERS: u32 = 30;

/// Each layer's planned time, worked out when first asked for; `None` if it cannot be.
type PlannedTimes = Arc<OnceLock<Option<Vec<f64>>>>;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(plan))
        .routes(routes!(path_overlay))
        .routes(routes!(exposure_overlay))
        .routes(routes!(repair_cli))
        .routes(routes!(repair_gcode))
        .routes(routes!(repair_obp))
        .layer(Extension(PlannedTimes::default()))
}

#[derive(Serialize, ToSchema)]
struct Plan {
    /// Null where there are no overlays, as without a `[scan]` section.
    scan: Option<Overlays>,
    /// Null for an earlier build, and while there is neither a plan nor a pace.
    remaining: Option<Remaining>,
}

#[derive(Serialize, ToSchema)]
struct Overlays {
    pattern: Pattern,
    hatch_mm: f64,
    exposure_scale: ExposureScale,
    path_legend: Vec<LegendEntry>,
}

#[derive(Serialize, ToSchema)]
struct ExposureScale {
    max_j_mm2: f64,
    /// CSS colours, evenly spaced from 0 to `max_j_mm2`.
    colours: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct LegendEntry {
    label: &'static str,
    colour: String,
}

impl Overlays {
    fn new(settings: &Settings) -> Self {
        let stops = (0..=16).map(|stop| picture::heat_colour(f64::from(stop) / 16.0));
        let entry = |(label, colour)| LegendEntry {
            label,
            colour: picture::hex(colour),
        };
        Self {
            pattern: settings.strategy.pattern,
            hatch_mm: settings.strategy.hatch_mm,
            exposure_scale: ExposureScale {
                max_j_mm2: picture::heat_scale_j_mm2(settings),
                colours: stops.map(picture::hex).collect(),
            },
            path_legend: picture::OVERLAY_LEGEND.map(entry).into(),
        }
    }
}

/// The overlays' legends, and the time remaining.
#[utoipa::path(get, path = "/api/v1/plan", params(BuildQuery), responses((status = OK, body = Plan)))]
async fn plan(
    State(state): State<AppState>,
    Extension(planned): Extension<PlannedTimes>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Plan>, ApiError> {
    let plan = state.blocking(move |monitor| {
        let planned_s = planned.get_or_init(|| planned_times_s(monitor)).as_deref();
        let has_overlays = planned_s.is_some() && has_current_design(monitor, &build)?;
        let settings = scan_settings(monitor).filter(|_| has_overlays);
        let remaining = match build.id == monitor.build().id {
            true => remaining(monitor, &build, planned_s)?,
            false => None,
        };
        let scan = settings.as_ref().map(Overlays::new);
        Ok(Plan { scan, remaining })
    });
    plan.await.map(Json)
}

fn scan_settings(monitor: &Monitor) -> Option<Settings> {
    monitor.config().scan.as_ref().map(Settings::new)
}

fn planned_times_s(monitor: &Monitor) -> Option<Vec<f64>> {
    let settings = scan_settings(monitor)?;
    let job = Job::of(monitor.stack(), &monitor.config().build);
    let times_s = job.and_then(|job| planned_layer_times_s(&job, &settings));
    let warn = |error: &anyhow::Error| tracing::warn!("[scan] cannot be planned: {error:#}");
    times_s.inspect_err(warn).ok()
}

fn remaining(
    monitor: &Monitor,
    build: &Build,
    planned_s: Option<&[f64]>,
) -> anyhow::Result<Option<Remaining>> {
    let newest_first = monitor.store().recent(build.id, PACE_LAYERS)?;
    let after = |latest: &StoredResult| latest.result.layer.saturating_add(1);
    let next = newest_first.first().map_or(build.first_layer, after);
    // A layer with no frame is announced when its loss is noticed, which says nothing of the pace.
    let with_frames = newest_first
        .iter()
        .rev()
        .filter(|stored| stored.result.has_frame());
    let now = store::now();
    let sighting = |stored: &StoredResult| Sighting {
        layer: stored.result.layer,
        age_s: now.duration_since(stored.at).as_secs_f64(),
    };
    let recent: Vec<_> = with_frames.map(sighting).collect();
    Ok(Remaining::forecast(
        next..=build.layer_count,
        planned_s,
        &recent,
    ))
}

/// Only the current models are loaded, so an earlier build has a plan only if it was the same.
pub(super) fn has_current_design(monitor: &Monitor, build: &Build) -> anyhow::Result<bool> {
    let (current, store) = (monitor.build(), monitor.store());
    let has_models = !monitor.stack().files().is_empty();
    if !has_models || build.id == current.id {
        return Ok(has_models);
    }
    let (then, now) = (store.setup(build.id)?, store.setup(current.id)?);
    let is_same = |key| then.config.pointer(key) == now.config.pointer(key);
    Ok(build.models == current.models
        && build.grid() == current.grid()
        && then.tops_mm == now.tops_mm
        && ["/build/parts", "/scan"].into_iter().all(is_same))
}

/// The job that `layer` of `build` belongs to.
fn job<'a>(monitor: &'a Monitor, build: &Build, layer: u32) -> Result<Job<'a>, ApiError> {
    if !has_current_design(monitor, build)? {
        let message = format!("build {} had another set-up; use `ebmon plan`", build.id);
        return Err(ApiError::not_found(message));
    }
    let job = Job::of(monitor.stack(), &monitor.config().build).map_err(not_planned)?;
    job.require_layer(layer).map_err(not_planned)?;
    Ok(job)
}

fn not_planned(error: anyhow::Error) -> ApiError {
    ApiError::not_found(format!("{error:#}"))
}

async fn overlay(
    state: AppState,
    build: Arc<Build>,
    layer: u32,
    draw: fn(&LayerPath, &Settings, Grid) -> anyhow::Result<Vec<u8>>,
) -> Result<Response, ApiError> {
    let png = state.blocking(move |monitor| {
        let lacking = ApiError::not_found("the configuration has no [scan] section");
        let settings = scan_settings(monitor).ok_or(lacking)?;
        let path = job(monitor, &build, layer)?.path(layer, &settings.strategy);
        (path.and_then(|path| draw(&path, &settings, build.grid()))).map_err(not_planned)
    });
    png.await.map(super::png)
}

/// The planned path and its seams, as a transparent overlay on the reference's grid.
#[utoipa::path(get, path = "/api/v1/layers/{n}/path.png", params(("n" = u32, Path), BuildQuery), responses(
    (status = OK, content_type = "image/png"),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn path_overlay(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Path(layer): Path<u32>,
) -> Result<Response, ApiError> {
    overlay(state, build, layer, |path, settings, grid| {
        Ok(picture::path_overlay(path, &settings.strategy, grid))
    })
    .await
}

/// The planned energy for each area, as a transparent overlay on the reference's grid.
#[utoipa::path(get, path = "/api/v1/layers/{n}/exposure.png", params(("n" = u32, Path), BuildQuery), responses(
    (status = OK, content_type = "image/png"),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn exposure_overlay(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Path(layer): Path<u32>,
) -> Result<Response, ApiError> {
    overlay(state, build, layer, |path, settings, grid| {
        let map = ExposureMap::on(grid, path, settings)?;
        Ok(picture::exposure_overlay(
            &map,
            picture::heat_scale_j_mm2(settings),
        ))
    })
    .await
}

#[rustfmt::skip] // It would indent the attribute further on every run.
macro_rules! repair_route {
    ($handler:ident, $format:ident, $path:literal, $media_type:literal, $doc:literal) => {
        #[doc = $doc]
        #[utoipa::path(get, path = $path, params(("n" = u32, Path), BuildQuery), responses(
            (status = OK, content_type = $media_type),
            (status = NOT_FOUND, body = ErrorBody),
        ))]
        async fn $handler(
            State(state): State<AppState>,
            SelectedBuild(build): SelectedBuild,
            Path(layer): Path<u32>,
        ) -> Result<Response, ApiError> {
            repair(state, build, layer, RepairFormat::$format).await
        }
    };
}

repair_route! { repair_cli, Cli, "/api/v1/layers/{n}/repair.cli", "text/plain", "A path that melts again what the layer is missing, as a Common Layer Interface file." }
repair_route! { repair_gcode, Gcode, "/api/v1/layers/{n}/repair.gcode", "text/plain", "A path that melts again what the layer is missing, as G-code." }
repair_route! { repair_obp, Obp, "/api/v1/layers/{n}/repair.obp", "application/octet-stream", "A path that melts again what the layer is missing, as an Open Beam Path file." }

async fn repair(
    state: AppState,
    build: Arc<Build>,
    layer: u32,
    format: RepairFormat,
) -> Result<Response, ApiError> {
    let slot = super::layers::find(&state, build.id, layer, None)
        .await?
        .slot();
    let file = state.blocking(move |monitor| {
        let lacks = |what| ApiError::not_found(format!("layer {layer} has {what}"));
        let png = monitor.store().image(slot, ImageKind::Deviation)?;
        let deviation = read_deviation_png(&png.ok_or(lacks("no deviation image"))?)?;
        let job = job(monitor, &build, layer)?;
        let repair =
            Repair::plan(&job, monitor.config(), layer, &deviation).map_err(not_planned)?;
        (repair.ok_or(lacks("nothing missing"))?.encode(&job, format)).map_err(not_planned)
    });
    let name = format!("repair-{layer:05}.{}", format.extension());
    let headers = [
        (header::CONTENT_TYPE, format.media_type().into()),
        (
            header::CONTENT_DISPOSITION,
            format!("attachment; filename=\"{name}\""),
        ),
    ];
    Ok((headers, file.await?).into_response())
}
