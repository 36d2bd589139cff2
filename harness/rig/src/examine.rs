//! Tries each part of a bench, and powers nothing.

use guardband_trace::Hertz;
use probe_rs::Permissions;

use crate::chip::{AttachError, Chip};
use crate::{Bench, DebugPort, Fault};

/// How one part of a bench answered.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub part: String,
    pub result: Result<String, Fault>,
}

impl Bench {
    /// Attaches to the chip, takes a short capture with each instrument, and asks each supply. The rig's lock should be held.
    pub fn examine(&self) -> Vec<Finding> {
        crate::device::with_runtime(|runtime| runtime.block_on(self.findings()))
    }

    async fn findings(&self) -> Vec<Finding> {
        let mut findings = vec![Finding { part: "probe".into(), result: self.examine_probe().await }];
        for (setup, instrument) in &self.instruments {
            let prepared = self.try_capture(setup, instrument).await;
            let roles: Vec<_> = setup.wires.iter().map(|wire| wire.role.name()).collect();
            let rate = setup.rate.map(|rate| format!(" at {rate}")).unwrap_or_default();
            let result = prepared.map(|()| format!("{}{rate}", roles.join(", ")));
            findings.push(Finding { part: format!("instrument {}", setup.name), result });
        }
        for rail in &self.rails {
            let reading = match &rail.supply {
                Some(supply) => supply.call("measuring", self.limit(), |supply| supply.measure()).await,
                None => Ok(None),
            };
            let switch = match self.pin(rail.role) {
                Some(pin) => format!("switched by {pin}"),
                None => "switched by the host".into(),
            };
            let volts = rail.fixed.map_or("set for each case".into(), |volts| format!("fixed at {volts}"));
            let result = reading
                .map(|now| format!("{switch}, {volts}{}", now.map(|now| format!(", now {now}")).unwrap_or_default()));
            findings.push(Finding { part: format!("rail {}", rail.role), result });
        }
        findings
    }

    async fn examine_probe(&self) -> Result<String, Fault> {
        let chip = self.chip.clone();
        let under_reset = self.connect_under_reset;
        let run_may_erase = self.allow_erase_all;
        let attach = move |port: &mut Box<dyn DebugPort>| {
            let probe = port.open()?;
            let mut reached = format!("{} reaches the {chip}", probe.get_name());
            // A J-Link that was given no speed has none until it attaches.
            if probe.speed_khz() > 0 {
                reached += &format!(" at {}", Hertz(f64::from(probe.speed_khz()) * 1e3));
            }
            // A look at the rig never erases a chip, whatever a run may do.
            match Chip::attach_with(probe, &chip, under_reset, Permissions::new()) {
                Ok(_) => Ok(reached),
                Err(AttachError::Locked) if run_may_erase => {
                    Ok(format!("{reached}; the chip is locked, and `run` will erase it to unlock it"))
                }
                Err(why) => Err(why.into()),
            }
        };
        self.port.call("attaching", self.limit(), attach).await
    }
}
