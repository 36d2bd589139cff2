//! One pass over a capture: samples become edges and events, and the rules keep their tallies.

mod agenda;
mod bus;
mod conclude;
mod device;
mod diagnosis;
mod histogram;
mod history;
mod instant;
mod journal;
mod ledger;
mod listener;
mod notes;
mod samples;
mod tally;
mod timeline;

use guardband_decode::Bus;
use guardband_decode::bus::{Decoder, Event, Listener};
use guardband_trace::{Block, Change, Error, Source, Time, Volts};

use self::listener::Judge;
use self::samples::Front;
use crate::Options;
use crate::results::CaseResult;
use crate::spec::{Module, Thresholds};
use crate::wiring::Wiring;

/// Traffic waits for slow rail channels to catch up, but no more than this many changes of it.
const MOST_HELD: usize = 1 << 20;

/// Measures a capture against a module's rules. [`crate::judge`] then gives the case its verdict.
pub fn check(
    source: &mut dyn Source,
    module: &Module,
    wiring: &Wiring,
    options: &Options,
) -> Result<CaseResult, Error> {
    wiring.validate(source.header())?;
    let mut judge = Judge::new(source.header(), module, wiring, options);
    let mut decoder = wiring.has_bus().then(|| decoder(&judge.front, wiring, module.spike_filter()));
    let (mut block, mut held, mut end) = (Block::default(), Vec::<Change>::new(), Time::ZERO);
    loop {
        let last = !source.read(&mut block)?;
        if last {
            block.clear();
            block.end = end + Time(1);
        } else {
            end = block.end;
        }
        let mut ready = judge.take(&mut block, source.header(), last);
        if held.len() > MOST_HELD {
            ready = block.end;
        }
        let mut backlog = 0;
        if let Some(decoder) = &mut decoder {
            let changes = judge.history.newest();
            if held.is_empty() && changes.last().is_none_or(|change| change.at < ready) {
                judge.watch_lines(&changes);
                decoder.feed(&changes, ready, &mut judge);
            } else {
                held.extend_from_slice(&changes);
                let count = held.partition_point(|change| change.at < ready);
                judge.watch_lines(&held[..count]);
                decoder.feed(&held[..count], ready, &mut judge);
                held.drain(..count);
            }
            if last {
                decoder.finish(end, &mut judge);
            } else if judge.front.is_about_to_forget(decoder.decoded_until()) {
                decoder.flush(ready, &mut judge);
            }
            (ready, backlog) = (decoder.decoded_until(), decoder.backlog() + held.len());
        }
        if last {
            return Ok(judge.conclude(source.header(), wiring, end));
        }
        judge.settle(ready, backlog, &mut block);
    }
}

fn decoder(front: &Front, wiring: &Wiring, spike_filter: Option<Time>) -> Decoder {
    let period = front.period(wiring.bus.roles());
    match spike_filter.filter(|_| wiring.bus == Bus::I2c) {
        Some(spike) => Decoder::with_spike_filter(front.bits, period, spike),
        None => Decoder::new(wiring.bus, front.bits, period),
    }
}

/// Decodes the bus without judging it, as `module` would see it. `each` returns `false` to stop early.
pub fn decode(
    source: &mut dyn Source,
    wiring: &Wiring,
    module: Option<&Module>,
    vdd: Option<Volts>,
    each: impl FnMut(Event) -> bool,
) -> Result<(), Error> {
    struct Forward<F>(F, bool);
    impl<F: FnMut(Event) -> bool> Listener for Forward<F> {
        fn event(&mut self, event: Event) {
            self.1 = self.1 && self.0(event);
        }
    }
    wiring.validate(source.header())?;
    let options = Options { vdd, ..Options::default() };
    let mut front = Front::new(source.header(), wiring, Thresholds { low: 0.3, high: 0.7 }, &options);
    let mut decoder = decoder(&front, wiring, module.and_then(Module::spike_filter));
    let mut listener = Forward(each, true);
    let (mut block, mut end) = (Block::default(), Time::ZERO);
    while listener.1 && source.read(&mut block)? {
        end = block.end;
        front.take(&mut block, source.header(), false);
        front.analog.iter_mut().for_each(|line| line.edges.clear());
        decoder.feed(&block.changes, block.end, &mut listener);
    }
    let mut block = Block { end: end + Time(1), ..Block::default() };
    front.take(&mut block, source.header(), true);
    decoder.feed(&block.changes, end, &mut listener);
    decoder.finish(end, &mut listener);
    Ok(())
}
