//! The rails' sources as a Rigol DP832: the SCPI commands that libsigrok's `scpi-pps` driver sends.

use guardband_decode::Role;

use super::{Protocol, line};
use crate::{RigFault, VirtualBench};

const IDENTITY: &str = "RIGOL TECHNOLOGIES,DP832,VIRTUAL,00.01.14";
/// What its outputs of 30 V, 30 V and 5 V can be set to.
const HIGHEST_VOLTS: [f64; 3] = [32.0, 32.0, 5.3];

pub(super) struct Dp832 {
    bench: VirtualBench,
    /// The rail that each output feeds.
    rails: [Role; 3],
    selected: usize,
    current_limits: [f64; 3],
    /// The client that it has stopped answering. It still obeys an order to switch off.
    ignored: Option<usize>,
}

impl Dp832 {
    pub fn new(bench: VirtualBench, rails: [Role; 3]) -> Dp832 {
        Dp832 { bench, rails, selected: 0, current_limits: [3.0; 3], ignored: None }
    }

    fn query(&self, header: &str) -> Option<String> {
        let mut chip = self.bench.chip();
        let circuit = chip.circuit();
        let rail = circuit.rail(self.rails[self.selected])?;
        let place = Role::RAILS.iter().position(|role| *role == rail.role)?;
        let amperes = circuit.measure(Role::CURRENTS[place]);
        let number = |value: f64| format!("{value:.4}");
        Some(match header {
            "*IDN" => IDENTITY.into(),
            "*OPC" => "1".into(),
            "INST:NSEL" => (self.selected + 1).to_string(),
            "MEAS:VOLT" => number(rail.at_source()),
            "MEAS:CURR" => number(amperes),
            "MEAS:POWE" => number(rail.at_source() * amperes),
            "SOUR:VOLT" => number(rail.set),
            "SOUR:CURR" => number(self.current_limits[self.selected]),
            "OUTP" => if rail.output { "ON" } else { "OFF" }.into(),
            "OUTP:MODE" => if amperes > self.current_limits[self.selected] { "CC" } else { "CV" }.into(),
            "SYST:BEEP:STAT" => "0".into(),
            "SYST:OTP" | "OUTP:OVP" | "OUTP:OCP" => "OFF".into(),
            "OUTP:OVP:QUES" | "OUTP:OCP:QUES" => "NO".into(),
            "OUTP:OVP:VAL" => number(HIGHEST_VOLTS[self.selected]),
            "OUTP:OCP:VAL" => number(3.3),
            _ => return None,
        })
    }

    /// Like the instrument, it ignores what it does not know and what is out of range.
    fn set(&mut self, header: &str, value: &str) {
        let role = self.rails[self.selected];
        match (header, value.parse::<f64>()) {
            ("INST:NSEL", Ok(channel @ 1.0..=3.0)) => self.selected = channel as usize - 1,
            ("SOUR:VOLT", Ok(volts)) if (0.0..=HIGHEST_VOLTS[self.selected]).contains(&volts) => {
                self.bench.chip().circuit().adjust(role, |rail| rail.set = volts)
            }
            ("SOUR:CURR", Ok(amperes @ 0.0..=3.2)) => self.current_limits[self.selected] = amperes,
            ("OUTP", _) if matches!(value, "ON" | "OFF") => {
                self.bench.chip().circuit().adjust(role, |rail| rail.output = value == "ON")
            }
            _ => {}
        }
    }
}

impl Protocol for Dp832 {
    fn command(&mut self, client: usize, command: &str) -> Vec<u8> {
        let command = command.trim_start_matches(':').to_uppercase();
        let (header, value) = command.split_once(' ').unwrap_or((&command, ""));
        if header == "SOUR:VOLT" && self.bench.chip().strikes(RigFault::SupplyNotAnswering) {
            self.ignored = Some(client);
        }
        let heard = self.ignored != Some(client);
        match header.strip_suffix('?') {
            Some(query) if heard => return line(self.query(query)),
            None if heard || header == "INST:NSEL" || value == "OFF" => self.set(header, value.trim()),
            _ => {}
        }
        Vec::new()
    }
}
