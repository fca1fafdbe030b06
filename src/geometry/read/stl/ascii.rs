//! ASCII STL, read word by word, so that letter case and the layout of lines do not matter.

use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};
use glam::Vec3;

use super::{NOT_A_MODEL, Stl};
use crate::geometry::soup::MeshBuilder;

pub(super) fn parse(text: impl BufRead) -> Result<Stl> {
    let mut parser = Parser::default();
    let mut line_number = 0;
    for_each_line(text, |line| {
        line_number += 1;
        (parser.line(line)).with_context(|| format!("line {line_number}"))
    })?;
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

/// A line ends with LF, CR LF or CR. Only one that the reader has cut in two is copied.
fn for_each_line(mut text: impl BufRead, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let (mut begun, mut is_after_return) = (Vec::new(), false);
    while let buffer @ [.., last] = text.fill_buf()? {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', buffer) {
            let is_after_return = end
                .checked_sub(1)
                .map_or(is_after_return, |at| buffer[at] == b'\r');
            if !begun.is_empty() {
                begun.extend_from_slice(&buffer[start..end]);
                take(&std::mem::take(&mut begun))?;
            } else if !is_after_return || buffer[end] == b'\r' {
                take(&buffer[start..end])?;
            }
            start = end + 1;
        }
        begun.extend_from_slice(&buffer[start..]);
        is_after_return = *last == b'\r';
        let length = buffer.len();
        text.consume(length);
    }
    if begun.is_empty() {
        Ok(())
    } else {
        take(&begun)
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
        let mut rest = line;
        while let Some(start) = rest.iter().position(|byte| !is_space(byte)) {
            rest = &rest[start..];
            if self.numbers_due > 0 {
                self.numbers.push(take_number(&mut rest)?);
                self.numbers_due -= 1;
                continue;
            }
            let word = take_word(&mut rest);
            if is(word, "vertex") {
                (self.numbers_due, self.has_keywords, self.has_ended) = (3, true, false);
            } else if is(word, "endloop") || is(word, "endfacet") || is(word, "facet") {
                self.end_facet()?;
            } else if is(word, "solid") || is(word, "endsolid") {
                self.end_facet()?;
                (self.has_keywords, self.has_ended) = (true, is(word, "endsolid"));
                // A name may hold any word. It takes up the line, unless the whole file is on it.
                if !*is_whole_file
                    .get_or_insert_with(|| line.split(is_space).any(|w| is(w, "endloop")))
                {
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

/// 0xc2 and 0xa0 are the bytes of a no-break space.
fn is_space(byte: &u8) -> bool {
    matches!(byte, 0..=b' ' | 0xc2 | 0xa0)
}

fn take_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let word;
    (word, *text) = text.split_at(text.iter().position(is_space).unwrap_or(text.len()));
    word
}

fn is(word: &[u8], keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword.as_bytes())
}

/// Some exporters follow the locale's decimal comma, and Fortran writes `D` for `E`.
fn take_number(text: &mut &[u8]) -> Result<f32> {
    if let Ok((number, length)) = fast_float2::parse_partial::<f32, _>(*text)
        && number.is_finite()
        && text.get(length).is_none_or(is_space)
    {
        *text = &text[length..];
        return Ok(number);
    }
    let word = take_word(text);
    let respelled = String::from_utf8_lossy(word.strip_suffix(b",").unwrap_or(word));
    (respelled
        .replace(',', ".")
        .replace(['d', 'D'], "e")
        .parse()
        .ok())
    .filter(|number: &f32| number.is_finite())
    .with_context(|| format!("expected a coordinate, found {}", shown(word)))
}

fn shown(word: &[u8]) -> String {
    format!("`{:.40}`", String::from_utf8_lossy(word))
}
