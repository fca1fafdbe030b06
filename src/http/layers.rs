//! Layers' results and images.

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Page;
use super::{ApiError, AppState, BuildQuery, ErrorBody, Path, Query, SelectedBuild};
use crate::gauge::LayerResult;
use crate::inspector::ImageKind;
use crate::store::{BuildId, EventId, StoredResult, Summary};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(layers))
        .routes(routes!(layer))
        .routes(routes!(history))
        .routes(routes!(summary))
        .routes(routes!(raw_image))
        .routes(routes!(processed_image))
        .routes(routes!(binary_image))
        .routes(routes!(reference_image))
        .routes(routes!(surface_image))
        .routes(routes!(height_image))
        .routes(routes!(deviation_image))
}

#[derive(Serialize, ToSchema)]
struct Layers {
    layers: Vec<LayerResult>,
}

/// Results, in layer order.
#[utoipa::path(get, path = "/api/v1/layers", params(BuildQuery, Page), responses(
    (status = OK, body = Layers),
))]
async fn layers(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(page): Query<Page>,
) -> Result<Json<Layers>, ApiError> {
    let stored = state.read(move |store| store.layers(build.id, page.from(), page.limit()));
    let layers = stored.await?.into_iter().map(|stored| stored.result);
    Ok(Json(Layers {
        layers: layers.collect(),
    }))
}

/// One layer's result.
#[utoipa::path(get, path = "/api/v1/layers/{n}", params(("n" = u32, Path), BuildQuery), responses(
    (status = OK, body = LayerResult),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn layer(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Path(layer): Path<u32>,
) -> Result<Json<LayerResult>, ApiError> {
    Ok(Json(find(&state, build.id, layer, None).await?.result))
}

#[derive(Serialize, ToSchema)]
struct History {
    history: Vec<StoredResult>,
}

/// Every result that a layer has had, oldest first. It has several only after a correction.
#[utoipa::path(get, path = "/api/v1/layers/{n}/history", params(("n" = u32, Path), BuildQuery), responses(
    (status = OK, body = History),
))]
async fn history(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Path(layer): Path<u32>,
) -> Result<Json<History>, ApiError> {
    let history = state.read(move |store| store.history(build.id, layer));
    Ok(Json(History {
        history: history.await?,
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Since {
    /// Gives only the layers that were announced after this event.
    after: Option<u32>,
}

/// A few figures for every layer.
#[utoipa::path(get, path = "/api/v1/summary", params(BuildQuery, Since), responses(
    (status = OK, body = Summary),
))]
async fn summary(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(Since { after }): Query<Since>,
) -> Result<Json<Summary>, ApiError> {
    let summary = state.read(move |store| store.summary(build.id, after.unwrap_or(0)));
    Ok(Json(summary.await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EventQuery {
    /// An event in the layer's history. Without it, the result that stands.
    event: Option<u32>,
}

/// Each image has a handler of its own, so that the OpenAPI document names its route.
#[rustfmt::skip] // It would indent the attribute further on every run.
macro_rules! image_route {
    ($handler:ident, $kind:ident, $path:literal, $doc:literal) => {
        #[doc = $doc]
        #[utoipa::path(get, path = $path, params(("n" = u32, Path), BuildQuery, EventQuery), responses(
            (status = OK, content_type = "image/png"),
            (status = NOT_FOUND, body = ErrorBody),
        ))]
        async fn $handler(
            State(state): State<AppState>,
            SelectedBuild(build): SelectedBuild,
            Path(layer): Path<u32>,
            Query(EventQuery { event }): Query<EventQuery>,
        ) -> Result<Response, ApiError> {
            let stored = find(&state, build.id, layer, event).await?;
            image(&state, stored, ImageKind::$kind).await
        }
    };
}

image_route! { raw_image, Raw, "/api/v1/layers/{n}/raw.png", "The samples as scanned, unscaled." }
image_route! { processed_image, Processed, "/api/v1/layers/{n}/processed.png", "The frame, filtered and registered." }
image_route! { binary_image, Binary, "/api/v1/layers/{n}/binary.png", "What is solid." }
image_route! { reference_image, Reference, "/api/v1/layers/{n}/reference.png", "What should be solid." }
image_route! { surface_image, Surface, "/api/v1/layers/{n}/surface.png", "The state of each part's surface, as a palette index." }
image_route! { height_image, Height, "/api/v1/layers/{n}/height.png", "The height map over the field of view: 32,768 plus tenths of a micrometre, and 0 for no data." }
image_route! { deviation_image, Deviation, "/api/v1/layers/{n}/deviation.png", "Each pixel's state, as a palette index." }

async fn image(
    state: &AppState,
    stored: StoredResult,
    kind: ImageKind,
) -> Result<Response, ApiError> {
    let slot = stored.slot();
    let png = state.read(move |store| store.image(slot, kind)).await?;
    png.map(super::png).ok_or_else(|| {
        let has_height = (stored.result.height.as_ref()).is_some_and(|it| it.unmeasured.is_none());
        let cause = match stored.result.has_frame() {
            true if kind == ImageKind::Height && !has_height => "its height was not measured",
            true => "it was not kept",
            false => "no frame arrived",
        };
        let (layer, name) = (slot.layer, kind.file_name());
        ApiError::not_found(format!("layer {layer} has no {name}: {cause}"))
    })
}

/// A layer's standing result, or the one that `event` announced.
pub(super) async fn find(
    state: &AppState,
    build: BuildId,
    layer: u32,
    event: Option<EventId>,
) -> Result<StoredResult, ApiError> {
    let history = state.read(move |store| store.history(build, layer)).await?;
    let is_wanted = |stored: &StoredResult| event.is_none_or(|event| event == stored.event);
    history.into_iter().rfind(is_wanted).ok_or_else(|| {
        ApiError::not_found(match event {
            Some(event) => format!("event {event} is not of layer {layer} of build {build}"),
            None => format!("layer {layer} of build {build} has no result yet"),
        })
    })
}
