//! `[details]`: what a quality record says of a build, and no verdict depends on.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{BuildConfig, Invalid, Role};

/// Each fits on a line of the report.
const MAX_CHARS: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Details {
    pub machine: Option<String>,
    pub operator: Option<String>,
    pub material: Option<String>,
    pub powder_lot: Option<String>,
    pub order: Option<String>,
    /// Each part's serial number, by the part's name.
    pub serials: BTreeMap<String, String>,
}

impl Details {
    /// Each detail but the serial numbers, with its key.
    pub fn fields(&self) -> [(&'static str, Option<&str>); 5] {
        [
            ("machine", &self.machine),
            ("operator", &self.operator),
            ("material", &self.material),
            ("powder_lot", &self.powder_lot),
            ("order", &self.order),
        ]
        .map(|(key, text)| (key, text.as_deref()))
    }

    /// Takes each detail that `typed` has. An empty one clears.
    pub fn update(&mut self, typed: Self) {
        let words = |text: String| Some(text.trim().to_owned()).filter(|text| !text.is_empty());
        for (own, typed) in [
            (&mut self.machine, typed.machine),
            (&mut self.operator, typed.operator),
            (&mut self.material, typed.material),
            (&mut self.powder_lot, typed.powder_lot),
            (&mut self.order, typed.order),
        ] {
            if let Some(typed) = typed {
                *own = words(typed);
            }
        }
        for (part, serial) in typed.serials {
            self.serials.remove(&part);
            (self.serials).extend(words(serial).map(|serial| (part, serial)));
        }
    }

    /// `is_part` says whether a part has that name.
    pub fn check(&self, is_part: impl Fn(&str) -> bool) -> Result<(), Invalid> {
        let refuse = |key, cause: String| Err(Invalid::new("details", key, cause));
        if let Some(name) = self.serials.keys().find(|name| !is_part(name)) {
            return refuse("serials", format!("no part is named {name:?}"));
        }
        let serials = self.serials.values().map(|text| ("serials", Some(&**text)));
        let mut texts = self.fields().into_iter().chain(serials);
        match texts.find(|(_, text)| text.is_some_and(|text| text.chars().count() > MAX_CHARS)) {
            Some((key, _)) => refuse(key, format!("it is longer than {MAX_CHARS} characters")),
            None => Ok(()),
        }
    }

    /// For a build whose parts have their names.
    pub(super) fn validate(&self, build: &BuildConfig) -> Result<(), Invalid> {
        self.check(|name| (build.parts.iter()).any(|p| p.name == name && p.role == Role::Part))
    }
}
