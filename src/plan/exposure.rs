//! Exposure points along the path, and the map of the energy that they put into each area.
//!
//! This is Parry's exposure map. Doses are supersampled and splatted bilinearly, which keeps their sum
//! and keeps the hatch from beating against the cells.

use anyhow::{Result, ensure};
use glam::DVec2;

use super::path::LayerPath;
use super::region::Segment;
use super::settings::{Beam, Settings, VectorKind};
use crate::raster::Grid;

/// The most exposure points in one layer.
const MAX_POINTS: f64 = 500e6;
/// The most cells in a map whose resolution the user chooses.
const MAX_CELLS: f64 = 25e6;

/// One dose of energy.
#[derive(Clone, Copy, Debug)]
pub struct ExposurePoint {
    pub place_mm: DVec2,
    /// The stretch of its vector that it stands for.
    pub stretch_mm: DVec2,
    pub energy_j: f64,
}

/// A layer's exposure points, in scan order.
///
/// Each vector is divided evenly, and a point stands for the stretch around it. So no energy is
/// gained or lost at a vector's end, as it is with points at a fixed pitch.
pub fn exposure_points(
    path: &LayerPath,
    beam: &Beam,
) -> Result<impl Iterator<Item = ExposurePoint>> {
    let pitch_mm = beam.point_distance_mm;
    let count: f64 = path.vectors().map(|(_, v)| point_count(v, beam)).sum();
    ensure!(
        count <= MAX_POINTS,
        "layer {} would have {count} exposure points {pitch_mm} mm apart; the limit is {MAX_POINTS}",
        path.layer
    );
    Ok((path.vectors()).flat_map(|(kind, vector)| points_along(kind, vector, beam)))
}

pub(super) fn points_along(
    kind: VectorKind,
    [start, end]: Segment,
    beam: &Beam,
) -> impl Iterator<Item = ExposurePoint> {
    let steps = point_count([start, end], beam);
    let energy_j = beam.line_energy_j_mm(kind) * start.distance(end) / steps;
    (0..steps as u32).map(move |step| ExposurePoint {
        place_mm: start.lerp(end, (f64::from(step) + 0.5) / steps),
        stretch_mm: (end - start) / steps,
        energy_j,
    })
}

pub(super) fn point_count([start, end]: Segment, beam: &Beam) -> f64 {
    /// Keeps a length that is a whole number of pitches from gaining a point.
    const ROUNDING: f64 = 1e-6;
    (start.distance(end) / beam.point_distance_mm - ROUNDING)
        .ceil()
        .max(1.0)
}

/// The energy for each area in one layer.
pub struct ExposureMap {
    pub grid: Grid,
    /// Top row first.
    pub j_mm2: Vec<f64>,
    pub points: u64,
}

impl ExposureMap {
    /// The map on a grid of square cells that holds all of the layer's energy.
    pub fn around(path: &LayerPath, settings: &Settings, cell_mm: f64) -> Result<Self> {
        let (bounds, reach_mm) = (path.bounds(), settings.strategy.hatch_mm + cell_mm / 2.0);
        let min = ((bounds.min - reach_mm) / cell_mm).floor();
        let max = ((bounds.max + reach_mm) / cell_mm).ceil();
        let (size, max_side) = (max - min, Grid::MAX_SIDE_PX);
        ensure!(
            size.element_product() <= MAX_CELLS && size.max_element() <= max_side as f64,
            "the map would have {} x {} cells; the limit is {max_side} a side and {MAX_CELLS} in \
             all, so choose a coarser resolution",
            size.x,
            size.y,
        );
        let fov_mm = [min.x, min.y, max.x, max.y].map(|cells| cells * cell_mm);
        let grid = Grid::new(fov_mm, [size.x as usize, size.y as usize])?;
        Self::on(grid, path, settings)
    }

    /// The map on `grid`. Energy that falls outside it is left out.
    ///
    /// Adding each point to the one cell that it falls in would show the beat of the hatch against
    /// the cells. Each is spread over its track, one hatch distance wide, so that an even hatch
    /// looks even at any resolution and only real overlaps stand out.
    pub fn on(grid: Grid, path: &LayerPath, settings: &Settings) -> Result<Self> {
        let mut map = Self {
            grid,
            j_mm2: vec![0.0; grid.width * grid.height],
            points: 0,
        };
        let track_mm = settings.strategy.hatch_mm;
        let cell_mm = DVec2::from(grid.pixel_mm()).min_element();
        // The middles of equal pieces of `side`, at least two to a cell.
        let pieces = |side: DVec2| {
            let count = (2.0 * side.length() / cell_mm).ceil().clamp(1.0, 256.0);
            (0..count as u32).map(move |index| side * ((f64::from(index) + 0.5) / count - 0.5))
        };
        exposure_points(path, &settings.beam)?.for_each(|point| {
            let along = pieces(point.stretch_mm.clamp_length_max(track_mm));
            let across = pieces(point.stretch_mm.normalize_or_zero().perp() * track_mm);
            let share = (along.len() * across.len()) as f64 * grid.pixel_area_mm2();
            for place_mm in along.flat_map(|a| across.clone().map(move |b| point.place_mm + a + b))
            {
                map.add(place_mm, point.energy_j / share);
            }
            map.points += 1;
        });
        Ok(map)
    }

    /// Shares a dose among the four nearest cells.
    fn add(&mut self, place_mm: DVec2, j_mm2: f64) {
        let place_px = DVec2::from(self.grid.px_of(place_mm.into()));
        let (corner, past) = (place_px.floor(), place_px - place_px.floor());
        for (row, row_share) in [(corner.y, 1.0 - past.y), (corner.y + 1.0, past.y)] {
            for (column, share) in [(corner.x, 1.0 - past.x), (corner.x + 1.0, past.x)] {
                if let Some(index) = self.index_of(DVec2::new(column, row)) {
                    self.j_mm2[index] += j_mm2 * row_share * share;
                }
            }
        }
    }

    /// The value of the cell that a place is in; 0 off the map.
    pub fn at(&self, place_mm: DVec2) -> f64 {
        let cell = DVec2::from(self.grid.px_of(place_mm.into())).round();
        self.index_of(cell).map_or(0.0, |index| self.j_mm2[index])
    }

    fn index_of(&self, DVec2 { x: column, y: row }: DVec2) -> Option<usize> {
        let (width, height) = (self.grid.width as f64, self.grid.height as f64);
        let is_on_map = (0.0..width).contains(&column) && (0.0..height).contains(&row);
        is_on_map.then_some((row * width + column) as usize)
    }

    pub fn energy_j(&self) -> f64 {
        self.j_mm2.iter().sum::<f64>() * self.grid.pixel_area_mm2()
    }

    pub fn peak_j_mm2(&self) -> f64 {
        self.j_mm2.iter().copied().fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::region::Region;

    #[test]
    fn the_map_sums_to_the_energy_put_in_at_any_resolution() {
        let settings = Settings::parse(
            "pattern = 'islands'\noverlap_mm = 0.3\nangle_deg = 31\ncontour_power_w = 200",
        );
        let mut rng = fastrand::Rng::with_seed(4);
        for cell_mm in [0.04, 0.2, 3.0, 500.0] {
            let path = LayerPath::of(Region::random(&mut rng), &settings.strategy);
            let map = ExposureMap::around(&path, &settings, cell_mm).unwrap();
            assert!((map.energy_j() / path.totals().energy_j(&settings.beam) - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn an_even_hatch_looks_even_and_an_overlap_has_twice_the_energy() {
        let settings = Settings::parse("pattern = 'stripes'\noverlap_mm = 1\nhatch_mm = 0.08");
        let path = LayerPath::of(Region::rectangle([0., 0., 10., 10.]), &settings.strategy);
        for cell_mm in [0.03, 0.2] {
            let map = ExposureMap::around(&path, &settings, cell_mm).unwrap();
            for y_mm in (10..90).map(|tenths| f64::from(tenths) / 10.0) {
                // 600 W / (3,000 mm/s x 0.08 mm)
                assert!((map.at(DVec2::new(2.0, y_mm)) / 2.5 - 1.0).abs() < 0.05);
                assert!((map.at(DVec2::new(5.0, y_mm)) / 5.0 - 1.0).abs() < 0.05);
            }
        }
    }
}
