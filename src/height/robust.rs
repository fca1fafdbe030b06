//! Least trimmed squares, by Rousseeuw and Van Driessen's concentration steps.
//!
//! The level part of a surface may be less than half of it, and all that is not level lies to one
//! side, so a fit that only weighs outliers down would settle between the two.

use nalgebra::DMatrix;

/// The share of the observations that must agree.
const AGREEING_SHARE: f64 = 0.3;
/// The last fit takes in all that miss by up to this many times the worst of those.
const TAKEN_BACK: f64 = 4.5;
const STEPS: usize = 6;
/// Keeps terms that the observations do not fix at zero.
const RIDGE: f64 = 1e-7;

/// A row for each observation.
pub struct Observations {
    pub terms: DMatrix<f64>,
    pub values: DMatrix<f64>,
}

pub struct TrimmedFit {
    /// A row for each term, and a column for each value.
    pub weights: DMatrix<f64>,
    /// The worst miss among the observations that must agree.
    pub miss: f64,
    /// Whether each observation lies near the fit.
    pub agrees: Vec<bool>,
}

impl Observations {
    /// Each of `starts` is a first guess at which observations agree. `None` if there are no observations.
    pub fn fit(&self, starts: impl IntoIterator<Item = Vec<bool>>) -> Option<TrimmedFit> {
        let settle = |chosen: &[bool], reach: f64| {
            let first = self.fit_to(chosen, reach)?;
            (1..STEPS).try_fold(first, |fit, _| self.fit_to(&fit.agrees, reach))
        };
        let fits = starts.into_iter().filter_map(|start| settle(&start, 1.0));
        let best = fits.min_by(|a, b| a.miss.total_cmp(&b.miss))?;
        let wider = settle(&best.agrees, TAKEN_BACK)?;
        Some(TrimmedFit {
            miss: best.miss,
            ..wider
        })
    }

    /// The inverse of the normal equations' matrix, for the `chosen` observations.
    pub fn covariance(&self, chosen: &[bool]) -> Option<DMatrix<f64>> {
        let terms = self.terms.select_rows(&rows_of(chosen));
        let ridge = DMatrix::identity(terms.ncols(), terms.ncols()) * RIDGE;
        Some((terms.tr_mul(&terms) + ridge).cholesky()?.inverse())
    }

    fn fit_to(&self, chosen: &[bool], reach: f64) -> Option<TrimmedFit> {
        let rows = Some(rows_of(chosen)).filter(|rows| !rows.is_empty())?;
        let moments = (self.terms.select_rows(&rows)).tr_mul(&self.values.select_rows(&rows));
        let weights = self.covariance(chosen)? * moments;
        let residuals = &self.terms * &weights - &self.values;
        let misses: Vec<f64> = residuals.row_iter().map(|row| row.norm()).collect();
        let rank = ((AGREEING_SHARE * misses.len() as f64) as usize).max(2 * weights.nrows());
        let miss = *(misses.clone())
            .select_nth_unstable_by(rank.min(misses.len() - 1), f64::total_cmp)
            .1;
        Some(TrimmedFit {
            weights,
            miss,
            agrees: misses.iter().map(|&own| own <= reach * miss).collect(),
        })
    }
}

fn rows_of(chosen: &[bool]) -> Vec<usize> {
    (0..chosen.len()).filter(|&row| chosen[row]).collect()
}
