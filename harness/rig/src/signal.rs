//! What an instrument can trigger on, or be placed in time by.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use guardband_decode::Role;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer};

/// A signal of the module, or the board's sync pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    Role(Role),
    Sync,
}

impl Signal {
    /// Its name in a rig file, and that of its channel in a saved capture.
    pub fn name(self) -> &'static str {
        match self {
            Signal::Role(role) => role.name(),
            Signal::Sync => "sync",
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Signal, String> {
        if text.trim().eq_ignore_ascii_case(Signal::Sync.name()) {
            return Ok(Signal::Sync);
        }
        text.parse().map(Signal::Role).map_err(|why| format!("{why}, or `sync`"))
    }
}

impl<'de> Deserialize<'de> for Signal {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Signal, D::Error> {
        guardband_trace::units::deserialize_text(from)
    }
}

impl JsonSchema for Signal {
    fn schema_name() -> Cow<'static, str> {
        "Signal".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<Role>(), { "const": Signal::Sync.name() }] })
    }
}
