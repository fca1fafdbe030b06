//! Cuts bare samples, `raw-u16` or `text`, into scans by their count or at idle gaps.
//!
//! Nothing in such a stream says where a sample belongs. Only a pause shows where a scan begins, so
//! after the link breaks in mid-scan nothing is trusted until the next pause.

use super::text::{Line, LineReader};
use super::{Framed, Framer, Label, Workspace};
use crate::acquire::scan::{Coding, Length, Scan};
use crate::config::Format;

/// Fewer samples than a scan's count over this are noise or a scan's overrun, and not a layer.
const SURPLUS_DIVISOR: usize = 20;

#[derive(Default)]
pub struct BareFramer {
    scan: Option<Scan>,
    /// The first byte of a `raw-u16` sample whose second has not come.
    low_byte: Option<u8>,
    line: LineReader,
    is_out_of_step: bool,
}

impl Framer for BareFramer {
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        while work.framed.is_empty() && !bytes.is_empty() {
            match work.settings.logger.format {
                Format::Text => self.take_line(bytes, work),
                _ => self.take_words(bytes, work),
            }
        }
    }

    fn close(&mut self, work: &mut Workspace) {
        let line = self.line.end();
        self.put_line(line, work);
        self.low_byte = None;
        let was_out_of_step = std::mem::take(&mut self.is_out_of_step);
        let Some(mut scan) = self.scan.take() else {
            return;
        };
        let (count, nominal) = (scan.extent(), work.settings.nominal_samples());
        let owed = std::mem::take(&mut work.memory.samples_owed);
        if count <= owed || count < nominal / SURPLUS_DIVISOR {
            work.spare_buffer = scan.into_buffer();
            let surplus = (count > owed).then_some(Framed::Surplus(count));
            return work.framed.extend(surplus);
        }
        if was_out_of_step {
            work.memory.samples_owed = nominal.saturating_sub(count);
        } else if is_cut_at_gaps(work) {
            scan.length = Length::Stated(count);
        }
        work.framed.push_back(Framed::Scan(scan, None));
    }

    fn interrupt(&mut self) {
        self.is_out_of_step |= !self.is_at_rest();
    }

    fn open_scan(&self) -> Option<(&Scan, Option<&Label>)> {
        self.scan.as_ref().map(|scan| (scan, None))
    }

    fn is_waiting(&self) -> bool {
        !self.is_at_rest()
    }

    fn is_at_rest(&self) -> bool {
        self.scan.is_none()
            && self.low_byte.is_none()
            && self.line == LineReader::Blank
            && !self.is_out_of_step
    }
}

impl BareFramer {
    fn take_words(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        if self.low_byte.is_none() && bytes.len() >= 2 {
            let (words, _) = bytes.as_chunks();
            let taken = self.put(words, work);
            *bytes = &bytes[2 * taken..];
        } else if let Some(&byte) = bytes.split_off_first() {
            match self.low_byte.take() {
                Some(low_byte) => _ = self.put(&[[low_byte, byte]], work),
                None => self.low_byte = Some(byte),
            }
        }
    }

    fn take_line(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        let line =
            std::iter::from_fn(|| bytes.split_off_first()).find_map(|&byte| self.line.push(byte));
        self.put_line(line, work);
    }

    fn put_line(&mut self, line: Option<Line>, work: &mut Workspace) {
        match line {
            Some(Line::Number(value)) => _ = self.put(&[value.to_le_bytes()], work),
            Some(Line::Other) => work.counters.body_errors += 1,
            None => {}
        }
    }

    /// Adds as many words as the scan has room for, and says how many.
    fn put(&mut self, words: &[[u8; 2]], work: &mut Workspace) -> usize {
        let scan = self.scan.get_or_insert_with(|| new_scan(work));
        let limit = match is_cut_at_gaps(work) {
            true => work.settings.max_samples(),
            false => work.settings.nominal_samples(),
        };
        let taken = words.len().min(limit - scan.extent());
        scan.put(scan.extent(), &words[..taken]);
        work.counters.samples += taken as u64;
        if let Some(mut full) = self.scan.take_if(|scan| scan.extent() == limit) {
            self.is_out_of_step |= is_cut_at_gaps(work);
            if !self.is_out_of_step {
                full.length = Length::Stated(limit);
            }
            work.memory.samples_owed = 0;
            work.framed.push_back(Framed::Scan(full, None));
        }
        taken
    }
}

fn is_cut_at_gaps(work: &Workspace) -> bool {
    work.settings.logger.idle_gap_s.is_some()
}

fn new_scan(work: &mut Workspace) -> Scan {
    let logger = &work.settings.logger;
    let full_scale = u16::MAX >> (16 - logger.adc_bits);
    let coding = Coding {
        // Some sketches leave the ADC's channel number in the upper bits.
        value_mask: match logger.format {
            Format::Text => u16::MAX,
            _ => full_scale.max(0x0fff),
        },
        full_scale,
        line_mark: 0,
    };
    let mut scan = Scan::new(std::mem::take(&mut work.spare_buffer), coding, false);
    scan.reserve(work.settings.nominal_samples());
    scan
}
