//! The HTTP API, and the operator's page.

mod access;
mod actions;
mod builds;
mod connections;
mod error;
mod events;
mod export;
mod extract;
mod findings;
mod layers;
mod metrics;
mod openapi;
mod page;
mod part_map;
mod plan;
mod record;
mod section;
mod server;
mod session;
mod signed_in;
mod status;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Router, middleware};
use tokio::sync::Semaphore;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub use server::Server;

use crate::monitor::Monitor;
use crate::notify::Deliveries;
use crate::store::Store;
use access::Access;
use error::{ApiError, ErrorBody};
use extract::{BuildQuery, Path, Query, SelectedBuild};

const MAX_BODY_BYTES: usize = 32_000;

/// What every handler is given.
#[derive(Clone)]
struct AppState {
    monitor: Arc<Monitor>,
    access: Arc<Access>,
    event_clients: Arc<Semaphore>,
    deliveries: Deliveries,
}

impl AppState {
    /// Runs `work` off the async threads, as anything that reads the disk or computes must.
    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Monitor) -> Result<T, ApiError> + Send + 'static,
    ) -> Result<T, ApiError> {
        let monitor = self.monitor.clone();
        let done = tokio::task::spawn_blocking(move || work(&monitor)).await;
        done.map_err(anyhow::Error::from)?
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Store) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, ApiError> {
        self.blocking(|monitor| Ok(query(monitor.store())?)).await
    }
}

fn router(monitor: Arc<Monitor>, mut access: Access, deliveries: Deliveries) -> Router {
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
            state.clone(),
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
            state.clone(),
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

/// A PNG as a response.
fn png(bytes: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "image/png")], bytes).into_response()
}
