//! The sample at which a picture starts or ends: Page's CUSUM change-point test, on a likelihood ratio.
//!
//! Outside the picture lies *slack*, whose samples are taken to scatter about one level. Inside, a
//! sample is like the one in the next row. Walking inward, the evidence for slack is summed, and the
//! edge is where the sum peaks. It is believed only if the whole line outside it is slack, and the
//! line inside is not, which a wall in the picture seldom brings about.

use std::ops::Range;

use super::breaks::Look;
use crate::acquire::Settings;
use crate::acquire::scan::Scan;

/// The rows inside the range that are read, in periods of the raster.
pub const REACH_PERIODS: usize = 4;
/// Less slack than this cannot be told from noise, and shears a picture by no more than this.
pub const MIN_SLACK: usize = 8;
/// Enough slack to know its level and noise.
const SLACK_FOR_A_FIT: usize = 256;
/// What one sample can count for, in nats, so that a spike decides nothing.
const MAX_EVIDENCE: f32 = 4.0;
/// What a sample counts for that is like neither the slack nor the next row.
const STRANGE_EVIDENCE: f32 = 1.5;
/// A sample this many standard deviations from what is expected is not like it.
const STRANGE_DEVIATIONS: f32 = 4.0;
/// By how much the line outside an edge must outdo the line inside: for each sample, and in all.
const MIN_CONTRAST: f32 = 1.0;
const MIN_TOTAL_CONTRAST: f32 = 50.0;
/// The line outside is cut into this many pieces, and this share of them must show the contrast.
const PIECES: usize = 16;
const MIN_SHARE: f64 = 0.85;
/// Hum and flicker also make one row unlike the next. So slack must differ from each of the next rows
/// by this many times the median difference between rows, or else in its level or roughness.
const APART_MEDIANS: f32 = 4.5;
/// The quantile of its differences that must be so large.
const APART_QUANTILE: f64 = 0.75;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Start,
    End,
}

/// A place between two samples. Where samples were lost, it is known only to lie in the hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub earliest: usize,
    pub latest: usize,
}

impl Edge {
    pub fn at(index: usize) -> Self {
        Self::within(index..index)
    }

    pub fn within(indices: Range<usize>) -> Self {
        Self {
            earliest: indices.start,
            latest: indices.end,
        }
    }

    pub fn exact(self) -> Option<usize> {
        (self.earliest == self.latest).then_some(self.earliest)
    }

    /// By how many samples the way from here to `end` must differ from `count`.
    pub fn misfit(self, end: Self, count: usize) -> usize {
        let shortest = end.earliest.saturating_sub(self.latest);
        let longest = end.latest.saturating_sub(self.earliest).max(shortest);
        count.abs_diff(count.clamp(shortest, longest))
    }

    /// The samples from here to `end`. If one of the two is hidden, it takes a scan's `known` count.
    pub fn to(self, end: Self, known: Option<usize>) -> Option<Range<usize>> {
        let (start, end) = match (self.exact(), end.exact()) {
            (Some(start), Some(end)) => (start, end),
            (Some(start), None) => (start, (start + known?).clamp(end.earliest, end.latest)),
            (None, Some(end)) => {
                let start = end.saturating_sub(known?);
                (start.clamp(self.earliest, self.latest), end)
            }
            (None, None) => return None,
        };
        (start < end).then_some(start..end)
    }
}

/// The edge on one side of a picture whose lines last about `line` samples, if it is in `search`.
pub fn find(
    scan: &Scan,
    search: Range<usize>,
    side: Side,
    line: f64,
    settings: &Settings,
) -> Option<Edge> {
    let period = settings.period(line);
    let (before, after) = match side {
        Side::Start => (period, REACH_PERIODS * period),
        Side::End => (REACH_PERIODS * period, period),
    };
    let read = search.start.saturating_sub(before)..search.end + after;
    let mut trace = scan.trace(read.clone());
    let mut outer = search.start - read.start;
    if side == Side::End {
        trace.reverse();
        outer = after;
    }
    let walk = Walk::new(trace, outer..outer + search.len(), period)?;
    let (_, rough) = best_run(&walk.evidence(walk.slack(MIN_SLACK)?), walk.search.clone());
    let slack = walk.slack((rough - outer).clamp(MIN_SLACK, SLACK_FOR_A_FIT))?;
    let evidence = walk.evidence(slack);
    let (_, mut step) = best_run(&evidence, walk.search.clone());
    if step + MIN_SLACK > walk.search.end {
        return None;
    }
    // Where the next row is in its flyback, it may look like slack, and so gives no evidence.
    let flyback = settings.logger.flyback_samples;
    let onward = walk.trace[step..].iter().take(period.min(flyback as usize));
    step += onward
        .take_while(|&&value| slack.deviations(value) <= STRANGE_DEVIATIONS)
        .count();
    let return_steps = step.saturating_sub(flyback.round() as usize)..step;
    // A beam that is blanked as it returns makes the last line's flyback look like slack.
    let contrast = |steps: Range<usize>| walk.contrast(&evidence, steps).0;
    if side == Side::End
        && 2.0 * contrast(return_steps.clone())
            < contrast(step.saturating_sub(period)..step).max(MAX_EVIDENCE)
    {
        step = return_steps.start;
    }
    if !walk.is_edge(&evidence, step, flyback) {
        return None;
    }
    let hole = walk.trace[step..].iter().take_while(|value| value.is_nan());
    let steps = step..step + hole.count();
    Some(Edge::within(match side {
        Side::Start => read.start + steps.start..read.start + steps.end,
        Side::End => read.end - steps.end..read.end - steps.start,
    }))
}

/// The normal distribution that the slack is taken to have.
#[derive(Clone, Copy)]
struct Slack {
    level: f32,
    deviation: f32,
}

impl Slack {
    fn deviations(self, value: f32) -> f32 {
        (value - self.level).abs() / self.deviation
    }
}

/// Samples in the order from outside to inside. Those that did not arrive are NaN.
struct Walk {
    trace: Vec<f32>,
    search: Range<usize>,
    period: usize,
    /// How much a sample of the picture differs from the one in the next row.
    row_deviation: f32,
    /// The median of those differences, which lines of the wrong length hardly raise.
    row_median: f32,
}

impl Walk {
    fn new(trace: Vec<f32>, search: Range<usize>, period: usize) -> Option<Self> {
        let inside = trace.get(search.end..)?;
        let differences = inside.iter().zip(inside.get(period..)?);
        let differences = differences.map(|(upper, lower)| (upper - lower).abs());
        let row_deviation = deviation(differences.clone())?;
        let row_median = quantile(differences, 0.5)?;
        Some(Self {
            trace,
            search,
            period,
            row_deviation,
            row_median,
        })
    }

    /// Takes the first `count` samples for slack.
    fn slack(&self, count: usize) -> Option<Slack> {
        let arrived = self.trace[self.search.clone()].iter().copied();
        let values = arrived.filter(|value| !value.is_nan()).take(count);
        let level = quantile(values.clone(), 0.5)?;
        let deviation = deviation(values.map(|value| value - level))?;
        Some(Slack { level, deviation })
    }

    /// Each sample's log-likelihood ratio for slack.
    fn evidence(&self, slack: Slack) -> Vec<f32> {
        let narrowness = (self.row_deviation / slack.deviation).ln();
        let weigh = |step: usize| {
            let mut rows = self.trace.get(step..)?.iter().step_by(self.period);
            let value = rows.next()?;
            let below = rows.take(REACH_PERIODS - 1).find(|row| !row.is_nan())?;
            let as_slack = slack.deviations(*value);
            let as_picture = (value - below).abs() / self.row_deviation;
            let ratio = narrowness + (as_picture * as_picture - as_slack * as_slack) / 2.0;
            Some(match as_slack.min(as_picture) > STRANGE_DEVIATIONS {
                true => STRANGE_EVIDENCE,
                false => ratio.clamp(-MAX_EVIDENCE, MAX_EVIDENCE),
            })
        };
        let steps = 0..self.search.end + 3 * self.period;
        steps.map(|step| weigh(step).unwrap_or(f32::NAN)).collect()
    }

    /// How much more like slack `steps` are than the next row: on average (NaN if none arrived), and in all.
    fn contrast(&self, evidence: &[f32], steps: Range<usize>) -> (f32, f32) {
        // Where the next row is lost, the evidence has already been weighed against a later one.
        let contrast = |step: usize| match evidence[step + self.period] {
            inside if inside.is_nan() => evidence[step],
            inside => evidence[step] - inside,
        };
        let known = steps.map(contrast).filter(|contrast| !contrast.is_nan());
        let (count, total) = known.fold((0.0, 0.0), |(count, total), contrast| {
            (count + 1.0, total + contrast)
        });
        (total / count, total)
    }

    /// Whether `steps` are less like the picture than any of its rows is like the next.
    fn stands_apart(&self, steps: Range<usize>) -> bool {
        let in_row = |rows: usize| {
            let down = rows * self.period;
            self.trace
                .get(steps.start + down..steps.end + down)
                .unwrap_or_default()
        };
        let differs_from = |rows: usize| {
            let pairs = in_row(0).iter().zip(in_row(rows));
            quantile(
                pairs.map(|(outer, inner)| (outer - inner).abs()),
                APART_QUANTILE,
            )
            .is_none_or(|difference| difference > APART_MEDIANS * self.row_median)
        };
        let look = |rows| {
            let steps = in_row(rows).array_windows().map(|[a, b]| b - a);
            Some(Look {
                level: quantile(in_row(rows).iter().copied(), 0.5)?.into(),
                roughness: deviation(steps)?.into(),
            })
        };
        (1..REACH_PERIODS).all(differs_from)
            || Option::zip(look(0), look(1)).is_some_and(|(outer, inner)| !outer.resembles(inner))
    }

    /// Whether the line before `step` is slack throughout, and the lines after it are not.
    fn is_edge(&self, evidence: &[f32], step: usize, flyback: f64) -> bool {
        let outside = step.saturating_sub(self.period)..step;
        // A false edge is a feature of the picture, so it comes again within the next two lines, even
        // if they are not as long as was thought.
        let (rival, _) = best_run(evidence, step..step + 2 * self.period);
        let (own, _) = best_run(evidence, outside.clone());
        let piece = (outside.len() / PIECES).max(MIN_SLACK);
        let pieces = outside.clone().step_by(piece);
        let pieces = pieces.map(|start| self.contrast(evidence, start..step.min(start + piece)).0);
        let pieces: Vec<f32> = pieces.filter(|contrast| !contrast.is_nan()).collect();
        let clear = pieces.iter().filter(|&&contrast| contrast > MIN_CONTRAST);
        // A flyback in the next row may look like slack.
        let comparable = pieces.len() as f64 - (flyback / piece as f64).ceil();
        self.stands_apart(outside.clone())
            && self.contrast(evidence, outside).1 > MIN_TOTAL_CONTRAST
            && clear.count() as f64 >= MIN_SHARE * comparable
            && 2.0 * (rival - MAX_EVIDENCE * flyback as f32) < own
    }
}

/// The most evidence that a run of `steps` has, and the step after that run.
fn best_run(evidence: &[f32], steps: Range<usize>) -> (f32, usize) {
    let (mut sum, mut best) = (0.0_f32, (0.0, steps.start));
    for step in steps.filter(|&step| !evidence[step].is_nan()) {
        sum = (sum + evidence[step]).max(0.0);
        if sum > best.0 {
            best = (sum, step + 1);
        }
    }
    best
}

/// A standard deviation that walls and spikes do not raise, and that is at least one count.
fn deviation(errors: impl Iterator<Item = f32>) -> Option<f32> {
    /// Four fifths of a normal distribution lie within this many standard deviations.
    const FOUR_FIFTHS: f32 = 1.28;
    Some((quantile(errors.map(f32::abs), 0.8)? / FOUR_FIFTHS).max(1.0))
}

/// `None` if every value is NaN.
pub(super) fn quantile(values: impl Iterator<Item = f32>, share: f64) -> Option<f32> {
    let mut values: Vec<f32> = values.filter(|value| !value.is_nan()).collect();
    let rank = (values.len() as f64 * share) as usize;
    (rank < values.len()).then(|| *values.select_nth_unstable_by(rank, f32::total_cmp).1)
}
