//! What an engineer should hear about a set-up before the build starts.

use glam::DVec2;

use crate::config::{BuildConfig, PartConfig, Role};
use crate::geometry::{Bounds, Model, Repair, Schedule};
use crate::raster::Grid;

/// Overstepping by less than this is rounding.
const SLACK_MM: f64 = 0.001;
/// Hardly any part is this small, and every part that was drawn in metres is.
const TINY_MM: f64 = 1.0;
/// A part up to 200 mm that was drawn in inches comes out under this.
const SMALL_MM: f64 = 8.0;
/// A part that small is still ordinary, unless it is also narrower than this in two directions.
const NARROW_MM: f64 = 3.0;
const HUGE_MM: f64 = 2000.0;

pub fn of_place(part: &PartConfig, bounds: Bounds, grid: &Grid) -> Vec<String> {
    let (name, Bounds { min, max }) = (&part.name, bounds);
    let [x_min, y_min, x_max, y_max] = grid.fov_mm;
    let (low, high) = (DVec2::new(x_min, y_min), DVec2::new(x_max, y_max));
    let is_beyond = |a: DVec2, b: DVec2| a.cmpgt(b + SLACK_MM).any();
    let how = |is_wholly| if is_wholly { "wholly" } else { "partly" };
    let mut warnings = Vec::new();
    if is_beyond(low, min.truncate()) || is_beyond(max.truncate(), high) {
        warnings.push(format!(
            "{name} lies {} outside the field of view, where it is not watched: it spans x {:.2} \
             to {:.2} and y {:.2} to {:.2} mm",
            how(is_beyond(low, max.truncate()) || is_beyond(min.truncate(), high)),
            min.x,
            max.x,
            min.y,
            max.y
        ));
    }
    if min.z < -SLACK_MM {
        warnings.push(format!(
            "{name} lies {} under the plate, down to z = {:.3} mm; what is below 0 is in no layer",
            how(max.z <= 0.0),
            min.z
        ));
    }
    warnings
}

pub fn of_model(part: &PartConfig, model: &Model, grid: &Grid, schedule: &Schedule) -> Vec<String> {
    let repaired = |repair: &Repair| {
        let Bounds { min, max } = repair.bounds;
        let last = schedule.layer_at(max.z);
        let first = schedule.layer_at(min.z + SLACK_MM).min(last);
        match first == last {
            true => format!("was repaired in layer {first}: {repair}"),
            false => format!("was repaired in layers {first} to {last}: {repair}"),
        }
    };
    let mut notes: Vec<_> = model.repairs.iter().map(repaired).collect();
    notes.extend(odd_size(part, model, grid));
    if part.role == Role::Part && model.part.is_empty() {
        notes.push("holds only supports or open lines, so nothing of it is judged".into());
    }
    let named = |note| format!("{} {note}", part.name);
    notes.into_iter().map(named).collect()
}

fn odd_size(part: &PartConfig, model: &Model, grid: &Grid) -> Option<String> {
    let mut sides_mm = model.bounds().size().to_array();
    sides_mm.sort_by(f64::total_cmp);
    let [_, width_mm, size_mm] = sides_mm;
    // Whoever scales by more than thermal shrinkage has thought about the size.
    let is_as_drawn = (part.placement().scale.iter()).all(|s| (s.abs() - 1.0).abs() < 0.1);
    let is_lost_in_view = size_mm < (grid.fov_mm[2] - grid.fov_mm[0]) / 8.0;
    let may_be_inches =
        !model.states_unit && is_as_drawn && is_lost_in_view && width_mm < NARROW_MM;
    let units = match size_mm {
        _ if part.units.is_some() => return None,
        ..TINY_MM => "metres or inches, set units = \"m\" or \"inch\"",
        ..SMALL_MM if may_be_inches => "inches, set units = \"inch\"",
        HUGE_MM.. => "micrometres, set units = \"um\"",
        _ => return None,
    };
    Some(format!(
        "is {size_mm:.3} mm across; if it was drawn in {units}"
    ))
}

pub fn of_layers(build: &BuildConfig, schedule: &Schedule, layer_count: u32) -> Vec<String> {
    let mut warnings = Vec::new();
    let listed = schedule.listed_layers();
    if (build.schedule.is_some() || build.layer_heights_mm.is_some()) && listed < layer_count {
        warnings.push(format!(
            "the list of layer heights ends at {} mm, below the top of the parts; layers {} to \
             {layer_count} are taken to be {} mm thick",
            schedule.top_mm(listed),
            listed + 1,
            schedule.thickness_mm(listed)
        ));
    }
    if build.first_layer > layer_count {
        warnings.push(format!(
            "the parts take {layer_count} layers, so nothing is solid from layer {} on",
            build.first_layer
        ));
    }
    warnings
}
