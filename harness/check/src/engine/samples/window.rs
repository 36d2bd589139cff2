//! Sums up a rail or a current in short windows.

use guardband_trace::Time;

use super::track::{Track, mean_and_noise};

const LENGTH: Time = Time::us(250);
/// A rail has settled when it moves less than this part of itself from one window to the next.
const STEADY: f64 = 0.002;
/// The scatter is averaged over about this many windows.
const SCATTER_WINDOWS: u32 = 16;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Window {
    /// Its first sample, and one past its last.
    pub samples: (u64, u64),
    pub from: Time,
    pub to: Time,
    pub mean: f64,
    /// The standard deviation of a sample's noise.
    pub noise: f64,
    pub accuracy: f64,
    pub least: (f32, Time),
    pub most: (f32, Time),
    /// Whether the least and the most are each a single sample that its neighbours do not follow.
    pub least_is_lone: bool,
    pub most_is_lone: bool,
    /// As `noise`, but from how far samples lie off a smooth curve, so that ripple does not count.
    pub scatter: f64,
    pub settled: bool,
}

impl Window {
    pub fn count(&self) -> f64 {
        (self.samples.1 - self.samples.0) as f64
    }

    fn agrees(&self, other: &Window) -> bool {
        let noise = self.noise.min(other.noise) / self.count().min(other.count()).sqrt();
        (self.mean - other.mean).abs() <= STEADY * self.mean.abs().max(1.0) + 5.0 * noise
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::engine) struct Windows {
    is_rail: bool,
    next: u64,
    /// The last two windows, of which the newer waits for its other neighbour.
    older: Option<Window>,
    newer: Option<Window>,
    /// Of the noise in recent settled windows.
    variance: Option<f64>,
    /// The mean square of the scatter in recent windows, and how many windows there have been.
    scatter_variance: f64,
    count: u32,
}

impl Windows {
    pub fn new(is_rail: bool) -> Windows {
        Windows { is_rail, ..Windows::default() }
    }

    /// The time before which every window has been given.
    pub fn given_until(&self) -> Option<Time> {
        self.newer.map(|window| window.from)
    }

    /// The next window whose neighbours are known; at the `last` of the track, also those that are left.
    pub fn next(&mut self, track: &Track, last: bool) -> Option<Window> {
        loop {
            let length = (LENGTH.0 / track.base.period.0.max(1)).clamp(4, 8192) as u64;
            let from = self.next.max(track.start());
            let to = (from + length).min(track.end());
            let fresh = if to - from.min(to) == length || (last && to > from) {
                self.next = to;
                Some(Windows::sum_up(track, from, to))
            } else if last {
                None
            } else {
                return None;
            };
            let (older, middle) =
                (std::mem::replace(&mut self.older, self.newer), std::mem::replace(&mut self.newer, fresh));
            let Some(mut window) = middle else {
                fresh?;
                continue;
            };
            let count = window.count();
            let neighbours = || older.iter().chain(&fresh).filter(|other| other.count() * 2.0 >= count);
            // With no neighbour, the window is the whole capture.
            let is_flat = f64::from(window.most.0 - window.least.0) <= 0.02 * window.mean.abs() + 10.0 * window.noise;
            window.settled = is_flat && neighbours().all(|other| window.agrees(other))
                || (neighbours().count() == 2 && neighbours().all(|other| window.agrees(other)));
            let quietest = neighbours().fold(window.noise, |least, other| least.min(other.noise * 2.0));
            // A ramp's steps are not noise, so on a rail only settled windows set the figure.
            if window.settled && self.is_rail {
                self.variance = Some(self.variance.map_or(quietest.powi(2), |old| 0.9 * old + 0.1 * quietest.powi(2)));
            }
            window.noise = self.variance.map_or(quietest, f64::sqrt);
            self.count = (self.count + 1).min(SCATTER_WINDOWS);
            self.scatter_variance += (window.scatter.powi(2) - self.scatter_variance) / f64::from(self.count);
            let has_enough = self.count == SCATTER_WINDOWS;
            window.scatter = if has_enough { self.scatter_variance.sqrt().min(window.noise) } else { window.noise };
            return Some(window);
        }
    }

    fn sum_up(track: &Track, from: u64, to: u64) -> Window {
        let values = track.slice(from, to);
        let (mean, noise) = mean_and_noise(values);
        let extreme = |pick: fn(f32, f32) -> f32| {
            let value = values.iter().copied().reduce(pick).unwrap_or(0.0);
            (value, from + values.iter().position(|own| *own == value).unwrap_or(0) as u64)
        };
        let (least, least_sample) = extreme(f32::min);
        let (most, most_sample) = extreme(f32::max);
        Window {
            samples: (from, to),
            from: track.time(from),
            to: track.time(to),
            mean,
            noise,
            accuracy: track.accuracy,
            least: (least, track.time(least_sample)),
            most: (most, track.time(most_sample)),
            least_is_lone: is_lone(track, least_sample),
            most_is_lone: is_lone(track, most_sample),
            scatter: scatter(track.slice(from.saturating_sub(3), to)),
            settled: false,
        }
    }
}

/// Whether an extreme sample stands alone: its nearest neighbours are nearly as far from it as the next ones.
fn is_lone(track: &Track, sample: u64) -> bool {
    let Some(value) = track.get(sample) else { return false };
    let distance = |offset: i64| Some((track.get(sample.checked_add_signed(offset)?)? - value).abs());
    let (Some(before), Some(after)) = (distance(-1), distance(1)) else { return false };
    let furthest = [-2, 2].into_iter().filter_map(distance).fold(before.max(after), f32::max);
    before.min(after) > 0.75 * furthest
}

/// The standard deviation of the noise, from third differences. A smooth curve has almost none.
fn scatter(values: &[f32]) -> f64 {
    let third_difference = |[a, b, c, d]: &[f32; 4]| f64::from(d - a - 3.0 * (c - b));
    let squares: f64 = values.array_windows().map(|four| third_difference(four).powi(2)).sum();
    // The squares of the four weights add up to 20.
    (squares / (20 * values.len().saturating_sub(3)).max(1) as f64).sqrt()
}
