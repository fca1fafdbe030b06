//! A thin layer over the XML reader: tags by their local names, and attributes as numbers.

use std::borrow::Cow;
use std::io::BufRead;

use anyhow::{Context, Result, bail, ensure};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

pub enum Tag<'a> {
    Open(Element<'a>),
    /// With its local name.
    Close(&'a str),
    Text(&'a str),
}

pub struct Element<'a>(&'a BytesStart<'a>);

pub struct Attribute<'a> {
    name: &'static str,
    raw: Cow<'a, str>,
}

/// Visits every tag in order. An error gets the place where it arose.
pub fn walk(text: impl BufRead, mut visit: impl FnMut(Tag) -> Result<()>) -> Result<()> {
    let mut reader = Reader::from_reader(text);
    let mut buffer = Vec::new();
    let mut depth = 0_usize;
    let mut step = |event: Event| match &event {
        Event::Start(start) => {
            depth += 1;
            visit(Tag::Open(Element(start)))
        }
        Event::Empty(start) => {
            visit(Tag::Open(Element(start)))?;
            visit(Tag::Close(start.local_name().into_inner()))
        }
        Event::End(end) => {
            depth = depth.saturating_sub(1);
            visit(Tag::Close(end.local_name().into_inner()))
        }
        Event::Text(text) => visit(Tag::Text(text)),
        Event::Eof if depth > 0 => bail!("the document is cut short"),
        _ => Ok(()),
    };
    loop {
        buffer.clear();
        let offset = reader.buffer_position();
        let event = reader.read_event_into(&mut buffer);
        let is_last = matches!(event, Ok(Event::Eof));
        (event.map_err(Into::into).and_then(&mut step))
            .with_context(|| format!("byte {offset}"))?;
        if is_last {
            return Ok(());
        }
    }
}

impl<'a> Element<'a> {
    pub fn name(&self) -> &'a str {
        self.0.local_name().into_inner()
    }

    /// The attributes with these local names, found in one pass.
    pub fn attributes<const N: usize>(
        &self,
        names: [&'static str; N],
    ) -> Result<[Option<Attribute<'a>>; N]> {
        let mut found = [const { None }; N];
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute?;
            let local_name = attribute.key.local_name().into_inner();
            if let Some(at) = names.iter().position(|&name| name == local_name) {
                found[at] = Some(Attribute {
                    name: names[at],
                    raw: attribute.value,
                });
            }
        }
        Ok(found)
    }

    /// Like [`Self::attributes`], for numbers that must be there.
    pub fn numbers<T: Number, const N: usize>(&self, names: [&'static str; N]) -> Result<[T; N]> {
        let mut numbers = [T::default(); N];
        for (at, attribute) in self.attributes(names)?.iter().enumerate() {
            let missing = || format!("<{}> has no `{}`", self.name(), names[at]);
            numbers[at] = attribute.as_ref().with_context(missing)?.number()?;
        }
        Ok(numbers)
    }

    /// The namespace that this element gives a prefix.
    pub fn namespace(&self, prefix: &str) -> Option<Cow<'a, str>> {
        let mut attributes = self.0.attributes();
        let declared = (attributes.with_checks(false).map_while(Result::ok))
            .find(|attribute| attribute.key.into_inner().strip_prefix("xmlns:") == Some(prefix));
        declared.map(|attribute| attribute.value)
    }
}

impl Attribute<'_> {
    pub fn text(&self) -> Cow<'_, str> {
        let raw = self.raw.trim();
        quick_xml::escape::unescape(raw).unwrap_or(raw.into())
    }

    pub fn number<T: Number>(&self) -> Result<T> {
        T::parse(self.raw.trim()).with_context(|| self.complaint(T::KIND))
    }

    /// A size, which cannot be negative.
    pub fn length(&self) -> Result<f64> {
        let length: f64 = self.number()?;
        ensure!(length >= 0.0, self.complaint("a length"));
        Ok(length)
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text();
        let chosen = choices.iter().find(|c| c.0.eq_ignore_ascii_case(&text));
        let names = || choices.iter().map(|c| c.0).collect::<Vec<_>>().join(" or ");
        Ok(chosen.with_context(|| self.complaint(&names()))?.1)
    }

    pub fn complaint(&self, expected: &str) -> String {
        format!("`{}` is \"{:.60}\", not {expected}", self.name, self.raw)
    }
}

pub trait Number: Copy + Default {
    const KIND: &str;
    fn parse(text: &str) -> Option<Self>;
}

impl Number for f64 {
    const KIND: &str = "a number";

    fn parse(text: &str) -> Option<Self> {
        let number = fast_float2::parse(text).ok();
        number.filter(|number: &f64| number.abs() <= f32::MAX.into())
    }
}

impl Number for u32 {
    const KIND: &str = "a whole number";

    fn parse(text: &str) -> Option<Self> {
        text.parse().ok()
    }
}
