//! What a rig file's types cannot say: which keys go together, and what they may refer to.

use guardband_decode::Role;
use guardband_trace::{Error, SampleClock, Time, Unit, yaml};

use super::{CommandEntry, InstrumentEntry, RailEntry, RigFile, Switch, VIRTUAL};
use crate::hardware::ds1000z;
use crate::hardware::usb::{UsbId, UsbPort};
use crate::{Signal, Wire};

const MOST_RETRIES: u32 = 10;

pub(super) struct Problem {
    /// The keys that lead to it.
    keys: Vec<String>,
    cause: String,
    next: String,
}

impl Problem {
    pub fn in_file(self, file: &str, text: &str) -> Error {
        let keys: Vec<&str> = self.keys.iter().map(String::as_str).collect();
        yaml::error_at(file, text, &keys, format_args!("`{}` {}", keys.join("."), self.cause), self.next)
    }

    /// The same problem, seen from the map that holds `key`.
    pub fn within(mut self, key: impl ToString) -> Problem {
        self.keys.insert(0, key.to_string());
        self
    }

    /// The same problem, seen from above the entry `name` of `section`.
    pub fn under(self, section: &str, name: impl ToString) -> Problem {
        self.within(name).within(section)
    }
}

pub(super) type Checked = Result<(), Problem>;

pub(super) fn require(holds: bool, key: &str, cause: impl Into<String>, next: impl Into<String>) -> Checked {
    let keys = key.split_terminator('.').map(String::from).collect();
    if holds { Ok(()) } else { Err(Problem { keys, cause: cause.into(), next: next.into() }) }
}

/// These become file names.
fn plain_name(name: &str, key: &str) -> Checked {
    let plain = (1..=200).contains(&name.len()) && !name.contains(|c: char| c.is_control() || "/\\".contains(c));
    require(plain, key, "is not a plain name", "use up to 200 bytes of text, with no slash")
}

pub(super) fn positive(value: Option<f64>, key: &str) -> Checked {
    require(value.is_none_or(|value| value > 0.0 && value.is_finite()), key, "must be above zero", "correct it")
}

fn span(time: Option<Time>, key: &str) -> Checked {
    let sensible = time.is_none_or(|time| (Time::ZERO..=Time::ms(86_400_000)).contains(&time));
    require(sensible, key, "must lie between zero and a day", "correct it")
}

fn usb_device(id: Option<UsbId>, serial: Option<&str>, port: Option<&UsbPort>) -> Checked {
    require(serial.is_none() || id.is_some(), "serial", "needs the USB id too", "add `usb`")?;
    require(port.is_none() || id.is_some(), "usb-port", "needs the USB id too", "add `usb`")
}

fn command_line(words: &[String], key: &str) -> Checked {
    let named = words.first().is_some_and(|program| !program.is_empty());
    require(named, key, "names no program", "write a list: the program, then each argument")
}

impl RigFile {
    pub(super) fn validate(&self) -> Checked {
        plain_name(&self.name, "name")?;
        require(self.board.is_some() || self.chip.is_some(), "chip", "is missing", "give `board` or `chip`")?;
        if let Some(Err(fault)) = self.chip.as_deref().map(crate::chip::target) {
            require(false, "chip", "is not one chip that probe-rs knows", fault.remedy)?;
        }
        let bounded = self.retries.is_none_or(|retries| retries <= MOST_RETRIES);
        require(bounded, "retries", format!("is over {MOST_RETRIES}"), "mend a rig that needs so many")?;
        positive(self.probe.speed.map(|speed| speed.0), "probe.speed")?;
        positive(self.patience.map(Time::seconds), "patience")?;
        span(self.patience, "patience")?;
        span(self.discharge, "discharge")?;
        span(self.lock.wait, "lock.wait")?;

        require(!self.instruments.is_empty(), "instruments", "is empty", "add the analyzer that watches the bus")?;
        for (index, (name, entry)) in self.instruments.iter().enumerate() {
            let checked = plain_name(name, "").and_then(|()| self.instrument(entry, index == 0));
            checked.map_err(|problem| problem.under("instruments", name))?;
        }
        for (name, supply) in &self.supplies {
            self.virtual_part(&supply.driver, supply.conn.as_deref(), &["scpi-pps"])
                .and_then(|()| usb_device(supply.usb, supply.serial.as_deref(), supply.usb_port.as_ref()))
                .map_err(|problem| problem.under("supplies", name))?;
        }
        let next = "say how the module gets its logic supply";
        require(self.rails.contains_key(&Role::Vdd), "rails", "has no `vdd`", next)?;
        self.rails.iter().try_for_each(|(role, rail)| self.rail(*role, rail).map_err(|p| p.under("rails", role)))?;
        self.validate_fixture()?;
        let known = self.bus_level.is_some() || self.rails[&Role::Vdd].volts.is_some() || self.simulation.is_some();
        let next =
            "add `bus-level: 3.0 V` with the level that the board drives, or `bus-level: vdd` behind a translator";
        require(known, "rails.vdd", "can be set below the level of the bus, which would overdrive the module", next)
    }

    /// `served` has the drivers that the virtual bench can answer in this place.
    fn virtual_part(&self, driver: &str, conn: Option<&str>, served: &[&str]) -> Checked {
        let used = driver == VIRTUAL || conn == Some(VIRTUAL);
        let next = "add `virtual: {}` to the rig file, or name a real device";
        require(!used || self.simulation.is_some(), "driver", "is virtual, but the rig is not", next)?;
        let cause = format!("is virtual, and the virtual bench cannot answer `{driver}`");
        let next = format!("use `driver: {}`", served.join("` or `driver: "));
        require(conn != Some(VIRTUAL) || served.contains(&driver), "conn", cause, next)
    }

    fn known_supply(&self, name: Option<&String>) -> Checked {
        let known = name.is_none_or(|name| self.supplies.contains_key(name));
        require(known, "supply", "is not one of the rig's supplies", "add it under `supplies`, or correct the name")
    }

    fn instrument(&self, entry: &InstrumentEntry, first: bool) -> Checked {
        let kinds = [entry.driver.is_some(), entry.command.is_some(), entry.supply.is_some()];
        let next = "give exactly one of `driver`, `command` and `supply`";
        require(kinds.iter().filter(|given| **given).count() == 1, "", "does not say what it is", next)?;
        self.known_supply(entry.supply.as_ref())?;
        if let Some(driver) = &entry.driver {
            self.virtual_part(driver, entry.conn.as_deref(), &["beaglelogic", ds1000z::DRIVER, "rigol-ds"])?;
        }
        if let Some(command) = &entry.command {
            program(command, entry.conn.as_deref())?;
            let servable = entry.conn.as_deref() != Some(VIRTUAL) || self.simulation.is_some();
            require(servable, "conn", "is virtual, but the rig is not", "add `virtual: {}` to the rig file")?;
        }
        if let Some(supply) = &entry.supply {
            let next = "use `driver: virtual` for a virtual meter";
            require(self.supplies[supply].driver != VIRTUAL, "supply", "has no meters", next)?;
        }
        let libsigrok = entry.driver.as_ref().is_some_and(|driver| driver != VIRTUAL) && !entry.is_ds1000z();
        let its_keys = [
            ("conn", entry.conn.is_some() && entry.command.is_none() && !entry.is_ds1000z()),
            ("options", !entry.options.is_empty()),
            ("trigger", entry.trigger.is_some() && !entry.is_ds1000z()),
            ("meter", entry.meter),
        ];
        for (key, given) in its_keys {
            require(libsigrok || !given, key, "applies only to a libsigrok `driver`", "remove it")?;
        }
        usb_device(entry.usb, entry.serial.as_deref(), entry.usb_port.as_ref())?;
        require(SampleClock::new(entry.rate).is_some(), "rate", "is no sample rate", "write one such as `24 MHz`")?;
        positive(entry.window.map(Time::seconds), "window")?;
        span(entry.window, "window")?;

        require(!entry.channels.is_empty(), "channels", "is empty", "list them by role, such as `scl: D0`")?;
        let wires = entry.wires();
        for (wire, (_, channel)) in wires.iter().zip(&entry.channels) {
            let accuracy = channel.0.accuracy.map(|accuracy| accuracy.unit);
            check_wire(wire, accuracy, &wires).map_err(|problem| problem.under("channels", wire.role))?;
        }
        self.sync(entry, &wires)?;
        entry.validate_scope_keys()?;
        if let Some(trigger) = entry.trigger {
            let on_logic = match trigger.on {
                Signal::Role(role) => wires.iter().any(|wire| wire.role == role && !wire.analog),
                Signal::Sync => entry.sync_input().is_some_and(|input| !input.analog),
            };
            let next = "name one, or for a scope set `triggersource` and `triggerlevel` under `options`";
            require(
                on_logic || entry.is_ds1000z(),
                "trigger",
                "is not on one of the instrument's logic channels",
                next,
            )?;
            let fits = entry.window.is_some_and(|w| (Time::ZERO..w).contains(&trigger.before.unwrap_or_default()));
            require(fits, "trigger", "needs a `window` that is longer than `before`", "give the record's length")?;
        }
        self.timebase(entry, first)
    }

    fn sync(&self, entry: &InstrumentEntry, wires: &[Wire]) -> Checked {
        let Some(input) = entry.sync_input() else { return Ok(()) };
        require(!entry.is_meter(), "sync", "is too short a pulse for a meter", "remove it")?;
        let is_virtual_scope = entry.driver.as_deref() == Some(VIRTUAL) && wires.iter().any(|wire| wire.analog);
        let next = format!("use `driver: {}` with `conn: virtual`", ds1000z::DRIVER);
        require(!is_virtual_scope, "sync", "is no input of this virtual instrument", next)?;
        match wires.iter().find(|wire| wire.channel == input.channel) {
            Some(wire) => {
                let cause = format!("shares channel {} with `{}`", input.channel, wire.role);
                require(false, "sync", cause, "give each its own")
            }
            None => Ok(()),
        }
    }

    fn timebase(&self, entry: &InstrumentEntry, first: bool) -> Checked {
        let reference = &self.instruments[0];
        if entry.is_meter() {
            require(!first, "", "is a meter, which cannot give a case its time", "list the analyzer first")?;
            let plain = entry.align.is_none() && entry.window.is_none();
            return require(plain, "", "is a meter, and is read all through a case", "remove `align` and `window`");
        }
        require(
            !first || entry.align.is_none(),
            "align",
            "has no meaning on the first instrument",
            "move it to the other one",
        )?;
        let Some(signal) = entry.alignment().filter(|_| !first) else {
            let is_virtual = |entry: &InstrumentEntry| entry.driver.as_deref() == Some(VIRTUAL);
            let next = "connect one signal, such as RES#, to both instruments, and name its role with `align`";
            let shared = first || is_virtual(entry) && is_virtual(reference);
            return require(shared, "", "has no place on the first instrument's time axis", next);
        };
        let sees = |entry: &InstrumentEntry| match signal {
            Signal::Role(role) => entry.channels.contains_key(&role),
            Signal::Sync => entry.sync.is_some(),
        };
        let key = if entry.align.is_some() { "align" } else { "trigger" };
        let both = sees(entry) && sees(reference);
        require(both, key, "is not a channel of both this and the first instrument", "connect it to both")
    }

    fn rail(&self, role: Role, rail: &RailEntry) -> Checked {
        require(role.is_rail(), "", "is not a rail", "use `vdd`, `vbat` or `vcc`")?;
        self.known_supply(rail.supply.as_ref())?;
        positive(rail.volts.map(|volts| volts.0), "volts")?;
        positive(rail.current_limit.map(|limit| limit.0), "current-limit")?;
        require(rail.on.is_some() == rail.off.is_some(), "", "has only one of `on` and `off`", "give both")?;
        rail.on.iter().try_for_each(|words| command_line(words, "on"))?;
        rail.off.iter().try_for_each(|words| command_line(words, "off"))?;
        require(rail.supply.is_none() || rail.on.is_none(), "", "has both a `supply` and commands", "keep one")?;
        require(rail.output.is_none() || rail.supply.is_some(), "output", "belongs to no supply", "add `supply`")?;
        let (possible, next) = match rail.switch {
            Switch::Board => (self.board.is_some(), "name the `board` whose pins switch it"),
            Switch::Supply => (rail.supply.is_some(), "name its `supply`"),
            Switch::Command => (rail.on.is_some(), "give its `on` and `off` commands"),
        };
        require(possible, "switch", "has nothing to switch with", next)?;

        let told = |placeholder: &str| rail.on.iter().flatten().any(|word| word.contains(placeholder));
        let settable = rail.supply.is_some() || told("{volts}");
        let next = "state its `volts`, so that it can be held against the module's absolute maximum";
        require(settable || rail.volts.is_some(), "", "has an unknown voltage", next)?;
        let limited = rail.supply.is_some() || told("{amperes}");
        require(limited || rail.current_limit.is_none(), "current-limit", "cannot be set on this rail", "remove it")?;
        let shares = |(other, entry): (&Role, &RailEntry)| {
            *other != role && rail.supply.is_some() && (&entry.supply, &entry.output) == (&rail.supply, &rail.output)
        };
        let next = "give each rail its own `output`, so that setting one cannot overdrive the other";
        require(!self.rails.iter().any(shares), "supply", "feeds two rails from one output", next)
    }
}

fn program(command: &CommandEntry, conn: Option<&str>) -> Checked {
    command_line(&command.run, "command.run")?;
    let told = command.run.iter().any(|word| word.contains("{output}"));
    require(told, "command.run", "never says where to write", "put `{output}` in one of its arguments")?;
    let takes_conn = command.run.iter().any(|word| word.contains("{conn}"));
    require(takes_conn || conn.is_none(), "conn", "never reaches the program", "put `{conn}` in one of its arguments")?;
    let plain = command.output.as_ref().is_none_or(|name| !name.contains('/') && !name.trim_matches('.').is_empty());
    require(plain, "command.output", "must be a file name with no folder", "write one such as `digital.csv`")?;
    let ready = &command.ready;
    span(ready.after, "command.ready.after")?;
    let given = ready.text.as_ref().is_some_and(|text| !text.is_empty()) || ready.file || ready.after.is_some();
    require(given, "command.ready", "is empty", "give `text`, `file` or `after`")
}

fn check_wire(wire: &Wire, accuracy: Option<Unit>, all: &[Wire]) -> Checked {
    let current = wire.role.is_current();
    require(wire.scale.is_finite() && wire.scale != 0.0, "scale", "must be a number other than zero", "correct it")?;
    require(wire.shunt.is_none() || current, "shunt", "applies only to a current", "use `idd`, `icc` or `ibat`")?;
    positive(wire.shunt.map(|shunt| shunt.0), "shunt")?;
    positive(wire.accuracy, "accuracy")?;
    let rises = wire.range.is_none_or(|[low, high]| low.0 < high.0);
    require(rises, "range", "must go from low to high", "write one such as `[-0.5 V, 3.5 V]`")?;
    let unit = if current { Unit::Ampere } else { Unit::Volt };
    let next = format!("state it in {}", unit.symbol());
    require(accuracy.is_none_or(|stated| stated == unit), "accuracy", "has the wrong unit", next)?;
    for (key, time) in [("rise", wire.rise), ("fall", wire.fall)] {
        span(time, key)?;
        require(time.is_none() || !wire.analog, key, "is measured on an analog channel", "remove it")?;
    }
    // One pin of the module has a different role on each bus, so a channel may have several, but only one at a time.
    let together = |other: &Wire| {
        let on_bus = |role: Role| guardband_decode::Bus::ALL.iter().filter(move |bus| bus.roles().contains(&role));
        let always = on_bus(wire.role).count() == 0 || on_bus(other.role).count() == 0;
        always || on_bus(wire.role).any(|bus| bus.roles().contains(&other.role))
    };
    match all.iter().find(|other| other.role != wire.role && other.channel == wire.channel && together(other)) {
        Some(other) => {
            require(false, "", format!("shares channel {} with `{}`", wire.channel, other.role), "give each its own")
        }
        None => Ok(()),
    }
}
