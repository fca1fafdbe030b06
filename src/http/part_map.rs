//! Which part is where in a layer, so that a client can name what is pointed at.

use axum::extract::State;
use axum::response::Response;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::plan::has_current_design;
use super::{ApiError, AppState, BuildQuery, ErrorBody, Path, SelectedBuild};
use crate::image_file::{Packing, Png};
use crate::reference::{Design, ReferenceLayer};

/// Fine enough to point at on any screen, and quick for a browser to read with every layer.
const MAX_SIDE_PX: usize = 900;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(part_map))
}

/// The layer's design in 16-bit grey: 0 is powder, and `k` is the build's `k`th part.
#[utoipa::path(get, path = "/api/v1/layers/{n}/parts.png", params(("n" = u32, Path), BuildQuery), responses(
    (status = OK, content_type = "image/png"),
    (status = NOT_FOUND, body = ErrorBody),
))]
async fn part_map(
    State(state): State<AppState>,
    SelectedBuild(build): SelectedBuild,
    Path(layer): Path<u32>,
) -> Result<Response, ApiError> {
    let png = state.blocking(move |monitor| {
        if !has_current_design(monitor, &build)? {
            let message = format!("the models of build {} are not loaded", build.id);
            return Err(ApiError::not_found(message));
        }
        Ok(encode(&*monitor.stack().layer(layer)?, MAX_SIDE_PX))
    });
    png.await.map(super::png)
}

/// A pixel takes any part that it covers, so a thin strut is not lost by shrinking.
fn encode(design: &ReferenceLayer, max_side_px: usize) -> Vec<u8> {
    let (columns, rows) = (design.width(), design.height());
    let (width, height) = (columns.min(max_side_px), rows.min(max_side_px));
    let mut numbers = vec![0; width * height];
    for (row, run) in design.iter() {
        let across = run.columns();
        let across = across.start * width / columns..(across.end * width).div_ceil(columns);
        numbers[row * height / rows * width..][across].fill(run.label + 1);
    }
    Png::grey16([width, height], &numbers).encode(Packing::Flat)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_of_one_pixel_outlives_shrinking() {
        let design = ReferenceLayer::from_fn(30, 20, |x, y| ((x, y) == (29, 5)).then_some(299));
        let map = image::load_from_memory(&encode(&design, 4)).unwrap();
        let mut numbers = [0; 16];
        numbers[7] = 300;
        assert_eq!(map.into_luma16().into_raw(), numbers);
    }
}
