//! The report, the tables and the 3D model.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::sync::Semaphore;
use utoipa::IntoParams;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{ApiError, AppState, BuildQuery, ErrorBody, Query, SelectedBuild};
use crate::report::{Export, Preview, Record, Selection, Spool, Unfit};
use crate::store::Build;

const CHUNK_BYTES: u64 = 256 << 10;

/// Requests take turns, so that they cannot crowd out the pipeline. Those that read every image
/// have a queue of their own, or the page would wait for them.
static QUICK_TURN: Semaphore = Semaphore::const_new(1);
static SLOW_TURN: Semaphore = Semaphore::const_new(1);

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(report))
        .routes(routes!(layers_table))
        .routes(routes!(findings_table))
        .routes(routes!(parts_table))
        .routes(routes!(mesh))
        .routes(routes!(tiff_volume))
        .routes(routes!(vtk_volume))
        .routes(routes!(preview))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct PartQuery {
    /// Only the part with this name: its layers, findings and surroundings.
    part: Option<String>,
}

/// The report on a build or on one part, as one printable file.
#[utoipa::path(get, path = "/api/v1/report.html", params(BuildQuery, PartQuery), responses(
    (status = OK, content_type = "text/html"),
    (status = BAD_REQUEST, body = ErrorBody),
))]
async fn report(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(PartQuery { part }): Query<PartQuery>,
) -> Result<Response, ApiError> {
    let file = make(&state, build, part, Export::Report, Selection::default()).await?;
    Ok(send(file, "text/html; charset=utf-8")?)
}

/// The 3D deviation model, coarsened for a browser, with each part's defect volume.
#[utoipa::path(get, path = "/api/v1/model.json", params(BuildQuery), responses(
    (status = OK, body = Preview),
))]
async fn preview(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
) -> Result<Json<Preview>, ApiError> {
    in_turn(&state, &QUICK_TURN, build, |record| Preview::of(&record))
        .await
        .map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct SelectionQuery {
    /// The lowest layer to include.
    from: Option<u32>,
    /// The highest layer to include.
    to: Option<u32>,
    /// Crops a mesh or a volume to `x_min,y_min,x_max,y_max`, in millimetres.
    fov: Option<String>,
    /// The distance between a volume's slices.
    z_step_mm: Option<f64>,
}

impl SelectionQuery {
    fn selection(self) -> Result<Selection, ApiError> {
        let parse = |text: String| {
            let numbers: Option<Vec<f64>> = text
                .split(',')
                .map(|number| number.trim().parse().ok())
                .collect();
            let fov_mm = numbers.and_then(|numbers| numbers.try_into().ok());
            fov_mm.ok_or_else(|| ApiError::bad_request("fov must be x_min,y_min,x_max,y_max"))
        };
        Ok(Selection {
            from: self.from,
            to: self.to,
            fov_mm: self.fov.map(parse).transpose()?,
            z_step_mm: self.z_step_mm,
        })
    }
}

/// Each file has a handler of its own, so that the OpenAPI document names its route.
#[rustfmt::skip] // It would indent the attribute further on every run.
macro_rules! download {
    ($handler:ident, $export:ident, $path:literal, $media_type:literal, $doc:literal) => {
        #[doc = $doc]
        #[utoipa::path(get, path = $path, params(BuildQuery, PartQuery, SelectionQuery), responses(
            (status = OK, content_type = $media_type),
            (status = BAD_REQUEST, body = ErrorBody),
        ))]
        async fn $handler(
            State(state): State<AppState>,
            SelectedBuild(build): SelectedBuild,
            Query(PartQuery { part }): Query<PartQuery>,
            Query(query): Query<SelectionQuery>,
        ) -> Result<Response, ApiError> {
            let name = $path.trim_start_matches("/api/v1/");
            let disposition = format!("attachment; filename=\"build-{}-{name}\"", build.id);
            let file = make(&state, build, part, Export::$export, query.selection()?).await?;
            let headers = [(header::CONTENT_DISPOSITION, disposition)];
            Ok((headers, send(file, $media_type)?).into_response())
        }
    };
}

download! { layers_table, Layers, "/api/v1/layers.csv", "text/csv", "A row for each layer." }
download! { findings_table, Findings, "/api/v1/findings.csv", "text/csv", "A row for each finding." }
download! { parts_table, Parts, "/api/v1/parts.csv", "text/csv", "A row for each part in each layer." }
download! { mesh, Mesh, "/api/v1/model.ply", "application/octet-stream", "The deviations as a mesh." }
download! { tiff_volume, Tiff, "/api/v1/volume.tif", "image/tiff", "The deviation images as a stack, for Fiji." }
download! { vtk_volume, Vti, "/api/v1/volume.vti", "application/octet-stream", "The deviation images as a volume, for ParaView." }

/// The file is finished on disk first. So a failure is an error and not a short download,
/// and a slow client holds neither a thread nor a turn.
async fn make(
    state: &AppState,
    build: Arc<Build>,
    part: Option<String>,
    export: Export,
    selection: Selection,
) -> Result<File, ApiError> {
    let turn = match export {
        Export::Report | Export::Layers | Export::Findings | Export::Parts => &QUICK_TURN,
        Export::Mesh | Export::Tiff | Export::Vti => &SLOW_TURN,
    };
    let write = move |record: Record| {
        let record = record.of_part(part.as_deref())?;
        let mut spool = Spool::new()?;
        export.write(&record, &selection, &mut spool)?;
        Ok(spool.rewind()?)
    };
    in_turn(state, turn, build, write).await
}

async fn in_turn<T: Send + 'static>(
    state: &AppState,
    turn: &'static Semaphore,
    build: Arc<Build>,
    work: impl FnOnce(Record) -> anyhow::Result<T> + Send + 'static,
) -> Result<T, ApiError> {
    let turn = turn.acquire().await.map_err(anyhow::Error::from)?;
    let done = state.blocking(move |monitor| {
        let _held_until_done = turn;
        let record = Record::open(monitor.store(), Build::clone(&build))?;
        work(record).map_err(|error| match error.is::<Unfit>() {
            true => ApiError::bad_request(error.to_string()),
            false => error.into(),
        })
    });
    done.await
}

fn send(file: File, media_type: &str) -> anyhow::Result<Response> {
    let headers = [
        (header::CONTENT_TYPE, media_type.into()),
        (header::CONTENT_LENGTH, file.metadata()?.len().to_string()),
    ];
    let read_chunk = |file: File| {
        let mut chunk = Vec::new();
        (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)?;
        io::Result::Ok((!chunk.is_empty()).then_some((chunk, file)))
    };
    let chunks = futures_util::stream::try_unfold(file, move |file| async move {
        tokio::task::spawn_blocking(move || read_chunk(file)).await?
    });
    Ok((headers, Body::from_stream(chunks)).into_response())
}
