//! The picture within a scan whose gate opened early or closed late.

use std::ops::Range;

use super::breaks::Breaks;
use super::edge::{self, Edge, MIN_SLACK, Side};
use super::rhythm::{LINE_RANGE, Rhythm};
use crate::acquire::Settings;
use crate::acquire::scan::{Length, Scan};

/// More edges than this are not those of a gate, and pairing them would take long.
const MAX_EDGES: usize = 64;

/// Where the picture lies. The samples that the gate let in before or after it are *slack*.
pub enum Bounds {
    /// There is no sign of slack, so the picture is the whole scan.
    Gate,
    Picture(Range<usize>),
    /// There is slack, and the picture's end was lost.
    From(usize),
    /// There is slack, and what was lost hides where the picture starts.
    Hidden,
}

/// `known` is the count of an earlier picture, and `was_loose` whether it had slack.
pub fn bounds(scan: &Scan, known: Option<usize>, was_loose: bool, settings: &Settings) -> Bounds {
    let extent = scan.extent();
    let arrived = scan.spans_within(0..extent).next();
    let opening = Edge::within(0..arrived.map_or(0, |span| span.start));
    let (closing, count) = match scan.length {
        Length::Stated(count) => (Edge::within(extent.min(count)..count), count),
        Length::Evident => (Edge::at(extent), extent),
        Length::Unknown => (Edge::within(extent..usize::MAX), extent),
    };
    let expected = known.unwrap_or(settings.nominal_samples());
    let is_as_expected =
        count == expected || known.is_some() && count.abs_diff(expected) < MIN_SLACK;
    if is_as_expected && scan.length != Length::Unknown {
        return Bounds::Gate;
    }
    let least = (expected as f64 * (1.0 - LINE_RANGE)) as usize;
    // The line length is taken from this scan's own count if there is no earlier scan, or if it is
    // so high that the sample rate may have changed. One far too low is that of an aborted scan.
    let is_plausible =
        (least..2 * extent).contains(&count) && (known.is_none() || count > 2 * expected - least);
    let line = if is_plausible { count } else { expected } as f64 / settings.height as f64;
    let depth = count.saturating_sub(least).max(count / 16);
    let inner = opening.latest..closing.earliest.max(opening.latest);
    let mut starts = edges(scan, inner.clone(), Side::Start, depth, line, settings);
    let mut ends = edges(scan, inner.clone(), Side::End, depth, line, settings);
    let has_both_ends = opening.exact().and(closing.exact()).is_some();
    if starts.is_empty() && ends.is_empty() && (has_both_ends || !was_loose) {
        return Bounds::Gate;
    }
    let outermost = [(&starts, opening), (&ends, closing)];
    let [first, last] = outermost.map(|(edges, gate)| edges.first().copied().unwrap_or(gate));
    starts.insert(0, opening);
    ends.insert(0, closing);
    let pairs = || {
        let ends = || ends.iter().rev();
        let starts = starts.iter().rev();
        starts.flat_map(move |&start| ends().map(move |&end| (start, end)))
    };
    // Of the pairs that lie a scan apart, the innermost.
    let apart = |(samples, tolerance): (usize, usize)| {
        pairs().find(|&(start, end)| start.misfit(end, samples) <= tolerance)
    };
    let by_rhythm = || {
        let lines = [expected as f64 / settings.height as f64, line];
        let rhythm = |line| Rhythm::of(scan, inner.clone(), line, settings);
        apart(lines.into_iter().find_map(rhythm)?.scan_samples(settings))
    };
    let by_precedent = known.and_then(|known| apart((known, settings.jitter(known))));
    let (start, end) = by_precedent.or_else(by_rhythm).unwrap_or((first, last));
    match (start.to(end, known), start.exact()) {
        _ if (start, end) == (opening, closing) && (has_both_ends || !was_loose) => Bounds::Gate,
        (Some(picture), _) => Bounds::Picture(picture),
        (None, Some(start)) => Bounds::From(start),
        (None, None) => Bounds::Hidden,
    }
}

/// The edges within `depth` of one side of `indices`, outermost first.
fn edges(
    scan: &Scan,
    indices: Range<usize>,
    side: Side,
    depth: usize,
    line: f64,
    settings: &Settings,
) -> Vec<Edge> {
    let period = settings.period(line);
    let outer = |length: usize| match side {
        Side::Start => indices.start..indices.end.min(indices.start + length),
        Side::End => indices.end.saturating_sub(length).max(indices.start)..indices.end,
    };
    let deep = outer(depth);
    let mut breaks = Breaks::from(deep.start);
    let mut searches = Vec::new();
    while breaks.cursor + period <= deep.end {
        searches.extend(breaks.advance(scan, period).map(|found| found.within));
    }
    if side == Side::End {
        searches.reverse();
    }
    // Slack of under a line makes no break.
    let searches = std::iter::once(outer(2 * period)).chain(searches);
    let found = searches.filter_map(|search| edge::find(scan, search, side, line, settings));
    found.take(MAX_EDGES).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::acquire::tests::rig::{scan_of, settings};

    #[test]
    fn hum_on_bare_powder_is_no_slack() {
        let settings = Settings {
            width: 800,
            height: 60,
            ..settings()
        };
        for seed in 0..60 {
            let mut rng = fastrand::Rng::with_seed(seed).fork();
            let (phase, amplitude) = (rng.f64(), 20.0 + 130.0 * rng.f64());
            let samples = (0..48_050).map(|index| {
                let hum = (TAU * (phase + 50.0 * f64::from(index) / 118_800.0)).sin();
                let noise = rng.f64() + rng.f64() + rng.f64() - 1.5;
                (1500.0 + amplitude * hum + 100.0 * noise) as u16
            });
            let mut scan = scan_of(samples);
            scan.length = Length::Stated(scan.extent());
            assert!(
                matches!(bounds(&scan, None, false, &settings), Bounds::Gate),
                "seed {seed}"
            );
        }
    }
}
