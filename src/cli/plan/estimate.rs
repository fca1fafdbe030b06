//! `ebmon plan estimate`

use anyhow::Result;

use super::input::BeamArgs;
use super::output::{duration, sum_layers};
use crate::plan::Estimate;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    #[command(flatten)]
    beam: BeamArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (input, settings, summary) = args.beam.load()?;
    let plate = input.read()?;
    let job = input.job(&plate)?;
    let totals = sum_layers(&job, &settings.strategy)?;
    let estimate = Estimate::new(&job, &settings, &totals);
    summary.print(&estimate, table(&estimate))
}

fn table(estimate: &Estimate) -> String {
    let mut text = format!(
        "{} layers, {:.1} mm³\npreheat {}, recoat {}, imaging {}\n\n{:<28}{:>14}{:>14}",
        estimate.layers,
        estimate.volume_mm3,
        duration(estimate.preheat_s),
        duration(estimate.recoat_s),
        duration(estimate.imaging_s),
        "method",
        "scan",
        "total",
    );
    for (method, time) in [
        ("bulk volume", Some(estimate.by_volume)),
        ("layers", Some(estimate.by_layers)),
        ("volume and surface", estimate.by_surface),
        (
            "volume and projected surface",
            estimate.by_projected_surface,
        ),
        ("path", Some(estimate.by_path)),
    ] {
        let scan = time
            .and_then(|time| time.scan_s)
            .map_or("-".into(), duration);
        let total = time.map_or("needs meshes".into(), |time| duration(time.total_s));
        text += &format!("\n{method:<28}{scan:>14}{total:>14}");
    }
    text
}
