//! What lies in each cell of the height map.

use crate::imaging::{Expected, Observed};
use crate::raster::Grid;
use crate::reference::PartId;

/// The beam's spot and an edge's roughness carry a cliff this far into a part.
const EDGE_MM: f64 = 0.15;
/// Shadows and heaps reach this far from anything solid.
const SHADOW_MM: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ground {
    /// Melt of a part, clear of its edge.
    Core(PartId),
    /// The rest of a part's melt.
    Edge(PartId),
    /// Powder that is clear of anything solid.
    Open,
    Other,
    Unknown,
}

impl Ground {
    /// Row after row.
    pub fn of_cells(
        cells: &Grid,
        plate: &Grid,
        expected: &Expected,
        observed: &Observed,
    ) -> Vec<Self> {
        let melt = expected.parts.clone().and(&observed.solid);
        let [width_mm, height_mm] = cells.pixel_mm();
        let core = melt.eroded(plate.radii_px(EDGE_MM + width_mm.hypot(height_mm) / 2.0));
        let shaded = expected.anything.dilated(plate.radii_px(SHADOW_MM));
        let ground = |index: usize| {
            let cell = [index % cells.width, index / cells.width].map(|at| at as f64);
            let [column, row] = plate.px_of(cells.mm_of(cell)).map(|px| px.round() as usize);
            let part = || expected.design.at(column, row).unwrap_or_default();
            match () {
                () if !observed.seen.get(column, row) => Self::Unknown,
                () if core.get(column, row) => Self::Core(part()),
                () if melt.get(column, row) => Self::Edge(part()),
                () if shaded.get(column, row) || observed.solid.get(column, row) => Self::Other,
                () => Self::Open,
            }
        };
        (0..cells.width * cells.height).map(ground).collect()
    }
}
