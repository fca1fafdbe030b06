//! How many samples make a whole scan, where no marks show the lines.
//!
//! A line lasts the scan's count over its rows. That is wrong for a scan that was aborted or whose
//! gate stuck, and a wrong line shears the picture, so an unexpected count is tested first.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::{Flaw, Line, likeness};
use crate::acquire::Settings;
use crate::acquire::scan::{Length, Scan};
use crate::acquire::settings::MAX_RATE_RATIO;

/// What earlier scans have shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
pub struct Timing {
    /// The count of the last good scan.
    samples: Option<usize>,
    /// The samples before the first line's mark.
    pub(super) lead_in: Option<usize>,
    /// Whether the last scan's gate let in more than the picture.
    pub(super) is_loose: bool,
}

impl Timing {
    /// The count of a whole scan, if one has come or it is configured.
    pub fn known_samples(&self, settings: &Settings) -> Option<usize> {
        let configured = settings.logger.samples_per_frame;
        self.samples.or(configured.map(|count| count as usize))
    }

    /// The count that the gate lets in, if it is the same each time.
    pub fn tight_samples(&self) -> Option<usize> {
        self.samples
            .filter(|_| !self.is_loose && self.lead_in.unwrap_or(0) == 0)
    }

    pub fn expected_samples(&self, settings: &Settings) -> usize {
        self.samples.unwrap_or(settings.nominal_samples())
    }

    pub(super) fn learn_from_marks(&mut self, scan: &Scan, lines: &[Line]) {
        let (first, last) = (&lines[0], &lines[lines.len() - 1]);
        if scan.count_within(0..first.end as usize) == first.end as usize {
            self.lead_in = Some(first.start as usize);
        }
        let samples = (last.end - first.start).round() as usize;
        if scan.count() * 2 > samples {
            self.samples = Some(samples.max(1));
        }
    }

    /// The samples that `scan` would have if it were whole.
    pub(super) fn samples_in_whole(
        &mut self,
        scan: &Scan,
        settings: &Settings,
    ) -> Result<usize, Flaw> {
        let known = self.known_samples(settings);
        let expected = self.expected_samples(settings);
        let miscounted = |count| Flaw::Miscounted { count, expected };
        let count = match scan.length {
            Length::Stated(count) => count,
            _ if !scan.is_indexed => return Err(miscounted(scan.extent())),
            _ if known.is_some() && !overruns(scan, expected, settings) => return Ok(expected),
            Length::Evident => scan.extent(),
            Length::Unknown if known.is_some() => return Err(miscounted(scan.extent())),
            Length::Unknown => return Err(Flaw::Untimed),
        };
        if is_whole(scan, count, known, settings) {
            if scan.count() * 2 > count || known.is_none() && scan.extent() == count {
                self.samples = Some(count);
            }
            Ok(count)
        } else if !scan.is_indexed || overruns(scan, expected, settings) {
            Err(miscounted(count))
        } else {
            known.ok_or(Flaw::Untimed)
        }
    }
}

/// Whether samples go on past `count` by more than a line. A stray packet far beyond does not count.
fn overruns(scan: &Scan, count: usize, settings: &Settings) -> bool {
    let line = count.div_ceil(settings.height);
    scan.count_within(count + line..count + 2 * line) > 0
        || scan.count_within(count..usize::MAX) > scan.count() / 20 + line
}

/// Whether `count` samples are all the rows of `scan`, and no more.
fn is_whole(scan: &Scan, count: usize, known: Option<usize>, settings: &Settings) -> bool {
    let expected = known.unwrap_or(settings.nominal_samples());
    let difference = count.abs_diff(expected);
    let is_jitter = difference <= settings.jitter(expected);
    // The rounding of a timer's divisor can make 1% of difference. So slight a shear cannot be told
    // from a slanting wall, so it is not tested against a count that is only nominal.
    let is_slight = difference * 100 < expected;
    if is_jitter || is_slight && known.is_none() {
        return true;
    }
    if count * MAX_RATE_RATIO < expected {
        return false;
    }
    match likeness::compare(scan, [count, expected], settings) {
        Ordering::Greater => true,
        Ordering::Less => false,
        // A featureless scan does not tell. Then too few samples are not stretched over the bed.
        Ordering::Equal => {
            is_slight || known.is_none_or(|known| count > known && scan.extent() > known)
        }
    }
}
