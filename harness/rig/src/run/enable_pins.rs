//! The enable pins that the bench holds high while a user's firmware runs on the same chip.
//!
//! Firmware that sets such a pin up drops its rail, if only for a microsecond. The capture then shows a power
//! sequence that is neither the module's doing nor what the firmware's author meant.

use guardband_decode::Role;
use guardband_targets::Pin;
use guardband_trace::Time;
use probe_rs::{Core, MemoryInterface};

use crate::Fault;
use crate::chip::lost;

/// PIN_CNF for an output with high drive only when low. It holds the pin high as the usual setting does, and no
/// usual firmware chooses it. So any setting-up of the pin shows, however briefly the pin was low.
const MARK: u32 = 0x0000_0103;
/// PIN_CNF after a reset.
const RESET_CONFIGURATION: u32 = 0x0000_0002;

#[derive(Clone, Default)]
pub(super) struct HeldPins(Vec<(Role, Pin)>);

/// An enable pin that the bench no longer holds.
pub(super) struct LostPin {
    rail: Role,
    pin: Pin,
    configuration: u32,
}

impl HeldPins {
    pub fn add(&mut self, rail: Role, pin: Pin) {
        self.0.push((rail, pin));
    }

    /// The register writes that mark the pins, once they are driven high.
    pub fn marks(&self) -> Vec<(u32, u32)> {
        self.0.iter().map(|(_, pin)| (pin.configuration_register(), MARK)).collect()
    }

    /// The first pin that has lost its mark or is low.
    pub fn find_lost(&self, core: &mut Core) -> Result<Option<LostPin>, Fault> {
        let mut read = |register: u32| core.read_word_32(register.into()).map_err(lost("reading an enable pin"));
        for &(rail, pin) in &self.0 {
            let configuration = read(pin.configuration_register())?;
            if configuration != MARK || read(pin.output_register())? & pin.mask() == 0 {
                return Ok(Some(LostPin { rail, pin, configuration }));
            }
        }
        Ok(None)
    }
}

impl LostPin {
    /// The fault for a loss that was seen `elapsed` after the firmware's start.
    pub fn fault(&self, elapsed: Time) -> Fault {
        let pin = format!("{}, the enable pin of {}", self.pin, self.rail.pin());
        let declare = "if the firmware switches the rails itself, set `switches-rails: true` under the case's \
                       `firmware` in a suite; otherwise make it leave that pin alone";
        if self.configuration == RESET_CONFIGURATION {
            // A brown-out looks the same, and so does firmware that resets once after it has written the UICR.
            // Another try may therefore succeed.
            let cause = format!("within {elapsed} the chip was reset, or the firmware released {pin}");
            return Fault::new(
                cause,
                format!("look for a watchdog, a brown-out or a reset in the firmware; {declare}"),
            );
        }
        Fault::firmware(
            format!("within {elapsed} the firmware took over {pin}, which the bench was holding high"),
            declare,
        )
    }
}
