//! How far an instrument's sample clock may be from its nominal rate.

use std::fmt;
use std::str::FromStr;

use crate::units::parse_number;

/// A relative error, either way. Every time that the instrument measures is uncertain by this part of itself.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct ClockError(f64);

impl ClockError {
    /// Beyond this an instrument measures nothing worth judging, so the figure is a slip.
    const LARGEST: f64 = 0.1;

    /// The error as a plain ratio, such as 0.0002.
    pub fn ratio(self) -> f64 {
        self.0
    }
}

impl Default for ClockError {
    /// 200 ppm covers the crystal of a low-cost analyzer over temperature and age.
    fn default() -> ClockError {
        ClockError(200e-6)
    }
}

impl FromStr for ClockError {
    type Err = String;

    fn from_str(text: &str) -> Result<ClockError, String> {
        let help = "write it as in `50 ppm` or `0.5 %`";
        let lower = text.trim().to_lowercase();
        let unsigned = lower.trim_start_matches('±').trim_start_matches("+/-");
        let in_ppm = unsigned.strip_suffix("ppm").map(|number| (number, 1e6));
        let in_percent = unsigned.strip_suffix('%').map(|number| (number, 100.0));
        let (number, parts) = in_ppm.or(in_percent).ok_or_else(|| format!("`{text}` is no clock error; {help}"))?;
        let ratio = parse_number(number.trim()).map_err(|why| format!("{why}; {help}"))? / parts;
        if !(0.0..=ClockError::LARGEST).contains(&ratio) {
            return Err(format!("the clock error `{text}` is not between 0 and 10 %; {help}"));
        }
        Ok(ClockError(ratio))
    }
}

impl fmt::Display for ClockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ppm", (self.0 * 1e9).round() / 1e3)
    }
}

crate::yaml_text!(ClockError, "the error of a sample clock, such as 50 ppm");
