//! From a file to a validated [`Config`], with errors that give the line.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Config, Invalid, tolerant};
use crate::text;

const BACKSLASH_HINT: &str =
    "in double quotes a backslash starts an escape, so write a path with / or in 'single quotes'";

impl Config {
    /// Reads and validates a file. Paths in it come back joined to the file's folder.
    pub fn load(path: &Path) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::parse(&text::read(path)?, folder).with_context(|| path.display().to_string())
    }

    /// Validates the text of a file that lies in `folder`.
    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let table = text.parse().map_err(|error| syntax_error(text, &error))?;
        Self::from_table(table, folder).map_err(|invalid| match line_of(text, &invalid.key) {
            Some(line) => anyhow!("line {line}: {invalid}"),
            None if invalid.key.is_empty() => anyhow!(invalid.cause),
            None => invalid.into(),
        })
    }

    fn from_table(table: toml::Table, folder: &Path) -> Result<Self, Invalid> {
        let mut config: Self = tolerant::deserialize(table)?;
        config.validate()?;
        for (key, path) in config.paths() {
            *path = resolve(path, folder).map_err(|cause| Invalid { key, cause })?;
        }
        config.build.name_parts();
        config.details.validate(&config.build)?;
        Ok(config)
    }
}

/// Joins `path` to `folder`. A path written on Windows works elsewhere too.
fn resolve(path: &Path, folder: &Path) -> Result<PathBuf, String> {
    let text = path.to_string_lossy();
    if text.is_empty() {
        return Err("the path is empty".into());
    }
    if text.contains(char::is_control) {
        return Err(format!("{text:?} is no path: {BACKSLASH_HINT}"));
    }
    let as_written = folder.join(path);
    Ok(if as_written.exists() {
        as_written
    } else {
        folder.join(text.replace('\\', "/"))
    })
}

/// The line itself is not quoted, since it may hold a password.
fn syntax_error(text: &str, error: &toml::de::Error) -> anyhow::Error {
    let offset = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let line = line_at(text, offset);
    let line_start = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    let column = text[line_start..offset].chars().count() + 1;
    let written = text[line_start..].lines().next().unwrap_or_default();
    let hint = if written.contains('\\') {
        format!("; {BACKSLASH_HINT}")
    } else if written.contains(['“', '”', '„', '‘', '’']) {
        "; use straight quotes, not typographic ones".into()
    } else if written.contains('\u{a0}') {
        "; the line holds a no-break space, so type its spaces again".into()
    } else {
        String::new()
    };
    anyhow!("line {line}, column {column}: {}{hint}", error.message())
}

/// The line of a dotted key such as `build.parts[1].scale`, or of as much of it as is there.
fn line_of(text: &str, key: &str) -> Option<usize> {
    let root = DeValue::Table(DeTable::parse(text).ok()?.into_inner());
    let steps: Vec<_> = key.split(['.', '[']).map(tolerant::folded).collect();
    let (_, offset) = deepest(&root, &steps)?;
    Some(line_at(text, offset))
}

/// How many of `steps` lead on from `value`, and the offset in the text where they end.
fn deepest(value: &DeValue, steps: &[String]) -> Option<(usize, usize)> {
    let (step, rest) = steps.split_first()?;
    let follow = |child: &Spanned<DeValue>| {
        let (depth, offset) = deepest(child.get_ref(), rest).unwrap_or((0, child.span().start));
        (depth + 1, offset)
    };
    match value {
        DeValue::Table(table) => table
            .iter()
            .filter(|(name, _)| tolerant::folded(name.get_ref()) == *step)
            .map(|(_, child)| follow(child))
            .max(),
        DeValue::Array(items) => {
            let index: usize = step.strip_suffix(']')?.parse().ok()?;
            items.get(index).map(follow)
        }
        _ => None,
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    text[..offset].matches('\n').count() + 1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Raster, Role};

    const IMAGING: &str = "[imaging]\nfov_mm = [0, 0, 9, 9]\nsize_px = [90, 90]\n";

    fn parse(text: &str) -> Result<Config> {
        Config::parse(&format!("{IMAGING}{text}"), Path::new("jobs"))
    }

    #[test]
    fn keys_and_choices_may_be_in_any_case() {
        let text = "Raster = 'SERPENTINE'\n[Build]\nNAME = 'Hip'\n\
                    [[build.parts]]\nFile = 'Cup.STL'\nrole = 'Support'";
        let config = parse(text).unwrap();
        assert_eq!(config.imaging.raster, Raster::Serpentine);
        assert_eq!(config.build.name, "Hip");
        let part = &config.build.parts[0];
        assert_eq!((part.name.as_str(), part.role), ("Cup", Role::Support));
    }

    #[test]
    fn a_windows_path_is_relative_to_the_file() {
        let config = parse("[[build.parts]]\nfile = 'parts\\cup.stl'").unwrap();
        assert_eq!(config.build.parts[0].file, Path::new("jobs/parts/cup.stl"));
        assert_eq!(config.build.parts[0].name, "cup");
    }

    #[test]
    fn copies_of_a_file_get_names_of_their_own() {
        let copy = "[[build.parts]]\nfile = 'cup.stl'\n";
        let config = parse(&format!("{copy}{copy}{copy}name = 'cup-2'")).unwrap();
        let names: Vec<_> = config.build.parts.iter().map(|part| &part.name).collect();
        assert_eq!(names, ["cup", "cup-3", "cup-2"]);
    }

    #[test]
    fn errors_give_the_line_and_the_cause() {
        let cases = [
            ("rotate_deg = 3", "did you mean `rotate_z_deg`"),
            ("role = 'suport'", "did you mean `support`"),
            ("translate_mm = [1, 2, 3, 4]", "a list of 3 values"),
            ("rotate_z_deg = '3'", "expected a number"),
            ("rotate_z_deg = nan", "NaN is not from"),
            ("scale = [1, 0, 1]", "build.parts[1].scale"),
            ("scale = [1, 2]", "a number, or [x, y, z]"),
            ("name = 'a'", "another part is called"),
            ("gauge.no_go_area_mm2 = -1", "parts[1].gauge.no_go_area_mm2"),
            ("name = \"c:\\parts\"", "single quotes"),
            ("name\u{a0}= 'b'", "no-break space"),
            ("name = “a”", "straight quotes"),
        ];
        for (line, cause) in cases {
            let parts = "[[build.parts]]\nfile = 'a'\nname = 'a'\n[[build.parts]]\nfile = 'b'";
            let error = parse(&format!("{parts}\n{line}")).unwrap_err().to_string();
            assert!(error.starts_with("line 9"), "{error}");
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_backslash_that_happens_to_be_an_escape_is_explained() {
        let error = parse("[[build.parts]]\nfile = \"parts\\nut.stl\"").unwrap_err();
        assert!(error.to_string().contains("single quotes"), "{error}");
    }
}
