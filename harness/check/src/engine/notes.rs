//! What a reader must know about how the capture was measured.

use guardband_decode::{Bus, Role};
use guardband_trace::{Header, Kind, Time};

use super::listener::Judge;
use crate::wiring::Wiring;

impl Judge<'_> {
    pub fn notes(&self, header: &Header, wiring: &Wiring) -> Vec<String> {
        let mut notes = header.notes.clone();
        let lines: Vec<_> = wiring.bus.roles().iter().filter_map(|role| self.front.line(*role)).collect();
        let percent = |part: f64| format!("{:.0} %", part * 100.0);
        let (low, high) = (percent(self.module.thresholds.low), percent(self.module.thresholds.high));
        let mut note = |applies: bool, text: String| notes.extend(applies.then_some(text));
        let stated = lines.iter().any(|line| line.analog.is_none() && line.tap.rise.or(line.tap.fall).is_some());
        note(
            lines.iter().any(|line| line.analog.is_none()) && !stated,
            format!(
                "Logic channels are timed at the analyzer's threshold, not at the sheet's {low} and {high} of VDD."
            ),
        );
        note(
            stated,
            format!(
                "Logic channels are timed at the analyzer's threshold, then moved to {low} and {high} of VDD by the stated rise and fall times."
            ),
        );
        note(
            !self.front.analog.is_empty(),
            format!("Analog lines are measured at {low} and {high} of VDD, with interpolation."),
        );
        note(true, format!("Each time is widened by {}, for the error of the sample clock.", self.options.timebase));
        let analog =
            wiring.taps.iter().map(|tap| &header.channels[tap.channel]).filter(|channel| channel.bit().is_none());
        note(
            analog.clone().any(|channel| channel.accuracy.is_none()),
            "Analog values are taken as accurate but for their noise, since no accuracy is stated.".into(),
        );
        for line in &self.front.analog {
            let ends = header.channels[line.track.channel].ends;
            let window = format!("{} to {}", header.channels[line.track.channel].begins, ends.unwrap_or(Time::ZERO));
            note(
                ends.is_some() && line.role == wiring.bus.roles()[0],
                format!("Edge times and levels are judged only from {window}, which the analog lines cover."),
            );
        }
        note(self.options.cold_start, "The capture is said to begin at power-up.".into());
        if let Some(address) = self.device.address().filter(|_| wiring.bus == Bus::I2c) {
            note(self.options.address.is_none(), format!("The module is taken to be at address {address:02X}."));
        }
        let (cut, stray) = (self.framing.cut_clocks, self.framing.stray_clocks);
        note(cut > 0, format!("Clocks not decoded, because an end of the capture cuts their transfer: {cut}."));
        note(
            stray > 0,
            format!("Clock edges not timed, because they lie outside any transfer, as at power-up: {stray}."),
        );
        let clearing = self.framing.clearing_clocks;
        note(clearing > 0, format!("Clocks not timed, because they only clear the bus: {clearing}."));
        notes
    }

    /// What was taken for granted and can change a verdict.
    pub fn assumptions(&self, header: &Header, wiring: &Wiring) -> Vec<String> {
        let mut assumptions: Vec<String> =
            header.origins.iter().flat_map(|origin| origin.assumptions.clone()).collect();
        if self.front.guesses_vdd() {
            assumptions.push(
                "VDD is not known, so it is taken from the lines' high level, give or take 12 %. Give --vdd.".into(),
            );
        }
        if wiring.has_bus() && wiring.bus.roles().contains(&Role::Cs) && !wiring.has(Role::Cs) {
            assumptions.push("CS# is not captured, and is taken as tied low.".into());
        }
        for tap in wiring.taps.iter().filter(|tap| tap.role.is_current()) {
            let channel = &header.channels[tap.channel];
            if channel.kind == (Kind::Analog { unit: None }) {
                assumptions.push(format!("Channel `{}` has no unit, and is read as amperes.", channel.name));
            }
        }
        assumptions
    }
}
