//! Probes and analyzers on USB: finding them, spotting what is wrong, and resetting them.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use rusb::{Context, Speed, UsbContext};

use crate::Fault;

/// A vendor and a product id, written `1366:1051`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsbId(pub u16, pub u16);

impl FromStr for UsbId {
    type Err = String;

    fn from_str(text: &str) -> Result<UsbId, String> {
        let hex = |digits: &str| u16::from_str_radix(digits.trim(), 16).ok();
        let id = text.split_once(':').and_then(|(vendor, product)| Some(UsbId(hex(vendor)?, hex(product)?)));
        id.ok_or_else(|| format!("`{text}` is not a USB id; write it as `lsusb` does, such as `1366:1051`"))
    }
}

impl fmt::Display for UsbId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04x}:{:04x}", self.0, self.1)
    }
}

/// A socket, as Linux names it: `1-2.3` is port 3 of the hub in port 2 of bus 1. It stays the same when a device is
/// reset or plugged in again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UsbPort {
    bus: u8,
    ports: Vec<u8>,
}

impl FromStr for UsbPort {
    type Err = String;

    fn from_str(text: &str) -> Result<UsbPort, String> {
        let number = |digits: &str| digits.parse::<u8>().ok().filter(|number| *number > 0);
        let port = text.trim().split_once('-').and_then(|(bus, ports)| {
            Some(UsbPort { bus: number(bus)?, ports: ports.split('.').map(number).collect::<Option<_>>()? })
        });
        port.ok_or_else(|| format!("`{text}` is not a USB port; write it as `guardband doctor` does, such as `1-2.3`"))
    }
}

impl fmt::Display for UsbPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ports: Vec<String> = self.ports.iter().map(u8::to_string).collect();
        write!(f, "{}-{}", self.bus, ports.join("."))
    }
}

impl<'de> serde::Deserialize<'de> for UsbPort {
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<UsbPort, D::Error> {
        guardband_trace::units::deserialize_text(from)
    }
}

/// What a well-known device is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Probe,
    /// With its libsigrok driver.
    Analyzer(&'static str),
}

/// Vendor, product (any, if `None`), name and purpose.
const KNOWN: &[(u16, Option<u16>, &str, Purpose)] = &[
    (0x1366, None, "SEGGER J-Link", Purpose::Probe),
    (0x0d28, Some(0x0204), "DAPLink", Purpose::Probe),
    (0x2e8a, Some(0x000c), "Raspberry Pi Debug Probe", Purpose::Probe),
    (0x0483, Some(0x3748), "ST-Link V2", Purpose::Probe),
    (0x0483, Some(0x3742), "ST-Link V2-1", Purpose::Probe),
    (0x0483, Some(0x374a), "ST-Link V2-1", Purpose::Probe),
    (0x0483, Some(0x374b), "ST-Link V2-1", Purpose::Probe),
    (0x0483, Some(0x3752), "ST-Link V2-1", Purpose::Probe),
    (0x0483, Some(0x374e), "ST-Link V3", Purpose::Probe),
    (0x0483, Some(0x374f), "ST-Link V3", Purpose::Probe),
    (0x0483, Some(0x3753), "ST-Link V3", Purpose::Probe),
    (0x0483, Some(0x3754), "ST-Link V3", Purpose::Probe),
    (0x0483, Some(0x3757), "ST-Link V3PWR", Purpose::Probe),
    (0x303a, Some(0x1001), "Espressif USB JTAG", Purpose::Probe),
    (0x04b4, Some(0x8613), "Cypress FX2", Purpose::Analyzer("fx2lafw")),
    (0x0925, Some(0x3881), "Saleae Logic or a clone", Purpose::Analyzer("fx2lafw")),
    (0x1d50, Some(0x608c), "FX2 analyzer, 8 channels", Purpose::Analyzer("fx2lafw")),
    (0x1d50, Some(0x608d), "FX2 analyzer, 16 channels", Purpose::Analyzer("fx2lafw")),
    (0x21a9, Some(0x1001), "Saleae Logic16", Purpose::Analyzer("saleae-logic16")),
    (0x2a0e, None, "DreamSourceLab DSLogic", Purpose::Analyzer("dreamsourcelab-dslogic")),
];

/// udev rules that open every well-known device to the group `plugdev` and to the user at the console.
pub fn udev_rules() -> String {
    let mut rules = String::from(
        "# Debug probes and logic analyzers for Guardband. As root: save this as /etc/udev/rules.d/70-guardband.rules,\n\
         # run `udevadm control --reload` and `udevadm trigger`, and add the user who runs the rig to `plugdev`.\n\
         ACTION!=\"add|change\", GOTO=\"guardband_end\"\n\
         SUBSYSTEM!=\"usb|hidraw\", GOTO=\"guardband_end\"\n\n",
    );
    const ALLOW: &str = r#"MODE="0660", GROUP="plugdev", TAG+="uaccess""#;
    for (vendor, product, name, _) in KNOWN {
        let product = product.map(|product| format!(r#"ATTRS{{idProduct}}=="{product:04x}", "#)).unwrap_or_default();
        rules += &format!("# {name}\nATTRS{{idVendor}}==\"{vendor:04x}\", {product}{ALLOW}\n");
    }
    rules += &format!("# Any CMSIS-DAP probe\nATTRS{{product}}==\"*CMSIS-DAP*\", {ALLOW}\n");
    rules += &format!("# Any USBTMC scope or supply\nENV{{ID_USB_INTERFACES}}==\"*:fe03??:*\", {ALLOW}\n");
    rules + "\nLABEL=\"guardband_end\"\n"
}

/// A device that is plugged in.
#[derive(Clone, Debug, PartialEq)]
pub struct UsbDevice {
    pub id: UsbId,
    pub bus: u8,
    pub address: u8,
    /// The chain of hub ports, which stays the same when the device is reset.
    pub ports: Vec<u8>,
    /// `None` where it has none, or where `permitted` is false.
    pub serial: Option<String>,
    pub permitted: bool,
    /// The link's rate in bits a second, where the system tells it.
    pub link: Option<f64>,
}

impl UsbDevice {
    /// The socket that it is plugged into.
    pub fn port(&self) -> UsbPort {
        UsbPort { bus: self.bus, ports: self.ports.clone() }
    }

    /// Its name and purpose, if it is a well-known device.
    pub fn known(&self) -> Option<(&'static str, Purpose)> {
        let same = |vendor, product: Option<u16>| vendor == self.id.0 && product.is_none_or(|p| p == self.id.1);
        KNOWN.iter().find(|entry| same(entry.0, entry.1)).map(|entry| (entry.2, entry.3))
    }

    /// What stops it from being opened, or from streaming `bytes_per_second`.
    pub fn check(&self, bytes_per_second: f64) -> Result<(), Fault> {
        if !self.permitted {
            return Err(Fault::new(format!("this user may not open {self}"), UDEV_REMEDY));
        }
        // Bulk transfers reach about two thirds of a link's raw rate.
        match self.link.filter(|link| bytes_per_second > link / 8.0 * 0.67) {
            None => Ok(()),
            Some(link) => Err(Fault::new(
                format!(
                    "{self} has a {} Mbit/s link, too slow for {} MB/s of samples",
                    link / 1e6,
                    bytes_per_second / 1e6
                ),
                "plug it into a faster port with a short cable and no hub, or lower its `rate`",
            )),
        }
    }
}

pub(crate) const UDEV_REMEDY: &str = "install the udev rules (`guardband init --udev` prints them and says where), \
    join the group `plugdev`, and plug the device in again";

impl fmt::Display for UsbDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.known().map_or("USB device", |(name, _)| name), self.id)?;
        if let Some(serial) = &self.serial {
            write!(f, " serial {serial}")?;
        }
        write!(f, " (usb-port {}, device {})", self.port(), self.address)
    }
}

/// The USB bus. The tests stand in for it, since libusb has no emulated device.
pub trait UsbBus {
    /// Devices for which `wanted` holds. Only those are opened, to read their serial.
    fn list(&self, wanted: &dyn Fn(&UsbDevice) -> bool) -> Vec<UsbDevice>;

    /// Whether the device took the reset.
    fn reset(&self, device: &UsbDevice) -> bool;
}

/// This machine's USB, through libusb. A machine without USB has no devices.
pub struct SystemUsb;

impl SystemUsb {
    fn devices() -> Vec<rusb::Device<Context>> {
        Context::new().and_then(|context| context.devices()).map(|list| list.iter().collect()).unwrap_or_default()
    }
}

impl UsbBus for SystemUsb {
    fn list(&self, wanted: &dyn Fn(&UsbDevice) -> bool) -> Vec<UsbDevice> {
        let describe = |device: rusb::Device<Context>| {
            let descriptor = device.device_descriptor().ok()?;
            let link = match device.speed() {
                Speed::Low => Some(1.5e6),
                Speed::Full => Some(12e6),
                Speed::High => Some(480e6),
                Speed::Super => Some(5e9),
                _ => None,
            };
            let mut found = UsbDevice {
                id: UsbId(descriptor.vendor_id(), descriptor.product_id()),
                bus: device.bus_number(),
                address: device.address(),
                ports: device.port_numbers().unwrap_or_default(),
                serial: None,
                permitted: true,
                link,
            };
            if !wanted(&found) {
                return None;
            }
            match device.open() {
                Ok(handle) => found.serial = handle.read_serial_number_string_ascii(&descriptor).ok(),
                Err(why) => found.permitted = why != rusb::Error::Access,
            }
            Some(found)
        };
        SystemUsb::devices().into_iter().filter_map(describe).collect()
    }

    fn reset(&self, device: &UsbDevice) -> bool {
        let same =
            |other: &rusb::Device<Context>| (other.bus_number(), other.address()) == (device.bus, device.address);
        let handle = SystemUsb::devices().into_iter().find(same).and_then(|found| found.open().ok());
        // libusb answers "not found" when the reset made the device enumerate anew.
        handle.is_some_and(|handle| matches!(handle.reset(), Ok(()) | Err(rusb::Error::NotFound)))
    }
}

/// Which device a rig file means.
#[derive(Clone, Debug, PartialEq)]
pub struct UsbSelector {
    pub id: UsbId,
    pub serial: Option<String>,
    /// The only way to tell two FX2 analyzers apart, since they all have the same serial or none.
    pub port: Option<UsbPort>,
}

impl UsbSelector {
    /// The one device that matches.
    pub fn find(&self, usb: &dyn UsbBus) -> Result<UsbDevice, Fault> {
        let devices = usb.list(&|device| device.id == self.id);
        if devices.is_empty() {
            return Err(Fault::new(
                format!("no USB device {} is plugged in", self.id),
                "plug it in, or correct `usb` in the rig file; `guardband doctor` lists what is there",
            ));
        }
        let names = devices.iter().map(UsbDevice::to_string).collect::<Vec<_>>().join("; ");
        let mut candidates: Vec<&UsbDevice> = devices.iter().collect();
        if let Some(port) = &self.port {
            candidates.retain(|device| device.port() == *port);
            if candidates.is_empty() {
                return Err(Fault::new(
                    format!("no USB device {} is in port {port}; found {names}", self.id),
                    "plug it into that port, or correct `usb-port` in the rig file",
                ));
            }
        }
        if let Some(serial) = &self.serial {
            if !candidates.iter().any(|device| device.serial == self.serial) {
                // A device that may not be opened hides its serial.
                candidates.iter().try_for_each(|device| device.check(0.0))?;
                return Err(Fault::new(
                    format!("no USB device has serial {serial}; found {names}"),
                    "correct `serial` in the rig file; for an FX2 analyzer, which has none until it is first used, \
                     give `usb-port` in its place",
                ));
            }
            candidates.retain(|device| device.serial == self.serial);
        }
        let [device] = candidates[..] else {
            return Err(Fault::new(format!("several devices match: {names}"), "give its `usb-port` in the rig file"));
        };
        tracing::debug!("found {device}");
        device.check(0.0).map(|()| device.clone())
    }

    /// Resets the device if it is there, and waits up to `limit` for it to be usable again.
    pub fn revive(&self, usb: &dyn UsbBus, limit: Duration) -> Result<UsbDevice, Fault> {
        let before = self.find(usb).ok().filter(|device| usb.reset(device));
        tracing::info!(was_reset = before.is_some(), "waiting for the USB device {}", self.id);
        let started = Instant::now();
        loop {
            // An analyzer that has lost its firmware comes back on the same port with no serial. And for a moment
            // after any device returns, udev has not yet set its permissions.
            let on_same_port = before.as_ref().and_then(|before| {
                let same = |device: &UsbDevice| device.port() == before.port();
                usb.list(&same).into_iter().find(|device| device.permitted)
            });
            match on_same_port.map_or_else(|| self.find(usb), Ok) {
                Err(_) if started.elapsed() < limit => std::thread::sleep(Duration::from_millis(50)),
                found => return found,
            }
        }
    }
}
