//! HTML in which text cannot become markup: whatever is not already [`Html`] is escaped.

use std::fmt;

use quick_xml::escape::escape;

/// Markup that this program wrote.
#[derive(Clone, Default)]
pub struct Html(pub(super) String);

/// Like `format!`, with each argument escaped unless it is [`Html`].
macro_rules! html {
    ($markup:literal $(, $argument:expr)* $(,)?) => {
        // `concat!` rules out `{name}`, which would go in unescaped.
        $crate::report::html::markup::Html(format!(
            concat!($markup),
            $($crate::report::html::markup::Content::content(&$argument)),*
        ))
    };
}
pub(super) use html;

pub trait Content {
    fn content(&self) -> impl fmt::Display;
}

impl Content for Html {
    fn content(&self) -> impl fmt::Display {
        &self.0
    }
}

impl Content for str {
    fn content(&self) -> impl fmt::Display {
        escape(self)
    }
}

impl Content for String {
    fn content(&self) -> impl fmt::Display {
        escape(self)
    }
}

impl<T: Content + ?Sized> Content for &T {
    fn content(&self) -> impl fmt::Display {
        T::content(self)
    }
}

macro_rules! numbers_are_content {
    ($($type:ty),*) => {$(
        impl Content for $type {
            fn content(&self) -> impl fmt::Display {
                self
            }
        }
    )*};
}
numbers_are_content!(u32, u64, usize, f64);

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(|piece| piece.0).collect())
    }
}

pub fn section(title: &str, body: Html) -> Html {
    html!("<section><h2>{}</h2>\n{}</section>\n", title, body)
}

/// A remark in small print.
pub fn aside(text: impl Content) -> Html {
    html!("<p class=\"aside\">{}</p>\n", text)
}

pub fn list(points: &[String]) -> Html {
    let items = points.iter().map(|point| html!("<li>{}</li>\n", point));
    html!("<ul>{}</ul>", Html::from_iter(items))
}

/// What each colour of a picture means.
pub fn legend<'a>(colours: impl Iterator<Item = (&'a str, [u8; 3])>) -> Html {
    let key = |(name, rgb): (&str, [u8; 3])| {
        let [red, green, blue] = rgb.map(u32::from);
        html!(
            r#" <i class="key" style="background:rgb({},{},{})"></i>{}"#,
            red,
            green,
            blue,
            name
        )
    };
    colours.map(key).collect()
}

/// Terms, each with its value.
pub fn facts(facts: impl IntoIterator<Item = (impl Content, String)>) -> Html {
    let fact = |(term, value)| html!("<div><dt>{}</dt><dd>{}</dd></div>", term, value);
    html!(
        "<dl>{}</dl>\n",
        Html::from_iter(facts.into_iter().map(fact))
    )
}

/// How a column's cells are laid out.
#[derive(Clone, Copy)]
pub enum Align {
    Text,
    /// On one line, in as narrow a column as will do.
    Tight,
    Number,
}

pub fn table<const N: usize>(
    columns: [(&str, Align); N],
    rows: impl IntoIterator<Item = [Html; N]>,
) -> Html {
    let row = |tag: &str, cells: [Html; N]| {
        let cells = cells
            .into_iter()
            .zip(columns)
            .map(|(cell, (_, align))| match align {
                Align::Text => html!("<{0}>{1}</{0}>", tag, cell),
                Align::Tight => html!("<{0} class=\"tight\">{1}</{0}>", tag, cell),
                Align::Number => html!("<{0} class=\"number\">{1}</{0}>", tag, cell),
            });
        html!("<tr>{}</tr>\n", Html::from_iter(cells))
    };
    let head = row("th", columns.map(|(heading, _)| html!("{}", heading)));
    let body: Html = rows.into_iter().map(|cells| row("td", cells)).collect();
    html!(
        "<table><thead>{}</thead><tbody>\n{}</tbody></table>\n",
        head,
        body
    )
}

/// The cells of a row for [`table`].
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { [$($crate::report::html::markup::html!("{}", $cell)),*] };
}
pub(super) use cells;

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_escaped_once_and_markup_never() {
        let name = html!("<b title=\"{}\">{}</b>", "\"'", String::from("<i>&"));
        assert_eq!(
            html!("<p>{} {:.1}</p>", name, 0.25_f64.sqrt()).0,
            "<p><b title=\"&quot;&apos;\">&lt;i&gt;&amp;</b> 0.5</p>"
        );
    }
}
