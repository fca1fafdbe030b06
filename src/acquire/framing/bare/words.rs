//! Reads 16-bit words, and finds their byte order and where each begins.
//!
//! A signal changes little from sample to sample. Read with its bytes the wrong way round, its noise
//! lands in the high byte, and it is hundreds of times rougher. So the smoothest reading is the true one.

use super::reader::Reader;
use crate::acquire::Notice;
use crate::acquire::framing::notation::Scale;
use crate::acquire::framing::workspace::{Framed, Workspace};
use crate::acquire::scan::Coding;
use crate::config::ByteOrder;

const BLOCK_WORDS: usize = 1024;
/// The end of each block is checked. A lost byte garbles all that follows it, so that is enough.
const TAIL_BYTES: usize = 64;
/// The mean step of a misread signal, if its noise is at least a count.
const MIN_GARBLED_STEP: u64 = 200;
const DOUBTFUL_WORDS: usize = 2;
/// The bits above a 12-bit value. The top one is left out, since some sketches mark lines with it.
const TAG_BITS: u16 = 0x7000;

#[derive(Default)]
pub struct WordReader {
    block: Vec<u8>,
    /// Whether samples have come since the last pause. Before them, a sketch may greet.
    is_in_stream: bool,
}

impl Reader for WordReader {
    fn read(
        &mut self,
        bytes: &mut &[u8],
        room: usize,
        words: &mut Vec<[u8; 2]>,
        work: &mut Workspace,
    ) {
        let size = 2 * room.min(BLOCK_WORDS);
        let taken;
        (taken, *bytes) = bytes.split_at(size.saturating_sub(self.block.len()).min(bytes.len()));
        self.block.extend(taken);
        if self.block.len() >= size && !self.drop_banner(work) {
            self.convert(words, work);
            self.is_in_stream = words.len() < room;
        }
    }

    fn end(&mut self, words: &mut Vec<[u8; 2]>, work: &mut Workspace) {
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
        (logger.value_range).map_or(plain, |range| Scale(range).coding())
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
        let (mut length, mut lines) = (0, 0);
        for line in self.block.split_inclusive(|&byte| byte == b'\n') {
            let is_blank = line == b"\r\n";
            if self.is_in_stream || !is_blank && !is_text(line) {
                break;
            }
            length += line.len();
            lines += u64::from(!is_blank);
        }
        let logger = &work.settings.logger;
        if !self.is_in_stream && logger.adc_bits <= 12 {
            let order = logger.byte_order.unwrap_or(work.memory.notation.byte_order);
            let unended = unended_text_bytes(&self.block[length..], order);
            length += unended;
            lines += u64::from(unended > 0);
        }
        if lines > 0 {
            self.block.drain(..length);
            work.counters.body_errors += lines;
        }
        lines > 0
    }

    /// Takes the whole words of the block.
    fn convert(&mut self, words: &mut Vec<[u8; 2]>, work: &mut Workspace) {
        let order = self.align(work);
        let logger = &work.settings.logger;
        let (whole, _) = self.block.as_chunks();
        let values = whole.iter().map(|&word| order.value(word));
        match logger.value_range {
            Some(range) => {
                let signed = |value: u16| match range[0] < 0.0 {
                    true => f64::from(value.cast_signed()),
                    false => f64::from(value),
                };
                words.extend(values.map(signed).map(Scale(range).converter()));
            }
            None => {
                let unused = TAG_BITS & !(u16::MAX >> (16 - logger.adc_bits));
                let mut tags = values
                    .clone()
                    .step_by(TAIL_BYTES)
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

    /// Mends the block if a byte of it was lost, and gives its byte order.
    fn align(&mut self, work: &mut Workspace) -> ByteOrder {
        let (logger, notation) = (&work.settings.logger, &mut work.memory.notation);
        let mut order = logger.byte_order.unwrap_or(notation.byte_order);
        let is_open = logger.byte_order.is_none() && !notation.is_byte_order_proven;
        let head = &self.block[..self.block.len().min(TAIL_BYTES)];
        let is_turned = is_open && find_slip(head, order, logger.adc_bits).is_some();
        if is_turned {
            order = order.other();
        }
        let mut slip = find_slip(&self.block, order, logger.adc_bits);
        // A stream may well begin in the middle of a word.
        if slip.is_some_and(|at| at > 0) || self.is_in_stream && (is_turned || slip.is_some()) {
            work.framed.push_back(Framed::Notice(Notice::ByteLost));
        }
        if is_open && slip.is_none() && self.block.len() > TAIL_BYTES {
            // The other order, one byte on, pairs each high byte with its neighbour's low byte. That
            // shows only where the high byte changes.
            let twins = steps(&self.block[1..], order.other()).zip(steps(&self.block, order));
            let (mut for_own, mut for_twin) = (0_u64, 0_u64);
            for (twin, own) in twins {
                for_own += u64::from(twin > 4 * own + 128);
                for_twin += u64::from(own > 4 * twin + 128);
            }
            notation.is_byte_order_proven =
                for_own.abs_diff(for_twin) > 3 * (for_own + for_twin).isqrt() + 2;
            if notation.is_byte_order_proven && for_twin > for_own {
                (order, slip) = (order.other(), Some(0));
            }
        }
        notation.byte_order = order;
        if let Some(at) = slip {
            self.block.insert(at, 0);
            // The place is known to a word or so. The words about it give way to a sound one.
            let (words, _) = self.block.as_chunks_mut::<2>();
            let sound = (at / 2 + DOUBTFUL_WORDS).min(words.len() - 1);
            let word = words[sound];
            words[(at / 2).saturating_sub(DOUBTFUL_WORDS)..sound].fill(word);
        }
        order
    }
}

impl ByteOrder {
    fn other(self) -> Self {
        match self {
            Self::Little => Self::Big,
            Self::Big => Self::Little,
        }
    }

    fn value(self, word: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(word),
            Self::Big => u16::from_be_bytes(word),
        }
    }
}

/// The offset in `block` from which its words are smooth only when read one byte later.
fn find_slip(block: &[u8], order: ByteOrder, adc_bits: u8) -> Option<usize> {
    let tail = &block[block.len().checked_sub(TAIL_BYTES)? & !1..];
    let own = roughness(tail, order);
    // Eight bits at the top of a wide word are smoother when misread as eight at the bottom.
    let is_narrow = || adc_bits > 12 && values(&tail[1..], order).all(|value| value < 256);
    let is_garbled = own > MIN_GARBLED_STEP * (tail.len() / 2) as u64
        && steps(tail, order)
            .filter(|&step| step >= MIN_GARBLED_STEP)
            .count()
            > 4
        && own > 4 * roughness(&tail[1..], order)
        && !is_narrow();
    is_garbled.then(|| {
        let gains = steps(&block[1..], order).zip(steps(block, order));
        let (mut sum, mut best) = (0, (0, 0));
        for (word, (shifted, own)) in gains.enumerate() {
            sum += i64::from(shifted > 4 * own) - i64::from(own > 4 * shifted);
            best = best.max((sum, word + 1));
        }
        // Chance gives a little evidence even where the whole block is garbled.
        if best.0 > 2 {
            (2 * best.1 + 2).min(block.len() - 4) & !1
        } else {
            0
        }
    })
}

fn values(bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = u16> {
    let (words, _) = bytes.as_chunks();
    words.iter().map(move |&word| order.value(word))
}

/// Steps wrap, so that signed words are as smooth as others.
fn steps(bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = u64> {
    let later = values(bytes, order).skip(1);
    let step = |(a, b): (u16, u16)| a.wrapping_sub(b).cast_signed().unsigned_abs().into();
    values(bytes, order).zip(later).map(step)
}

fn roughness(bytes: &[u8], order: ByteOrder) -> u64 {
    steps(bytes, order).sum()
}

/// In samples that happen to be printable, every second byte hardly changes.
fn is_text(line: &[u8]) -> bool {
    let varies = |first: usize| {
        let bytes = line.iter().skip(first).step_by(2);
        (bytes.clone().max().zip(bytes.min())).is_some_and(|(high, low)| high - low > 8)
    };
    let text = str::from_utf8(line)
        .ok()
        .and_then(|text| text.strip_suffix('\n'));
    text.is_some_and(|text| !text.trim_matches('\r').contains(char::is_control))
        && varies(0)
        && varies(1)
}

/// The length of any text that runs straight into 12-bit words, whose high bytes are never printable.
fn unended_text_bytes(block: &[u8], order: ByteOrder) -> usize {
    const MAX_HIGH_BYTE: u8 = 0x0f;
    let is_printable = |byte: &&u8| (b' '..=b'~').contains(*byte);
    let length = block.iter().take_while(is_printable).count();
    let has_high_bytes_from = |first: usize| {
        let words = block.get(first..first + TAIL_BYTES);
        words.is_some_and(|words| words.iter().step_by(2).all(|&byte| byte <= MAX_HIGH_BYTE))
    };
    match length {
        0 | 1 => 0,
        _ if has_high_bytes_from(length + 1) => length,
        // The first word's low byte happens to be printable, or the high byte comes first.
        _ if has_high_bytes_from(length) => length - usize::from(order == ByteOrder::Little),
        _ => 0,
    }
}
