//! From tallies to results, with a reason for each verdict.

use guardband_decode::{Bus, Supply};
use guardband_trace::{ClockError, Header, Hertz, Time, Unit, format_si};

use super::diagnosis::Diagnosis;
use super::history::{marks, window};
use super::instant::from_pico;
use super::listener::Judge;
use super::tally::{Grade, Occurrence, ROUNDING, Sides, Tally};
use crate::plan::{Offer, missing_channel, missing_rate, round_rate};
use crate::results::{
    CaseResult, ChannelInfo, Context, Need, RuleResult, Severity, Timeline, Trace, Verdict, Waveform, Worst,
};
use crate::spec::catalog::Kind;
use crate::spec::{Conditions, Module, Rule, remedy};
use crate::wiring::Wiring;

/// What the reasons are written from.
struct Circumstances<'a> {
    module: &'a Module,
    timebase: ClockError,
    bus: Bus,
    supply: Option<Supply>,
    offers: Vec<Offer>,
    conditions: Conditions,
    /// Whether the capture shows a power-up or a reset.
    booted: bool,
    end: Time,
    timeline: &'a Timeline,
}

impl Judge<'_> {
    pub fn conclude(mut self, header: &Header, wiring: &Wiring, end: Time) -> CaseResult {
        self.catch_up(Time::NEVER - Time(1));
        self.clocking.close_span(&mut self.ledger);
        self.shapes.judge_slopes(&mut self.front, end, &mut self.ledger);
        self.integrity.scan(&self.front, &self.history, Time::NEVER, &mut self.ledger);
        self.integrity.finish(&mut self.ledger);
        let endless_stretch = self.finish_i2c(end);
        self.framing.finish(self.device.is_powered(), &mut self.ledger);
        self.unpowered.finish(end, &mut self.ledger);
        self.device.finish(end, &mut self.ledger);
        let diagnosis = Diagnosis::find(&mut self, wiring, endless_stretch);
        self.history.capture_waveforms(&self.front, Time::NEVER, &mut self.ledger);

        let channel = |index: usize| &header.channels[index];
        let rate = |index: usize| channel(index).clock.map(|clock| clock.rate());
        let bus_rates = wiring.bus.roles().iter().filter_map(|role| rate(self.front.line(*role)?.tap.channel));
        let mut context = Context {
            simulated: header.origins.iter().any(|origin| origin.simulated),
            spec: self.module.info(),
            supply: self.device.supply.map(|supply| supply.name().into()),
            vdd: self.device.vdd().or(self.options.vdd.map(|vdd| vdd.0)),
            duration: end.seconds(),
            sample_rate: bus_rates.map(|rate| rate.0).reduce(f64::min),
            loads: self.device.loads().into(),
            notes: self.notes(header, wiring),
            warnings: self.assumptions(header, wiring),
            ..Context::default()
        };
        let mut offers = Vec::new();
        for tap in &wiring.taps {
            let (analog, rate) = (channel(tap.channel).bit().is_none(), rate(tap.channel));
            offers.push((tap.role, analog, rate.unwrap_or_default()));
            let name = channel(tap.channel).name.clone();
            context.channels.push(ChannelInfo {
                role: tap.role.name().into(),
                name,
                analog,
                sample_rate: rate.map(|rate| rate.0),
            });
        }
        context.timeline.traces = self.recorder.traces();
        self.device.journal.write_to(&mut context, self.module.display.as_ref().map(|display| &*display.controller));
        let (bus, supply, booted, conditions) =
            (wiring.bus, self.device.supply, self.device.booted, self.ledger.conditions());
        let circumstances = Circumstances {
            module: self.module,
            timebase: self.options.timebase,
            bus,
            supply,
            offers,
            conditions,
            booted,
            end,
            timeline: &context.timeline,
        };
        let rules =
            self.ledger.rules.iter().map(|(rule, slot)| circumstances.result(rule, &self.ledger[*slot])).collect();
        let mut case = CaseResult {
            module: self.module.id.clone(),
            bus: bus.name().into(),
            rules,
            context,
            ..CaseResult::default()
        };
        diagnosis.apply(&mut case, &self.ledger);
        case
    }

    /// Judges the I2C rules that wait for the end. Describes a clock stretch that never ends.
    fn finish_i2c(&mut self, end: Time) -> Option<String> {
        let stuck = self.stuck.as_mut()?;
        if let Some(load) = self.options.bus_capacitance {
            self.ledger.of(Kind::Capacitance).measure_stated(load.0);
        }
        self.ledger.of(Kind::Stuck).events += u64::from(self.framing.bytes > 0);
        stuck.finish(end, self.framing.is_open, &mut self.ledger)
    }
}

impl Circumstances<'_> {
    fn result(&self, rule: &Rule, tally: &Tally) -> RuleResult {
        let mut result = rule.unmeasured(&self.conditions);
        let count = tally.bins.count() + tally.events;
        if !rule.applies(self.supply) {
            result.reason = format!("does not apply with the {} supply", self.supply.map_or("", Supply::name));
            return result;
        } else if count == 0 {
            result.need = missing_channel(rule, self.bus, self.supply, &self.offers);
            if rule.info.kind == Kind::Spike && result.need.is_none() {
                result.need = missing_rate(self.module, rule, self.bus, &self.offers);
            }
            result.reason =
                tally.why_unmeasured.clone().unwrap_or_else(|| self.why_unmeasured(rule, result.need.as_ref()));
            return result;
        }
        let grade = match tally {
            Tally { violations: 1.., .. } => Grade::Fail,
            Tally { undecided: 1.., .. } => Grade::Undecided,
            Tally { advised: 1.., .. } => Grade::Advice,
            _ => Grade::Pass,
        };
        (result.count, result.violations) =
            (count, if grade == Grade::Advice { tally.advised } else { tally.violations });
        result.verdict = match grade {
            Grade::Pass => Verdict::Pass,
            Grade::Undecided => Verdict::Inconclusive,
            Grade::Advice | Grade::Fail => Verdict::Fail,
        };
        if grade == Grade::Advice {
            result.severity = Severity::Advice;
        }
        let findings =
            |wanted: Grade| tally.findings.iter().filter(move |(own, _)| *own == wanted).map(|(_, text)| text.clone());
        let mut reasons: Vec<String> = findings(grade).collect();
        if let Some(worst) = &tally.worst {
            self.add_worst(rule, tally, worst, &mut result);
            if let (Some(_), Some(unit)) = (worst.reading, rule.info.unit) {
                match grade {
                    Grade::Fail => reasons.insert(0, format!("{} of {count} outside the limit", result.violations)),
                    Grade::Undecided if reasons.is_empty() => {
                        reasons.push(self.why_undecided(rule, worst, unit, &mut result))
                    }
                    _ => {}
                }
            }
        }
        if result.verdict == Verdict::Fail {
            let measured = result.worst.filter(|_| rule.info.unit.is_some());
            let remedy =
                measured.map_or(rule.info.remedy, |worst| remedy::for_value(rule.info, result.limit, worst.value));
            result.remedy = remedy.into();
        }
        if grade > Grade::Advice {
            reasons.extend(findings(Grade::Advice).map(|text| format!("advice: {text}")));
        }
        result.reason = reasons.join("; ");
        result
    }

    fn add_worst(&self, rule: &Rule, tally: &Tally, worst: &Occurrence, result: &mut RuleResult) {
        let at = worst.points[0].at.min(worst.points[1].at).max(Time::ZERO).seconds();
        result.waveform = tally.waveform.clone().or_else(|| self.overview(rule, worst));
        let Some(reading) = worst.reading else {
            return result.worst = rule.info.unit.is_none().then_some(Worst { at, ..Worst::default() });
        };
        let [value, low, high] = [reading.value, reading.low, reading.high].map(|value| {
            if value.abs() <= ROUNDING && rule.info.kind != Kind::Capacitance { 0.0 } else { from_pico(value) }
        });
        result.worst = Some(Worst { value, low, high, at });
        result.limit = if worst.grade == Grade::Fail { worst.bounds.loose } else { worst.bounds.strict };
        // A side that did not bind the worst value must not give it a margin.
        match worst.sides {
            Sides::Min if !matches!(rule.info.kind, Kind::AbsMax(_)) => result.limit.max = None,
            Sides::Max if matches!(rule.info.kind, Kind::Level(_)) => result.limit.min = None,
            _ => {}
        }
        result.histogram = tally.bins.histogram(result.limit, value);
        let symbol = rule.symbol(&Conditions { output: worst.output, ..self.conditions });
        if !symbol.is_empty() {
            result.symbol = symbol.into();
        }
    }

    /// A part of the timeline, for what is too slow to show on the bus.
    fn overview(&self, rule: &Rule, worst: &Occurrence) -> Option<Waveform> {
        if rule.info.kind == Kind::Capacitance {
            return None;
        }
        let (from, to) = window(rule, worst, None);
        let (from, to) = (from.seconds(), to.min(self.end).seconds());
        let crop = |trace: &Trace| {
            let first = trace.points.partition_point(|point| point.0 <= from).saturating_sub(1);
            let last = trace.points.partition_point(|point| point.0 < to).min(trace.points.len().checked_sub(1)?);
            let mut points = trace.points[first..=last.max(first)].to_vec();
            points.retain(|point| trace.unit.is_some() || point.0 <= to);
            points.iter_mut().for_each(|point| point.0 = point.0.clamp(from, to.max(from)));
            Some(Trace { points, ..trace.clone() })
        };
        let wanted = |trace: &&Trace| match rule.info.kind {
            Kind::Range(role) | Kind::AbsMax(role) | Kind::Operating(role) | Kind::Sleep(role) => {
                trace.name == role.pin()
            }
            _ => trace.unit != Some(Unit::Ampere),
        };
        let traces: Vec<Trace> = self.timeline.traces.iter().filter(wanted).filter_map(crop).collect();
        let bytes = self
            .timeline
            .traffic
            .iter()
            .filter(|burst| burst.to >= from && burst.from <= to)
            .take(40)
            .cloned()
            .collect::<Vec<_>>();
        (to > from && !(traces.is_empty() && bytes.is_empty())).then(|| Waveform {
            from,
            to,
            traces,
            marks: marks(worst.points),
            bytes,
        })
    }

    fn why_undecided(&self, rule: &Rule, worst: &Occurrence, unit: Unit, result: &mut RuleResult) -> String {
        let Some(Worst { low, high, .. }) = result.worst else { return String::new() };
        let range = format!("the worst lies between {} and {}", format_si(low, unit), format_si(high, unit));
        if worst.between_tables {
            let unknown = match () {
                () if rule.min_per_pf > 0.0 => "the bus capacitance; give --bus-capacitance",
                () if worst.output => {
                    "the load, which is above the one that the sheet's output level is for; try weaker pull-ups"
                }
                () if rule.rows.iter().any(|row| row.supply.is_some()) => "how the panel is powered; give --supply",
                () => "VDD; give --vdd, or capture VDD as analog",
            };
            return format!("{range}, and the limit depends on {unknown}");
        } else if worst.reading.is_some_and(|reading| !reading.sure) {
            return format!(
                "{range}, but its edge may be a spike or another driver's; a faster capture or a scope would show"
            );
        } else if unit != Unit::Second {
            return format!("{range}; a channel with less noise or better accuracy would settle it");
        }
        // The true value is unknown, so this is the rate that would decide the value as measured.
        let (error, margin) = ((high - low) / 2.0, from_pico(worst.margin).abs());
        let drift = self.timebase.ratio() * (low + high).abs() / 2.0;
        if margin < drift && 2.0 * drift > error {
            return format!(
                "{range}, which is within the {} that the analyzer's clock may be off; give --timebase if it is better",
                self.timebase
            );
        }
        let rates = self
            .offers
            .iter()
            .filter(|offer| worst.points.iter().any(|point| point.role == Some(offer.0)))
            .map(|offer| offer.2.0);
        let now =
            if matches!(rule.info.kind, Kind::Slope(_)) { rates.reduce(f64::max) } else { rates.reduce(f64::min) }
                .unwrap_or(1.0 / error);
        let needed = round_rate((2.0 / if margin > error / 50.0 { margin } else { error / 5.0 }).max(2.0 * now));
        if error > 4.0 / now {
            return format!(
                "{range}; edge times, noise or the alignment of instruments blur it, so a scope on both lines, or more margin, would settle it"
            );
        }
        result.need = Some(Need::SampleRate(needed));
        format!("{range}; sample at {} or more", Hertz(needed))
    }

    fn why_unmeasured(&self, rule: &Rule, need: Option<&Need>) -> String {
        use guardband_decode::bus::Timing;
        let about_boot = matches!(rule.info.kind, Kind::DisplayOffFirst | Kind::ResetState | Kind::ResetAfterPower);
        let or_cold_start = if about_boot && !self.booted { ", or --cold-start" } else { "" };
        let lacks = match (need, rule.info.kind) {
            (Some(Need::Channel(role)), _)
                if !(about_boot && self.booted && role == "res" && rule.info.kind != Kind::ResetAfterPower) =>
            {
                return format!("needs a {role} channel{or_cold_start}");
            }
            (Some(Need::AnalogChannel(role)), _) => return format!("needs an analog {role} channel"),
            (Some(Need::SampleRate(rate)), _) => return format!("needs a sample rate of {} or more", Hertz(*rate)),
            (_, Kind::Capacitance) => return "no capture shows it; give --bus-capacitance".into(),
            (_, Kind::Stuck | Kind::Spike) => "transfer",
            (_, Kind::InputAbsMax | Kind::Runt) => "pulse on an analog line while VDD is on",
            (_, Kind::ScreenDark) => "display-on, and no picture that is drawn while the display is known to be off",
            (_, Kind::Timing(Timing::RestartSetup)) => "repeated START",
            (_, Kind::Timing(Timing::ReadActive | Timing::ReadIdle | Timing::Access | Timing::OutputDisable)) => {
                "such read cycle"
            }
            (_, Kind::Timing(_)) => "such pair of edges in a transfer",
            (_, Kind::Slope(_) | Kind::Level(_)) => "transfer that the analog channels resolve",
            (_, Kind::Ack) => "transfer to the module's address; --address names it",
            (_, Kind::Framing | Kind::CommandValid) => "transfer to the module",
            (_, Kind::Range(_) | Kind::AbsMax(_)) => "stretch with the rail on and settled",
            (_, Kind::Operating(guardband_decode::Role::Idd)) => "7 ms with the display on",
            (_, Kind::Operating(_)) => "7 ms with every pixel lit",
            (_, Kind::Sleep(_)) => "7 ms with the display and the pump off, the rail on and the bus quiet",
            (_, Kind::DownDisplayOff | Kind::DownOrder | Kind::DownDelay) => "power-down in which this applies",
            (_, Kind::NoDriveWhenOff) => "time with VDD off",
            (_, Kind::FloatWhenOff) => "time with VDD on and VCC off",
            (_, Kind::ResetPulse) => "whole reset pulse",
            (_, Kind::ResetQuiet) => "transfer after a reset",
            (_, Kind::ResetReadback) => "status read after a reset",
            (_, Kind::Identity) => "status read",
            (_, Kind::RamReadback) => "read of RAM that it shows being written",
            (_, Kind::Screen) => "picture",
            (_, Kind::CommandPanel) => "command that sets the geometry",
            (_, Kind::Sequence) => "such pair of events",
            (_, Kind::UpOrder) => "panel rail coming up",
            (_, Kind::DisplayOffFirst | Kind::ResetAfterPower) => "command after a power-up or reset",
            _ => "start-up that ends in display-on",
        };
        format!("the capture holds no {lacks}")
    }
}
