//! A limit that holds unless it is turned off.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema, Type, schema::SchemaType};

/// A number, or `false` for no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limit(Option<f64>);

impl Limit {
    pub const fn of(value: f64) -> Self {
        Self(Some(value))
    }

    pub fn get(self) -> Option<f64> {
        self.0
    }
}

impl Serialize for Limit {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(value) => out.serialize_f64(value),
            None => out.serialize_bool(false),
        }
    }
}

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number, or false for no limit")]
        enum Written {
            Number(f64),
            Flag(bool),
            Word(String),
        }
        match Written::deserialize(input)? {
            Written::Number(value) => Ok(Self::of(value)),
            Written::Flag(false) => Ok(Self(None)),
            Written::Word(word) if word.trim().eq_ignore_ascii_case("off") => Ok(Self(None)),
            _ => Err(serde::de::Error::custom(
                "expected a number, or false for no limit",
            )),
        }
    }
}

impl utoipa::PartialSchema for Limit {
    fn schema() -> RefOr<Schema> {
        let schema =
            ObjectBuilder::new().schema_type(SchemaType::from_iter([Type::Number, Type::Boolean]));
        schema
            .description(Some("A number, or false for no limit."))
            .into()
    }
}

impl utoipa::ToSchema for Limit {}
