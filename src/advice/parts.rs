//! Parts that stand elsewhere than their tables say.
//!
//! Greedily: the part that lacks most of its melt is taken out of the design and sought in the melt
//! that the others leave, and so on until nothing is left over.

use std::ops::Range;

use glam::{DMat2, DVec2, DVec3};

use super::case::Case;
use super::explanation::{EXACT_MM, Explanation, MistakeKind, roundest};
use super::fit::{Section, SectionFit};
use super::matching::{Matcher, Pose, Stencil};
use super::picture::{product, total, zipped};
use crate::config::{Advice, PartConfig, RegistrationLimits};
use crate::reference::PartId;

/// How many tables are suspected, and how many are sought.
const MOST_RANKED: usize = 200;
const MOST_SOUGHT: usize = 8;
/// A move is kept if it leaves at most this share of the disagreement.
const MOST_LEFT_SHARE: f64 = 0.9;
/// A longer move is no defect: the rake does not carry a loose part that far, to be melted on.
const EVIDENT_MM: f64 = 5.0;
/// A place is rounded by no more than this.
const PLACE_ERROR_MM: f64 = 0.06;
/// Or by this, to reach zero or the configured place. The scan's own turn and scale move it that much.
const USUAL_PLACE_ERROR_MM: f64 = 0.15;
/// A part that only floats would also fit a higher first layer, and is the likelier of the two.
const FLOATING_ODDNESS: f64 = 2.0;
const MOVED_ODDNESS: f64 = 3.0;

/// One `[[build.parts]]`. The copies on its grid move as one.
struct PartTable<'a> {
    part: &'a PartConfig,
    ids: Range<PartId>,
    /// The height of its lowest point.
    bottom_mm: f64,
}

#[derive(Clone)]
struct Move<'a> {
    table: &'a PartTable<'a>,
    by_mm: DVec3,
    /// At its new height, and not yet moved sideways.
    section: Section,
}

pub fn misplaced(case: &Case) -> Vec<Explanation> {
    // Melt that is only missing is not somewhere else.
    if !case.has_excess() {
        return Vec::new();
    }
    let tables = suspects(case);
    // Registration follows the largest part, so the one that seems out of place may be in it.
    let orders = [0, 1].into_iter().filter(|&skipped| skipped < tables.len());
    orders
        .filter_map(|skipped| explain(case, &tables[skipped..]))
        .collect()
}

/// The tables that have never been seen in their place, the least melted first.
fn suspects<'a>(case: &Case<'a>) -> Vec<PartTable<'a>> {
    let copies = (case.config.build.parts).chunk_by(|a, b| a.table_name() == b.table_name());
    let tables = copies.scan(0, |next: &mut PartId, copies| {
        let ids = *next..*next + copies.len() as PartId;
        *next = ids.end;
        let bottom_mm = case.design.bottom_mm(ids.start);
        Some(PartTable {
            part: &copies[0],
            ids,
            bottom_mm,
        })
    });
    let unplaced =
        tables.filter(|table| !table.ids.clone().any(|id| case.memory.placed.contains(&id)));
    let grid = &case.picture.grid;
    let melted_share = |table: &PartTable| {
        let own = case.section.only(|id| table.ids.contains(&id));
        let covered = Stencil::fine(&own.edges, case.before.pose, grid).coverage(grid);
        total(&product(&covered, &case.picture.melt)) / total(&covered).max(1.0)
    };
    let mut ranked: Vec<_> = unplaced
        .take(MOST_RANKED)
        .map(|table| (melted_share(&table), table))
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked.truncate(MOST_SOUGHT);
    ranked.into_iter().map(|(_, table)| table).collect()
}

fn explain<'a>(case: &Case, tables: &'a [PartTable<'a>]) -> Option<Explanation> {
    let (mut moves, mut fit) = (Vec::new(), case.before);
    for table in tables {
        if fit.excess_mm2 < case.least_mm2() {
            break;
        }
        for found in sought(case, &moves, table) {
            let others = moves
                .iter()
                .filter(|other: &&Move| other.table.ids != table.ids);
            let tried = settled(case, others.cloned().chain([found]).collect());
            if tried.1.stray_mm2() <= MOST_LEFT_SHARE * fit.stray_mm2() {
                (moves, fit) = tried;
            }
        }
    }
    let sideways_mm = |found: &Move| found.by_mm.truncate().length();
    let only_floats =
        |found: &Move| found.by_mm.z != 0.0 && sideways_mm(found) < case.limits().max_shift_mm;
    let oddness_of = |found: &Move| match only_floats(found) {
        true => FLOATING_ODDNESS,
        false => MOVED_ODDNESS,
    };
    (!moves.is_empty()).then(|| Explanation {
        kind: MistakeKind::Placing,
        oddness: moves.iter().map(oddness_of).sum::<f64>()
            + case.oddness_of(anchor(case, &moves).1),
        is_evident: moves
            .iter()
            .all(|found| sideways_mm(found) > EVIDENT_MM && found.by_mm.z == 0.0),
        advice: moves.iter().map(advice).collect(),
        fit,
    })
}

/// The best place for the table's parts at their own height, and then standing on the plate.
fn sought<'a>(case: &Case, moves: &[Move], table: &'a PartTable<'a>) -> Vec<Move<'a>> {
    let is_own = |id| table.ids.contains(&id);
    let is_lifted = table.bottom_mm.abs() > case.design.top_mm(1) / 2.0;
    let drops_mm = [0.0]
        .into_iter()
        .chain(is_lifted.then_some(table.bottom_mm));
    let others = arranged(case, moves).only(|id| !is_own(id));
    let pose = case.pose_of(&others);
    let leftover = leftover(case, &others, pose);
    let seek = |drop_mm: f64| {
        let section = case
            .section_at(case.plane_mm(case.layer) + drop_mm)
            .only(is_own);
        let rough = leftover.anywhere(&section.edges, pose.matrix2);
        let found = leftover.closer(&section.edges, rough.pose);
        (found.score > 0.0).then(|| Move {
            table,
            by_mm: offset_mm(pose, found.pose).extend(-drop_mm),
            section,
        })
    };
    drops_mm.filter_map(seek).collect()
}

/// The moves, measured again from the parts that stay, and the fit of the whole.
fn settled<'a>(case: &Case, mut moves: Vec<Move<'a>>) -> (Vec<Move<'a>>, SectionFit) {
    let shift_only = RegistrationLimits {
        max_rotation_deg: 0.0,
        max_scale_percent: 0.0,
        ..*case.limits()
    };
    let (staying, pose) = anchor(case, &moves);
    let leftover = leftover(case, &staying, pose);
    for found in &mut moves {
        let start = pose * Pose::from_translation(found.by_mm.truncate());
        let edges = &found.section.edges;
        let start = leftover.closer(edges, start).pose;
        let refined = leftover.refine(edges, start, &shift_only, |_| true);
        found.by_mm = offset_mm(pose, refined.pose).extend(found.by_mm.z);
    }
    let whole = arranged(case, &moves);
    let pose = case
        .matcher
        .refine(&whole.edges, pose, case.limits(), |_| true)
        .pose;
    (moves, SectionFit::new(&case.picture, &whole, pose))
}

/// The parts that stay, and the pose that they give the scan.
fn anchor(case: &Case, moves: &[Move]) -> (Section, Pose) {
    let staying = staying(case, moves);
    let pose = case.pose_of(&staying);
    (staying, pose)
}

fn staying(case: &Case, moves: &[Move]) -> Section {
    (case.section).only(|id| !moves.iter().any(|found| found.table.ids.contains(&id)))
}

/// The whole section, with the moves made.
fn arranged(case: &Case, moves: &[Move]) -> Section {
    let moved = moves
        .iter()
        .map(|found| found.section.clone().translated(found.by_mm.truncate()));
    let sections: Vec<_> = moved.chain([staying(case, moves)]).collect();
    sections.iter().flat_map(Section::cuts).collect()
}

/// The melt that `others` do not account for.
fn leftover(case: &Case, others: &Section, pose: Pose) -> Matcher {
    let drawn = others.drawn(pose, &case.picture.grid);
    let melt = zipped(&case.picture.melt, &drawn, |melt, drawn| {
        (melt - drawn).max(0.0)
    });
    Matcher::new(&case.picture.with_melt(melt))
}

/// The move in the design that takes a part from `pose` to `found`, which differ only by a shift.
fn offset_mm(pose: Pose, found: Pose) -> DVec2 {
    DMat2::inverse(&pose.matrix2) * (found.translation - pose.translation)
}

fn advice(&Move { table, by_mm, .. }: &Move) -> Advice {
    let (name, own_mm) = (table.part.table_name(), table.part.translate_mm);
    let sideways_mm = |axis: usize| {
        let measured_mm = own_mm[axis] + by_mm[axis];
        let mut usual_mm = [own_mm[axis], 0.0].into_iter();
        (usual_mm.find(|mm| (mm - measured_mm).abs() <= USUAL_PLACE_ERROR_MM))
            .unwrap_or_else(|| roundest(measured_mm, PLACE_ERROR_MM, &[]))
    };
    let up_mm = roundest(own_mm[2] + by_mm.z, EXACT_MM, &[own_mm[2]]);
    let to_mm = [sideways_mm(0), sideways_mm(1), up_mm];
    let [x, y] = [0, 1].map(|axis| to_mm[axis] - own_mm[axis]);
    let mut why = format!("{name} lies {x:.1} mm along X and {y:.1} mm along Y from its place");
    if by_mm.z != 0.0 {
        why += &format!(", and starts on the plate, not at Z = {:.2} mm", -by_mm.z);
    }
    Advice::for_part(name, "translate_mm", to_mm.to_vec().into(), &why)
}
