//! A physical debug probe.

use std::time::Duration;

use probe_rs::probe::list::Lister;
use probe_rs::probe::{DebugProbeInfo, Probe, WireProtocol};

use super::usb::{SystemUsb, UDEV_REMEDY, UsbId, UsbSelector};
use crate::fault::chain;
use crate::{DebugPort, Fault};

pub(crate) struct UsbProbe {
    pub id: Option<UsbId>,
    pub serial: Option<String>,
    pub protocol: Option<WireProtocol>,
    /// How long it may take to come back after a reset.
    pub patience: Duration,
    /// The probe that was last opened.
    pub last: Option<UsbSelector>,
}

/// Every probe that probe-rs finds on this machine's USB.
pub fn probes() -> Vec<(String, UsbSelector)> {
    list_probes().iter().map(|info| (info.identifier.clone(), selector(info))).collect()
}

fn list_probes() -> Vec<DebugProbeInfo> {
    crate::chip::register_plugins();
    Lister::new().list_all()
}

fn selector(info: &DebugProbeInfo) -> UsbSelector {
    UsbSelector { id: UsbId(info.vendor_id, info.product_id), serial: info.serial_number.clone(), port: None }
}

impl UsbProbe {
    fn matches(&self, found: &UsbSelector) -> bool {
        // A J-Link's label leaves out the zeros that its USB serial begins with.
        let bare = |serial: &Option<String>| serial.as_ref().map(|s| s.trim_start_matches('0').to_owned());
        self.id.is_none_or(|id| id == found.id) && (self.serial.is_none() || bare(&self.serial) == bare(&found.serial))
    }
}

impl DebugPort for UsbProbe {
    fn open(&mut self) -> Result<Probe, Fault> {
        let all = list_probes();
        let names = all.iter().map(DebugProbeInfo::to_string).collect::<Vec<_>>().join("; ");
        let info = match all.iter().filter(|info| self.matches(&selector(info))).collect::<Vec<_>>()[..] {
            [info] => info,
            [] if all.is_empty() => {
                let remedy = format!("plug it in and switch the board on; if `lsusb` shows it, {UDEV_REMEDY}");
                return Err(Fault::new("no debug probe was found", remedy));
            }
            [] => {
                return Err(Fault::new(
                    format!("the rig's probe is not among: {names}"),
                    "correct `probe` in the rig file",
                ));
            }
            _ => {
                return Err(Fault::new(
                    format!("several probes match: {names}"),
                    "give `probe: { serial: ... }` in the rig file",
                ));
            }
        };
        tracing::debug!("opening the probe {info}");
        let found = self.last.insert(selector(info));
        let mut probe = info.open().map_err(|why| {
            let remedy = match found.find(&SystemUsb) {
                Ok(_) => "close any debugger that is using it, or plug it in again".into(),
                Err(fault) => fault.remedy,
            };
            Fault::new(format!("cannot open the probe {info}: {}", chain(&why)), remedy)
        })?;
        if let Some(protocol) = self.protocol {
            probe.select_protocol(protocol).map_err(|why| {
                let cause = format!("the probe refused its protocol: {}", chain(&why));
                Fault::new(cause, "change `probe: { protocol: ... }`")
            })?;
        }
        Ok(probe)
    }

    fn recover(&mut self) {
        if let Some(last) = &self.last {
            // If it does not return, the next `open` says so.
            let _ = last.revive(&SystemUsb, self.patience);
        }
    }
}
