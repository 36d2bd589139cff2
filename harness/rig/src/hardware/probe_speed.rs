//! Setting a probe's clock, or the fastest below it that the probe accepts.

use guardband_trace::Hertz;
use probe_rs::probe::{DebugProbeError, Probe};

use crate::fault::chain;
use crate::{DebugPort, Fault};

/// A debug port whose probes are set to a speed as they are opened.
pub(crate) struct AtSpeed {
    pub port: Box<dyn DebugPort>,
    /// `None` leaves the speed to the probe's driver.
    pub speed: Option<Hertz>,
}

impl DebugPort for AtSpeed {
    fn open(&mut self) -> Result<Probe, Fault> {
        let mut probe = self.port.open()?;
        if let Some(speed) = self.speed {
            set_speed(&mut probe, speed)?;
        }
        Ok(probe)
    }

    fn recover(&mut self) {
        self.port.recover();
    }
}

/// A J-Link refuses a speed above its maximum and does not say what that is, so the speed is halved until it fits.
fn set_speed(probe: &mut Probe, wanted: Hertz) -> Result<(), Fault> {
    let wanted_khz = (wanted.0 / 1e3) as u32;
    let mut khz = wanted_khz;
    loop {
        match probe.set_speed(khz) {
            Ok(achieved_khz) => {
                tracing::info!(wanted_khz, achieved_khz, "the probe's speed is set");
                return Ok(());
            }
            Err(DebugProbeError::UnsupportedSpeed(_)) if khz > 1 => khz /= 2,
            Err(why) => {
                let cause = format!("the probe takes no speed of {wanted} or below: {}", chain(&why));
                return Err(Fault::new(cause, "set `probe: { speed: 1 MHz }`, or leave `speed` out"));
            }
        }
    }
}
