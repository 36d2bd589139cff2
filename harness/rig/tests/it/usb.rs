//! libusb has no emulated device, so these tests stand in for the bus below the selection and reset logic.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use guardband_rig::RigFile;
use guardband_rig::usb::{UsbBus, UsbDevice, UsbId, UsbPort, UsbSelector, udev_rules};

const FX2: UsbId = UsbId(0x0925, 0x3881);

/// Each listing shows the next of `states`, and the last one from then on.
struct Bus {
    states: RefCell<Vec<Vec<UsbDevice>>>,
    resets: Cell<u32>,
}

fn bus(states: &[&[UsbDevice]]) -> Bus {
    Bus { states: RefCell::new(states.iter().map(|state| state.to_vec()).collect()), resets: Cell::new(0) }
}

impl UsbBus for Bus {
    fn list(&self, wanted: &dyn Fn(&UsbDevice) -> bool) -> Vec<UsbDevice> {
        let mut states = self.states.borrow_mut();
        let now = if states.len() > 1 { states.remove(0) } else { states[0].clone() };
        now.into_iter().filter(wanted).collect()
    }

    fn reset(&self, _: &UsbDevice) -> bool {
        self.resets.set(self.resets.get() + 1);
        true
    }
}

fn analyzer(port: u8, serial: &str) -> UsbDevice {
    let serial = Some(serial.into());
    UsbDevice { id: FX2, bus: 1, address: port, ports: vec![port], serial, permitted: true, link: Some(480e6) }
}

fn selector(serial: Option<&str>) -> UsbSelector {
    UsbSelector { id: FX2, serial: serial.map(Into::into), port: None }
}

fn in_port(port: &str) -> UsbSelector {
    UsbSelector { port: Some(port.parse().unwrap()), ..selector(None) }
}

#[test]
fn fx2_analyzers_are_told_apart_by_port_with_or_without_their_firmware() {
    // Under fx2lafw every unit of this id has the same serial, and before the upload it has none.
    let loaded = UsbDevice { ports: vec![2, 3], ..analyzer(7, "Saleae Logic") };
    let fresh = UsbDevice { ports: vec![2], serial: None, ..analyzer(8, "") };
    let other_bus = UsbDevice { bus: 2, address: 9, ..loaded.clone() };
    let usb = bus(&[&[loaded, fresh, other_bus]]);
    let addresses = ["1-2.3", "1-2", "2-2.3"].map(|port| in_port(port).find(&usb).unwrap().address);
    assert_eq!(addresses, [7, 8, 9]);

    let twins = selector(Some("Saleae Logic")).find(&usb).unwrap_err();
    assert!(twins.cause.contains("usb-port 1-2.3") && twins.remedy.contains("`usb-port`"), "{twins}");
    let moved = in_port("1-4").find(&usb).unwrap_err();
    assert!(moved.cause.contains("is in port 1-4") && moved.cause.contains("usb-port 2-2.3"), "{moved}");
}

#[test]
fn a_port_is_written_as_linux_names_it() {
    assert_eq!(" 3-1.10.2 ".parse::<UsbPort>().unwrap().to_string(), "3-1.10.2");
    for text in ["", "1", "1.7", "1-", "1-2.", "1-0", "1-2:1.0", "usb1", "1-256"] {
        assert!(text.parse::<UsbPort>().unwrap_err().contains("such as `1-2.3`"), "{text}");
    }
}

#[test]
fn a_rig_file_gives_instruments_and_supplies_a_port() {
    let parse = |instrument: &str, supply: &str| {
        let text = format!(
            "format: 1\nname: a\nboard: nrf52840-dk\nrails: {{ vdd: {{ switch: board, volts: 3 V }} }}\n\
             instruments: {{ logic: {{ driver: fx2lafw, rate: 1 MHz, channels: {{ scl: D0 }}, {instrument} }} }}\n\
             supplies: {{ bench: {{ driver: scpi-pps, {supply} }} }}\n"
        );
        RigFile::parse("rig.yaml".as_ref(), &text).map(drop).map_err(|error| error.to_string())
    };
    let whole = r#"usb: "0925:3881", usb-port: 1-2.10"#;
    assert_eq!(parse(whole, whole), Ok(()));
    for (instrument, supply, line, cause) in [
        ("usb-port: 1-2", whole, "line 5", "`instruments.logic.usb-port` needs the USB id too"),
        (whole, "usb-port: 1-2", "line 6", "`supplies.bench.usb-port` needs the USB id too"),
        (r#"usb: "0925:3881", usb-port: 1.7"#, whole, "line 5", "`1.7` is not a USB port"),
    ] {
        let error = parse(instrument, supply).unwrap_err();
        assert!(error.contains(line) && error.contains(cause), "{error}");
    }
}

#[test]
fn every_st_link_that_probe_rs_drives_has_a_udev_rule() {
    // probe-rs 0.32, probe/stlink/usb_interface.rs.
    for product in ["3742", "3748", "374a", "374b", "374e", "374f", "3752", "3753", "3754", "3757"] {
        let rule = format!(r#"ATTRS{{idVendor}}=="0483", ATTRS{{idProduct}}=="{product}""#);
        assert!(udev_rules().contains(&rule), "{product}");
    }
}

#[test]
fn twins_are_told_apart_by_serial_and_never_guessed() {
    let both = bus(&[&[analyzer(1, "A"), analyzer(2, "B")]]);
    assert_eq!(selector(Some("B")).find(&both).unwrap().address, 2);
    assert!(selector(None).find(&both).unwrap_err().cause.contains("several devices"));
    assert!(selector(Some("C")).find(&both).unwrap_err().cause.contains("serial A"));
    assert!(selector(None).find(&bus(&[&[]])).unwrap_err().cause.contains("no USB device 0925:3881"));
}

#[test]
fn a_device_that_may_not_be_opened_is_not_called_missing() {
    let closed = UsbDevice { permitted: false, serial: None, ..analyzer(1, "") };
    for serial in [None, Some("A")] {
        assert!(selector(serial).find(&bus(&[std::slice::from_ref(&closed)])).unwrap_err().remedy.contains("udev"));
    }
}

#[test]
fn a_full_speed_port_is_too_slow_to_stream() {
    assert_eq!(analyzer(1, "A").check(24e6), Ok(()));
    let slow = UsbDevice { link: Some(12e6), ..analyzer(1, "A") };
    assert!(slow.check(24e6).unwrap_err().cause.contains("12 Mbit/s link, too slow for 24 MB/s"));
}

#[test]
fn a_reset_device_is_awaited_until_it_may_be_opened_on_its_port() {
    let back = UsbDevice { address: 9, serial: None, ..analyzer(1, "") };
    let early = UsbDevice { permitted: false, ..back.clone() };
    let usb = bus(&[
        &[analyzer(1, "A")],
        &[],
        &[],
        std::slice::from_ref(&early),
        std::slice::from_ref(&early),
        std::slice::from_ref(&back),
    ]);
    assert_eq!(selector(Some("A")).revive(&usb, Duration::from_secs(30)), Ok(back));
    assert_eq!(usb.resets.get(), 1);

    let gone = bus(&[&[analyzer(1, "A")], &[]]);
    assert!(selector(Some("A")).revive(&gone, Duration::from_millis(60)).is_err());
}

#[test]
fn the_shipped_udev_rules_are_the_ones_that_init_prints() {
    let shipped = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../ci/udev/70-guardband.rules"));
    assert_eq!(shipped.unwrap_or_default(), udev_rules(), "write the file with `guardband init --udev`");
}
