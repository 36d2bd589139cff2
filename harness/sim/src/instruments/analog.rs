//! Analog sampling with seeded noise, for the recorder and the scope.

use guardband_decode::Role;
use guardband_rig::Wire;
use guardband_trace::{AnalogRun, Block, Channel, Kind, Unit};

use super::{Grid, Sampler};
use crate::circuit::Slice;

/// SplitMix64.
#[derive(Clone, Copy)]
pub(crate) struct Noise(u64);

impl Noise {
    pub fn new(seed: u64) -> Noise {
        Noise(seed)
    }

    /// From 0 to 1.
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Triangular between -1 and 1. It is bounded, so an instrument's stated accuracy is true.
    pub fn next(&mut self) -> f64 {
        self.uniform() - self.uniform()
    }
}

pub(super) struct AnalogSampler {
    grid: Grid,
    /// Each channel's role, peak noise and noise source.
    inputs: Vec<(Role, f64, Noise)>,
    /// It takes no more samples than this.
    pub length: u64,
}

impl AnalogSampler {
    pub fn new(grid: Grid, wires: &[Wire], mut noise: Noise) -> AnalogSampler {
        // A source for each channel keeps the noise the same however time is sliced.
        let inputs =
            wires.iter().map(|wire| (wire.role, wire.accuracy.unwrap_or(0.0), Noise(noise.uniform().to_bits())));
        AnalogSampler { grid, inputs: inputs.collect(), length: u64::MAX }
    }

    pub fn channels(&self) -> Vec<Channel> {
        let channel = |&(role, peak, _): &(Role, f64, Noise)| {
            let unit = Some(if role.is_current() { Unit::Ampere } else { Unit::Volt });
            Channel { accuracy: Some(peak), ..Channel::new(role.name(), Kind::Analog { unit }, Some(self.grid.clock)) }
        };
        self.inputs.iter().map(channel).collect()
    }
}

impl Sampler for AnalogSampler {
    fn sample(&mut self, slice: &Slice, block: &mut Block) -> bool {
        let grid = self.grid;
        let [first, end] = [slice.start, slice.end].map(|at| grid.index(at).min(self.length));
        for (channel, (role, peak, noise)) in self.inputs.iter_mut().enumerate().filter(|_| first < end) {
            let scale = if role.is_rail() || role.is_current() { 1.0 } else { slice.logic_volts };
            let mut curves = &slice.curves[*role as usize][..];
            let values = (first..end).map(|index| {
                let at = grid.origin + grid.clock.time(index);
                while curves.len() > 1 && curves[1].start <= at {
                    curves = &curves[1..];
                }
                (curves[0].value(at) * scale + *peak * noise.next()) as f32
            });
            block.analog.push(AnalogRun { channel, first, values: values.collect() });
        }
        block.end = grid.clock.time(end);
        end < self.length || first < end
    }
}
