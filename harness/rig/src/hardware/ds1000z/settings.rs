//! The scope's vertical, horizontal and trigger settings. Each is set and read back, whatever was there before.

use guardband_trace::{Time, Volts};

use crate::Fault;
use crate::file::Edge;
use crate::hardware::scpi::Scpi;

/// The probe attenuations that it can be told.
pub(crate) const PROBES: [f64; 16] =
    [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0];
const VERTICAL_DIVISIONS: f64 = 8.0;
const HORIZONTAL_DIVISIONS: i64 = 12;
/// The converter's codes in one division.
const CODES_PER_DIVISION: f64 = 25.0;

/// 1, 2, 5, 10, 20 and so on.
fn steps() -> impl Iterator<Item = i64> {
    (0..12).flat_map(|exponent| [1, 2, 5].map(|digit| digit * 10_i64.pow(exponent)))
}

/// The record lengths that it offers, from 5 ns to 2 ms a division. A longer record takes minutes to read.
pub(crate) fn windows() -> impl Iterator<Item = Time> {
    let divisions = steps().map(Time::ns).filter(|division| (Time::ns(5)..=Time::ms(2)).contains(division));
    divisions.map(|division| division * HORIZONTAL_DIVISIONS)
}

/// The number of the input that is named `CH1` to `CH4`.
pub(crate) fn input_number(name: &str) -> Option<u8> {
    (1..=4).find(|number| name == format!("CH{number}"))
}

/// How one input is set. Voltages are those at the probe's tip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Input {
    pub number: u8,
    probe: f64,
    volts_per_division: f64,
    /// What the scope adds to a voltage to place it on the screen.
    offset: f64,
}

impl Input {
    /// The finest setting that shows all of `range`. `None` if there is no such input, or no such setting.
    pub fn new(name: &str, [low, high]: [Volts; 2], probe: f64) -> Option<Input> {
        let needed = (high.0 - low.0) / VERTICAL_DIVISIONS;
        // At the input itself it offers 1 mV to 10 V a division.
        let mut offered = steps().take_while(|step| *step <= 10_000).map(|millivolts| millivolts as f64 * probe / 1e3);
        let volts_per_division = offered.find(|scale| needed > 0.0 && *scale >= needed * (1.0 - 1e-9))?;
        Some(Input { number: input_number(name)?, probe, volts_per_division, offset: -(low.0 + high.0) / 2.0 })
    }

    /// The voltage in the middle of the screen.
    pub fn centre(&self) -> Volts {
        Volts(-self.offset)
    }

    /// Whether this voltage is on the screen.
    pub fn shows(&self, volts: Volts) -> bool {
        (volts.0 + self.offset).abs() <= self.volts_per_division * VERTICAL_DIVISIONS / 2.0
    }

    /// How far a reading may be from the truth: the datasheet's gain and offset errors, and half a code.
    pub(super) fn accuracy(&self) -> f64 {
        let part_of_full_scale = if self.volts_per_division / self.probe < 10e-3 { 0.04 } else { 0.03 };
        let gain = part_of_full_scale * VERTICAL_DIVISIONS * self.volts_per_division;
        let offset = 0.1 * self.volts_per_division + 2e-3 * self.probe + 0.01 * self.offset.abs();
        gain + offset + self.volts_per_division / CODES_PER_DIVISION / 2.0
    }
}

/// All that the scope is set to.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// The inputs that are on. Their number decides the sample rate, so it is the same in every case.
    pub inputs: Vec<Input>,
    pub window: Time,
    pub before_trigger: Time,
    pub trigger_input: u8,
    pub trigger_edge: Edge,
    pub trigger_level: Volts,
}

/// The value of one setting.
enum Value {
    /// A keyword or a digit, in the form in which the scope answers.
    Word(String),
    /// A number, and how far the scope may round it.
    Number { value: f64, rounding: f64 },
}

fn word(text: impl Into<String>) -> Value {
    Value::Word(text.into())
}

fn exactly(value: f64) -> Value {
    Value::Number { value, rounding: value.abs() * 1e-3 }
}

impl Settings {
    /// Each setting's header and value, in an order in which none changes an earlier one.
    fn commands(&self) -> Vec<(String, Value)> {
        let mut commands = Vec::new();
        for input in &self.inputs {
            let division = input.volts_per_division;
            let settings = [
                ("DISP", word("1")),
                ("COUP", word("DC")),
                ("BWL", word("OFF")),
                ("INV", word("0")),
                // The scale and the offset follow the probe, and the offset's range depends on the scale.
                ("PROB", exactly(input.probe)),
                ("SCAL", exactly(division)),
                ("OFFS", Value::Number { value: input.offset, rounding: division / 10.0 }),
            ];
            commands.extend(settings.map(|(key, value)| (format!(":CHAN{}:{key}", input.number), value)));
        }
        let unused = (1..=4).filter(|number| self.inputs.iter().all(|input| input.number != *number));
        commands.extend(unused.map(|number| (format!(":CHAN{number}:DISP"), word("0"))));

        let division = (self.window / HORIZONTAL_DIVISIONS).seconds();
        // The offset is the time from the trigger to the middle of the screen.
        let delay = (self.window / 2 - self.before_trigger).seconds();
        let source = self.inputs.iter().find(|input| input.number == self.trigger_input);
        let level_rounding = source.map_or(0.0, |input| input.volts_per_division / 10.0);
        let slope = match self.trigger_edge {
            Edge::Rising => "POS",
            Edge::Falling => "NEG",
            Edge::Either => "RFAL",
        };
        let common = [
            (":ACQ:TYPE", word("NORM")),
            (":ACQ:MDEP", word("AUTO")),
            (":TIM:MODE", word("MAIN")),
            (":TIM:DEL:ENAB", word("0")),
            (":TIM:SCAL", exactly(division)),
            (":TIM:OFFS", Value::Number { value: delay, rounding: division / 10.0 }),
            (":TRIG:MODE", word("EDGE")),
            (":TRIG:COUP", word("DC")),
            // A line that rises slowly with VDD must not trigger it by its noise.
            (":TRIG:NREJ", word("1")),
            (":TRIG:EDGE:SOUR", word(format!("CHAN{}", self.trigger_input))),
            (":TRIG:EDGE:SLOP", word(slope)),
            (":TRIG:EDGE:LEV", Value::Number { value: self.trigger_level.0, rounding: level_rounding }),
        ];
        commands.extend(common.map(|(header, value)| (header.to_owned(), value)));
        commands
    }

    /// Sets the scope. It ignores what it cannot do without a word, so each setting is read back.
    pub(super) fn apply(&self, scope: &mut Scpi, name: &str) -> Result<(), Fault> {
        for (header, value) in self.commands() {
            let text = match &value {
                Value::Word(word) => word.clone(),
                Value::Number { value, .. } => value.to_string(),
            };
            scope.send(&format!("{header} {text}"))?;
            let answer = scope.query(&format!("{header}?"))?;
            let is_taken = match value {
                Value::Word(word) => answer == word,
                Value::Number { value, rounding } => {
                    answer.parse().is_ok_and(|read: f64| (read - value).abs() <= rounding)
                }
            };
            if !is_taken {
                return Err(Fault::new(
                    format!("{name} was told `{header} {text}`, and reads back `{}`", answer.escape_debug()),
                    "check that its channels' `range` and `probe`, its `window` and its `trigger` are within its limits",
                ));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_gets_the_finest_scale_that_shows_it_and_the_datasheets_accuracy() {
        let input = |low, high, probe| Input::new("CH2", [Volts(low), Volts(high)], probe);
        let bus = input(-0.5, 3.5, 10.0).unwrap();
        assert_eq!((bus.volts_per_division, bus.offset), (0.5, -1.5));
        // 3 % of 4 V, a tenth of a division, 2 mV at the input, 1 % of the offset, and half of a 20 mV code.
        assert!((bus.accuracy() - (0.120 + 0.050 + 0.020 + 0.015 + 0.010)).abs() < 1e-9);
        assert_eq!(input(-0.5, 3.6, 10.0).unwrap().volts_per_division, 1.0);
        assert_eq!([input(0.0, 81.0, 1.0), input(1.0, 1.0, 1.0)], [None, None]);
    }
}
