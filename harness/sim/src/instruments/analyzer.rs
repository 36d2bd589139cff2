//! The logic analyzer. It works from the edges, so an idle second costs no more than an idle microsecond.

use guardband_rig::Signal;
use guardband_trace::{Block, Change, Channel, Hertz, Kind, Time};

use super::{Grid, Sampler};
use crate::circuit::Slice;
use crate::fixture::Net;
use crate::{RigFault, VirtualBench};

const CUT_SHORT_AFTER: Time = Time::ms(20);

pub(crate) struct LogicSampler {
    pub grid: Grid,
    inputs: Vec<Net>,
    fault: Option<RigFault>,
    /// The latest levels, and the first sample that would show them.
    latest: (u64, u64),
    shown: Option<u64>,
}

impl LogicSampler {
    pub fn new(bench: &VirtualBench, mut grid: Grid, inputs: Vec<Net>) -> LogicSampler {
        use RigFault::{AnalyzerCutShort, AnalyzerDeadChannel, AnalyzerSilent, AnalyzerWrongRate};
        let faults = [AnalyzerSilent, AnalyzerCutShort, AnalyzerWrongRate, AnalyzerDeadChannel];
        let fault = faults.into_iter().find(|fault| bench.chip().strikes(*fault));
        if fault == Some(AnalyzerWrongRate) {
            grid = Grid::new(Hertz(grid.clock.rate().0 / 2.0), grid.origin);
        }
        LogicSampler { grid, inputs, fault, latest: (0, 0), shown: None }
    }

    /// Its channels, given the signal on each input.
    pub(super) fn channels(&self, signals: &[Signal]) -> Vec<Channel> {
        let channel =
            |(bit, signal): (u8, &Signal)| Channel::new(signal.name(), Kind::Logic { bit }, Some(self.grid.clock));
        (0..).zip(signals).map(channel).collect()
    }

    /// Reports the latest levels if a sample before `next` shows them. A pulse between two samples is lost.
    fn show(&mut self, next: u64, block: &mut Block) {
        let (levels, index) = self.latest;
        if index < next && self.shown.replace(levels) != Some(levels) {
            block.changes.push(Change { at: self.grid.clock.time(index), levels });
        }
    }
}

impl Sampler for LogicSampler {
    fn sample(&mut self, slice: &Slice, block: &mut Block) -> bool {
        match self.fault {
            Some(RigFault::AnalyzerSilent) => return true,
            Some(RigFault::AnalyzerCutShort) if slice.start - self.grid.origin >= CUT_SHORT_AFTER => return false,
            _ => {}
        }
        let live = !u64::from(self.fault == Some(RigFault::AnalyzerDeadChannel));
        for (at, levels) in &slice.levels {
            let index = self.grid.index(*at);
            self.show(index, block);
            self.latest = (levels.pack(&self.inputs) & live, index);
        }
        let end = self.grid.index(slice.end);
        self.show(end, block);
        block.end = self.grid.clock.time(end);
        true
    }

    fn is_silent(&self) -> bool {
        self.fault == Some(RigFault::AnalyzerSilent)
    }
}
