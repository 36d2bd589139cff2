//! What the instruments say is not taken on trust.

use guardband_decode::Bus;
use guardband_decode::Role::{self, Res, Scl, Vbat, Vdd};
use guardband_rig::{Bench, Capture, Fault, FaultKind, Instrument, Program, Rail, Request, Until};
use guardband_sim::VirtualBench;
use guardband_targets::Step;
use guardband_trace::{OpenOptions, Part, Placement, Recording, Time, merge, open};

use crate::rig_support::*;
use crate::support::*;
use crate::thumb::{FOREVER, P0, delay, image, writes};

#[test]
fn a_rig_fault_is_retried_as_often_as_allowed_and_no_more() {
    let faults = [
        ("probe-gone-mid-flash", "probe failed while flashing"),
        ("verify-mismatch", "verify failed"),
        ("analyzer-cut-short", "cut short"),
        ("analyzer-wrong-rate", "samples at 12 MHz, not the 24 MHz"),
        ("analyzer-dead-channel", "SCL never moved"),
        ("firmware-hung", "firmware hung"),
    ];
    for (name, words) in faults {
        let rig = |times| {
            let fault = format!("virtual: {{ fault: {name}, fault-times: {times} }}");
            Rig::new(&[("virtual: {}", &fault), ("retries: 0", "retries: 1")], left_on())
        };
        let outcome = rig(1).run();
        assert!(outcome.result.is_ok() && outcome.retries.len() == 1, "{name}: {:?}", outcome.retries);
        let fault = rig(2).fault();
        assert!(fault.kind == FaultKind::Rig && fault.cause.contains(words), "{name}: {fault}");
    }
}

/// An analyzer whose capture is changed on the way.
struct Tampered(Box<dyn Instrument>, fn(&mut Recording));

impl Instrument for Tampered {
    fn prepare(&mut self, request: &Request) -> Result<(), Fault> {
        self.0.prepare(request)
    }

    fn arm(&mut self) -> Result<Capture, Fault> {
        let tamper = self.1;
        Ok(self.0.arm()?.map(move |mut source| {
            let mut recording = Recording::of(&mut *source).unwrap();
            tamper(&mut recording);
            Box::new(recording)
        }))
    }
}

fn tampered(mut rig: Rig, tied: &[Role], tamper: fn(&mut Recording)) -> Rig {
    let world = &rig.rehearsal.world;
    let mut bench = Bench::new("test", world.clock(), "nRF52840_xxAA", world.port());
    (bench.board, bench.discharge) = (rig.rehearsal.bench.board.clone(), Time::ms(10));
    let (mut setup, analyzer) = world.analyzer();
    setup.wires.iter_mut().for_each(|wire| wire.tied = tied.contains(&wire.role));
    bench.add_instrument(setup, Box::new(Tampered(analyzer, tamper)));
    for rail in world.description().fed_rails() {
        bench.add_rail(Rail::load_switch(rail).fed_by(world.supply(rail)));
    }
    rig.rehearsal.bench = bench;
    rig
}

fn res_lead_off(recording: &mut Recording) {
    let bit = recording.header.channels.iter().find(|channel| channel.name == "res").unwrap().bit().unwrap();
    recording.blocks.iter_mut().flat_map(|block| &mut block.changes).for_each(|change| change.levels &= !(1 << bit));
}

#[test]
fn a_line_that_the_firmware_leaves_alone_is_told_from_a_lead_that_fell_off() {
    let held_low = Step::Drive { line: Res, level: guardband_targets::Level::Low };
    let never_reset =
        || Rig::new(&[], scenario(vec![held_low.clone(), rail(Vdd, true), wait_ms(2), commands(&[0xAE])]));

    let mut rig = tampered(never_reset(), &[], |_| {});
    let outcome = rig.run();
    assert_eq!(outcome.result.unwrap().edges(Res), [], "the checks see the first capture");
    assert!(outcome.record.notes[0].starts_with("RES# never moved. The rig drove"), "{:?}", outcome.record.notes);
    assert!(!rig.rehearsal.world.rail_is_on(Vdd));

    for rig in [never_reset(), Rig::new(&[], left_on())] {
        let fault = tampered(rig, &[], res_lead_off).fault();
        assert!(fault.cause.contains("RES# never moved, even when the bench drove it"), "{fault}");
    }
    assert!(tampered(never_reset(), &[Res], res_lead_off).run().result.is_ok());
}

#[test]
fn on_an_unknown_board_a_still_line_is_a_rig_fault() {
    let mut rig = tampered(Rig::new(&[], example(Until::Elapsed(Time::ms(60)))), &[], res_lead_off);
    rig.rehearsal.bench.board = None;
    for rail in rig.rehearsal.world.description().fed_rails() {
        rig.rehearsal.bench.add_rail(Rail::direct(rail, rig.rehearsal.world.supply(rail)));
    }
    assert!(rig.fault().remedy.contains("`tied: true`"));
}

/// Takes out the samples from `from` to `to`, as a lost USB transfer does, and makes the time up at the end.
fn lose(recording: &mut Recording, from: Time, to: Time) {
    let end = recording.duration();
    let mut changes: Vec<_> = recording.changes().filter(|change| !(from..to).contains(&change.at)).collect();
    changes.iter_mut().filter(|change| change.at >= to).for_each(|change| change.at = change.at - (to - from));
    recording.blocks = [guardband_trace::Block { end, changes, analog: Vec::new() }].into();
}

#[test]
fn samples_lost_without_a_mark_are_found_in_a_wait_and_in_a_transfer() {
    let in_wait = tampered(Rig::new(&[], left_on()), &[], |it| lose(it, Time::ms(15), Time::ms(17))).fault();
    assert!(in_wait.cause.contains("the traffic on SCL took at least 30."), "{in_wait}");

    let long = Rig::new(&[], scenario(powered([data(&[0x55; 512])])));
    let in_transfer = tampered(long, &[], |it| lose(it, Time::ms(10), Time::us(10_050))).fault();
    // Nine clocks a byte, with the address and the control byte.
    assert!(in_transfer.cause.contains("sent 4626 pulses on SCL"), "{in_transfer}");
}

const SCOPE: &str = "  scope: { driver: virtual, rate: 250 MHz, window: 100 us, ALIGN \
    channels: { scl: { channel: A, analog: true }, sda: { channel: B, analog: true } } }\nsupplies:";

#[test]
fn a_scope_aligned_on_a_signal_lies_within_its_stated_error_of_the_truth() {
    let begins = |recording: &Recording| recording.header.channels[3].begins - recording.header.channels[0].begins;
    let with_scope = |align| Rig::new(&[("supplies:", &SCOPE.replace("ALIGN", align))], left_on());
    let truth = begins(&with_scope("").run().result.unwrap().recording);

    let mut rig = with_scope("align: sda,");
    let outcome = rig.run();
    let (seen, error) = (outcome.result.unwrap(), outcome.record.captures[1].alignment_error);
    assert!((begins(&seen.recording) - truth).abs() <= error && error < Time::ns(200), "{error}");
    assert_eq!(seen.recording.header.origins[1].alignment_error, error);
    assert!(!seen.edges(Scl).is_empty());

    let part =
        |name| Part::new(open(&rig.folder.path().join(name), &OpenOptions::default()).unwrap(), Placement::Stored);
    let saved = Recording::of(&mut *merge(vec![part("logic.sr"), part("scope.sr")]).unwrap()).unwrap();
    assert_eq!((begins(&saved), saved.header.origins[1].alignment_error), (begins(&seen.recording), error));
}

#[test]
fn a_scope_that_records_no_traffic_is_a_rig_fault() {
    let fault = Rig::new(&[("supplies:", &SCOPE.replace("ALIGN", ""))], scenario(powered([]))).fault();
    assert!(fault.kind == FaultKind::Rig && fault.cause.contains("SCL never moved, in its whole window"), "{fault}");
}

#[test]
fn firmware_that_cuts_vdd_first_is_told_from_a_lead_on_a_rail_that_keeps_its_charge() {
    let rig = || {
        // Both enable pins go high, and after 5 ms that of VDD goes low.
        let [out_set, out_clear, dir_set] = [0x508, 0x50C, 0x518].map(|offset| P0 + offset);
        let [vdd, vbat] = [1 << 28, 1 << 30];
        let main =
            [writes(&[(out_set, vdd | vbat), (dir_set, vdd | vbat)]), delay(Time::ms(5)), writes(&[(out_clear, vdd)])];
        let image = image(&[main.concat(), vec![FOREVER]].concat(), &[FOREVER]);
        let mut rig = Rig::new(&[], Program::User { image, until: Until::Elapsed(Time::ms(10)), switches_rails: true });
        rig.rehearsal.world = VirtualBench::new(ssd1306(Bus::I2c, "analyzer: { rails: true }")).unwrap();
        rig
    };
    assert_eq!(tampered(rig(), &[], |_| {}).run().result.unwrap().times(Vbat, false), []);

    let keeps_charge = |recording: &mut Recording| {
        let bit = recording.header.channels.iter().find(|channel| channel.name == "vbat").unwrap().bit().unwrap();
        let mut charged = 0;
        for change in recording.blocks.iter_mut().flat_map(|block| &mut block.changes) {
            charged |= change.levels & 1 << bit;
            change.levels |= charged;
        }
    };
    let fault = tampered(rig(), &[], keeps_charge).fault();
    assert!(fault.cause.contains("after the bench switched it off") && fault.remedy.contains("P0.30"), "{fault}");
}
