//! `ebmon plan exposure`

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::input::BeamArgs;
use super::output::SummaryArgs;
use super::picture::{PictureFile, ViewArgs};
use crate::cli::output::OutputFile;
use crate::cli::values;
use crate::plan::{ExposureMap, LayerPath, Settings, exposure_points, picture};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(mut_arg("fov", |arg| arg.requires("out")))]
pub struct Args {
    /// The side of the map's cells
    #[arg(long, value_name = "MM", default_value_t = 0.1, value_parser = values::positive)]
    resolution_mm: f64,
    /// The heat map to write, as .png or .svg
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The map's numbers, as CSV: each cell's centre and its J/mm²
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// The exposure points in scan order, as CSV: each one's place and its joules
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    #[command(flatten)]
    view: ViewArgs,
    #[command(flatten)]
    beam: BeamArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (input, settings, summary) = args.beam.load()?;
    let heat_map = PictureFile::create_if(&args.out, &input)?;
    let mut cells = input.output_if(&args.csv)?;
    let mut points = input.output_if(&args.points)?;
    let plate = input.read()?;
    let path = args.view.path(&input.job(&plate)?, &settings.strategy)?;
    let map = ExposureMap::around(&path, &settings, args.resolution_mm)?;

    let draw = |file: PictureFile| file.draw(&picture::heat_map(&map, &path, args.view.fov));
    let drawn = heat_map.map(draw).transpose()?;
    if let Some(file) = &mut cells {
        write_cells(file, &map)?;
    }
    if let Some(file) = &mut points {
        write_points(file, &path, &settings)?;
    }
    [drawn, cells, points]
        .into_iter()
        .flatten()
        .try_for_each(OutputFile::finish)?;
    print(&summary, &path, &map, &settings)
}

fn write_cells(file: &mut OutputFile, map: &ExposureMap) -> Result<()> {
    file.write("x_mm,y_mm,exposure_j_mm2\n")?;
    for (index, &j_mm2) in map.j_mm2.iter().enumerate() {
        let cell = [index % map.grid.width, index / map.grid.width];
        let [x_mm, y_mm] = map.grid.mm_of(cell.map(|px| px as f64));
        file.write(format!("{x_mm:.4},{y_mm:.4},{}\n", j_mm2 as f32))?;
    }
    Ok(())
}

fn write_points(file: &mut OutputFile, path: &LayerPath, settings: &Settings) -> Result<()> {
    file.write("x_mm,y_mm,energy_j\n")?;
    exposure_points(path, &settings.beam)?.try_for_each(|point| {
        let [x_mm, y_mm] = point.place_mm.to_array();
        file.write(format!("{x_mm:.4},{y_mm:.4},{}\n", point.energy_j as f32))
    })
}

fn print(
    summary: &SummaryArgs,
    path: &LayerPath,
    map: &ExposureMap,
    settings: &Settings,
) -> Result<()> {
    let totals = path.totals();
    let (energy_j, map_energy_j) = (totals.energy_j(&settings.beam), map.energy_j());
    let (nominal, peak) = (settings.nominal_exposure_j_mm2(), map.peak_j_mm2());
    let mean = energy_j / totals.area_mm2;
    let size_px @ [width, height] = [map.grid.width, map.grid.height];
    let text = format!(
        "layer      {}\npoints     {}\nenergy     {energy_j:.3} J\n\
         map        {map_energy_j:.3} J in {width} x {height} cells\nnominal    {nominal:.3} J/mm²\n\
         mean       {mean:.3} J/mm²\npeak       {peak:.3} J/mm²",
        path.layer, map.points,
    );
    let json = json!({
        "layer": path.layer,
        "z_mm": path.top_mm,
        "points": map.points,
        "energy_j": energy_j,
        "map_energy_j": map_energy_j,
        "nominal_j_mm2": nominal,
        "mean_j_mm2": mean,
        "peak_j_mm2": peak,
        "fov_mm": map.grid.fov_mm,
        "size_px": size_px,
    });
    summary.print(json, text)
}
