//! The keys of a rig file's instrument that set up a Rigol DS1000Z.

use std::time::Duration;

use guardband_trace::{Time, Volts};

use super::channel::Details;
use super::validate::{Checked, require};
use super::{InstrumentEntry, VIRTUAL};
use crate::hardware::ds1000z::{self, Ds1000z, Input, Settings};
use crate::hardware::scpi;
use crate::{Setup, Signal};

/// It holds a 3.3 V bus with its overshoot.
const USUAL_RANGE: [Volts; 2] = [Volts(-0.5), Volts(3.5)];
const USUAL_PROBE: f64 = 10.0;

impl Details {
    fn scope_input(&self) -> Option<Input> {
        Input::new(&self.channel, self.range.unwrap_or(USUAL_RANGE), self.probe.unwrap_or(USUAL_PROBE))
    }
}

impl InstrumentEntry {
    pub(super) fn is_ds1000z(&self) -> bool {
        self.driver.as_deref() == Some(ds1000z::DRIVER)
    }

    /// Each channel with what it sees, the sync channel last.
    fn signals(&self) -> impl Iterator<Item = (Signal, &Details)> {
        let roles = self.channels.iter().map(|(role, channel)| (Signal::Role(*role), &channel.0));
        roles.chain(self.sync.iter().map(|channel| (Signal::Sync, &channel.0)))
    }

    fn input_of(&self, signal: Signal) -> Option<Input> {
        self.signals().find(|(seen, _)| *seen == signal)?.1.scope_input()
    }

    /// The scope of an entry that has been validated.
    pub(super) fn ds1000z(&self, setup: &Setup, conn: &str, patience: Duration) -> Ds1000z {
        let mut inputs: Vec<Input> = self.signals().filter_map(|(_, details)| details.scope_input()).collect();
        inputs.sort_by_key(|input| input.number);
        inputs.dedup();
        let trigger = self.trigger.expect("a scope's entry has a trigger");
        let source = self.input_of(trigger.on).expect("a scope's trigger is on one of its inputs");
        let window = self.window.expect("a scope's entry has a window");
        let settings = Settings {
            inputs,
            window,
            before_trigger: trigger.before.unwrap_or(window / 10),
            trigger_input: source.number,
            trigger_edge: trigger.edge,
            trigger_level: trigger.level.unwrap_or(source.centre()),
        };
        Ds1000z::new(setup.clone(), conn.to_owned(), settings, patience)
    }

    /// Refuses a DS1000Z that cannot be set as the entry says, and its keys on any other instrument.
    pub(super) fn validate_scope_keys(&self) -> Checked {
        for (signal, details) in self.signals() {
            self.validate_scope_channel(details).map_err(|problem| match signal {
                Signal::Role(role) => problem.under("channels", role),
                Signal::Sync => problem.within("sync"),
            })?;
        }
        if !self.is_ds1000z() {
            let has_level = self.trigger.is_some_and(|trigger| trigger.level.is_some());
            return require(!has_level, "trigger.level", only_for_ds1000z(), "remove it");
        }
        let reachable = self.conn.as_deref().is_some_and(|conn| conn == VIRTUAL || scpi::address(conn).is_some());
        let key = if self.conn.is_some() { "conn" } else { "driver" };
        require(reachable, key, "needs the scope's network address", "write `conn: tcp-raw/HOST/5555`")?;
        require(self.usb.is_none(), "usb", "does not apply to a scope on the network", "remove it")?;
        let next = "write one such as `trigger: { on: scl, edge: falling }`";
        let source = self.trigger.and_then(|trigger| self.input_of(trigger.on));
        let key = if self.trigger.is_some() { "trigger" } else { "driver" };
        require(source.is_some(), key, "needs a trigger on one of the scope's channels", next)?;
        let level = self.trigger.and_then(|trigger| trigger.level);
        let on_screen = level.zip(source).is_none_or(|(level, source)| source.shows(level));
        require(on_screen, "trigger.level", "is outside the channel's `range`", "correct one of them")?;
        match self.window {
            Some(window) => validate_window(window),
            None => Ok(()),
        }
    }

    fn validate_scope_channel(&self, details: &Details) -> Checked {
        if !self.is_ds1000z() {
            return require(details.probe.is_none(), "probe", only_for_ds1000z(), "use `scale`");
        }
        let known = ds1000z::input_number(&details.channel).is_some();
        require(known, "", "is not on an input of the scope", "name one of CH1, CH2, CH3 and CH4")?;
        let offered = details.probe.is_none_or(|ratio| ds1000z::PROBES.contains(&ratio));
        require(offered, "probe", "is no attenuation that the scope offers", "write one such as 1, 10 or 100")?;
        let input = details.scope_input();
        let next = "give one from low to high that spans at most 80 V times the probe's attenuation";
        require(input.is_some(), "range", "does not fit the scope's screen", next)?;
        let same_input = self.signals().filter(|(_, other)| other.channel == details.channel);
        let agreed = same_input.map(|(_, other)| other.scope_input()).all(|other| other == input);
        require(agreed, "", "shares its input with a role that sets it otherwise", "give both one `range` and `probe`")
    }
}

fn only_for_ds1000z() -> String {
    format!("applies only to `driver: {}`", ds1000z::DRIVER)
}

fn validate_window(window: Time) -> Checked {
    let offered = ds1000z::windows().find(|offered| *offered >= window).or(ds1000z::windows().last());
    let next = format!("use {}: the scope shows 12 divisions in steps of 1, 2 and 5", offered.unwrap_or_default());
    require(offered == Some(window), "window", "is not one that the scope can be set to", next)
}
