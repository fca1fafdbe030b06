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
mod router;
mod section;
mod server;
mod session;
mod signed_in;
mod status;

use std::sync::Arc;

use axum::http::header;
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;

pub use server::Server;

use crate::monitor::Monitor;
use crate::notify::Deliveries;
use crate::store::Store;
use access::Access;
use error::{ApiError, ErrorBody};
use extract::{BuildQuery, Path, Query, SelectedBuild};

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

/// A PNG as a response.
fn png(bytes: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "image/png")], bytes).into_response()
}
