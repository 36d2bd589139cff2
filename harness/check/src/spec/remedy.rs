//! Remedies for a limit that is broken on its less usual side. The catalog holds the remedy for the usual side.

use guardband_decode::bus::Timing;

use super::catalog::{Info, Kind};
use crate::results::Limit;

/// What to change when `value` lies outside `limit`.
pub fn for_value(info: Info, limit: Limit, value: f64) -> &'static str {
    let special = if limit.max.is_some_and(|max| value > max) {
        when_too_high(info.kind)
    } else if limit.min.is_some_and(|min| value < min) {
        when_too_low(info.kind)
    } else {
        None
    };
    special.unwrap_or(info.remedy)
}

fn when_too_high(kind: Kind) -> Option<&'static str> {
    Some(match kind {
        Kind::Timing(Timing::DataValid | Timing::Access | Timing::OutputDisable) => return None,
        Kind::Timing(Timing::Cycle) => {
            "The clock is too slow, or it pauses. Raise its rate, and keep interrupts short."
        }
        Kind::Timing(Timing::DataHold) => {
            "Data changes too late after the clock edge. Shorten the hold time, or the delay in the bit-banged routine."
        }
        Kind::Timing(Timing::DataHoldOut) => {
            "The module moves SDA too late. Check the pull-ups and the load on SDA, then suspect the part."
        }
        Kind::Timing(_) => "This time is too long. Shorten the delay, and keep interrupts from lengthening it.",
        Kind::ResetPulse => "RES# is low for too long. Raise it sooner.",
        Kind::ResetQuiet => "The first transfer comes too late. Shorten the wait after RES# rises.",
        Kind::UpDelay => "Display-on comes too late. Shorten the wait after panel power.",
        Kind::DownDelay => "VDD goes off too late. Shorten the wait after the panel rail is off.",
        Kind::Sequence => "The second step comes too late, or not at all. Shorten the wait before it.",
        Kind::Level(true) => {
            "The line gets too high. Feed the host's I/O and the pull-ups from VDD, or use a level shifter."
        }
        Kind::Range(_) => "The rail is too high. Lower the supply's setting, or reduce its ripple and overshoot.",
        _ => return None,
    })
}

fn when_too_low(kind: Kind) -> Option<&'static str> {
    Some(match kind {
        Kind::Timing(Timing::DataValid | Timing::Access) => {
            "The data changes too early. Look for a slow or ringing clock or strobe edge, then suspect its driver."
        }
        Kind::Timing(Timing::OutputDisable) => {
            "The module lets go too early. Look for a slow or ringing strobe edge, then suspect the part."
        }
        Kind::Slope(_) => {
            "The edge is too fast. Lower the drive strength or the slew rate, or use larger series or pull-up resistors."
        }
        Kind::Level(false) => "The line rests below ground. Join the grounds of the host, the module and the probe.",
        Kind::InputAbsMax => {
            "This can damage the input. Damp the undershoot with a series resistor, and shorten the ground return."
        }
        Kind::AbsMax(_) => {
            "This can damage the module. Check the supply's polarity, and damp undershoot at switch-off."
        }
        Kind::Operating(_) | Kind::Sleep(_) => {
            "The current is too low. Check that the shunt carries all of it, then suspect the part."
        }
        Kind::Sequence => "The second step comes too soon. Wait longer before it.",
        _ => return None,
    })
}
