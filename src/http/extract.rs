//! Extractors whose refusals are JSON, like every other error.

use std::sync::Arc;

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::{ApiError, AppState};
use crate::store::{Build, BuildId};

const DEFAULT_PAGE: u32 = 1_000;
const MAX_PAGE: u32 = 10_000;

pub struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, ApiError> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(path) => Ok(Self(path.0)),
            Err(refusal) => Err(ApiError::new(refusal.status(), refusal.body_text())),
        }
    }
}

pub struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        match axum::extract::Query::try_from_uri(&parts.uri) {
            Ok(query) => Ok(Self(query.0)),
            Err(refusal) => Err(ApiError::new(refusal.status(), refusal.body_text())),
        }
    }
}

/// A JSON body. No HTML form can send one, so another site's page cannot post one unasked.
pub struct Body<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Result<Self, ApiError> {
        match axum::Json::from_request(request, state).await {
            Ok(body) => Ok(Self(body.0)),
            Err(refusal) => Err(ApiError::new(refusal.status(), refusal.body_text())),
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct BuildQuery {
    /// An earlier build's id. Without it, the current build.
    #[param(value_type = Option<u32>)]
    build: Option<BuildId>,
}

/// The build that `?build=` names, or else the current one. Document it with `params(BuildQuery)`.
pub struct SelectedBuild(pub Arc<Build>);

impl SelectedBuild {
    pub(super) async fn find(state: &AppState, id: Option<BuildId>) -> Result<Self, ApiError> {
        let current = state.monitor.build();
        let Some(id) = id.filter(|&id| id != current.id) else {
            return Ok(Self(current));
        };
        let build = state.read(move |store| store.build(Some(id))).await?;
        let build = build.ok_or_else(|| ApiError::not_found(format!("no build {id}")))?;
        Ok(Self(Arc::new(build)))
    }
}

impl FromRequestParts<AppState> for SelectedBuild {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, state: &AppState) -> Result<Self, ApiError> {
        let Query(BuildQuery { build }) = Query::from_request_parts(parts, state).await?;
        Self::find(state, build).await
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// The lowest number to give.
    from: Option<u32>,
    /// How many to give: 1,000 by default. More than 10,000 counts as 10,000.
    limit: Option<u64>,
}

impl Page {
    pub fn from(&self) -> u32 {
        self.from.unwrap_or(0)
    }

    pub fn limit(&self) -> u32 {
        (self.limit).map_or(DEFAULT_PAGE, |limit| limit.min(MAX_PAGE.into()) as u32)
    }
}
