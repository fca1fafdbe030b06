//! What a build's record has beside its results: the settings, the details and the decisions.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState, BuildQuery, SelectedBuild};
use crate::config::Details;
use crate::store::{LogEntry, Settings};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(settings))
        .routes(routes!(details))
        .routes(routes!(decisions))
}

#[derive(Serialize, ToSchema)]
struct AllSettings {
    settings: Vec<Settings>,
}

/// The version and the limits that judged each layer, oldest first.
#[utoipa::path(get, path = "/api/v1/settings", params(BuildQuery), responses((status = OK, body = AllSettings)))]
async fn settings(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<AllSettings>, ApiError> {
    let settings = state.read(move |store| store.settings(build.id)).await?;
    Ok(Json(AllSettings { settings }))
}

#[derive(Serialize, ToSchema)]
struct BuildDetails {
    #[serde(flatten)]
    details: Details,
    /// Whether any of its scans came from ebmon's simulator.
    simulated: bool,
}

/// The machine, operator, material, powder lot, order and serial numbers.
#[utoipa::path(get, path = "/api/v1/details", params(BuildQuery), responses((status = OK, body = BuildDetails)))]
async fn details(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<BuildDetails>, ApiError> {
    let details = state.read(move |store| {
        Ok(BuildDetails {
            details: store.details(build.id)?,
            simulated: store.tally(build.id)?.is_simulated,
        })
    });
    Ok(Json(details.await?))
}

#[derive(Serialize, ToSchema)]
struct Decisions {
    decisions: Vec<LogEntry>,
}

/// The last decision on each part that has one.
#[utoipa::path(get, path = "/api/v1/decisions", params(BuildQuery), responses((status = OK, body = Decisions)))]
async fn decisions(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Decisions>, ApiError> {
    let decisions = state.read(move |store| store.decisions(build.id)).await?;
    Ok(Json(Decisions { decisions }))
}
