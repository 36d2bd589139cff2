//! The scope's settings, and what follows from them.

use std::collections::BTreeMap;

/// The code of the middle of the screen.
pub(super) const REFERENCE: f64 = 127.0;
const CODES_PER_DIVISION: f64 = 25.0;
const HORIZONTAL_DIVISIONS: f64 = 12.0;
/// The points of memory that its inputs share.
const MEMORY: f64 = 12e6;

/// Each setting that is a keyword, with what it may be. The first is what the last user left.
const KEYWORDS: [(&str, &[&str]); 12] = [
    ("ACQ:TYPE", &["HRES", "NORM", "PEAK", "AVER"]),
    ("ACQ:MDEP", &["12000", "AUTO"]),
    ("TIM:MODE", &["MAIN", "XY", "ROLL"]),
    ("TIM:DEL:ENAB", &["0", "1"]),
    ("TRIG:MODE", &["PULS", "EDGE"]),
    ("TRIG:COUP", &["AC", "DC", "LFR", "HFR"]),
    ("TRIG:NREJ", &["0", "1"]),
    ("TRIG:SWE", &["AUTO", "NORM", "SING"]),
    ("TRIG:EDGE:SLOP", &["POS", "NEG", "RFAL"]),
    ("TRIG:EDGE:SOUR", &["CHAN4", "CHAN1", "CHAN2", "CHAN3"]),
    ("WAV:SOUR", &["CHAN1", "CHAN2", "CHAN3", "CHAN4"]),
    ("WAV:MODE", &["NORM", "RAW"]),
];
const INPUT_KEYWORDS: [(&str, &[&str]); 4] =
    [("DISP", &["1", "0"]), ("COUP", &["AC", "DC", "GND"]), ("BWL", &["20M", "OFF"]), ("INV", &["0", "1"])];
/// Each setting that is a number, with what the last user left.
const NUMBERS: [(&str, f64); 5] =
    [("TIM:SCAL", 1e-3), ("TIM:OFFS", 0.0), ("TRIG:EDGE:LEV", 0.0), ("WAV:STAR", 1.0), ("WAV:STOP", 1200.0)];
const INPUT_NUMBERS: [(&str, f64); 3] = [("PROB", 1.0), ("SCAL", 0.1), ("OFFS", 0.0)];

/// Settings by their headers, which are in short form and upper case.
#[derive(Clone)]
pub(super) struct Panel {
    keywords: BTreeMap<String, (&'static str, &'static [&'static str])>,
    numbers: BTreeMap<String, f64>,
}

/// How an input's voltage becomes a code: `volts / step + origin + REFERENCE`.
#[derive(Clone, Copy)]
pub(super) struct Vertical {
    pub step: f64,
    pub origin: f64,
}

fn of_input(index: usize, key: &str) -> String {
    format!("CHAN{}:{key}", index + 1)
}

/// The nearest of 1, 2, 5, 10 and so on.
fn nearest_step(value: f64) -> f64 {
    let decade = 10_f64.powf(value.log10().floor());
    let distance = |step: &f64| (step / value).ln().abs();
    let steps = [1.0, 2.0, 5.0, 10.0].map(|digit| digit * decade);
    steps.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(value)
}

impl Panel {
    pub fn left_by_last_user() -> Panel {
        let mut panel = Panel { keywords: BTreeMap::new(), numbers: BTreeMap::new() };
        panel.keywords.extend(KEYWORDS.map(|(header, choices)| (header.to_owned(), (choices[0], choices))));
        panel.numbers.extend(NUMBERS.map(|(header, value)| (header.to_owned(), value)));
        for index in 0..4 {
            panel.keywords.extend(INPUT_KEYWORDS.map(|(key, choices)| (of_input(index, key), (choices[0], choices))));
            panel.numbers.extend(INPUT_NUMBERS.map(|(key, value)| (of_input(index, key), value)));
        }
        panel
    }

    pub fn text(&self, header: &str) -> &'static str {
        self.keywords[header].0
    }

    pub fn number(&self, header: &str) -> f64 {
        self.numbers[header]
    }

    /// The index of the input that this setting names.
    pub fn input(&self, header: &str) -> usize {
        (0..4).find(|index| self.text(header) == format!("CHAN{}", index + 1)).unwrap_or(0)
    }

    pub fn input_text(&self, index: usize, key: &str) -> &'static str {
        self.text(&of_input(index, key))
    }

    pub fn input_number(&self, index: usize, key: &str) -> f64 {
        self.number(&of_input(index, key))
    }

    pub fn answer(&self, header: &str) -> Option<String> {
        let keyword = self.keywords.get(header).map(|(value, _)| value.to_string());
        keyword.or_else(|| self.numbers.get(header).map(|number| format!("{number:.6e}")))
    }

    /// Like the instrument, it ignores what it does not know, and limits a number to its range without a word.
    pub fn set(&mut self, header: &str, value: &str) {
        if let Some((current, choices)) = self.keywords.get_mut(header) {
            let digit = [("ON", "1"), ("OFF", "0")].into_iter().find(|(word, _)| *word == value).map(|pair| pair.1);
            *current = choices.iter().find(|choice| **choice == value || Some(**choice) == digit).unwrap_or(current);
        } else if let Ok(number) = value.parse::<f64>()
            && number.is_finite()
            && self.numbers.contains_key(header)
        {
            self.set_number(header, number);
        }
    }

    fn set_number(&mut self, header: &str, number: f64) {
        let of_any_input = |key: &str| (0..4).find(|index| header == of_input(*index, key));
        let limited = if let Some(index) = of_any_input("PROB") {
            // The converter's range stays as it is, so the scale at the probe's tip follows.
            let probe = nearest_step(number.clamp(0.01, 1000.0));
            let change = probe / self.input_number(index, "PROB");
            for key in ["SCAL", "OFFS"] {
                self.numbers.entry(of_input(index, key)).and_modify(|value| *value *= change);
            }
            probe
        } else if let Some(index) = of_any_input("SCAL") {
            let probe = self.input_number(index, "PROB");
            nearest_step(number.clamp(1e-3 * probe, 10.0 * probe))
        } else if let Some(index) = of_any_input("OFFS") {
            let probe = self.input_number(index, "PROB");
            let reach = probe * if self.input_number(index, "SCAL") / probe < 0.5 { 2.0 } else { 100.0 };
            number.clamp(-reach, reach)
        } else {
            match header {
                "TIM:SCAL" => nearest_step(number.clamp(5e-9, 50.0)),
                "TIM:OFFS" => number.clamp(-self.window() / 2.0, 1.0),
                "WAV:STAR" | "WAV:STOP" => number.clamp(1.0, MEMORY).round(),
                _ => number,
            }
        };
        self.numbers.insert(header.to_owned(), limited);
    }

    /// The length of a record, in seconds.
    pub fn window(&self) -> f64 {
        self.number("TIM:SCAL") * HORIZONTAL_DIVISIONS
    }

    /// The time of a record's first sample, in seconds from its trigger.
    pub fn first_time(&self) -> f64 {
        self.number("TIM:OFFS") - self.window() / 2.0
    }

    /// The inputs that are on, and the trigger's, share one converter of 1 GS/s and the memory.
    pub fn sample_rate(&self) -> f64 {
        let is_used = |index: &usize| self.input_text(*index, "DISP") == "1" || *index == self.input("TRIG:EDGE:SOUR");
        let sharers = (0..4).filter(is_used).count().next_power_of_two() as f64;
        let depth = self.text("ACQ:MDEP").parse().unwrap_or(MEMORY);
        (1e9_f64.min(depth / self.window()) / sharers).round()
    }

    pub fn vertical(&self, index: usize) -> Vertical {
        let step = self.input_number(index, "SCAL") / CODES_PER_DIVISION;
        Vertical { step, origin: (self.input_number(index, "OFFS") / step).round() }
    }
}
