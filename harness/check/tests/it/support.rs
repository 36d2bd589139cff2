//! Made-up signals, sampled and checked. Times are in nanoseconds.

use std::collections::BTreeMap;

use guardband_check::results::{CaseResult, RuleResult, Verdict};
use guardband_check::wiring::Wiring;
use guardband_check::{Criteria, Options, check, judge, spec};
use guardband_decode::bus::Event;
use guardband_decode::{Bus, Role};
use guardband_trace::{
    AnalogRun, Block, Change, Channel, Header, Hertz, Kind, Origin, Recording, SampleClock, Time, Unit, Volts,
};

pub const US: f64 = 1e3;
pub const MS: f64 = 1e6;
pub const UN: &str = "un-2832tsweg02";
pub const MT: &str = "mt-6432tsweg02";
pub const X063: &str = "x063-2028tswig02-h14";
pub const HP: &str = "hp12832-00-tswg15p087-a";
pub const WAVESHARE: &str = "waveshare-1.5in-sh1107";
pub const BREAKOUT: &str = "ssd1306-128x64";

/// How a role is sampled as analog: straight edges between two levels, timed over the whole swing.
#[derive(Clone, Copy)]
pub struct Shape {
    pub low: f64,
    pub high: f64,
    pub rise: f64,
    pub fall: f64,
    pub noise: f64,
}

impl Shape {
    pub fn to(high: f64, edge: f64) -> Shape {
        Shape { low: 0.0, high, rise: edge, fall: edge, noise: 0.0 }
    }
}

/// Each role's steps. For a logic line the value is 0 or 1; for a rail or a current it scales the shape's swing.
#[derive(Clone, Default)]
pub struct Signals {
    pub steps: BTreeMap<Role, Vec<(f64, f64)>>,
    pub analog: BTreeMap<Role, (Shape, f64)>,
    pub now: f64,
    /// The part of a sample by which sampling is late.
    pub phase: f64,
    /// Roles whose samples cover only this part of the capture.
    pub spans: BTreeMap<Role, (f64, f64)>,
    /// The length of a block, where it is not the whole capture.
    pub block: Option<f64>,
}

impl Signals {
    pub fn put(&mut self, role: Role, at: f64, value: f64) {
        self.steps.entry(role).or_default().push((at, value));
    }

    pub fn set(&mut self, role: Role, at: f64, high: bool) {
        self.put(role, at, f64::from(u8::from(high)));
    }

    /// Lets VCC rest at this level, and not at ground, whenever it is off after the start.
    pub fn float_vcc(&mut self, volts: f64) {
        let steps = self.steps.get_mut(&Role::Vcc).unwrap();
        steps.iter_mut().filter(|step| step.1 == 0.0 && step.0 > 0.0).for_each(|step| step.1 = volts);
    }

    /// Inverts a line for a while.
    pub fn flip(&mut self, role: Role, at: f64, length: f64) {
        let was = self.sorted(role).iter().rfind(|step| step.0 <= at).unwrap().1;
        self.put(role, at, 1.0 - was);
        self.put(role, at + length, was);
    }

    /// Holds a role at one value from `from` until `to`, after which it goes on as it would have.
    pub fn hold(&mut self, role: Role, from: f64, to: f64, value: f64) {
        let after = self.value(role, to);
        self.steps.get_mut(&role).unwrap().retain(|step| step.0 < from || step.0 > to);
        self.put(role, from, value);
        if to < self.now {
            self.put(role, to, after);
        }
    }

    pub fn value(&self, role: Role, at: f64) -> f64 {
        self.sorted(role).iter().rfind(|step| step.0 <= at).unwrap().1
    }

    /// When a rail steps to its highest level, and when it leaves it.
    pub fn on_and_off(&self, rail: Role) -> (f64, f64) {
        let steps = self.sorted(rail);
        let top = steps.iter().map(|step| step.1).fold(0.0, f64::max);
        let on = steps.iter().find(|step| step.1 == top).unwrap().0;
        (on, steps.iter().find(|step| step.0 > on && step.1 < top).unwrap().0)
    }

    /// Exchanges the leads of two lines.
    pub fn swap(&mut self, first: Role, second: Role) {
        let steps = self.steps[&first].clone();
        let other = self.steps.insert(second, steps).unwrap();
        self.steps.insert(first, other);
    }

    /// Makes every time look shorter, as an analyzer with a slow crystal does.
    pub fn speed_up(&mut self, ppm: f64) {
        let factor = 1.0 - ppm * 1e-6;
        self.steps.values_mut().flatten().for_each(|step| step.0 *= factor);
        self.now *= factor;
    }

    pub fn edges(&self, role: Role, high: bool) -> Vec<f64> {
        self.sorted(role).into_iter().skip(1).filter(|step| (step.1 > 0.5) == high).map(|step| step.0).collect()
    }

    /// Starts the capture later.
    pub fn cut_front(&mut self, at: f64) {
        self.steps.values_mut().flatten().for_each(|step| step.0 -= at);
        self.now -= at;
    }

    fn sorted(&self, role: Role) -> Vec<(f64, f64)> {
        let mut steps = self.steps[&role].clone();
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        steps.dedup_by_key(|step| step.1);
        steps
    }

    fn values(&self, role: Role, shape: Shape, rate: f64) -> Vec<f32> {
        let (steps, mut seed) = (self.sorted(role), 0x2545_F491_4F6C_DD1Du64 + role as u64);
        let mut done = 0;
        let value = |sample: usize| {
            let at = (sample as f64 + self.phase) * 1e9 / rate;
            while steps.get(done + 1).is_some_and(|next| next.0 + shape.rise.max(shape.fall) < at) {
                done += 1;
            }
            // Each edge passes its middle at its step's time.
            let part = |pair: &[(f64, f64)]| {
                let length = if pair[1].1 > pair[0].1 { shape.rise } else { shape.fall };
                (pair[1].1 - pair[0].1) * ((at - pair[1].0) / length + 0.5).clamp(0.0, 1.0)
            };
            let level = steps[done].1 + steps[done..].windows(2).take(4).map(part).sum::<f64>();
            seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let noise = shape.noise * ((seed >> 40) as f64 / f64::from(1 << 23) - 1.0);
            (shape.low + (shape.high - shape.low) * level + noise) as f32
        };
        (0..(self.now * rate / 1e9) as usize).map(value).collect()
    }

    /// Logic roles are sampled at `rate`.
    pub fn sample(&self, rate: f64) -> Recording {
        let clock = |rate: f64| SampleClock::new(Hertz(rate)).unwrap();
        let mut header = Header { origins: vec![Origin::new("made up", "test")], ..Header::default() };
        let (mut flips, mut runs) = (Vec::new(), Vec::new());
        for (index, role) in self.steps.keys().enumerate() {
            if let Some((shape, rate)) = self.analog.get(role) {
                let unit = Some(if Role::CURRENTS.contains(role) { Unit::Ampere } else { Unit::Volt });
                header.channels.push(Channel::new(role.name(), Kind::Analog { unit }, Some(clock(*rate))));
                runs.push((index, clock(*rate), self.values(*role, *shape, *rate)));
            } else {
                header.channels.push(Channel::new(role.name(), Kind::Logic { bit: index as u8 }, Some(clock(rate))));
                let first_sample = |at: f64| (at * rate / 1e9 - self.phase - 1e-6).ceil().max(0.0) as u64;
                flips.extend(self.sorted(*role).into_iter().map(|(at, value)| (first_sample(at), index, value > 0.5)));
            }
        }
        for (index, role) in self.steps.keys().enumerate() {
            let Some((from, to)) =
                self.spans.get(role).map(|span| (Time((span.0 * 1e3) as i64), Time((span.1 * 1e3) as i64)))
            else {
                continue;
            };
            (header.channels[index].begins, header.channels[index].ends) = (from, Some(to));
            // Outside its span, a logic channel holds the level of its nearest sample.
            flips.retain(|flip| flip.1 != index || clock(rate).time(flip.0) < to);
            flips
                .iter_mut()
                .filter(|flip| flip.1 == index && clock(rate).time(flip.0) <= from)
                .for_each(|flip| flip.0 = 0);
        }
        flips.sort_by_key(|flip| flip.0);
        let (mut changes, mut levels) = (Vec::<Change>::new(), 0);
        for same in flips.chunk_by(|a, b| a.0 == b.0) {
            levels = same.iter().fold(levels, |levels, (_, bit, high)| levels & !(1 << bit) | u64::from(*high) << bit);
            changes.push(Change { at: clock(rate).time(same[0].0), levels });
        }
        changes.dedup_by_key(|change| change.levels);
        let (end, length) = (Time((self.now * 1e3) as i64), Time((self.block.unwrap_or(self.now) * 1e3) as i64));
        let block = |number: i64| {
            let (from, to) = (length * number, (length * (number + 1)).min(end));
            let run = |(channel, clock, values): &(usize, SampleClock, Vec<f32>)| {
                let [first, last] = [from, to].map(|at| (clock.index(at) as usize).min(values.len()));
                AnalogRun { channel: *channel, first: first as u64, values: values[first..last].to_vec() }
            };
            let [first, last] = [from, to].map(|at| changes.partition_point(|change| change.at < at));
            Block { end: to, changes: changes[first..last].to_vec(), analog: runs.iter().map(run).collect() }
        };
        Recording { header, blocks: (0..(end.0 + length.0 - 1) / length.0).map(block).collect() }
    }

    pub fn check(&self, module: &str, bus: Bus, rate: f64, options: &Options) -> CaseResult {
        self.check_against(&load(module), bus, rate, options)
    }

    pub fn check_against(&self, module: &spec::Module, bus: Bus, rate: f64, options: &Options) -> CaseResult {
        let mut recording = self.sample(rate);
        let wiring = Wiring::find(&recording.header, &[bus], &[]).unwrap();
        let mut case = check(&mut recording, module, &wiring, options).unwrap();
        judge(&mut case, &Criteria::default());
        case
    }

    pub fn decode(&self, bus: Bus, rate: f64) -> Vec<Event> {
        let (mut recording, mut events) = (self.sample(rate), Vec::new());
        let wiring = Wiring::find(&recording.header, &[bus], &[]).unwrap();
        let keep = |event| {
            events.push(event);
            true
        };
        guardband_check::decode(&mut recording, &wiring, None, None, keep).unwrap();
        events
    }
}

/// Each spec is read once.
pub fn load(name: &str) -> spec::Module {
    static LOADED: std::sync::Mutex<BTreeMap<String, spec::Module>> = std::sync::Mutex::new(BTreeMap::new());
    LOADED.lock().unwrap().entry(name.into()).or_insert_with(|| spec::load(name).unwrap()).clone()
}

/// Reads a spec of a user's own.
pub fn load_text(text: &str) -> spec::Module {
    let file = tempfile::NamedTempFile::with_suffix(".yaml").unwrap();
    std::fs::write(&file, text).unwrap();
    spec::load(file.path().to_str().unwrap()).unwrap()
}

pub fn values(events: &[Event]) -> Vec<u8> {
    events.iter().filter_map(|event| if let Event::Byte(byte) = event { Some(byte.value) } else { None }).collect()
}

pub fn at_vdd(vdd: f64) -> Options {
    Options { vdd: Some(Volts(vdd)), ..Options::default() }
}

/// The signals are sampled by a clock without error, so a time can be judged just beside its limit.
pub fn exactly_timed(vdd: f64) -> Options {
    Options { timebase: "0 ppm".parse().unwrap(), ..at_vdd(vdd) }
}

pub fn cold() -> Options {
    Options { cold_start: true, ..at_vdd(3.0) }
}

#[track_caller]
pub fn rule<'a>(case: &'a CaseResult, id: &str) -> &'a RuleResult {
    case.rule(id).unwrap_or_else(|| panic!("{} has no rule {id}", case.module))
}

#[track_caller]
pub fn expect(case: &CaseResult, id: &str, verdict: Verdict) {
    let found = rule(case, id);
    assert_eq!(found.verdict, verdict, "{} {id}: {} {:?}", case.module, found.reason, found.worst);
}

pub fn broken(case: &CaseResult) -> Vec<&str> {
    case.rules.iter().filter(|rule| rule.is_broken()).map(|rule| rule.id.as_str()).collect()
}

/// The rules that have failed, advice included.
pub fn failed(case: &CaseResult) -> Vec<&str> {
    case.rules.iter().filter(|rule| rule.verdict == Verdict::Fail).map(|rule| rule.id.as_str()).collect()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in `{text}`");
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}
