//! Undoes the droop of an AC-coupled amplifier: a first-order high-pass filter along each line.
//!
//! Its output y sags towards its mean at a rate a, so the input is y + a ∫ (y - mean) dt. The rate
//! is the one that leaves the powder, and each run of melt, flattest. It is found by reweighted
//! least squares, beside a polynomial for the shading.

use nalgebra::{SMatrix, SVector};

use super::segments::STRETCHES;
use super::table::{Means, Table};
use super::{corrected, runs_back};
use crate::config::Raster;
use crate::imaging::Class;
use crate::imaging::stats::biweight;

/// The integral, six terms of shading, and last the mean that they explain.
const TERMS: usize = 8;
const UNKNOWNS: usize = TERMS - 1;
type Terms = SVector<f64, TERMS>;

/// Each further round leaves out what errs by more than this share of the contrast, as a defect does.
const CUTOFFS: [f32; 2] = [0.6, 0.3];
/// The rates, for a whole line, that are undone. A slower droop is no more than shading, and a
/// faster one leaves only edges to see.
const RATES: std::ops::Range<f64> = 0.3..8.0;
/// A droop is believed if it explains this much, as a share of the contrast, that shading cannot,
const LEAST_EFFECT: f64 = 0.011;
/// and if its rate is this many standard errors. They are optimistic, as neighbours share their errors.
const LEAST_SIGMAS: f64 = 8.0;

/// With more melt than this for its powder, a frame cannot tell a droop from shading.
const MOST_MELT_TO_POWDER: usize = 2;

pub struct Droop {
    /// For a whole line.
    rate: f32,
    raster: Raster,
}

impl Droop {
    /// `known_rate` is what earlier frames showed, or 0. A droop belongs to the amplifier, so it
    /// holds in a frame whose parts are too few to show it, and until one shows that it is gone.
    pub fn measure(
        table: &Table,
        raster: Raster,
        contrast: f32,
        known_rate: &mut f32,
    ) -> Option<Self> {
        let count = |class| {
            table
                .sampled_rows()
                .flat_map(|(row, _)| table.stretches(row, class))
                .count()
        };
        if MOST_MELT_TO_POWDER * count(Class::Powder) >= count(Class::Melt)
            && let Some(fit) = robust_fit(&groups(table, raster), contrast, *known_rate > 0.0)
        {
            let is_clear = RATES.contains(&fit.rate)
                && fit.rate > LEAST_SIGMAS * fit.error
                && fit.rate * fit.effect_per_rate > LEAST_EFFECT * f64::from(contrast);
            if is_clear {
                *known_rate = fit.rate as f32;
            } else if fit.rate + LEAST_SIGMAS * fit.error < f64::from(*known_rate) / 2.0 {
                *known_rate = 0.0;
            }
        }
        let rate = *known_rate;
        (rate > 0.0).then_some(Self { rate, raster })
    }

    /// Leaves each row's level open, for [`super::row_levels`] to settle.
    pub fn undo(&self, row: usize, values: &mut [u16], full_scale: u16) {
        let signal: Vec<f32> = values.iter().map(|&value| value.into()).collect();
        for (value, sag) in values.iter_mut().zip(integral(&signal, row, self.raster)) {
            *value = corrected(*value, self.rate * sag, full_scale);
        }
    }

    pub fn undo_in(&self, table: &mut Table) {
        for (row, means) in table.rows.iter_mut().enumerate() {
            let Some(means) = means else { continue };
            let sags = integral(means, row, self.raster);
            (means.iter_mut().zip(sags)).for_each(|(mean, sag)| *mean += self.rate * sag);
        }
    }
}

/// The integral over time, in lines, of a row less its mean; from left to right.
fn integral(signal: &[f32], row: usize, raster: Raster) -> Vec<f32> {
    let length = signal.len() as f32;
    let mean = signal.iter().sum::<f32>() / length;
    // The whole row's integral is zero, so from the right it is the negative of that from the left.
    let step = if runs_back(row, raster) { -1.0 } else { 1.0 } / length;
    let running = signal.iter().scan(0.0, |sum, value| {
        let part = step * (value - mean);
        *sum += part;
        Some(*sum - part / 2.0)
    });
    running.collect()
}

/// Readings that share a level: all the powder of a row, or one unbroken run of melt.
fn groups(table: &Table, raster: Raster) -> Vec<Vec<Terms>> {
    let of_row = |(row, means): (usize, &Means)| {
        let sags = integral(means, row, raster);
        let y = 2.0 * row as f64 / table.rows.len() as f64 - 1.0;
        let terms_at = |&stretch: &usize| {
            let x = (2 * stretch + 1) as f64 / STRETCHES as f64 - 1.0;
            let (sag, mean) = (f64::from(sags[stretch]), f64::from(means[stretch]));
            Terms::from([-sag, x, x * x, x * y, x * x * x, x * x * y, x * y * y, mean])
        };
        let [powder, melt] = [Class::Powder, Class::Melt]
            .map(|class| table.stretches(row, class).collect::<Vec<_>>());
        let groups = melt.chunk_by(|a, b| a + 1 == *b).chain([&powder[..]]);
        let groups = groups.filter(|group| group.len() > 1);
        Vec::from_iter(groups.map(|group| group.iter().map(terms_at).collect()))
    };
    table.sampled_rows().flat_map(of_row).collect()
}

fn robust_fit(groups: &[Vec<Terms>], contrast: f32, is_expected: bool) -> Option<DroopFit> {
    let mut weights: Vec<Vec<f64>> = groups.iter().map(|group| vec![1.0; group.len()]).collect();
    let mut fit = DroopFit::new(groups, &weights)?;
    // Nearly every frame ends here, with no hint of a droop.
    if !is_expected && fit.rate < RATES.start / 2.0 {
        return None;
    }
    for cutoff in CUTOFFS {
        for (group, weights) in groups.iter().zip(&mut weights) {
            let centre = centre(group, weights);
            for (terms, weight) in group.iter().zip(weights) {
                let residual = (terms - centre).dot(&fit.residual_of) as f32;
                *weight = biweight(residual, cutoff * contrast).into();
            }
        }
        fit = DroopFit::new(groups, &weights)?;
    }
    Some(fit)
}

fn centre(group: &[Terms], weights: &[f64]) -> Terms {
    let weighted = group
        .iter()
        .zip(weights)
        .map(|(terms, &weight)| terms * weight);
    weighted.sum::<Terms>() / weights.iter().sum::<f64>().max(f64::EPSILON)
}

struct DroopFit {
    rate: f64,
    /// Its product with a reading's terms is what the fit leaves of that reading.
    residual_of: Terms,
    /// The rate's standard error, and the standard deviation that only a droop explains.
    error: f64,
    effect_per_rate: f64,
}

impl DroopFit {
    fn new(groups: &[Vec<Terms>], weights: &[Vec<f64>]) -> Option<Self> {
        let (mut products, mut count) = (SMatrix::<f64, TERMS, TERMS>::zeros(), 0.0);
        for (group, weights) in groups.iter().zip(weights) {
            let centre = centre(group, weights);
            for (terms, &weight) in group.iter().zip(weights) {
                let terms = terms - centre;
                products += terms * weight * terms.transpose();
                count += weight;
            }
        }
        let normal = products.fixed_view::<UNKNOWNS, UNKNOWNS>(0, 0).into_owned();
        let inverse = normal.cholesky()?.inverse();
        let solution = inverse * products.fixed_view::<UNKNOWNS, 1>(0, UNKNOWNS);
        let residual_of = (-solution).push(1.0);
        Some(Self {
            rate: solution[0],
            residual_of,
            error: (inverse[(0, 0)] * residual_of.dot(&(products * residual_of)) / count).sqrt(),
            effect_per_rate: (inverse[(0, 0)] * count).sqrt().recip(),
        })
    }
}
