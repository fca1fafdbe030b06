//! Notices a scan that has another size than `imaging.size_px`.
//!
//! A line's length is the lag at which the samples differ least from themselves: the lowest point
//! of their variogram.

use crate::acquire::Settings;
use crate::acquire::locate::rhythm::probes;
use crate::acquire::scan::Scan;

/// Lines from this many times shorter to this many times longer are found.
const RANGE: usize = 4;
/// The first search takes this many steps to a line.
const STEPS: usize = 200;
/// How many places each lag is tried at, at most.
const PROBES: usize = 3000;
/// The lag is refined over these numbers of lines, which are even, since a serpentine repeats after two.
const SPANS: [f64; 4] = [2.0, 4.0, 8.0, 16.0];
/// Lines show if their lag leaves at most this share of the usual difference.
const CLEAR_SHARE: f64 = 0.7;
/// A lag is about as good as the best within this share of the way from there to the usual difference.
const LOW_SHARE: f64 = 0.25;
/// Sizes this near are the same: a loose gate and a timer's divisor make as much difference.
const SAME_SHARE: f64 = 0.025;

/// The samples in a line and the number of lines; `size_px` itself if the scan bears that out.
/// `None` if the scan does not tell.
pub fn measure(scan: &Scan, settings: &Settings) -> Option<[usize; 2]> {
    let (count, own_px) = (scan.extent(), [settings.width, settings.height]);
    let own_line = count as f64 / settings.height as f64;
    let is_near = |a: f64, b: f64| (a / b - 1.0).abs() < SAME_SHARE;
    if !is_near(scan.count() as f64, count as f64) || own_line < 2.0 * RANGE as f64 {
        return None;
    }
    // Bare samples may be cut into scans by the size itself, and then their count tells nothing.
    let is_cut = !scan.is_indexed && count == settings.nominal_samples();
    // The right count settles it, unless the sides could be swapped.
    if !is_cut && own_px[0] == own_px[1] && is_near(count as f64, settings.nominal_samples() as f64)
    {
        return Some(own_px);
    }
    let variogram = Variogram::new(&scan.samples()[..count], own_line);
    let (period, is_low) = variogram.period()?;

    let aspect = settings.width as f64 / settings.height as f64;
    let size_of = |line: f64| {
        let width = line - settings.logger.flyback_samples;
        match is_cut {
            true => [width, width / aspect],
            false => [width, count as f64 / line],
        }
    };
    let sweeps = settings.rows_per_period() as f64;
    let fractions = (1..=2 * RANGE).rev().map(|lines| period / lines as f64);
    let lines: Vec<_> = fractions.filter(|&line| is_low(line * sweeps)).collect();
    // Several lines repeat as well as one, and so may parts within a line.
    let keeps_shape =
        |&&line: &&f64| !is_cut && is_near(size_of(line)[0], size_of(line)[1] * aspect);
    let ratio = (period / own_line).max(own_line / period);
    let line = match lines.iter().find(keeps_shape) {
        Some(&line) => line,
        None if (ratio - ratio.round()).abs() < SAME_SHARE => own_line,
        None => *lines.first()?,
    };
    if is_near(line, own_line) {
        return Some(own_px);
    }
    let [width, rows] = size_of(line);
    let mut usual = [rows.round() * aspect, own_px[0] as f64].into_iter();
    let width = usual.find(|&usual| is_near(usual, width)).unwrap_or(width);
    Some([width, rows].map(|px| px.round() as usize)).filter(|size| !size.contains(&0))
}

struct Variogram {
    /// The wrapping sum of the samples before each index.
    sums: Vec<u32>,
    own_line: f64,
    /// This many samples are averaged, which is also the first search's step.
    window: usize,
}

impl Variogram {
    fn new(samples: &[u16], own_line: f64) -> Self {
        let sums = samples.iter().scan(0_u32, |sum, &sample| {
            Some(std::mem::replace(sum, sum.wrapping_add(sample.into())))
        });
        Self {
            sums: sums.collect(),
            own_line,
            window: (own_line as usize / STEPS).max(2),
        }
    }

    /// The mean square difference at a lag.
    fn at(&self, lag: f64) -> f64 {
        let lag = lag.round() as usize;
        let Some(room) = self.sums.len().checked_sub(lag + self.window + 1) else {
            return f64::INFINITY;
        };
        let level = |at: usize| f64::from(self.sums[at + self.window].wrapping_sub(self.sums[at]));
        // These places follow no column, and stay the same for lags that are alike.
        let places =
            probes(0..self.sums.len(), PROBES.min(self.sums.len() / 16)).map(|at| at.min(room));
        places.map(|at| (level(at + lag) - level(at)).powi(2)).sum()
    }

    /// The lag of least difference, and a test of whether another is about as good.
    fn period(&self) -> Option<(f64, impl Fn(f64) -> bool)> {
        let shortest = self.own_line as usize / RANGE;
        let lags = (shortest..=shortest * RANGE * RANGE).step_by(self.window);
        let mut levels: Vec<_> = lags.map(|lag| (self.at(lag as f64), lag as f64)).collect();
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((least, mut period), (usual, _)) = (levels[0], levels[levels.len() / 2]);
        for span in SPANS {
            let step = (self.window as f64 / 2.0).max(1.0) / span;
            let tried = (-4..=4).map(|steps| period + f64::from(steps) * step);
            let levels = tried.map(|period| (self.at(period * span), period));
            period = levels.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
        }
        let is_low =
            move |lag| lag >= shortest as f64 && self.at(lag) < least + LOW_SHARE * (usual - least);
        (least < CLEAR_SHARE * usual && usual.is_finite()).then_some((period, is_low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acquire::tests::rig::{Beam, scan_of, settings};
    use crate::config::Raster;

    /// The rig's scan has 100 lines.
    fn measured(beam: Beam, raster: Raster, [width, height]: [usize; 2]) -> Option<[usize; 2]> {
        let mut settings = settings();
        (settings.width, settings.height, settings.raster) = (width, height, raster);
        measure(&scan_of(beam.scan(1)), &settings)
    }

    #[test]
    fn the_true_size_is_found_from_a_wrong_one() {
        for raster in [Raster::Unidirectional, Raster::Serpentine] {
            for wrong in [[108, 90], [60, 50], [240, 200], [100, 120], [120, 130]] {
                let beam = Beam {
                    raster,
                    ..Beam::with_line(120.37)
                };
                assert_eq!(
                    measured(beam, raster, wrong),
                    Some([120, 100]),
                    "{raster:?} {wrong:?}"
                );
            }
        }
    }

    #[test]
    fn neither_a_fast_logger_nor_the_wrong_raster_is_another_size() {
        let rasters = [Raster::Unidirectional, Raster::Serpentine];
        for (line, raster) in [120.37, 241.0, 480.0]
            .into_iter()
            .flat_map(|line| rasters.map(|raster| (line, raster)))
        {
            let beam = Beam {
                raster,
                ..Beam::with_line(line)
            };
            assert_eq!(
                measured(beam.clone(), raster, [120, 100]),
                Some([120, 100]),
                "{line} {raster:?}"
            );
            assert_eq!(
                measured(beam, rasters[0], [120, 100]),
                Some([120, 100]),
                "{line} {raster:?}"
            );
        }
    }
}
