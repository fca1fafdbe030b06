//! Reads one decimal number from each line.

/// What a line held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// Its whole part, saturated.
    Number(u16),
    /// Anything else, such as a sketch's greeting.
    Other,
}

/// The part of a line that has been read. It goes byte by byte, so a long line takes no memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LineReader {
    #[default]
    Blank,
    Whole(u16),
    Fraction(u16),
    /// A number and then space.
    Padded(u16),
    Other,
}

impl LineReader {
    /// Gives the line that `byte` ends, unless that line is blank.
    pub fn push(&mut self, byte: u8) -> Option<Line> {
        *self = match (*self, byte) {
            (_, b'\n' | b'\r') => return self.end(),
            // Passing over zeros and byte-order marks is all that digits in UTF-16 need.
            (same, 0) | (same @ Self::Blank, b' ' | b'\t' | 0xef | 0xbb | 0xbf | 0xfe | 0xff) => {
                same
            }
            (Self::Blank, b'0'..=b'9') => Self::Whole((byte - b'0').into()),
            (Self::Whole(value), b'0'..=b'9') => Self::Whole(
                value
                    .saturating_mul(10)
                    .saturating_add((byte - b'0').into()),
            ),
            (Self::Whole(value), b'.') | (Self::Fraction(value), b'0'..=b'9') => {
                Self::Fraction(value)
            }
            (Self::Whole(value) | Self::Fraction(value) | Self::Padded(value), b' ' | b'\t') => {
                Self::Padded(value)
            }
            _ => Self::Other,
        };
        None
    }

    pub fn end(&mut self) -> Option<Line> {
        match std::mem::take(self) {
            Self::Blank => None,
            Self::Whole(value) | Self::Fraction(value) | Self::Padded(value) => {
                Some(Line::Number(value))
            }
            Self::Other => Some(Line::Other),
        }
    }
}
