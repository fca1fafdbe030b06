//! Gathers the routes, and puts the checks of access in front of them.

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{Method, StatusCode, Uri};
use axum::{Extension, Router, middleware};
use tokio::sync::Semaphore;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::{self, Access};
use super::{
    ApiError, AppState, actions, builds, events, export, findings, layers, metrics, openapi, page,
    part_map, plan, record, section, session, status,
};
use crate::monitor::Monitor;
use crate::notify::Deliveries;

const MAX_BODY_BYTES: usize = 32_000;

pub fn router(monitor: Arc<Monitor>, mut access: Access, deliveries: Deliveries) -> Router {
    access.keep_sessions_in(monitor.store());
    let max_event_clients = monitor.config().http.max_event_clients;
    let state = AppState {
        monitor,
        access: Arc::new(access),
        event_clients: Arc::new(Semaphore::new(max_event_clients.into())),
        deliveries,
    };
    let guarded = OpenApiRouter::new()
        .routes(routes!(openapi::openapi))
        .merge(status::routes())
        .merge(events::routes())
        .merge(layers::routes())
        .merge(builds::routes())
        .merge(findings::routes())
        .merge(part_map::routes())
        .merge(section::routes())
        .merge(actions::routes())
        .merge(record::routes())
        .merge(export::routes())
        .merge(metrics::routes())
        .merge(plan::routes())
        .route_layer(middleware::from_fn_with_state(
            state.access.clone(),
            access::require_permission,
        ));
    let (router, document) = guarded
        .routes(routes!(status::health))
        .merge(session::routes())
        .merge(page::routes().into())
        .split_for_parts();
    router
        .fallback(no_such_route)
        .method_not_allowed_fallback(no_such_method)
        .layer(Extension(Arc::new(openapi::complete(document))))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(
            state.access.clone(),
            access::refuse_other_sites,
        ))
        .with_state(state)
}

async fn no_such_route(uri: Uri) -> ApiError {
    let path = uri.path();
    ApiError::not_found(format!("no route {path}; /api/v1/openapi.json lists them"))
}

async fn no_such_method(method: Method, uri: Uri) -> ApiError {
    let message = format!("{} does not take {method}", uri.path());
    ApiError::new(StatusCode::METHOD_NOT_ALLOWED, message)
}
