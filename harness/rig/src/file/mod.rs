//! The rig file: one bench, described in YAML.

mod board;
mod build;
mod channel;
mod examples;
mod fixture;
#[cfg_attr(not(feature = "sigrok"), path = "no_libsigrok.rs")]
mod libsigrok;
mod scope;
mod validate;

use std::path::{Path, PathBuf};

use guardband_decode::Role;
use guardband_targets::Board;
use guardband_trace::{Amperes, ClockError, Error, Hertz, Time, Volts, yaml};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub use board::VirtualChip;
pub use build::Simulation;
use channel::Channel;
pub use examples::EXAMPLES;
pub use fixture::{Fitted, Lead, VirtualLeads, VirtualRail};

use crate::Signal;
use crate::hardware::usb::{UsbId, UsbPort, UsbSelector};

/// As a driver or a connection, it names a part of the virtual bench.
const VIRTUAL: &str = "virtual";

/// A bench: its probe, its instruments, and how its rails are switched.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct RigFile {
    pub format: yaml::Format,
    /// Names the rig in reports, and names its lock.
    pub name: String,
    /// `nrf52840-dk`, or a board file. The reference firmware needs one, and so do rails that its pins switch.
    board: Option<String>,
    /// The chip's name in probe-rs. Without it, the board's chip.
    chip: Option<String>,
    /// The high level that the board drives, such as `3.0 V`, or `vdd` where a translator follows the module's VDD.
    #[schemars(with = "Option<String>")]
    bus_level: Option<BusLevel>,
    #[serde(default)]
    probe: ProbeEntry,
    /// By name. The first one gives a case its time.
    instruments: IndexMap<String, InstrumentEntry>,
    /// Bench supplies, by name.
    #[serde(default)]
    supplies: IndexMap<String, SupplyEntry>,
    rails: IndexMap<Role, RailEntry>,
    /// How often a case is tried again after a rig fault. 1 unless given.
    retries: Option<u32>,
    /// How long a device may say nothing before it has failed. 10 s unless given.
    patience: Option<Time>,
    /// How long the rails stay off before each case. 1 s unless given.
    discharge: Option<Time>,
    /// How far the instruments' sample clocks may be off. 200 ppm unless given.
    #[serde(default)]
    pub timebase: ClockError,
    #[serde(default)]
    lock: LockEntry,
    /// Makes the probe, the chip and the module those of the virtual bench.
    #[serde(rename = "virtual")]
    pub simulation: Option<VirtualEntry>,
    #[serde(skip)]
    path: PathBuf,
    #[serde(skip)]
    pins: Option<Board>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct ProbeEntry {
    /// Vendor and product id, such as `1366:1051`.
    #[schemars(with = "Option<String>")]
    usb: Option<UsbId>,
    serial: Option<String>,
    /// The clock of the debug wires. It is halved until the probe accepts it.
    speed: Option<Hertz>,
    protocol: Option<Protocol>,
    #[serde(default)]
    connect_under_reset: bool,
    /// Lets probe-rs erase the whole chip where that is the only way to unlock it.
    #[serde(default)]
    allow_erase_all: bool,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Protocol {
    Swd,
    Jtag,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct InstrumentEntry {
    /// A libsigrok driver, `rigol-ds1000z` or `virtual`. An instrument has one of `driver`, `command` and `supply`.
    pub driver: Option<String>,
    /// A program that writes a capture.
    command: Option<CommandEntry>,
    /// The name of a supply whose own meters are read.
    supply: Option<String>,
    /// libsigrok's connection string, or `virtual` for the virtual bench served on loopback. A `command` gets it as
    /// `{conn}`.
    pub conn: Option<String>,
    /// Vendor and product id, such as `0925:3881`.
    #[schemars(with = "Option<String>")]
    usb: Option<UsbId>,
    serial: Option<String>,
    /// The socket that it is plugged into, such as `1-2.3`. `guardband doctor` shows it.
    #[schemars(with = "Option<String>")]
    usb_port: Option<UsbPort>,
    /// The driver gives readings at its own pace, as a multimeter does, and `rate` is how often one is taken.
    #[serde(default)]
    pub meter: bool,
    pub rate: Hertz,
    /// Where its logic inputs switch. It is set on instruments that can set it.
    pub threshold: Option<Volts>,
    /// libsigrok settings, as `key` or `group.key`.
    #[serde(default)]
    pub options: IndexMap<String, String>,
    pub trigger: Option<Trigger>,
    /// The length of its record, where it takes one and not the whole case.
    window: Option<Time>,
    /// A signal that the first instrument also sees. Without it, the one that `trigger` is on.
    align: Option<Signal>,
    /// The channel that sees the board's sync pin.
    sync: Option<Channel>,
    /// By role.
    channels: IndexMap<Role, Channel>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Trigger {
    /// The role of one of the instrument's channels, or `sync`.
    pub on: Signal,
    pub edge: Edge,
    /// The voltage at which a `rigol-ds1000z` triggers. The middle of the channel's `range` unless given.
    pub level: Option<Volts>,
    /// How much of the window comes before the trigger. A tenth unless given.
    pub before: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Edge {
    Rising,
    Falling,
    Either,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct CommandEntry {
    /// The program, then each argument. `{output}`, `{rate}`, `{seconds}`, `{ms}`, `{samples}` and `{conn}` are
    /// filled in.
    run: Vec<String>,
    /// The file name in `{output}`, for programs that go by its extension. `capture.sr` unless given.
    output: Option<String>,
    ready: Ready,
    #[serde(default)]
    stop: Stop,
}

/// How a program shows that it is capturing. Everything given must hold.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ready {
    /// It has printed this text.
    pub text: Option<String>,
    /// Its output file exists.
    #[serde(default)]
    pub file: bool,
    /// This much more time has passed.
    pub after: Option<Time>,
}

/// How a program is ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stop {
    /// It was told how long to capture, and ends by itself.
    #[default]
    Wait,
    /// With SIGINT.
    Interrupt,
    /// By closing its standard input.
    CloseInput,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[cfg_attr(not(feature = "sigrok"), allow(dead_code))]
pub(crate) struct SupplyEntry {
    /// A libsigrok driver, such as `scpi-pps`, or `virtual`.
    pub driver: String,
    /// libsigrok's connection string, or `virtual` for the virtual bench served on loopback.
    pub conn: Option<String>,
    /// Vendor and product id, such as `1ab1:0e11`.
    #[schemars(with = "Option<String>")]
    usb: Option<UsbId>,
    serial: Option<String>,
    /// The socket that it is plugged into, such as `1-2.3`. `guardband doctor` shows it.
    #[schemars(with = "Option<String>")]
    usb_port: Option<UsbPort>,
    /// libsigrok settings, as `key` or `group.key`.
    #[serde(default)]
    pub options: IndexMap<String, String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct RailEntry {
    /// What switches the rail at the moment that a case says.
    switch: Switch,
    /// The rail's voltage, where it cannot be set.
    volts: Option<Volts>,
    /// The name of the supply that feeds it.
    supply: Option<String>,
    /// The supply's output, where it has several: libsigrok's channel group.
    output: Option<String>,
    /// Used where it is lower than the module's own.
    current_limit: Option<Amperes>,
    /// The program and arguments that switch it on. `{volts}` and `{amperes}` are filled in.
    on: Option<Vec<String>>,
    off: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Switch {
    /// A load switch on the board's enable pin.
    Board,
    Supply,
    Command,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LockEntry {
    /// How long to wait for another run. 600 s unless given.
    wait: Option<Time>,
    file: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct VirtualEntry {
    /// Which nRF52840 the board carries.
    #[serde(default)]
    pub chip: VirtualChip,
    /// A rig fault to inject.
    pub fault: Option<String>,
    /// How often the fault strikes in each case. Without it, every time.
    pub fault_times: Option<u32>,
    /// Simulated time passes no faster than the host's.
    #[serde(default)]
    pub real_time: bool,
    /// A file to which each change of the virtual module's rails is appended.
    pub log: Option<PathBuf>,
    /// Whether the virtual module is in its socket.
    #[serde(default)]
    pub module: Fitted,
    /// What each rail holds and what drains it. A rail that is not listed falls in about a millisecond.
    #[serde(default)]
    pub rails: IndexMap<Role, VirtualRail>,
    /// How each instrument with `conn: virtual` is really wired. One that is not listed is wired as its channels say.
    #[serde(default)]
    pub instruments: IndexMap<String, VirtualLeads>,
}

impl<'de> Deserialize<'de> for UsbId {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<UsbId, D::Error> {
        guardband_trace::units::deserialize_text(from)
    }
}

/// `None` follows VDD.
#[derive(Clone, Copy, Debug)]
struct BusLevel(Option<Volts>);

impl std::str::FromStr for BusLevel {
    type Err = String;

    fn from_str(text: &str) -> Result<BusLevel, String> {
        let fixed = Some(text).filter(|text| !text.trim().eq_ignore_ascii_case("vdd")).map(str::parse).transpose();
        fixed.map(BusLevel).map_err(|why| format!("{why}, or `vdd`"))
    }
}

impl<'de> Deserialize<'de> for BusLevel {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<BusLevel, D::Error> {
        guardband_trace::units::deserialize_text(from)
    }
}

impl RigFile {
    pub fn load(path: &Path) -> Result<RigFile, Error> {
        RigFile::parse(path, &yaml::read(path)?)
    }

    /// Reads `text` as the file at `path`. Paths and commands in it are relative to that file's folder.
    pub fn parse(path: &Path, text: &str) -> Result<RigFile, Error> {
        let name = path.display().to_string();
        let mut rig = RigFile { path: path.to_owned(), ..yaml::parse(&name, text)? };
        rig.validate().map_err(|problem| problem.in_file(&name, text))?;
        rig.pins = rig.load_board(&name, text)?;
        Ok(rig)
    }

    /// Where paths in the file start from.
    pub fn folder(&self) -> PathBuf {
        let path = std::path::absolute(&self.path).unwrap_or_else(|_| self.path.clone());
        path.parent().unwrap_or(&path).to_owned()
    }
}

impl InstrumentEntry {
    pub(crate) fn usb(&self) -> Option<UsbSelector> {
        self.usb.map(|id| UsbSelector { id, serial: self.serial.clone(), port: self.usb_port.clone() })
    }
}

impl SupplyEntry {
    #[cfg(feature = "sigrok")]
    pub(crate) fn usb(&self) -> Option<UsbSelector> {
        self.usb.map(|id| UsbSelector { id, serial: self.serial.clone(), port: self.usb_port.clone() })
    }
}
