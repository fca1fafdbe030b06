//! Reads a list of layers, as it is typed or as a spreadsheet saves it.

use anyhow::{Context, Result, bail, ensure};

use super::Schedule;

/// Where a row's number is, and what it means.
#[derive(Clone, Copy)]
struct Column {
    /// `None` where the heading stands alone.
    separator: Option<char>,
    index: usize,
    is_thickness: bool,
    unit_mm: f64,
}

pub fn parse(text: &str) -> Result<Schedule> {
    let mut schedule = Schedule {
        tops_mm: Vec::new(),
    };
    let mut column = Column {
        separator: None,
        index: 0,
        is_thickness: false,
        unit_mm: 1.0,
    };
    // A title may stand above the heading.
    let is_row = |line: &str| column.value_mm(line).is_ok_and(|value| value.is_some());
    let start = text
        .lines()
        .position(|line| Column::under(line).is_some() || is_row(line));
    let start = start.filter(|&at| text.lines().nth(at).and_then(Column::under).is_some());
    // Some programs end each row twice on Windows.
    let is_double_spaced = text.lines().skip(1).step_by(2).all(str::is_empty);
    let rows = text.lines().zip(1..).skip(start.unwrap_or(0));
    let (mut empty_line, mut follows_row) = (None, false);
    for (line, number) in rows.step_by(1 + usize::from(is_double_spaced)) {
        if let Some(heading) = Column::under(line) {
            (column, empty_line, follows_row) = (heading, None, true);
        } else if is_comment(line) {
            // Blank lines round a comment are layout, where elsewhere they are empty cells.
            (empty_line, follows_row) = (None, false);
        } else if let Some((rest, unit_mm)) = split_unit(&letters(column.cell(line)))
            && rest.is_empty()
            && schedule.tops_mm.is_empty()
        {
            // A row of units under the headings.
            column.unit_mm = unit_mm;
        } else if let Some(value_mm) = column
            .value_mm(line)
            .with_context(|| format!("line {number}"))?
        {
            if let Some(number) = empty_line {
                bail!("line {number}: the cell is empty, which would move every layer after it");
            }
            let base_mm = schedule.tops_mm.last().filter(|_| column.is_thickness);
            let top_mm = base_mm.unwrap_or(&0.0) + value_mm;
            (schedule.push(top_mm)).with_context(|| format!("line {number}"))?;
            follows_row = true;
        } else if line.contains(char::is_alphanumeric)
            || (column.is_lone_thickness() && follows_row)
        {
            empty_line.get_or_insert(number);
        }
    }
    ensure!(!schedule.tops_mm.is_empty(), "no layer is listed");
    Ok(schedule)
}

impl Column {
    /// The column under a line's heading, if it has one. A thickness is preferred, since a height
    /// beside it may as well be the bottom of the layer.
    fn under(line: &str) -> Option<Self> {
        let line = Some(line).filter(|line| !is_comment(line) || line.starts_with("#,"))?;
        let by = |separator: Option<char>| {
            let cells = separator.map_or(vec![bare(line)], |separator| cells(line, separator));
            let columns = cells.into_iter().enumerate().filter_map(|(index, cell)| {
                let (is_thickness, unit_mm) = meaning(cell)?;
                Some(Self {
                    separator,
                    index,
                    is_thickness,
                    unit_mm,
                })
            });
            columns.min_by_key(|column| !column.is_thickness)
        };
        let separators = [None, Some('\t'), Some(';'), Some(','), Some('|'), Some(' ')];
        separators.into_iter().find_map(by)
    }

    /// Whether a blank line is an empty cell. Among other columns it is an empty row.
    fn is_lone_thickness(self) -> bool {
        self.is_thickness && self.separator.is_none()
    }

    fn cell(self, line: &str) -> &str {
        let cell = match self.separator {
            Some(separator) => cells(line, separator).get(self.index).copied(),
            // Remarks need no heading. A comma between digits is a decimal mark, if there is no point.
            None if self.is_thickness => {
                let is_comma_mark = |at: usize| {
                    let is_digit_next = line[at + 1..].starts_with(|c: char| c.is_ascii_digit());
                    is_digit_next && !line[..at].contains(['.', ','])
                };
                let mut ends = line.match_indices([';', '\t', ',']);
                let end = ends.find(|&(at, mark)| at > 0 && (mark != "," || !is_comma_mark(at)));
                Some(&line[..end.map_or(line.len(), |(at, _)| at)])
            }
            None => Some(line),
        };
        cell.unwrap_or_default().trim_matches(is_padding)
    }

    /// `None` if the cell is empty.
    fn value_mm(self, line: &str) -> Result<Option<f64>> {
        let cell = self.cell(line);
        let text = bare(cell).to_lowercase().replace(',', ".");
        if text.is_empty() && !is_spreadsheet_error(cell) {
            return Ok(None);
        }
        let (number, unit_mm) = split_unit(&text).unwrap_or((&text, self.unit_mm));
        let number = number.trim_end().parse::<f64>().ok();
        number
            .map(|number| Some(number * unit_mm))
            .with_context(|| {
                format!(
                    "expected one number, or the heading z_mm or thickness_mm, found {cell:.40}"
                )
            })
    }
}

/// Whether a heading is of thicknesses, and its unit: `thickness_mm`, `Layer thickness (µm)`, `z_mm`.
fn meaning(heading: &str) -> Option<(bool, f64)> {
    match split_unit(&letters(heading))? {
        ("thickness" | "layerthickness", unit_mm) => Some((true, unit_mm)),
        ("z", unit_mm) => Some((false, unit_mm)),
        _ => None,
    }
}

/// In lower case, and without its layout.
fn letters(cell: &str) -> String {
    let is_layout = |c| " _-()[]/".contains(c);
    bare(cell).to_lowercase().replace(is_layout, "")
}

/// What comes before the unit that ends `text`, and that unit in millimetres.
fn split_unit(text: &str) -> Option<(&str, f64)> {
    let units = [("mm", 1.0), ("um", 1e-3), ("µm", 1e-3), ("μm", 1e-3)];
    (units.into_iter()).find_map(|(unit, unit_mm)| Some((text.strip_suffix(unit)?, unit_mm)))
}

fn cells(line: &str, separator: char) -> Vec<&str> {
    let mut is_quoted = false;
    let is_end = |c| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    let cells = line.split(is_end);
    (cells.filter(|cell| separator != ' ' || !cell.is_empty())).collect()
}

/// Without its comment, quotes and stray separators.
fn bare(cell: &str) -> &str {
    let before_comment = cell.split('#').next().unwrap_or_default();
    before_comment.trim_matches(is_padding)
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || "\",;".contains(c)
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t', '"']);
    line.starts_with('#')
        && !line
            .split(is_padding)
            .next()
            .is_some_and(is_spreadsheet_error)
}

/// Such as `#N/A`, `#DIV/0!` and `#NAME?`, in any language.
fn is_spreadsheet_error(cell: &str) -> bool {
    let word = cell.strip_prefix('#').unwrap_or_default();
    let word = word.trim_start_matches(['¡', '¿']).to_uppercase();
    word.starts_with(char::is_alphabetic)
        && !word.contains(char::is_whitespace)
        && (word.contains('/') || word.ends_with(['!', '?']) || word == "NV")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_of_a_list_gives_the_same_layers() {
        for text in [
            "0.1\n\n0.15 # the top\n",
            "# hip\nThickness_mm;\n\"0,1\"\n0,05;\n\n;\n",
            "thickness_mm\n0.1,coarse\n\n# fine from here\n\n0,05;fine",
            "thickness_mm\n\n0.1\n\n0.05\n\n",
            "layer,thickness_mm,note\n1,0.1,\"a, b\"\n2,\"0,05\",#N/A\n3,,\n",
            "Hip cup;;\nsep=;\nLayer #;z_mm;Layer thickness (µm)\n1;0;100\n2;0,1;50",
            "#,Z [mm]\n1,0.1\n2,0.15",
            "layer,thickness_mm\n1,0.1\n\n,\n2,0.05",
            "note\tthickness_mm\n\t0.1\nb c\t0.05",
            "layer,thickness_mm\n-,[mm]\n1,0.1 MM\n2,50µm",
            "layer  z_mm\n  1    0.1\n  2    0.15",
        ] {
            let schedule = parse(text).unwrap_or_else(|error| panic!("{text:?}: {error:#}"));
            let tops_mm = [1, 2].map(|layer| schedule.top_mm(layer));
            assert_eq!(
                (tops_mm, schedule.listed_layers()),
                ([0.1, 0.15], 2),
                "{text:?}"
            );
        }
    }

    #[test]
    fn a_cell_with_no_height_is_refused_with_its_line() {
        let cells = [
            "#N/A",
            "#DIV/0!",
            "\"#NV\"",
            "#¡VALOR!",
            "NaN",
            "",
            "\"\"",
            "0",
            "1 2",
        ];
        for cell in cells {
            for text in [
                format!("thickness_mm\n1\n{cell}\n1\n1"),
                format!("layer,thickness_mm\n1,1\n2,{cell}\n3,1"),
                format!("z_mm;layer\n1;1\n{cell};2\n3;3"),
            ] {
                let error = format!("{:#}", parse(&text).unwrap_err());
                assert!(error.starts_with("line 3"), "{text:?}: {error}");
            }
        }
        for text in ["0.1\n0.1", "0.1\n#REF!\n0.3", "z_mm\n1,0.05"] {
            assert!(format!("{:#}", parse(text).unwrap_err()).starts_with("line 2"));
        }
    }
}
