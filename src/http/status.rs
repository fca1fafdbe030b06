//! The present: the status, the scan in progress, and liveness.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use image::{GrayAlphaImage, LumaA};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState, ErrorBody};
use crate::image_file::{Packing, Png};
use crate::monitor::{Monitor, Status};
use crate::raster::Frame;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(status))
        .routes(routes!(scan))
}

/// The build, the link, the latest verdict and the open alarms.
#[utoipa::path(get, path = "/api/v1/status", responses((status = OK, body = Status)))]
async fn status(State(state): State<AppState>) -> Json<Status> {
    Json(state.monitor.status())
}

/// Whether the pipeline runs.
#[utoipa::path(get, path = "/healthz", security(()), responses(
    (status = OK, body = String),
    (status = SERVICE_UNAVAILABLE, body = ErrorBody),
))]
pub async fn health(State(state): State<AppState>) -> Result<&'static str, ApiError> {
    match state.monitor.is_healthy() {
        true => Ok("ok\n"),
        false => Err(ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the pipeline is stuck",
        )),
    }
}

/// The scan in progress: small, stretched, and transparent where nothing has arrived.
#[utoipa::path(get, path = "/api/v1/scan.png", responses(
    (status = OK, content_type = "image/png"),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn scan(State(state): State<AppState>) -> Result<Response, ApiError> {
    let encode = |monitor: &Monitor| {
        let preview = monitor.scan_preview();
        let preview = preview.ok_or_else(|| ApiError::not_found("no scan is in progress"))?;
        let png = Png::of(&stretched(&preview).into()).encode(Packing::Noisy);
        Ok(super::png(png))
    };
    state.blocking(encode).await
}

/// A linear contrast stretch of the levels that have arrived, clipping 0.5% at each end.
fn stretched(frame: &Frame) -> GrayAlphaImage {
    let arrived = || {
        let runs = frame.received.iter();
        runs.flat_map(|(row, run)| run.columns().map(move |column| (column as u32, row as u32)))
    };
    let mut levels: Vec<u16> = arrived().map(|at| frame.samples[at][0]).collect();
    let mut image = GrayAlphaImage::new(frame.samples.width(), frame.samples.height());
    let Some(last) = levels.len().checked_sub(1) else {
        return image;
    };
    let [low, high] =
        [last / 200, last - last / 200].map(|rank| f32::from(*levels.select_nth_unstable(rank).1));
    for at in arrived() {
        let share = (f32::from(frame.samples[at][0]) - low) / (high - low).max(1.0);
        image[at] = LumaA([(255.0 * share) as u8, u8::MAX]);
    }
    image
}
