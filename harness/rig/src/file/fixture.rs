//! How the virtual bench of a rig file is physically built, which may differ from what the rest of the file says.

use std::str::FromStr;

use guardband_decode::Role;
use guardband_targets::Pin;
use guardband_trace::{Farads, Hertz, Ohms};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::validate::{Checked, positive, require};
use super::{RigFile, VIRTUAL};

/// Whether the virtual module is in its socket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fitted {
    #[default]
    Present,
    Absent,
}

/// A rail behind its load switch. While it is off, the module's sleep current and any `discharge` drain it.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VirtualRail {
    pub capacitance: Farads,
    /// A resistance to ground that is connected while the rail is off.
    pub discharge: Option<Ohms>,
}

/// What a served instrument is really connected to, and how it really samples.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct VirtualLeads {
    /// For each input that has a lead: a pin of the board such as `P1.01`, or a rail such as `vdd`.
    #[schemars(with = "IndexMap<String, String>")]
    pub leads: IndexMap<String, Lead>,
    /// The rate at which an analyzer really samples, if that is above the one it states.
    pub rate: Option<Hertz>,
}

/// What a lead is clipped to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lead {
    /// A pin of the board.
    Pin(Pin),
    /// A rail, at the module.
    Rail(Role),
}

impl FromStr for Lead {
    type Err = String;

    fn from_str(text: &str) -> Result<Lead, String> {
        match text.parse::<Role>() {
            Ok(role) if role.is_rail() => Ok(Lead::Rail(role)),
            _ => text.parse().map(Lead::Pin).map_err(|why| format!("{why}, or a rail such as `vdd`")),
        }
    }
}

impl<'de> Deserialize<'de> for Lead {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Lead, D::Error> {
        guardband_trace::units::deserialize_text(from)
    }
}

impl RigFile {
    pub(super) fn validate_fixture(&self) -> Checked {
        let Some(entry) = &self.simulation else { return Ok(()) };
        for (role, rail) in &entry.rails {
            let key = format!("virtual.rails.{role}");
            require(role.is_rail(), &key, "is not a rail", "use `vdd`, `vbat` or `vcc`")?;
            positive(Some(rail.capacitance.0), &format!("{key}.capacitance"))?;
            positive(rail.discharge.map(|resistance| resistance.0), &format!("{key}.discharge"))?;
        }
        for (name, truth) in &entry.instruments {
            self.validate_leads(name, truth).map_err(|problem| problem.under("instruments", name).within("virtual"))?;
        }
        Ok(())
    }

    fn validate_leads(&self, name: &str, truth: &VirtualLeads) -> Checked {
        let served = self.instruments.get(name).filter(|entry| entry.conn.as_deref() == Some(VIRTUAL));
        let next = "correct the name, or give that instrument `conn: virtual`";
        require(served.is_some(), "", "is not an instrument that the virtual bench serves", next)?;
        // A slower analyzer would wait for samples after the virtual bench's time has stopped.
        let possible = |(rate, stated): (Hertz, Hertz)| (stated.0..=2.0 * stated.0).contains(&rate.0);
        let rates = truth.rate.zip(served.map(|entry| entry.rate));
        require(rates.is_none_or(possible), "rate", "must be once to twice the instrument's `rate`", "correct it")
    }
}
