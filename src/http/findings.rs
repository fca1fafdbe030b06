//! A whole build's findings, filtered and sorted. A long build has too many to send them all.

use std::cmp::Ordering;

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Page;
use super::{ApiError, AppState, BuildQuery, Query, SelectedBuild};
use crate::gauge::{FindingKind, Track};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(findings))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Search {
    /// Only those of this part; if empty, those in the powder.
    part: Option<String>,
    #[param(inline)]
    kind: Option<FindingKind>,
    /// Only those that made a layer a no-go, or only the others.
    no_go: Option<bool>,
    /// Only those that were there in some layer from this one up.
    lowest_layer: Option<u32>,
    /// Only those that were there in some layer up to this one.
    highest_layer: Option<u32>,
    /// By `layer` if not given.
    #[param(inline)]
    sort: Option<Order>,
    descending: Option<bool>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum Order {
    Layer,
    Class,
    Part,
    Area,
    Depth,
    Volume,
}

impl Search {
    fn admits(&self, track: &Track) -> bool {
        let part = track.part.as_deref().unwrap_or_default();
        self.part.as_deref().is_none_or(|wanted| wanted == part)
            && self.kind.is_none_or(|kind| kind == track.kind)
            && self.no_go.is_none_or(|no_go| no_go == track.no_go)
            && (self.lowest_layer).is_none_or(|lowest| lowest <= track.last_layer)
            && (self.highest_layer).is_none_or(|highest| track.first_layer <= highest)
    }

    fn compare(&self, a: &Track, b: &Track) -> Ordering {
        let ascending = match self.sort.unwrap_or(Order::Layer) {
            Order::Layer => a.first_layer.cmp(&b.first_layer),
            Order::Class => (a.class as u8).cmp(&(b.class as u8)),
            Order::Part => a.part.cmp(&b.part),
            Order::Area => a.max_area_mm2.total_cmp(&b.max_area_mm2),
            Order::Depth => a.depth_mm.total_cmp(&b.depth_mm),
            Order::Volume => a.volume_mm3.total_cmp(&b.volume_mm3),
        };
        match self.descending {
            Some(true) => ascending.reverse(),
            _ => ascending,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Findings {
    /// How many pass the filters.
    total: usize,
    tracks: Vec<Track>,
}

/// The build's findings, one for each track. `from` is a place in the sorted list, counting from 0.
#[utoipa::path(get, path = "/api/v1/findings", params(BuildQuery, Search, Page), responses(
    (status = OK, body = Findings),
))]
async fn findings(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(search): Query<Search>,
    Query(page): Query<Page>,
) -> Result<Json<Findings>, ApiError> {
    let findings = state.read(move |store| {
        let mut tracks = store.tracks(build.id, 0, u32::MAX)?;
        tracks.retain(|track| search.admits(track));
        tracks.sort_by(|a, b| search.compare(a, b));
        let total = tracks.len();
        let rest = tracks.into_iter().skip(page.from() as usize);
        let tracks = rest.take(page.limit() as usize).collect();
        Ok(Findings { total, tracks })
    });
    findings.await.map(Json)
}
