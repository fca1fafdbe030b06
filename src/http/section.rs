//! A vertical section: one line of pixels from the image of each layer, stacked.

use std::io::Cursor;

use anyhow::{Context, ensure};
use axum::extract::State;
use axum::response::Response;
use serde::Deserialize;
use tokio::sync::Semaphore;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::extract::Page;
use super::{ApiError, AppState, BuildQuery, ErrorBody, Query, SelectedBuild};
use crate::gauge::Deviation;
use crate::image_file::{Packing, Png};
use crate::inspector::ImageKind;
use crate::raster::Grid;
use crate::store::{Build, Store};

/// A section reads an image for each layer, so requests take turns and leave the pipeline a core.
static TURN: Semaphore = Semaphore::const_new(1);

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(section))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct CutQuery {
    /// Cuts along Y at this X.
    x_mm: Option<f64>,
    /// Cuts along X at this Y.
    y_mm: Option<f64>,
    /// `deviation` if not given.
    #[param(inline)]
    image: Option<SectionImage>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
enum SectionImage {
    Deviation,
    Processed,
}

/// The pixels that a cut passes through.
#[derive(Clone, Copy)]
enum Line {
    Row(usize),
    Column(usize),
}

impl Line {
    fn of(cut: &CutQuery, grid: &Grid) -> Result<Self, ApiError> {
        let index = |axis: usize, mm: f64, count: usize| {
            let (low_mm, high_mm) = (grid.fov_mm[axis], grid.fov_mm[axis + 2]);
            let index = (grid.px_of([mm; 2])[axis].round() as usize).min(count - 1);
            let is_within = (low_mm..=high_mm).contains(&mm);
            is_within.then_some(index).ok_or_else(|| {
                let message = format!("{mm} mm is outside the field, {low_mm} to {high_mm} mm");
                ApiError::bad_request(message)
            })
        };
        match (cut.x_mm, cut.y_mm) {
            (Some(x_mm), None) => index(0, x_mm, grid.width).map(Self::Column),
            (None, Some(y_mm)) => index(1, y_mm, grid.height).map(Self::Row),
            _ => Err(ApiError::bad_request("give one of x_mm and y_mm")),
        }
    }

    fn length_px(self, grid: &Grid) -> usize {
        match self {
            Self::Row(_) => grid.width,
            Self::Column(_) => grid.height,
        }
    }

    /// Copies the line to `out`, with X or Y rising. It decodes no more rows than it must.
    fn read(self, png: &[u8], grid: &Grid, out: &mut [u8]) -> anyhow::Result<()> {
        let mut reader = png::Decoder::new(Cursor::new(png)).read_info()?;
        ensure!(
            reader.info().size() == (grid.width as u32, grid.height as u32)
                && reader.info().bits_per_pixel() == 8,
            "it is not {} x {} px of 8 bits",
            grid.width,
            grid.height
        );
        for row in 0..grid.height {
            let pixels = reader.next_row()?.context("it ends early")?.data();
            match self {
                Self::Column(column) => out[grid.height - 1 - row] = pixels[column],
                Self::Row(wanted) if wanted == row => {
                    out.copy_from_slice(pixels);
                    break;
                }
                Self::Row(_) => {}
            }
        }
        Ok(())
    }
}

/// A vertical section, with a row for each layer and the lowest at the bottom.
#[utoipa::path(get, path = "/api/v1/section.png", params(BuildQuery, CutQuery, Page), responses(
    (status = OK, content_type = "image/png"),
    (status = BAD_REQUEST, body = ErrorBody),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn section(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Query(cut): Query<CutQuery>,
    Query(page): Query<Page>,
) -> Result<Response, ApiError> {
    let line = Line::of(&cut, &build.grid())?;
    let image = cut.image.unwrap_or(SectionImage::Deviation);
    let turn = TURN.acquire().await.map_err(anyhow::Error::from)?;
    let png = state.read(move |store| {
        let _held_until_done = turn;
        draw(store, &build, line, image, &page)
    });
    let png = png.await?.map(super::png);
    png.ok_or_else(|| ApiError::not_found("none of those layers has a result"))
}

/// Its rows are the page's layers from the first up to the last that has a result.
fn draw(
    store: &Store,
    build: &Build,
    line: Line,
    image: SectionImage,
    page: &Page,
) -> anyhow::Result<Option<Vec<u8>>> {
    let first = page.from().max(1);
    let results = store.layers(build.id, first, page.limit())?;
    let mut slots: Vec<_> = results.into_iter().map(|stored| stored.slot()).collect();
    slots.retain(|slot| slot.layer - first < page.limit());
    let Some(last) = slots.last().map(|slot| slot.layer) else {
        return Ok(None);
    };
    let (kind, absent) = match image {
        SectionImage::Deviation => (ImageKind::Deviation, Deviation::NoData as u8),
        SectionImage::Processed => (ImageKind::Processed, 0),
    };
    let grid = build.grid();
    let (width, height) = (line.length_px(&grid), last - first + 1);
    let mut pixels = vec![absent; width * height as usize];
    for slot in slots {
        if let Some(png) = store.image(slot, kind)? {
            let row = &mut pixels[(last - slot.layer) as usize * width..][..width];
            let context = || format!("cannot read {} of layer {}", kind.file_name(), slot.layer);
            line.read(&png, &grid, row).with_context(context)?;
        }
    }
    let size_px = [width, height as usize];
    let png = match image {
        SectionImage::Deviation => Png::indexed(size_px, pixels, &Deviation::PALETTE),
        SectionImage::Processed => Png::grey(size_px, pixels),
    };
    Ok(Some(png.encode(Packing::Noisy)))
}
