//! A pattern of names, with which the user says which files are the build's, and where the layer is.

use std::str::FromStr;

/// Such as `L#_det1*.tif`: `#` is the layer's number, and `*` any text. Letter case does not count.
#[derive(Clone, Debug)]
pub struct Pattern(String);

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Each `*` multiplies the ways that a name can be tried.
        const MAX_STARS: usize = 4;
        // `####` is how people write a padded number.
        let mut symbols: Vec<char> = text.to_lowercase().chars().collect();
        symbols.dedup_by(|a, b| a == b && "#*".contains(*a));
        let count = |symbol| symbols.iter().filter(|&&other| other == symbol).count();
        if text.is_empty() || text.contains(['/', '\\']) {
            return Err("give a file's name without its folder, such as 'layer_#.tif'".into());
        }
        if count('#') > 1 || count('*') > MAX_STARS {
            return Err(format!("it may have one # and up to {MAX_STARS} *"));
        }
        Ok(Self(symbols.into_iter().collect()))
    }
}

impl Pattern {
    pub(super) fn as_str(&self) -> &str {
        &self.0
    }

    /// `None` if the name does not match, and else its layer's number if the pattern has one.
    pub(super) fn number_in(&self, name: &str) -> Option<Option<u32>> {
        find(self.0.as_bytes(), name.to_lowercase().as_bytes(), 0)
    }
}

fn find(pattern: &[u8], name: &[u8], at: usize) -> Option<Option<u32>> {
    match pattern {
        [] => (at == name.len()).then_some(None),
        // Longest first, so that `*#*` is the last number.
        [b'*', rest @ ..] => (at..=name.len()).rev().find_map(|at| find(rest, name, at)),
        [b'#', rest @ ..] => {
            let digits = name[at..].iter().take_while(|c| c.is_ascii_digit()).count();
            let is_whole = !name[..at].last().is_some_and(u8::is_ascii_digit);
            let number = str::from_utf8(&name[at..at + digits]).ok()?.parse().ok()?;
            find(rest, name, at + digits)
                .filter(|_| is_whole)
                .map(|_| Some(number))
        }
        [symbol, rest @ ..] if name.get(at) == Some(symbol) => find(rest, name, at + 1),
        _ => None,
    }
}
