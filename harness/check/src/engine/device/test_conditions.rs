//! How the conditions of a measured current differ from the datasheet's test conditions.
//!
//! A current rises with its supplies and with the contrast. So above the test conditions only a pass follows from a
//! measurement, and below them only a failure.

use std::cmp::Ordering;
use std::fmt;

use guardband_decode::Role;
use guardband_trace::Volts;

/// A supply within this part of its test voltage is at the test condition.
const TOLERANCE: f64 = 0.03;

/// Each condition that is not the datasheet's: on which side it lies, if that is known, and the same in words.
#[derive(Clone, Debug, Default)]
pub(super) struct Departures(Vec<(Option<Ordering>, String)>);

impl Departures {
    pub fn compare_rail(&mut self, rail: Role, actual: Option<f64>, stated: Volts) {
        let limit = format!("the limit holds at a {} of {stated}", rail.pin());
        match actual {
            Some(volts) if (volts - stated.0).abs() <= TOLERANCE * stated.0 => {}
            Some(volts) => {
                let rounded = Volts((volts * 100.0).round() / 100.0);
                self.0.push((volts.partial_cmp(&stated.0), format!("{limit}, and it is {rounded}")));
            }
            None if rail == Role::Vbat => self.0.push((None, format!("{limit}; capture VBAT as analog"))),
            None => self.0.push((None, format!("{limit}; give --{rail}, or capture {} as analog", rail.pin()))),
        }
    }

    pub fn compare_contrast(&mut self, actual: Option<u8>, stated: u8) {
        let limit = format!("the limit holds at contrast {stated:02X}");
        match actual {
            Some(contrast) if contrast == stated => {}
            Some(contrast) => self.0.push((Some(contrast.cmp(&stated)), format!("{limit}, and it is {contrast:02X}"))),
            None => self.0.push((None, format!("{limit}; capture the command that sets the contrast"))),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a current within its limit here is within it at the test conditions too.
    pub fn allows_pass(&self) -> bool {
        self.0.iter().all(|(side, _)| *side == Some(Ordering::Greater))
    }

    /// Whether a current over its limit here is over it at the test conditions too.
    pub fn allows_fail(&self) -> bool {
        self.0.iter().all(|(side, _)| *side == Some(Ordering::Less))
    }
}

impl fmt::Display for Departures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join("; "))
    }
}
