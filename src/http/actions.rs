//! Alarms, and what operators do about them.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Body;
use super::{ApiError, AppState, BuildQuery, ErrorBody, SelectedBuild};
use crate::store::{Action, Alarm, LogEntry};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(alarms))
        .routes(routes!(actions, act))
}

#[derive(Serialize, ToSchema)]
struct Alarms {
    alarms: Vec<Alarm>,
}

/// Every alarm, open or closed, oldest first.
#[utoipa::path(get, path = "/api/v1/alarms", params(BuildQuery), responses((status = OK, body = Alarms)))]
async fn alarms(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Alarms>, ApiError> {
    let alarms = state.read(move |store| store.alarms(build.id)).await?;
    Ok(Json(Alarms { alarms }))
}

#[derive(Serialize, ToSchema)]
struct Actions {
    actions: Vec<LogEntry>,
}

/// The operator's log, oldest first.
#[utoipa::path(get, path = "/api/v1/actions", params(BuildQuery), responses((status = OK, body = Actions)))]
async fn actions(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Actions>, ApiError> {
    let actions = state.read(move |store| store.actions(build.id)).await?;
    Ok(Json(Actions { actions }))
}

/// Takes an action, stores it, and tells every client.
#[utoipa::path(post, path = "/api/v1/actions", request_body = Action, responses(
    (status = OK, body = LogEntry),
    (status = "4XX", body = ErrorBody),
))]
async fn act(
    State(state): State<AppState>,
    Body(action): Body<Action>,
) -> Result<Json<LogEntry>, ApiError> {
    let entry = state.blocking(|monitor| Ok(monitor.act(action)?));
    Ok(Json(entry.await?))
}
