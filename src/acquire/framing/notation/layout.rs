//! What a line of text holds, and which of its numbers are samples.

use serde::{Deserialize, Serialize};

use super::value_range::ValueRange;

/// A line with more numbers than this is a run of samples, and not one sample's columns.
const MAX_COLUMNS: usize = 8;
/// A clock or a counter falls only when it wraps: in at most this share of the lines.
const MAX_WRAP_SHARE: f64 = 0.03;
/// The no-break spaces that a spreadsheet puts between thousands.
const GROUP_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];

/// The numbers on a line, and how many other words it has.
#[derive(Default)]
pub struct Fields {
    pub numbers: Vec<f64>,
    words: usize,
}

impl Fields {
    pub fn read(&mut self, line: &[u8], has_decimal_comma: bool) {
        let is_separator = |byte: &u8| match byte {
            b'0'..=b'9' => false,
            b',' => !has_decimal_comma,
            _ => b" \t;:=|\"'()[]{}<>".contains(byte),
        };
        self.numbers.clear();
        self.words = 0;
        for field in line.split(is_separator).filter(|field| !field.is_empty()) {
            match number(field) {
                Some(number) => self.numbers.push(number),
                None => self.words += 1,
            }
        }
    }

    fn shape(&self) -> (usize, usize) {
        (self.numbers.len().min(MAX_COLUMNS + 1), self.words)
    }
}

/// A number in decimal or after `0x`. A unit may follow it.
fn number(field: &[u8]) -> Option<f64> {
    if field.len() <= 9 && field.iter().all(u8::is_ascii_digit) {
        let push = |value: u32, digit: &u8| value * 10 + u32::from(digit - b'0');
        return Some(field.iter().fold(0, push).into());
    }
    let text = str::from_utf8(field).ok()?.trim_end_matches(',');
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return u32::from_str_radix(digits, 16).ok().map(f64::from);
    }
    let text = text.trim_end_matches(char::is_alphabetic);
    let number = match text.is_ascii() && !text.contains(',') {
        true => text.parse(),
        false => {
            let ungrouped = text.replace(GROUP_SPACES, "");
            ungrouped.replace(',', ".").replace('\u{2212}', "-").parse()
        }
    };
    number.ok().filter(|number: &f64| number.is_finite())
}

/// What most lines at the head of a stream are like.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Layout {
    pub has_decimal_comma: bool,
    /// The numbers and the other words on a line.
    shape: (usize, usize),
    /// The column that is the signal, counted from 1. With 0, every number is a sample.
    column: usize,
    /// The columns that vary as a signal does. With more than one, `column` is only a guess.
    pub signals: usize,
    #[serde(rename = "scale")]
    pub range: ValueRange,
}

impl Layout {
    /// `None` if no line has a number. `column` is the configured one.
    pub fn learn(lines: &[Vec<u8>], column: Option<usize>, adc_bits: u8) -> Option<Self> {
        let has_decimal_comma = has_decimal_comma(lines);
        let read = |line: &Vec<u8>| {
            let mut fields = Fields::default();
            fields.read(line, has_decimal_comma);
            (!fields.numbers.is_empty()).then_some(fields)
        };
        let mut lines: Vec<Fields> = lines.iter().filter_map(read).collect();
        let numbers_in = |shape: &(usize, usize)| -> usize {
            let alike = lines.iter().filter(|fields| fields.shape() == *shape);
            alike.map(|fields| fields.numbers.len()).sum()
        };
        let shape = lines.iter().map(Fields::shape).max_by_key(numbers_in)?;
        lines.retain(|fields| fields.shape() == shape);
        let (guess, signals) = match shape.0 {
            1..=MAX_COLUMNS => signal_column(&lines),
            _ => (0, 1),
        };
        let mut layout = Self {
            has_decimal_comma,
            shape,
            column: guess,
            signals,
            range: ValueRange::of_adc(adc_bits),
        };
        let samples =
            (lines.iter()).filter_map(|fields| layout.samples(fields, column, usize::MAX));
        layout.range = ValueRange::guess(&samples.collect::<Vec<_>>().concat(), adc_bits);
        Some(layout)
    }

    /// The samples on a line, or `None` if it is not like the others, as a greeting is not.
    pub fn samples<'a>(
        &self,
        fields: &'a Fields,
        column: Option<usize>,
        width: usize,
    ) -> Option<&'a [f64]> {
        let numbers = &fields.numbers[..];
        match column.unwrap_or(self.column) {
            _ if fields.words != self.shape.1 || numbers.is_empty() => None,
            // A row of the picture may begin with its number or its time.
            0 if numbers.len() - 1 == width && width > MAX_COLUMNS => Some(&numbers[1..]),
            0 => Some(numbers),
            _ if fields.shape() != self.shape => None,
            column => numbers.get(column - 1..column),
        }
    }
}

/// A comma between digits is a decimal one if semicolons or tabs separate the columns, or if it is
/// the line's only one and the number after it would have a leading zero.
fn has_decimal_comma(lines: &[Vec<u8>]) -> bool {
    let shows_it = |line: &&Vec<u8>| {
        let is_parted = line.contains(&b';') && line.last() != Some(&b';') || line.contains(&b'\t');
        let is_alone = line.iter().filter(|&&byte| byte == b',').count() == 1;
        line.windows(4).any(|bytes| match *bytes {
            [b'0'..=b'9', b',', b'0', b'0'..=b'9'] => is_parted || is_alone,
            [b'0'..=b'9', b',', b'0'..=b'9', _] => is_parted,
            _ => false,
        })
    };
    lines.iter().filter(shows_it).count() > lines.len() / 50
}

/// The column that is least like a clock, and how many are unlike one.
fn signal_column(lines: &[Fields]) -> (usize, usize) {
    let columns = 0..lines[0].numbers.len();
    let count = |column: usize, order: fn(&f64, &f64) -> bool| {
        let steps = lines.windows(2);
        steps
            .filter(|pair| order(&pair[1].numbers[column], &pair[0].numbers[column]))
            .count()
    };
    let is_signal =
        |&column: &usize| count(column, f64::lt) as f64 > MAX_WRAP_SHARE * lines.len() as f64;
    // A signal that is flat so far rises less than any clock.
    let likeliest = |column: &usize| {
        (
            is_signal(column),
            std::cmp::Reverse(count(*column, f64::gt)),
        )
    };
    let column = columns.clone().max_by_key(likeliest).unwrap_or(0);
    (column + 1, columns.filter(is_signal).count())
}
