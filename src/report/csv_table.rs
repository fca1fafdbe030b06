//! CSV that a spreadsheet opens as it is, and in which no text can become a formula.

use std::io::{self, Write};

use super::tidy;

/// A heading, and how to get a row's cell.
pub type Column<Row> = (&'static str, fn(&Row) -> String);

pub struct CsvTable<'a, Row> {
    columns: &'a [Column<Row>],
    csv: csv::Writer<&'a mut dyn Write>,
}

impl<'a, Row> CsvTable<'a, Row> {
    pub fn start(columns: &'a [Column<Row>], out: &'a mut dyn Write) -> io::Result<Self> {
        // Without this mark, Excel reads UTF-8 as its local code page.
        out.write_all("\u{feff}".as_bytes())?;
        let csv = csv::WriterBuilder::new()
            .terminator(csv::Terminator::CRLF)
            .from_writer(out);
        let mut table = Self { columns, csv };
        table.write(|(heading, _)| (*heading).into())?;
        Ok(table)
    }

    pub fn add(&mut self, row: &Row) -> io::Result<()> {
        self.write(|(_, cell)| cell(row))
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        Ok(self.csv.flush()?)
    }

    fn write(&mut self, cell: impl Fn(&Column<Row>) -> String) -> io::Result<()> {
        let written = self.csv.write_record(self.columns.iter().map(cell));
        // Unwrapped, so that a closed pipe is still known as one.
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }
}

/// Empty for what was not measured.
pub fn number(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map_or_else(String::new, |value| tidy(value).to_string())
}

/// Puts an apostrophe before whatever could start a formula. That is also after a semicolon,
/// a tab or a line break, where a spreadsheet with other settings would start a cell.
pub fn text(value: &str) -> String {
    let mut safe = String::new();
    let mut at_start = true;
    for letter in value.chars() {
        if at_start && "=+-@＝＋－＠".contains(letter) {
            safe.push('\'');
        }
        safe.push(letter);
        at_start =
            ";\t\r\n".contains(letter) || at_start && (letter.is_whitespace() || letter == '"');
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_starts_a_formula() {
        for (typed, written) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", " '@SUM(A1)"),
            ("-left", "'-left"),
            ("a;=1\t+2", "a;'=1\t'+2"),
            ("a;\"=1", "a;\"'=1"),
            (
                "at (3.2, -4.1) mm; the limit",
                "at (3.2, -4.1) mm; the limit",
            ),
        ] {
            assert_eq!(text(typed), written);
        }
    }

    #[test]
    fn numbers_stay_numbers() {
        assert_eq!(
            [number(-4.1), number(0.1 + 0.2), number(-1e-9), number(None)],
            ["-4.1", "0.3", "0", ""]
        );
    }
}
