//! Reads samples that come as bare 16-bit words.

use super::reader::{Reader, Words};
use super::{alignment, banner};
use crate::acquire::coding::Coding;
use crate::acquire::framing::notation::ValueRange;
use crate::acquire::framing::workspace::Workspace;
use crate::config::ByteOrder;

const BLOCK_WORDS: usize = 1024;
/// The bits above a 12-bit value. The top one is left out, since some sketches mark lines with it.
const TAG_BITS: u16 = 0x7000;
/// The tag of one word in so many is checked. Tags that vary are really the top of a wider value.
const TAG_STEP_WORDS: usize = 64;

#[derive(Default)]
pub struct WordReader {
    block: Vec<u8>,
    /// Whether samples have come since the last pause. Before them, a sketch may greet.
    is_in_stream: bool,
}

impl Reader for WordReader {
    fn read(&mut self, bytes: &mut &[u8], room: usize, words: &mut Words, work: &mut Workspace) {
        let size = 2 * room.min(BLOCK_WORDS);
        let taken;
        (taken, *bytes) = bytes.split_at(size.saturating_sub(self.block.len()).min(bytes.len()));
        self.block.extend(taken);
        if self.block.len() >= size && !self.drop_banner(work) {
            self.convert(words, work);
            self.is_in_stream = words.len() < room;
        }
    }

    fn end(&mut self, words: &mut Words, work: &mut Workspace) {
        self.drop_banner(work);
        self.convert(words, work);
        *self = Self::default();
    }

    fn coding(&self, work: &Workspace) -> Coding {
        let logger = &work.settings.logger;
        let full_scale = u16::MAX >> (16 - logger.adc_bits);
        let plain = Coding {
            // Some sketches leave the ADC's channel number in the upper bits.
            value_mask: full_scale.max(0x0fff),
            full_scale,
            line_mark: 0,
        };
        (logger.value_range).map_or(plain, |range| ValueRange(range).coding())
    }

    fn complaint(&self, work: &Workspace) -> String {
        format!(
            "the words have more than {} bits; set logger.adc_bits, or for negative values \
             logger.value_range = [lowest, highest]",
            work.settings.logger.adc_bits.max(12)
        )
    }

    fn is_at_rest(&self) -> bool {
        self.block.is_empty() && !self.is_in_stream
    }
}

impl WordReader {
    /// Drops the lines of text before a scan's first sample. True if there were any.
    fn drop_banner(&mut self, work: &mut Workspace) -> bool {
        if self.is_in_stream {
            return false;
        }
        let logger = &work.settings.logger;
        let order = logger.byte_order.unwrap_or(work.memory.notation.byte_order);
        let (length, lines) = banner::measure(&self.block, order, logger.adc_bits);
        if lines > 0 {
            self.block.drain(..length);
            work.counters.body_errors += lines;
        }
        lines > 0
    }

    /// Takes the whole words of the block.
    fn convert(&mut self, words: &mut Words, work: &mut Workspace) {
        let order = alignment::mend(&mut self.block, self.is_in_stream, work);
        let logger = &work.settings.logger;
        let (whole, _) = self.block.as_chunks();
        let values = whole.iter().map(|&word| order.value(word));
        match logger.value_range {
            Some(range) => {
                let signed = |value: u16| match range[0] < 0.0 {
                    true => f64::from(value.cast_signed()),
                    false => f64::from(value),
                };
                words.extend(values.map(signed).map(ValueRange(range).converter()));
            }
            None => {
                let unused = TAG_BITS & !(u16::MAX >> (16 - logger.adc_bits));
                let mut tags = values
                    .clone()
                    .step_by(TAG_STEP_WORDS)
                    .map(|value| value & unused);
                if tags
                    .next()
                    .is_some_and(|first| tags.filter(|&tag| tag != first).count() > 1)
                {
                    work.memory.notation.misread += whole.len();
                }
                match order {
                    ByteOrder::Little => words.extend_from_slice(whole),
                    ByteOrder::Big => words.extend(values.map(u16::to_le_bytes)),
                }
            }
        }
        self.block.drain(..2 * whole.len());
    }
}
