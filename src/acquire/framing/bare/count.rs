//! Cuts bare samples into scans by their count, or at idle gaps.
//!
//! Nothing in such a stream says where a sample belongs. Only a pause shows where a scan begins, so
//! after the link breaks in mid-scan nothing is trusted until the next pause.

use crate::acquire::Notice;
use crate::acquire::coding::Coding;
use crate::acquire::framing::framer::OpenScan;
use crate::acquire::framing::workspace::{Framed, Workspace};
use crate::acquire::scan::{Length, Scan};

/// A burst shorter than a scan divided by this is noise or a scan's overrun, and not a layer.
const SURPLUS_DIVISOR: usize = 20;

#[derive(Default)]
pub struct CountCutter {
    scan: Option<Scan>,
    /// Whether samples may be missing or surplus since the last pause.
    pub is_out_of_step: bool,
}

impl CountCutter {
    /// How many more samples the scan can take.
    pub fn room(&self, work: &Workspace) -> usize {
        let limit = match is_cut_at_gaps(work) {
            true => work.settings.max_samples(),
            false => work.settings.nominal_samples(),
        };
        limit - self.scan.as_ref().map_or(0, Scan::extent)
    }

    pub fn put(&mut self, mut words: &[[u8; 2]], coding: Coding, work: &mut Workspace) {
        while !words.is_empty() {
            let room = self.room(work);
            let taken;
            (taken, words) = words.split_at(room.min(words.len()));
            let scan = self
                .scan
                .get_or_insert_with(|| work.new_scan(coding, false));
            scan.put(scan.extent(), taken);
            if let Some(mut full) = self.scan.take_if(|_| taken.len() == room) {
                self.is_out_of_step |= is_cut_at_gaps(work);
                if !self.is_out_of_step {
                    full.length = Length::Stated(full.extent());
                }
                work.memory.samples_owed = 0;
                work.framed.push_back(Framed::Scan(full, None));
            }
        }
    }

    pub fn close(&mut self, work: &mut Workspace) {
        let was_out_of_step = std::mem::take(&mut self.is_out_of_step);
        let Some(mut scan) = self.scan.take() else {
            return;
        };
        let (count, nominal) = (scan.extent(), work.settings.nominal_samples());
        let owed = std::mem::take(&mut work.memory.samples_owed);
        if count <= owed || count < nominal / SURPLUS_DIVISOR {
            work.spare_buffer = scan.into_buffer();
            let surplus = Framed::Notice(Notice::SurplusSamples { count });
            return work.framed.extend((count > owed).then_some(surplus));
        }
        if was_out_of_step {
            work.memory.samples_owed = nominal.saturating_sub(count);
        } else if is_cut_at_gaps(work) {
            scan.length = Length::Stated(count);
        }
        work.framed.push_back(Framed::Scan(scan, None));
    }

    pub fn open_scan(&self) -> Option<OpenScan<'_>> {
        let (scan, start, label) = (self.scan.as_ref()?, 0, None);
        Some(OpenScan { scan, start, label })
    }

    pub fn is_at_rest(&self) -> bool {
        self.scan.is_none() && !self.is_out_of_step
    }
}

fn is_cut_at_gaps(work: &Workspace) -> bool {
    work.settings.logger.idle_gap_s.is_some()
}
