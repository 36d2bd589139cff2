//! A channel in the rig file: its name alone, or its name with what is known of it.

use std::borrow::Cow;
use std::fmt;

use guardband_decode::Role;
use guardband_trace::units::deserialize_text;
use guardband_trace::{Ohms, Quantity, Time, Volts};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::Wire;

#[derive(Clone, Debug)]
pub(super) struct Channel(pub Details);

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ChannelDetails")]
pub(super) struct Details {
    /// The instrument's name for it.
    pub channel: String,
    /// Implied by a current's role and by `scale`, `offset`, `shunt`, `accuracy` and `range`.
    #[serde(default)]
    pub analog: bool,
    /// The true value is the reading times this: 10 for a 10:1 probe that the scope does not know of.
    pub scale: Option<f64>,
    /// Added after scaling.
    pub offset: Option<Volts>,
    #[serde(default)]
    pub invert: bool,
    /// For a current that is read as the voltage across this resistor.
    pub shunt: Option<Ohms>,
    /// How far a value may be from the truth: volts, or amperes for a current.
    #[serde(default, deserialize_with = "some_quantity")]
    #[schemars(with = "Option<String>")]
    pub accuracy: Option<Quantity>,
    /// The lowest and the highest reading, before `scale`. A clipped sample is a rig fault. A `rigol-ds1000z` is set
    /// to show this range.
    pub range: Option<[Volts; 2]>,
    /// The attenuation of its probe, which a `rigol-ds1000z` is told. 10 unless given.
    pub probe: Option<f64>,
    /// Where this logic channel switches, if not at the instrument's `threshold`.
    pub threshold: Option<Volts>,
    /// The line's rise time, to correct what a logic channel measures.
    pub rise: Option<Time>,
    pub fall: Option<Time>,
    /// It may rightly never move.
    #[serde(default)]
    pub tied: bool,
}

fn some_quantity<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Quantity>, D::Error> {
    deserialize_text(from).map(Some)
}

impl Details {
    /// `analog` says that the instrument has no logic channels.
    pub fn wire(&self, role: Role, analog: bool, threshold: Option<Volts>) -> Wire {
        let scaled = self.scale.is_some() || self.offset.is_some() || self.shunt.is_some() || self.accuracy.is_some();
        let analog = analog || self.analog || scaled || self.range.is_some() || role.is_current();
        Wire {
            channel: self.channel.clone(),
            role,
            analog,
            scale: self.scale.unwrap_or(1.0),
            offset: self.offset.unwrap_or_default().0,
            invert: self.invert,
            shunt: self.shunt,
            accuracy: self.accuracy.map(|accuracy| accuracy.value),
            range: self.range,
            threshold: self.threshold.or(threshold).filter(|_| !analog),
            rise: self.rise,
            fall: self.fall,
            tied: self.tied,
        }
    }
}

impl<'de> Deserialize<'de> for Channel {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Channel, D::Error> {
        struct Either;
        impl<'de> Visitor<'de> for Either {
            type Value = Details;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a channel's name, such as `D0`, or `{ channel: D0, ... }`")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Details, E> {
                Ok(Details { channel: name.into(), ..Details::default() })
            }

            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Details, E> {
                self.visit_str(&number.to_string())
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Details, A::Error> {
                Details::deserialize(MapAccessDeserializer::new(map))
            }
        }
        from.deserialize_any(Either).map(Channel)
    }
}

impl JsonSchema for Channel {
    fn schema_name() -> Cow<'static, str> {
        "Channel".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "type": ["string", "integer"] }, generator.subschema_for::<Details>()] })
    }
}
