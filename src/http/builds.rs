//! Builds, with their parts and tracks.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Page;
use super::{ApiError, AppState, BuildQuery, ErrorBody, Path, Query, SelectedBuild};
use crate::gauge::Track;
use crate::store::{Build, BuildId, PartState, Store, VerdictCounts};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(builds))
        .routes(routes!(build))
        .routes(routes!(parts))
        .routes(routes!(tracks))
}

#[derive(Serialize, ToSchema)]
struct Builds {
    builds: Vec<CountedBuild>,
}

#[derive(Serialize, ToSchema)]
struct CountedBuild {
    #[serde(flatten)]
    build: Build,
    verdicts: VerdictCounts,
}

impl CountedBuild {
    fn read(store: &Store, build: Build) -> anyhow::Result<Self> {
        let verdicts = store.tally(build.id)?.verdicts;
        Ok(Self { build, verdicts })
    }
}

/// Every build in the data folder, newest first.
#[utoipa::path(get, path = "/api/v1/builds", responses((status = OK, body = Builds)))]
async fn builds(State(state): State<AppState>) -> Result<Json<Builds>, ApiError> {
    let builds = state.read(|store| {
        let builds = store.builds()?.into_iter();
        builds.map(|one| CountedBuild::read(store, one)).collect()
    });
    Ok(Json(Builds {
        builds: builds.await?,
    }))
}

#[derive(Serialize, ToSchema)]
struct ConfiguredBuild {
    #[serde(flatten)]
    build: CountedBuild,
    /// With its defaults filled in, less `[http]` and `[notify]`.
    #[schema(value_type = Object)]
    config: serde_json::Value,
}

/// One build, with its configuration.
#[utoipa::path(get, path = "/api/v1/builds/{id}", params(("id" = u32, Path)), responses(
    (status = OK, body = ConfiguredBuild),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn build(
    State(state): State<AppState>,
    Path(id): Path<BuildId>,
) -> Result<Json<ConfiguredBuild>, ApiError> {
    let SelectedBuild(build) = SelectedBuild::find(&state, Some(id)).await?;
    let build = state.read(move |store| {
        Ok(ConfiguredBuild {
            build: CountedBuild::read(store, Build::clone(&build))?,
            config: store.setup(id)?.config,
        })
    });
    Ok(Json(build.await?))
}

#[derive(Serialize, ToSchema)]
struct Parts {
    parts: Vec<PartState>,
}

/// How each part has fared.
#[utoipa::path(get, path = "/api/v1/parts", params(BuildQuery), responses((status = OK, body = Parts)))]
async fn parts(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Parts>, ApiError> {
    let tally = state.read(move |store| store.tally(build.id)).await?;
    Ok(Json(Parts { parts: tally.parts }))
}

#[derive(Serialize, ToSchema)]
struct Tracks {
    tracks: Vec<Track>,
}

/// Findings followed through the layers, in order of id.
#[utoipa::path(get, path = "/api/v1/tracks", params(BuildQuery, Page), responses((status = OK, body = Tracks)))]
async fn tracks(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(page): Query<Page>,
) -> Result<Json<Tracks>, ApiError> {
    let tracks = state.read(move |store| store.tracks(build.id, page.from(), page.limit()));
    Ok(Json(Tracks {
        tracks: tracks.await?,
    }))
}
