//! Which pin of a board carries which role.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use guardband_decode::Role;
use guardband_trace::{Error, units, yaml};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::mailbox::GPIO_PORTS;

/// A GPIO of the nRF52840, written `P1.02`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pin {
    port: u8,
    bit: u8,
}

impl Pin {
    pub fn port(self) -> usize {
        self.port.into()
    }

    pub fn mask(self) -> u32 {
        1 << self.bit
    }

    /// The pin's number across both ports, as the chip's PSEL registers take it.
    pub fn number(self) -> u32 {
        u32::from(self.port) * 32 + u32::from(self.bit)
    }

    /// The register writes, as address and value, that drive the pin. A probe can make them whatever the core does.
    pub fn drive(self, high: bool) -> [(u32, u32); 2] {
        let (out_set, out_clear, dir_set) = (0x508, 0x50C, 0x518);
        [if high { out_set } else { out_clear }, dir_set].map(|offset| (GPIO_PORTS[self.port()] + offset, self.mask()))
    }

    /// The address of the pin's PIN_CNF register.
    pub fn configuration_register(self) -> u32 {
        GPIO_PORTS[self.port()] + 0x700 + 4 * u32::from(self.bit)
    }

    /// The address of the OUT register of the pin's port.
    pub fn output_register(self) -> u32 {
        GPIO_PORTS[self.port()] + 0x504
    }

    /// The register write that makes the pin an input.
    pub fn release(self) -> (u32, u32) {
        (GPIO_PORTS[self.port()] + 0x51C, self.mask())
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "P{}.{:02}", self.port, self.bit)
    }
}

impl FromStr for Pin {
    type Err = String;

    fn from_str(text: &str) -> Result<Pin, String> {
        let parse = || {
            let (port, bit) = text.trim().strip_prefix(['P', 'p'])?.split_once(['.', '_'])?;
            let pin = Pin { port: port.parse().ok()?, bit: bit.parse().ok()? };
            matches!((pin.port, pin.bit), (0, ..32) | (1, ..16)).then_some(pin)
        };
        parse().ok_or_else(|| format!("`{text}` is not a pin; write P0.00 to P0.31 or P1.00 to P1.15"))
    }
}

impl Serialize for Pin {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Pin {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Pin, D::Error> {
        units::deserialize_text(from)
    }
}

impl JsonSchema for Pin {
    fn schema_name() -> Cow<'static, str> {
        "Pin".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "description": "a pin such as `P1.02`" })
    }
}

/// An nRF52840 board and its wiring to the module.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Board {
    pub format: yaml::Format,
    pub name: String,
    /// The chip's name in probe-rs.
    pub chip: String,
    /// Bus lines and RES#, and for a rail the active-high enable of its load switch.
    pub pins: BTreeMap<Role, Pin>,
    /// A spare output that aligns instruments and triggers a scope.
    #[serde(default)]
    pub sync: Option<Pin>,
}

impl Board {
    pub fn nrf52840_dk() -> Board {
        Board::parse("nrf52840-dk.yaml", include_str!("../boards/nrf52840-dk.yaml"))
            .expect("the built-in board is valid")
    }

    /// The built-in board of this name.
    pub fn named(name: &str) -> Option<Board> {
        Some(Board::nrf52840_dk()).filter(|board| board.name.eq_ignore_ascii_case(name))
    }

    pub fn load(path: &Path) -> Result<Board, Error> {
        Board::parse(&path.display().to_string(), &yaml::read(path)?)
    }

    fn parse(file: &str, text: &str) -> Result<Board, Error> {
        let board: Board = yaml::parse(file, text)?;
        // Bus lines may share a pin, since only one bus is in use. A shared enable would switch a rail by accident.
        for (rail, pin) in board.pins.iter().filter(|(role, _)| role.is_rail()) {
            let other = board.pins.iter().find(|(role, other)| *role != rail && *other == pin);
            if let Some(other) = other.map(|(role, _)| role.name()).or((board.sync == Some(*pin)).then_some("sync")) {
                return Err(Error::new(file, format!("{rail} and {other} are both on {pin}"), "give each its own pin"));
            }
        }
        Ok(board)
    }

    pub fn pin(&self, role: Role) -> Option<Pin> {
        self.pins.get(&role).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dk_uses_no_pin_that_the_dk_itself_uses() {
        // P0.00-01 crystal, 05-08 UART, 09-10 NFC, 11-16 and 24-25 buttons and LEDs, 17-23 QSPI and reset; P1.00 SWO.
        let board = Board::nrf52840_dk();
        for pin in board.pins.values().chain(&board.sync) {
            assert!(!matches!(pin.number(), 0..=1 | 5..=25 | 32), "{pin}");
        }
    }

    #[test]
    fn bad_boards_are_refused() {
        let cause = |format, pins| {
            Board::parse("b.yaml", &format!("format: {format}\nname: b\nchip: c\npins: {pins}\n")).unwrap_err().cause
        };
        assert!(cause(2, "{}").contains("format 2"));
        assert!(cause(1, "{res: P1.16}").contains("`P1.16` is not a pin"));
        assert!(cause(1, "{res: P0.02, vdd: P0.02}").contains("vdd and res are both on P0.02"));
    }
}
