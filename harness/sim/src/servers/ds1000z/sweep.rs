//! One single sweep of the scope: the wait for its trigger, and the conversion of its inputs.

use std::collections::VecDeque;
use std::sync::Arc;

use guardband_trace::Time;

use super::panel::{Panel, REFERENCE};
use crate::VirtualBench;
use crate::circuit::Slice;
use crate::fixture::Net;
use crate::instruments::{Noise, Slices};

/// Every input has a 10:1 probe, whatever the scope has been told.
const PROBE: f64 = 10.0;
/// Its errors, which are within the datasheet's: a part of the reading, an offset in codes, and peak noise in codes.
const GAIN_ERROR: f64 = 0.015;
const OFFSET_ERROR: f64 = 1.0;
const NOISE: f64 = 2.0;

/// The contents of the memory.
pub(super) struct Record {
    /// The settings with which it was taken.
    pub panel: Panel,
    /// For each input. One that was off has none.
    codes: [Vec<u8>; 4],
}

impl Record {
    /// A square wave, from some earlier measurement.
    pub fn stale(panel: &Panel) -> Record {
        let square = |point: usize| if (point / 250).is_multiple_of(2) { 127 } else { 202 };
        Record { panel: panel.clone(), codes: std::array::from_fn(|_| (0..length(panel)).map(square).collect()) }
    }

    pub fn length(&self) -> usize {
        length(&self.panel)
    }

    pub fn codes(&self, input: usize) -> &[u8] {
        &self.codes[input]
    }
}

fn length(panel: &Panel) -> usize {
    (panel.window() * panel.sample_rate()).round() as usize
}

pub(super) struct Sweep {
    panel: Panel,
    inputs: [Net; 4],
    slices: Slices,
    /// Enough of the past for the part of the record before the trigger.
    kept: VecDeque<Arc<Slice>>,
    /// Whether the trigger's input was above its level when it was last looked at.
    was_above: Option<bool>,
    triggered: Option<Time>,
    noise: Noise,
}

impl Sweep {
    pub fn arm(bench: &VirtualBench, inputs: [Net; 4], panel: Panel) -> Sweep {
        let (_, _, slices) = bench.listen();
        let noise = Noise::new(bench.description().settings.seed);
        Sweep { panel, inputs, slices, kept: VecDeque::new(), was_above: None, triggered: None, noise }
    }

    pub fn has_triggered(&self) -> bool {
        self.triggered.is_some()
    }

    /// Follows the bench as far as it has got. The result is the record, once it is complete.
    pub fn advance(&mut self) -> Option<Record> {
        let window = Time::from_seconds(self.panel.window());
        while let Some(slice) = self.slices.ready() {
            if self.triggered.is_none() {
                while self.kept.pop_front_if(|old| old.end < slice.start - window).is_some() {}
                self.triggered = self.find_trigger(&slice);
            }
            let reached = slice.end;
            self.kept.push_back(slice);
            let start = self.triggered.map(|at| at + Time::from_seconds(self.panel.first_time()));
            if let Some(start) = start.filter(|start| reached >= *start + window) {
                return Some(Record {
                    codes: [0, 1, 2, 3].map(|input| self.convert(input, start)),
                    panel: self.panel.clone(),
                });
            }
        }
        None
    }

    /// What the scope takes for the voltage at an input's probe.
    fn reading(&self, input: usize, volts: f64) -> f64 {
        let polarity = if self.panel.input_text(input, "INV") == "1" { -1.0 } else { 1.0 };
        // Through a capacitor, or grounded, the level of a line that has been at rest is lost.
        let coupled = if self.panel.input_text(input, "COUP") == "DC" { 1.0 } else { 0.0 };
        volts * polarity * coupled * self.panel.input_number(input, "PROB") / PROBE
    }

    fn find_trigger(&mut self, slice: &Slice) -> Option<Time> {
        if self.panel.text("TRIG:MODE") != "EDGE" || self.panel.text("TRIG:COUP") != "DC" {
            return None;
        }
        let input = self.panel.input("TRIG:EDGE:SOUR");
        let net = self.inputs[input];
        let gain = self.reading(input, 1.0);
        let level = self.panel.number("TRIG:EDGE:LEV");
        let is_above = |at: Time| gain * slice.voltage(net, at) > level;
        // Between two turns the voltage moves one way, so it crosses the level once at most.
        let mut earlier = slice.start;
        for later in slice.turns(net) {
            let above = is_above(later);
            let crossed = self.was_above.replace(above).is_some_and(|was| was != above);
            if crossed && self.panel.text("TRIG:EDGE:SLOP") != if above { "NEG" } else { "POS" } {
                return Some(first_instant(earlier, later, |at| is_above(at) == above));
            }
            earlier = later;
        }
        None
    }

    fn convert(&mut self, input: usize, start: Time) -> Vec<u8> {
        if self.panel.input_text(input, "DISP") != "1" {
            return Vec::new();
        }
        let vertical = self.panel.vertical(input);
        let codes_per_volt = self.reading(input, 1.0) * (1.0 + GAIN_ERROR) / vertical.step;
        let rate = self.panel.sample_rate();
        let convert = |point: usize| {
            let at = start + Time::from_seconds(point as f64 / rate);
            let slice = &self.kept[self.kept.partition_point(|slice| slice.end <= at).min(self.kept.len() - 1)];
            let code = slice.voltage(self.inputs[input], at) * codes_per_volt + vertical.origin + REFERENCE;
            (code + OFFSET_ERROR + NOISE * self.noise.next()).round().clamp(0.0, 255.0) as u8
        };
        (0..length(&self.panel)).map(convert).collect()
    }
}

/// The first instant at which `holds`, given that it does not at `before` and does from then until `after`.
fn first_instant(mut before: Time, mut after: Time, holds: impl Fn(Time) -> bool) -> Time {
    while after - before > Time(1) {
        let middle = before + (after - before) / 2;
        if holds(middle) {
            after = middle;
        } else {
            before = middle;
        }
    }
    after
}
