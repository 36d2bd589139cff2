//! Analyzers, scopes, supplies and meters that libsigrok drives.

mod analyzer;
mod assembler;
mod meter;
mod settings;
mod supply;

use std::time::Duration;

use indexmap::IndexMap;

pub use analyzer::Analyzer;
pub use meter::{Meter, Multimeter};
pub use supply::{BenchSupply, Output, SupplyMeters};

use super::sigrok::{Channel, Device, is_scan_option};
use super::usb::{SystemUsb, UDEV_REMEDY, UsbSelector};
use crate::run::Input;
use crate::{ChannelSet, Fault, Setup};

/// The drivers that go through libsigrok's SCPI layer, which takes a connection with no prefix for a serial port.
const SCPI_DRIVERS: [&str; 14] = [
    "fluke-45",
    "gwinstek-gds-800",
    "hameg-hmo",
    "hp-3457a",
    "hp-3478a",
    "hpib-pps",
    "lecroy-xstream",
    "rigol-dg",
    "rigol-ds",
    "rohde-schwarz-sme-0x",
    "scpi-dmm",
    "scpi-pps",
    "siglent-sds",
    "yokogawa-dlm",
];

/// How to reach one device, and its settings.
#[derive(Clone, Debug)]
pub struct Connection {
    /// What faults call it, such as "instrument `logic`".
    pub name: String,
    pub driver: String,
    pub conn: Option<String>,
    pub usb: Option<UsbSelector>,
    pub options: IndexMap<String, String>,
    pub patience: Duration,
}

impl Connection {
    /// `bytes_per_second` is what it will stream, to hold against its USB link.
    fn open(&self, bytes_per_second: f64) -> Result<Device, Fault> {
        let mut conn = self.conn.clone();
        if let Some(selector) = &self.usb {
            let named = |fault: Fault| Fault { cause: format!("{}: {}", self.name, fault.cause), ..fault };
            let found = selector.find(&SystemUsb).map_err(named)?;
            found.check(bytes_per_second).map_err(named)?;
            conn = conn.or(Some(self.usb_conn(found.bus, found.address)));
        }
        let mut scan: Vec<_> = conn.map(|conn| ("conn".to_owned(), conn)).into_iter().collect();
        scan.extend(self.options.iter().filter(|(key, _)| self.is_for_scan(key)).map(|(k, v)| (k.clone(), v.clone())));
        tracing::debug!(device = self.name, driver = self.driver, ?scan, "opening");
        Device::open(&self.driver, &scan).map_err(|why| {
            let remedy = match self.driver.as_str() {
                "fx2lafw" => "plug it in, install `sigrok-firmware-fx2lafw`, and close other programs that use it",
                _ => "check its cable and power, its `driver` and `conn`, and that no other program uses it",
            };
            let remedy = match self.conn {
                None => format!("{remedy}; if `lsusb` shows it, {UDEV_REMEDY}"),
                Some(_) => remedy.into(),
            };
            Fault::new(format!("cannot open {} ({}): {why}", self.name, self.driver), remedy)
        })
    }

    /// The `conn` by which this driver finds the USB device at this address.
    fn usb_conn(&self, bus: u8, address: u8) -> String {
        let prefix = if SCPI_DRIVERS.contains(&self.driver.as_str()) { "usbtmc/" } else { "" };
        format!("{prefix}{bus}.{address}")
    }

    fn is_for_scan(&self, key: &str) -> bool {
        is_scan_option(&self.driver, key).unwrap_or(false)
    }

    fn apply_options(&self, device: &mut Device) -> Result<(), Fault> {
        self.options.iter().filter(|(key, _)| !self.is_for_scan(key)).try_for_each(|(path, value)| {
            let (group, key) = path.rsplit_once('.').map_or((None, path.as_str()), |(group, key)| (Some(group), key));
            self.set(device, group, key, value)
        })
    }

    fn set(
        &self,
        device: &mut Device,
        group: Option<&str>,
        key: &str,
        value: impl std::fmt::Display,
    ) -> Result<(), Fault> {
        let value = value.to_string();
        tracing::debug!(device = self.name, group, key, value, "setting");
        device.set(group, key, &value).map_err(|why| self.refused(key, &value, &why))
    }

    fn refused(&self, key: &str, value: &str, why: &str) -> Fault {
        let remedy = format!("`sigrok-cli -d {} --show` lists what it takes; check its connection too", self.driver);
        Fault::new(format!("{} did not take `{key}` = {value}: {why}", self.name), remedy)
    }

    fn recover(&self) {
        if let Some(selector) = &self.usb {
            // If it does not return, the next `open` says so.
            let _ = selector.revive(&SystemUsb, self.patience);
        }
    }
}

/// Enables the channels of the setup's wires and its sync input. Each comes once, in the device's order.
///
/// [`ChannelSet::Raw`] adds the logic channels that share a byte of the samples with those. More would lower the
/// highest rate.
fn enable_inputs(device: &mut Device, setup: &Setup, set: ChannelSet) -> Result<Vec<Channel>, Fault> {
    let all = device.channels();
    let mut wired = Vec::new();
    for input in setup.wires.iter().map(Input::of).chain(Input::sync(setup)) {
        let found = all.iter().find(|channel| channel.name == input.channel && channel.analog == input.analog);
        let present = all.iter().map(|channel| (channel.name.as_str(), channel.analog));
        wired.push(found.ok_or_else(|| input.missing(setup, present))?);
    }
    let is_wanted = |channel: &&Channel| {
        let shares_byte = |other: &Channel| !channel.analog && !other.analog && channel.index / 8 == other.index / 8;
        wired.iter().any(|other| other.name == channel.name || set == ChannelSet::Raw && shares_byte(other))
    };
    let channels: Vec<Channel> = all.iter().filter(is_wanted).cloned().collect();
    let names: Vec<&str> = channels.iter().map(|channel| channel.name.as_str()).collect();
    let refused = |why| {
        Fault::new(format!("instrument `{}` did not enable its channels: {why}", setup.name), "check its connection")
    };
    device.enable(&names).map_err(refused)?;
    Ok(channels)
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Connection {
        pub(super) fn of_driver(driver: &str) -> Connection {
            let name = "the instrument".into();
            Connection {
                name,
                driver: driver.into(),
                conn: None,
                usb: None,
                options: IndexMap::new(),
                patience: Duration::ZERO,
            }
        }
    }

    #[test]
    fn an_scpi_instrument_on_usb_is_not_taken_for_a_serial_port() {
        let conn = |driver| Connection::of_driver(driver).usb_conn(1, 7);
        assert_eq!(["scpi-dmm", "siglent-sds", "fx2lafw"].map(conn), ["usbtmc/1.7", "usbtmc/1.7", "1.7"]);
    }
}
