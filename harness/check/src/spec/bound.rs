//! One side of a limit, as the YAML writes it.

use std::fmt;
use std::str::FromStr;

use guardband_trace::{Quantity, Unit, Volts, format_si};

/// `300 ns`, `0.8*VDD`, `VDD + 0.3 V`, or `20 ns*VDD/5.5 V`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    pub unit: Unit,
    /// The part that does not depend on VDD, in base units.
    pub value: f64,
    /// Added for each volt of VDD.
    pub per_vdd: f64,
}

impl Bound {
    /// A bound that does not depend on VDD.
    pub fn fixed(value: f64, unit: Unit) -> Bound {
        Bound { unit, value, per_vdd: 0.0 }
    }

    pub fn at(self, vdd: f64) -> f64 {
        self.value + self.per_vdd * vdd
    }
}

impl FromStr for Bound {
    type Err = String;

    fn from_str(text: &str) -> Result<Bound, String> {
        let quantity = |text: &str| text.parse::<Quantity>().map_err(|why| why.to_string());
        let volts = |text: &str| text.trim().parse().map(|Volts(volts)| volts).map_err(|why| format!("{why}"));
        let Some(place) = text.to_ascii_lowercase().find("vdd") else {
            let help = "write it as in `300 ns`, `3.3 V`, `10 uA` or `0.8*VDD`";
            let Quantity { value, unit } =
                quantity(text).map_err(|why| if why.contains(';') { why } else { format!("{why}; {help}") })?;
            return Ok(Bound::fixed(value, unit));
        };
        let factor = text[..place].trim().trim_end_matches(['*', '×', 'x', 'X']).trim();
        let rest = text[place + 3..].trim();
        let bound = if let Some(divisor) = rest.strip_prefix('/') {
            let top = quantity(factor)?;
            Bound { unit: top.unit, value: 0.0, per_vdd: top.value / volts(divisor)? }
        } else {
            let per_vdd = if factor.is_empty() { 1.0 } else { factor.replace(',', ".").parse().unwrap_or(f64::NAN) };
            let value = match (rest.strip_prefix('+'), rest.strip_prefix(['-', '−', '–'])) {
                (Some(offset), _) => volts(offset)?,
                (_, Some(offset)) => -volts(offset)?,
                _ if rest.is_empty() => 0.0,
                _ => f64::NAN,
            };
            Bound { unit: Unit::Volt, value, per_vdd }
        };
        if !bound.at(1.0).is_finite() {
            return Err(format!("`{text}` is no part of VDD; write it as in `0.8*VDD` or `VDD + 0.3 V`"));
        }
        Ok(bound)
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unit {
            unit if self.per_vdd == 0.0 => return f.write_str(&format_si(self.value, unit)),
            Unit::Volt if self.per_vdd == 1.0 => f.write_str("VDD")?,
            Unit::Volt => write!(f, "{}×VDD", self.per_vdd)?,
            unit => write!(f, "{} for each volt of VDD", format_si(self.per_vdd, unit))?,
        }
        if self.value != 0.0 {
            write!(f, " {} {} V", if self.value > 0.0 { '+' } else { '-' }, self.value.abs())?;
        }
        Ok(())
    }
}

/// A bound, or `none` to drop the one that is inherited.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Side(pub Option<Bound>);

impl FromStr for Side {
    type Err = String;

    fn from_str(text: &str) -> Result<Side, String> {
        if text.trim().eq_ignore_ascii_case("none") { Ok(Side(None)) } else { text.parse().map(Some).map(Side) }
    }
}

guardband_trace::yaml_text!(Bound, "a value with its unit, such as 300 ns or 0.8*VDD");
guardband_trace::yaml_text!(Side, "a value with its unit, such as 300 ns or 0.8*VDD, or none");
