//! The recent samples of one analog channel.

use guardband_trace::{AnalogRun, SampleClock, Time};

use crate::engine::instant::Timebase;

#[derive(Clone, Debug)]
pub(in crate::engine) struct Track {
    pub channel: usize,
    pub base: Timebase,
    /// The stated error of a value.
    pub accuracy: f64,
    clock: SampleClock,
    begins: Time,
    /// The sample number of `values[0]`.
    first: u64,
    values: Vec<f32>,
}

impl Track {
    pub fn new(channel: usize, clock: SampleClock, begins: Time, base: Timebase, accuracy: f64) -> Track {
        Track { channel, base, accuracy, clock, begins, first: 0, values: Vec::new() }
    }

    pub fn push(&mut self, run: &AnalogRun) {
        if run.first != self.end() {
            self.values.clear();
            self.first = run.first;
        }
        self.values.extend_from_slice(&run.values);
    }

    /// Forgets all but about `keep` to twice `keep` samples.
    pub fn trim(&mut self, keep: usize) {
        if self.values.len() > 2 * keep {
            let old = self.values.len() - keep;
            self.values.drain(..old);
            self.first += old as u64;
        }
    }

    pub fn start(&self) -> u64 {
        self.first
    }

    /// The number of the next sample to come.
    pub fn end(&self) -> u64 {
        self.first + self.values.len() as u64
    }

    pub fn time(&self, sample: u64) -> Time {
        self.begins + self.clock.time(sample)
    }

    /// The first sample at or after `at`.
    pub fn sample(&self, at: Time) -> u64 {
        self.clock.index(at - self.begins)
    }

    pub fn get(&self, sample: u64) -> Option<f32> {
        self.values.get(usize::try_from(sample.checked_sub(self.first)?).ok()?).copied()
    }

    /// Those of the samples `from..to` that are held.
    pub fn slice(&self, from: u64, to: u64) -> &[f32] {
        let index = |sample: u64| (sample.clamp(self.first, self.end()) - self.first) as usize;
        &self.values[index(from)..index(to.max(from))]
    }
}

/// The mean of some samples, and the standard deviation of their noise. Steps between neighbours give the noise,
/// so that a slope does not count as it.
pub(in crate::engine) fn mean_and_noise(values: &[f32]) -> (f64, f64) {
    let sum: f64 = values.iter().map(|value| f64::from(*value)).sum();
    let squares: f64 = values.windows(2).map(|pair| f64::from(pair[1] - pair[0]).powi(2)).sum();
    (sum / values.len() as f64, (squares / (2 * values.len().saturating_sub(1)).max(1) as f64).sqrt())
}

/// Rounds away what an `f32` adds, so that a sample written as 3.3 V lies on a limit of 3.3 V and not under it.
pub(in crate::engine) fn tidy(volts: f64) -> f64 {
    (volts * 1e5).round() / 1e5
}

/// The lowest and the highest value.
pub(in crate::engine) fn extremes(values: &[f32]) -> (f32, f32) {
    values.iter().fold((f32::MAX, f32::MIN), |(least, most), value| (least.min(*value), most.max(*value)))
}

/// About three standard deviations of the noise, from the median step between neighbours, which a few edges do not move.
pub(in crate::engine) fn peak_noise(values: &[f32]) -> f32 {
    let mut steps: Vec<f32> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    if steps.is_empty() {
        return 0.0;
    }
    let middle = steps.len() / 2;
    3.0 * *steps.select_nth_unstable_by(middle, f32::total_cmp).1
}
