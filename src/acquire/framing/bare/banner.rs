//! The text with which a sketch may greet before it sends bare words.

use crate::config::ByteOrder;

/// So many bytes after the text must look like 12-bit words.
const CHECKED_BYTES: usize = 64;

/// The bytes of text that `block` begins with, and how many lines of it are not blank.
pub fn measure(block: &[u8], order: ByteOrder, adc_bits: u8) -> (usize, u64) {
    let (mut length, mut lines) = (0, 0);
    for line in block.split_inclusive(|&byte| byte == b'\n') {
        let is_blank = line == b"\r\n";
        if !is_blank && !is_text(line) {
            break;
        }
        length += line.len();
        lines += u64::from(!is_blank);
    }
    if adc_bits <= 12 {
        let unended = unended_text_bytes(&block[length..], order);
        length += unended;
        lines += u64::from(unended > 0);
    }
    (length, lines)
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
        let words = block.get(first..first + CHECKED_BYTES);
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
