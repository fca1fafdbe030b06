//! Signing in from a browser, whose images and links cannot carry a header.

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::access::{Permissions, cookie_name};
use super::extract::Body;
use super::signed_in::SESSION_S;
use super::{ApiError, AppState, ErrorBody};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(permissions, sign_in, sign_out))
}

/// What this client may do.
#[utoipa::path(get, path = "/api/v1/session", responses((status = OK, body = Permissions)))]
async fn permissions(State(state): State<AppState>, headers: HeaderMap) -> Json<Permissions> {
    Json(state.access.permissions(&headers))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Credentials {
    token: String,
}

/// Exchanges the token for a cookie.
#[utoipa::path(post, path = "/api/v1/session", request_body = Credentials, responses(
    (status = OK, body = Permissions),
    (status = UNAUTHORIZED, body = ErrorBody),
))]
async fn sign_in(
    State(state): State<AppState>,
    headers: HeaderMap,
    Body(Credentials { token }): Body<Credentials>,
) -> Result<impl IntoResponse, ApiError> {
    let access = state.access.clone();
    let cookie = state.blocking(move |_| Ok(access.sign_in(&token)?)).await?;
    let cookie =
        cookie.ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "the token is wrong"))?;
    Ok((
        set_cookie(&headers, &cookie, SESSION_S),
        Json(Permissions::SIGNED_IN),
    ))
}

/// Ends the session, so that no copy of its cookie works.
#[utoipa::path(delete, path = "/api/v1/session", responses((status = OK, body = Permissions)))]
async fn sign_out(
    State(state): State<AppState>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, ApiError> {
    let (access, offered) = (state.access.clone(), headers.clone());
    let end = move |_: &_| {
        access.sign_out(&offered);
        Ok(())
    };
    state.blocking(end).await?;
    let anonymous = state.access.permissions(&HeaderMap::new());
    Ok((set_cookie(&headers, "", 0), Json(anonymous)))
}

fn set_cookie(request: &HeaderMap, value: &str, age_s: i64) -> [(header::HeaderName, String); 1] {
    let name = cookie_name(request);
    let cookie = format!("{name}={value}; Path=/; Max-Age={age_s}; HttpOnly; SameSite=Strict");
    [(header::SET_COOKIE, cookie)]
}
