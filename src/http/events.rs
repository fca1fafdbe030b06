//! Server-sent events.
//!
//! Each client has only a place in the store's sequence, and reads on from there when its socket
//! takes more. So a stalled client holds no queue, misses nothing and delays nobody.

use std::collections::VecDeque;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedSemaphorePermit;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState, ErrorBody, Query};
use crate::monitor::{Head, Subscription};
use crate::store::{EventId, StoredResult};

/// How many events a client that is behind reads at a time.
const BATCH: u32 = 64;
/// Writing something is how a client that has gone is noticed, and its place freed.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(events))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EventsQuery {
    /// Starts after this event, unless `Last-Event-ID` says otherwise.
    after: Option<u64>,
    /// Adds `status` and `action` events.
    all: Option<bool>,
}

/// An event named `layer` for each result, with ids counting from 1.
#[utoipa::path(
    get,
    path = "/api/v1/events",
    params(EventsQuery, ("Last-Event-ID" = Option<u64>, Header, description = "Resumes after this event")),
    responses(
        (status = OK, content_type = "text/event-stream", body = String),
        (status = SERVICE_UNAVAILABLE, body = ErrorBody),
    ),
)]
async fn events(
    State(state): State<AppState>,
    Query(options): Query<EventsQuery>,
    headers: HeaderMap,
) -> Result<Response, ApiError> {
    let after = last_event_id(&headers)?.or(options.after);
    let place = state.event_clients.clone().try_acquire_owned();
    let place = place.map_err(|_| {
        let message = "too many event clients; http.max_event_clients sets the limit";
        ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
    })?;
    let subscription = state.monitor.subscribe();
    let mut sent = state.monitor.head();
    if let Some(after) = after {
        sent.event = after.min(sent.event.into()) as EventId;
    }
    let client = EventClient {
        state,
        headers,
        subscription,
        sent,
        wants_all: options.all == Some(true),
        is_behind: true,
        ready: VecDeque::new(),
        _place: place,
    };
    // On an error the stream ends, and the client resumes from its last id.
    let stream = futures_util::stream::unfold(client, async |mut client| {
        let event = client.next().await.ok()?;
        Some((anyhow::Ok(event), client))
    });
    let events = Sse::new(stream).keep_alive(KeepAlive::new().interval(KEEP_ALIVE));
    // This header keeps nginx from buffering the stream.
    Ok(([("x-accel-buffering", "no")], events).into_response())
}

fn last_event_id(headers: &HeaderMap) -> Result<Option<u64>, ApiError> {
    let Some(value) = headers.get("last-event-id").filter(|id| !id.is_empty()) else {
        return Ok(None);
    };
    let id = value.to_str().ok().and_then(|id| id.trim().parse().ok());
    id.map(Some)
        .ok_or_else(|| ApiError::bad_request("Last-Event-ID must be a whole number"))
}

struct EventClient {
    state: AppState,
    /// The request's, since signing out ends the stream.
    headers: HeaderMap,
    subscription: Subscription,
    sent: Head,
    wants_all: bool,
    is_behind: bool,
    ready: VecDeque<Event>,
    _place: OwnedSemaphorePermit,
}

impl EventClient {
    async fn next(&mut self) -> Result<Event, ApiError> {
        loop {
            if let Some(event) = self.ready.pop_front() {
                return Ok(event);
            }
            if !self.is_behind {
                self.subscription.changed().await;
            }
            self.read_on().await?;
        }
    }

    async fn read_on(&mut self) -> Result<(), ApiError> {
        if !self.state.access.permissions(&self.headers).may_read() {
            return Err(ApiError::new(StatusCode::UNAUTHORIZED, "signed out"));
        }
        let head = self.state.monitor.head();
        if self.wants_all {
            let status = self.state.monitor.status();
            self.ready.push_back(event("status", &status)?);
            self.read_actions(head.action).await?;
        } else {
            self.sent.action = head.action;
        }
        self.read_layers(head.event).await?;
        self.is_behind = self.sent != head;
        Ok(())
    }

    async fn read_actions(&mut self, last: u32) -> Result<(), ApiError> {
        let after = self.sent.action;
        let count = BATCH.min(last - after);
        if count > 0 {
            let entries = (self.state).read(move |store| store.actions_after(after, count));
            for entry in entries.await? {
                self.ready.push_back(event("action", &entry)?);
            }
            self.sent.action += count;
        }
        Ok(())
    }

    async fn read_layers(&mut self, last: EventId) -> Result<(), ApiError> {
        let after = self.sent.event;
        let count = BATCH.min(last - after);
        match self.state.monitor.latest() {
            _ if count == 0 => {}
            // A client that keeps up needs no query.
            Some(latest) if latest.event == after + 1 => self.push_layer(&latest)?,
            _ => {
                let results = (self.state).read(move |store| store.events_after(after, count));
                for stored in results.await? {
                    self.push_layer(&stored)?;
                }
            }
        }
        self.sent.event += count;
        Ok(())
    }

    fn push_layer(&mut self, stored: &StoredResult) -> anyhow::Result<()> {
        let event = Event::default().id(stored.event.to_string()).event("layer");
        self.ready.push_back(event.json_data(&stored.result)?);
        Ok(())
    }
}

fn event(name: &str, data: &impl Serialize) -> anyhow::Result<Event> {
    Ok(Event::default().event(name).json_data(data)?)
}
