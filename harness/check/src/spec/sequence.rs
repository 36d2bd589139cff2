//! Users' own rules about the order of events and the time between them.

use std::fmt;
use std::str::FromStr;

use guardband_decode::{Controller, Role};
use guardband_trace::{Time, Unit};
use schemars::JsonSchema;
use serde::Deserialize;

use super::catalog::{Info, Kind};
use super::{Bound, Row, Rule};
use crate::results::Severity;

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    /// The rail enters its range.
    RailOn(Role),
    /// VDD leaves its range, or a panel rail falls below VDD.
    RailOff(Role),
    PanelOn,
    PanelOff,
    PumpOn,
    PumpOff,
    ResetLow,
    ResetHigh,
    Transfer,
    Data,
    RamCovered,
    /// By its name in the controller's table.
    Command(String),
}

const NAMES: [(&str, Trigger); 15] = [
    ("vdd-on", Trigger::RailOn(Role::Vdd)),
    ("vdd-off", Trigger::RailOff(Role::Vdd)),
    ("vcc-on", Trigger::RailOn(Role::Vcc)),
    ("vcc-off", Trigger::RailOff(Role::Vcc)),
    ("vbat-on", Trigger::RailOn(Role::Vbat)),
    ("vbat-off", Trigger::RailOff(Role::Vbat)),
    ("panel-on", Trigger::PanelOn),
    ("panel-off", Trigger::PanelOff),
    ("pump-on", Trigger::PumpOn),
    ("pump-off", Trigger::PumpOff),
    ("reset-low", Trigger::ResetLow),
    ("reset-high", Trigger::ResetHigh),
    ("transfer", Trigger::Transfer),
    ("data", Trigger::Data),
    ("ram-covered", Trigger::RamCovered),
];

impl FromStr for Trigger {
    type Err = String;

    fn from_str(text: &str) -> Result<Trigger, String> {
        let name = text.trim().to_ascii_lowercase();
        if let Some(command) = name.strip_prefix("command ") {
            return Ok(Trigger::Command(command.trim().into()));
        }
        NAMES.iter().find(|(known, _)| *known == name).map(|(_, trigger)| trigger.clone()).ok_or_else(|| {
            format!("`{text}` is not an event; use `command NAME` or one of {}", NAMES.map(|(name, _)| name).join(", "))
        })
    }
}

impl fmt::Display for Trigger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Trigger::Command(name) => write!(f, "command {name}"),
            _ => f.write_str(NAMES.iter().find(|(_, trigger)| trigger == self).map_or("", |(name, _)| name)),
        }
    }
}

guardband_trace::yaml_text!(Trigger, "an event, such as reset-high, transfer or command display-on");

/// From the latest `from` to the first `to` after it. With neither `min` nor `max`, `from` must come before `to`.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SequenceRule {
    pub from: Trigger,
    pub to: Trigger,
    pub min: Option<Time>,
    pub max: Option<Time>,
    #[serde(default)]
    pub severity: Severity,
    /// Who requires it.
    #[serde(default)]
    pub source: String,
}

impl SequenceRule {
    /// The rule `sequence.<name>`, or what is wrong with it and what to do.
    pub fn rule(&self, name: &str, controller: Option<&Controller>) -> Result<Rule, (String, String)> {
        if let (Some(min), Some(max)) = (self.min, self.max)
            && min > max
        {
            return Err((
                format!("`min` ({min}) is above `max` ({max})"),
                "swap them, or correct the wrong one".into(),
            ));
        }
        let commands: Vec<&str> = controller.iter().flat_map(|controller| controller.command_names()).collect();
        for trigger in [&self.from, &self.to] {
            if let Trigger::Command(name) = trigger
                && !commands.contains(&name.as_str())
            {
                let next = if commands.is_empty() {
                    "use a module with a controller".into()
                } else {
                    format!("use one of {}", commands.join(", "))
                };
                return Err((format!("the module has no command named `{name}`"), next));
            }
        }
        let bound = |time: Time| Bound::fixed(time.seconds(), Unit::Second);
        let timed = self.min.or(self.max).is_some();
        let info = Info {
            kind: Kind::Sequence,
            unit: timed.then_some(Unit::Second),
            title: "",
            table: "Own sequence rules",
            remedy: "Change the order or the delay of these two steps in the firmware.",
        };
        Ok(Rule {
            title: if timed {
                format!("From {} to {}", self.from, self.to)
            } else {
                format!("{} before {}", self.from, self.to)
            },
            source: self.source.clone(),
            severity: self.severity,
            rows: vec![Row { min: self.min.map(bound), max: self.max.map(bound), ..Row::default() }],
            triggers: Some((self.from.clone(), self.to.clone())),
            ..Rule::new(&format!("sequence.{name}"), info)
        })
    }
}

impl Trigger {
    /// The channels that show it, given those that show commands and the rail that powers the panel.
    pub(crate) fn roles(&self, commands: &[Role], panel: Role) -> Vec<Role> {
        match self {
            Trigger::RailOn(rail) | Trigger::RailOff(rail) => vec![*rail],
            Trigger::PanelOn | Trigger::PanelOff => vec![panel],
            Trigger::ResetLow | Trigger::ResetHigh => vec![Role::Res],
            _ => commands.to_vec(),
        }
    }
}
