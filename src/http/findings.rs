//! A whole build's findings, filtered and sorted. A long build has too many to send them all.
//! Beside them are its faults: the causes of a no-go that are no finding.

use std::cmp::Ordering;

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Page;
use super::{ApiError, AppState, BuildQuery, Query, SelectedBuild};
use crate::gauge::{CauseKind, FindingKind, LayerResult, Track, Verdict};
use crate::report::{CauseAccount, Causes};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(findings))
        .routes(routes!(faults))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct FindingsQuery {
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
    sort: Option<SortKey>,
    descending: Option<bool>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum SortKey {
    Layer,
    Class,
    Part,
    Area,
    Depth,
    Volume,
}

impl FindingsQuery {
    fn admits(&self, track: &Track) -> bool {
        let part = track.part.as_deref().unwrap_or_default();
        self.part.as_deref().is_none_or(|wanted| wanted == part)
            && self.kind.is_none_or(|kind| kind == track.kind)
            && self.no_go.is_none_or(|no_go| no_go == track.no_go)
            && (self.lowest_layer).is_none_or(|lowest| lowest <= track.last_layer)
            && (self.highest_layer).is_none_or(|highest| track.first_layer <= highest)
    }

    fn compare(&self, a: &Track, b: &Track) -> Ordering {
        let ascending = match self.sort.unwrap_or(SortKey::Layer) {
            SortKey::Layer => a.first_layer.cmp(&b.first_layer),
            SortKey::Class => (a.class as u8).cmp(&(b.class as u8)),
            SortKey::Part => a.part.cmp(&b.part),
            SortKey::Area => a.max_area_mm2.total_cmp(&b.max_area_mm2),
            SortKey::Depth => a.depth_mm.total_cmp(&b.depth_mm),
            SortKey::Volume => a.volume_mm3.total_cmp(&b.volume_mm3),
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
#[utoipa::path(get, path = "/api/v1/findings", params(BuildQuery, FindingsQuery, Page), responses(
    (status = OK, body = Findings),
))]
async fn findings(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(query): Query<FindingsQuery>,
    Query(page): Query<Page>,
) -> Result<Json<Findings>, ApiError> {
    let findings = state.read(move |store| {
        let mut tracks = store.tracks(build.id, 0, u32::MAX)?;
        tracks.retain(|track| query.admits(track));
        tracks.sort_by(|a, b| query.compare(a, b));
        let total = tracks.len();
        let rest = tracks.into_iter().skip(page.from() as usize);
        let tracks = rest.take(page.limit() as usize).collect();
        Ok(Findings { total, tracks })
    });
    findings.await.map(Json)
}

/// One kind of cause in one part, over a whole build.
#[derive(Serialize, ToSchema)]
struct Fault {
    kind: CauseKind,
    /// Null for a cause that belongs to the whole frame.
    part: Option<String>,
    first_layer: u32,
    last_layer: u32,
    /// How many layers it made a no-go.
    layers: u32,
    /// Where it was furthest past its limit.
    worst_layer: u32,
    /// The reason that was given there.
    text: String,
}

impl From<CauseAccount> for Fault {
    fn from(account: CauseAccount) -> Self {
        let runs = &account.layers;
        Self {
            kind: account.worst.kind,
            part: account.worst.part,
            first_layer: runs[0][0],
            last_layer: runs[runs.len() - 1][1],
            layers: runs.iter().map(|[first, last]| last - first + 1).sum(),
            worst_layer: account.worst_layer,
            text: account.worst.text,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct Faults {
    faults: Vec<Fault>,
}

impl Faults {
    /// The results must be in layer order.
    fn of(results: impl Iterator<Item = anyhow::Result<LayerResult>>) -> anyhow::Result<Self> {
        let mut causes = Causes::default();
        for result in results {
            let mut result = result?;
            (result.causes).retain(|cause| cause.verdict == Verdict::NoGo && cause.track.is_none());
            causes.add(&result);
        }
        let faults = causes.accounts.into_iter().map(Fault::from).collect();
        Ok(Self { faults })
    }
}

/// The causes of a no-go that have no track, such as a porous surface, in the order that they began.
#[utoipa::path(get, path = "/api/v1/faults", params(BuildQuery), responses((status = OK, body = Faults)))]
async fn faults(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Faults>, ApiError> {
    let faults = state
        .read(move |store| Faults::of(store.each_layer(build.id).map(|stored| Ok(stored?.result))));
    faults.await.map(Json)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::gauge::Cause;

    #[test]
    fn a_fault_counts_each_of_its_layers_once_and_quotes_the_worst() {
        let porous = |percent: f64| Cause {
            part: Some("cup".into()),
            value: Some(percent),
            limit: Some(8.0),
            ..Cause::new(CauseKind::Porous, format!("{percent}% porous"))
        };
        let tracked = Cause {
            track: Some(1),
            ..Cause::new(CauseKind::Finding, "a hole".into())
        };
        let unknown = Cause::new(CauseKind::NoFrame, "no frame".into());
        let layers = [
            (2, vec![porous(9.0), porous(10.0), tracked]),
            (3, vec![porous(30.0)]),
            (4, vec![unknown]),
            (7, vec![porous(12.0)]),
        ];
        let results = layers.into_iter().map(|(layer, causes)| {
            Ok(LayerResult {
                causes,
                ..LayerResult::unknown(layer, 0.0, "")
            })
        });
        assert_eq!(
            json!(Faults::of(results).unwrap()),
            json!({"faults": [{
                "kind": "porous", "part": "cup", "first_layer": 2, "last_layer": 7,
                "layers": 3, "worst_layer": 3, "text": "30% porous",
            }]})
        );
    }
}
