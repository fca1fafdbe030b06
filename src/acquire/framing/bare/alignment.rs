//! Finds the byte order of bare words, and where each begins.
//!
//! A signal changes little from sample to sample. Read with its bytes the wrong way round, its noise
//! lands in the high byte, and it is hundreds of times rougher. So the smoothest reading is the true one.

use crate::acquire::Notice;
use crate::acquire::framing::workspace::{Framed, Workspace};
use crate::config::ByteOrder;

/// The end of each block is checked. A lost byte garbles all that follows it, so that is enough.
const TAIL_BYTES: usize = 64;
/// The mean step of a misread signal, if its noise is at least a count.
const MIN_GARBLED_STEP: u64 = 200;
/// Where a byte was lost is known to within this many words.
const SLIP_TOLERANCE_WORDS: usize = 2;

/// Mends the block if a byte of it was lost, and gives its byte order.
pub fn mend(block: &mut Vec<u8>, is_in_stream: bool, work: &mut Workspace) -> ByteOrder {
    let (logger, notation) = (&work.settings.logger, &mut work.memory.notation);
    let mut order = logger.byte_order.unwrap_or(notation.byte_order);
    let is_order_unknown = logger.byte_order.is_none() && !notation.is_byte_order_proven;
    let head = &block[..block.len().min(TAIL_BYTES)];
    let is_turned = is_order_unknown && find_slip(head, order, logger.adc_bits).is_some();
    if is_turned {
        order = order.other();
    }
    let mut slip = find_slip(block, order, logger.adc_bits);
    // A stream may well begin in the middle of a word.
    if slip.is_some_and(|at| at > 0) || is_in_stream && (is_turned || slip.is_some()) {
        work.framed.push_back(Framed::Notice(Notice::ByteLost));
    }
    if is_order_unknown && slip.is_none() && block.len() > TAIL_BYTES {
        // The other order, read one byte later, is almost as smooth: it pairs each high byte with
        // its neighbour's low byte. The two differ only where the high byte changes. So those places
        // vote, and a sign test at three standard deviations decides.
        let twins = steps(&block[1..], order.other()).zip(steps(block, order));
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
        block.insert(at, 0);
        // The words near the slip may be garbled, so they are replaced by the next sound one.
        let (words, _) = block.as_chunks_mut::<2>();
        let sound = (at / 2 + SLIP_TOLERANCE_WORDS).min(words.len() - 1);
        let word = words[sound];
        words[(at / 2).saturating_sub(SLIP_TOLERANCE_WORDS)..sound].fill(word);
    }
    order
}

impl ByteOrder {
    fn other(self) -> Self {
        match self {
            Self::Little => Self::Big,
            Self::Big => Self::Little,
        }
    }

    #[inline]
    pub(super) fn value(self, word: [u8; 2]) -> u16 {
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
