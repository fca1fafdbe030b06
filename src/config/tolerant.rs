//! TOML values to typed sections, with keys and choices in any letter case.
//!
//! The `toml` crate's own deserialiser matches names exactly, cannot suggest one, and ignores
//! surplus items of a fixed-length list.

use std::fmt::Display;

use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};
use toml::{Table, Value};

use super::Invalid;

pub(super) fn deserialize<T: DeserializeOwned>(table: Table) -> Result<T, Invalid> {
    T::deserialize(Node {
        key: String::new(),
        value: table.into(),
    })
}

/// The spelling under which names are compared.
pub(super) fn folded(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "_")
}

/// A value, and the dotted path that leads to it.
struct Node {
    key: String,
    value: Value,
}

impl Node {
    /// Serde raises errors with no place, so the innermost node that sees one gives it its own.
    fn give_to<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Invalid> {
        let key = self.key.clone();
        seed.deserialize(self)
            .map_err(|error| match error.key.is_empty() {
                true => Invalid { key, ..error },
                false => error,
            })
    }
}

impl<'de> Deserializer<'de> for Node {
    type Error = Invalid;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        let Self { key, value } = self;
        match value {
            Value::String(text) => visitor.visit_string(text),
            Value::Integer(number) => visitor.visit_i64(number),
            Value::Float(number) => visitor.visit_f64(number),
            Value::Boolean(flag) => visitor.visit_bool(flag),
            Value::Datetime(time) => visitor.visit_string(time.to_string()),
            Value::Table(table) => visitor.visit_map(Entries::of(&key, table)),
            Value::Array(items) => {
                let node = |(index, value)| Node {
                    key: format!("{key}[{index}]"),
                    value,
                };
                visitor.visit_seq(Items(items.into_iter().enumerate().map(node)))
            }
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        let Value::Table(table) = self.value else {
            let cause = format!("expected a table, found {}", self.value.type_str());
            return Err(de::Error::custom(cause));
        };
        let mut known = Table::new();
        for (name, value) in table {
            let key = child_key(&self.key, &name);
            choose("key", &name, fields)
                .and_then(|field| insert(&mut known, field.into(), value))
                .map_err(|cause| Invalid { key, cause })?;
        }
        visitor.visit_map(Entries::of(&self.key, known))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        match self.value {
            Value::String(text) => choose("value", &text, variants)
                .map_err(de::Error::custom)
                .and_then(|variant| visitor.visit_enum(variant.into_deserializer())),
            other => other
                .deserialize_enum(name, variants, visitor)
                .map_err(|_| de::Error::custom(format!("expected {}", one_of(variants)))),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        if self.value.as_array().map(Vec::len) != Some(length) {
            let cause = format!("expected a list of {length} values in square brackets");
            return Err(de::Error::custom(cause));
        }
        self.deserialize_any(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Invalid> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Invalid> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple_struct map identifier ignored_any
    }
}

struct Items<I>(I);

impl<'de, I: Iterator<Item = Node>> de::SeqAccess<'de> for Items<I> {
    type Error = Invalid;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Invalid> {
        self.0.next().map(|node| node.give_to(seed)).transpose()
    }
}

/// Last first.
struct Entries(Vec<(String, Node)>);

impl Entries {
    fn of(parent: &str, table: Table) -> Self {
        let entry = |(name, value): (String, Value)| {
            let key = child_key(parent, &name);
            (name, Node { key, value })
        };
        Self(table.into_iter().rev().map(entry).collect())
    }
}

impl<'de> de::MapAccess<'de> for Entries {
    type Error = Invalid;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Invalid> {
        let name = self
            .0
            .last()
            .map(|(name, _)| name.as_str().into_deserializer());
        name.map(|name| seed.deserialize(name)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Invalid> {
        let (_, node) = self.0.pop().expect("serde asks for a key before its value");
        node.give_to(seed)
    }
}

impl de::Error for Invalid {
    fn custom<T: Display>(cause: T) -> Self {
        Self {
            key: String::new(),
            cause: cause.to_string(),
        }
    }

    fn invalid_type(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        let expected = expected.to_string();
        let plainly = match expected.as_str() {
            "f32" | "f64" => "a number",
            "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number, not negative or too large",
            "a string" | "path string" => "text in quotes",
            "a sequence" => "a list (for tables, write the heading in [[double brackets]])",
            other => other,
        };
        Self::custom(format!("expected {plainly}, found {found}"))
    }

    fn invalid_value(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::custom(format!("`{field}` is missing"))
    }
}

fn child_key(parent: &str, name: &str) -> String {
    match parent {
        "" => name.into(),
        _ => format!("{parent}.{name}"),
    }
}

/// Joins tables whose headings differ only in case, as `[Build]` and `[[build.parts]]` do.
fn insert(table: &mut Table, name: String, value: Value) -> Result<(), String> {
    match (table.get_mut(&name), value) {
        (None, value) => {
            table.insert(name, value);
            Ok(())
        }
        (Some(Value::Table(ours)), Value::Table(theirs)) => theirs
            .into_iter()
            .try_for_each(|(name, value)| insert(ours, name, value)),
        _ => Err(format!("`{name}` is given twice, in different spellings")),
    }
}

/// The known name that `given` spells, or a message that names the nearest.
fn choose(kind: &str, given: &str, known: &[&'static str]) -> Result<&'static str, String> {
    let wanted = folded(given);
    let likeness = |name: &str| strsim::jaro_winkler(&wanted, &folded(name));
    // Reversed, so that the first of equals wins.
    let nearest = known
        .iter()
        .rev()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if folded(name) == wanted => Ok(name),
        Some(name) => Err(format!(
            "unknown {kind} `{given}`; did you mean `{name}`? Expected {}",
            one_of(known)
        )),
        None => Err(format!("unknown {kind} `{given}`")),
    }
}

fn one_of(names: &[&str]) -> String {
    format!("one of: {}", names.join(", "))
}
