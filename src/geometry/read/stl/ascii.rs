//! ASCII STL, read word by word, so that letter case and the layout of lines do not matter.

use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};
use glam::Vec3;

use super::Stl;
use crate::geometry::read::NOT_A_MODEL;
use crate::geometry::soup::MeshBuilder;

pub(super) fn parse(mut text: impl BufRead) -> Result<Stl> {
    let mut parser = Parser::default();
    let mut bytes = Vec::new();
    let mut line_number = 0;
    while read_line(&mut text, &mut bytes)? {
        line_number += 1;
        let parsed = parser.line(&bytes);
        parsed.with_context(|| format!("line {line_number}"))?;
    }
    ensure!(parser.has_keywords, NOT_A_MODEL);
    ensure!(
        parser.numbers.is_empty() && parser.numbers_due == 0,
        "line {line_number}: the file ends in the middle of a facet"
    );
    Ok(Stl {
        mesh: parser.mesh.finish()?,
        short_end: (!parser.has_ended).then(|| "it has no `endsolid`".into()),
    })
}

/// Reads up to LF, CR LF or CR. Returns false at the end.
fn read_line(text: &mut impl BufRead, line: &mut Vec<u8>) -> Result<bool> {
    line.clear();
    loop {
        let buffer = text.fill_buf()?;
        let Some(end) = memchr::memchr2(b'\n', b'\r', buffer) else {
            let length = buffer.len();
            if length == 0 {
                return Ok(!line.is_empty());
            }
            line.extend_from_slice(buffer);
            text.consume(length);
            continue;
        };
        let ends_in_return = buffer[end] == b'\r';
        line.extend_from_slice(&buffer[..end]);
        text.consume(end + 1);
        if ends_in_return && text.fill_buf()?.starts_with(b"\n") {
            text.consume(1);
        }
        return Ok(true);
    }
}

#[derive(Default)]
struct Parser {
    mesh: MeshBuilder,
    /// The coordinates of the facet so far.
    numbers: Vec<f32>,
    numbers_due: usize,
    has_keywords: bool,
    has_ended: bool,
}

impl Parser {
    fn line(&mut self, line: &[u8]) -> Result<()> {
        let mut is_whole_file = None;
        for word in words(line) {
            if self.numbers_due > 0 {
                self.numbers.push(number(word)?);
                self.numbers_due -= 1;
            } else if is(word, "vertex") {
                (self.numbers_due, self.has_keywords, self.has_ended) = (3, true, false);
            } else if is(word, "endloop") || is(word, "endfacet") || is(word, "facet") {
                self.end_facet()?;
            } else if is(word, "solid") || is(word, "endsolid") {
                self.end_facet()?;
                (self.has_keywords, self.has_ended) = (true, is(word, "endsolid"));
                // A name may hold any word. It takes up the line, unless the whole file is on it.
                if !*is_whole_file.get_or_insert_with(|| words(line).any(|w| is(w, "endloop"))) {
                    break;
                }
            } else if word.starts_with(b"#") || word.starts_with(b"//") {
                break;
            } else if !self.numbers.is_empty() && !is(word, "end") && !is(word, "loop") {
                bail!("expected `vertex` or `endloop`, found {}", shown(word));
            } else {
                self.end_facet()?;
            }
        }
        Ok(())
    }

    /// A facet with more than three corners is a flat polygon.
    fn end_facet(&mut self) -> Result<()> {
        let corners: &[[f32; 3]] = self.numbers.as_chunks().0;
        ensure!(
            !(1..3).contains(&corners.len()),
            "a facet has fewer than three vertices"
        );
        for last in 2..corners.len() {
            let triangle = [0, last - 1, last].map(|at| Vec3::from(corners[at]));
            self.mesh.push(triangle)?;
        }
        self.numbers.clear();
        Ok(())
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let no_break_space = "\u{a0}".as_bytes();
    line.split(|byte| *byte <= b' ' || no_break_space.contains(byte))
        .filter(|word| !word.is_empty())
}

fn is(word: &[u8], keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword.as_bytes())
}

/// Some exporters follow the locale's decimal comma, and Fortran writes `D` for `E`.
fn number(word: &[u8]) -> Result<f32> {
    let respelled = || {
        let text = String::from_utf8_lossy(word.strip_suffix(b",").unwrap_or(word));
        text.replace(',', ".").replace(['d', 'D'], "e").parse().ok()
    };
    (fast_float2::parse(word).ok().or_else(respelled))
        .filter(|number: &f32| number.is_finite())
        .with_context(|| format!("expected a coordinate, found {}", shown(word)))
}

fn shown(word: &[u8]) -> String {
    format!("`{:.40}`", String::from_utf8_lossy(word))
}
