//! Firmware that crashes gets no verdict, and the fault says where it crashed.

use guardband_rig::{Fault, FaultKind, Image, Program, Until};
use guardband_targets::images::DEFMT_EXAMPLE;
use guardband_trace::Time;

use crate::rig_support::*;
use crate::thumb::*;

/// The fault of a job that might have been tried three times, and its log.
#[track_caller]
fn crash(program: Program, tail: Time) -> (Fault, String) {
    let mut rig = Rig::new(&[("retries: 0", "retries: 2")], program);
    rig.job.tail = tail;
    let outcome = rig.run();
    let fault = outcome.result.map(drop).unwrap_err();
    assert_eq!((fault.kind, outcome.retries.len()), (FaultKind::Firmware, 0), "{fault}");
    rig.assert_powered_down_in_order();
    (fault, outcome.record.log)
}

#[test]
fn a_hard_fault_is_reported_with_its_address_and_cause() {
    const LOAD_R1_FROM_R0: u16 = 0x6801;
    const JUMP_TO_R0: u16 = 0x4700;
    const MOVE_R0_TO_SP: u16 = 0x4685;
    let after_loading = |value, code: &[u16]| [&load(LOAD_R0, value)[..], code].concat();
    let cases = [
        (vec![NOP, UDF], "HardFault at 0x00000102, caused by an undefined instruction"),
        (
            after_loading(0x3000_0004, &[LOAD_R1_FROM_R0]),
            "HardFault at 0x00000108, caused by a bus error at address 0x30000004",
        ),
        (after_loading(0x3000_0001, &[JUMP_TO_R0]), "HardFault at 0x30000000, caused by a jump to an address with no"),
        (after_loading(0x3000_0000, &[MOVE_R0_TO_SP, UDF]), "a lockup"),
        // Writing DEMCR, as code that turns the cycle counter on often does, undoes the vector catch.
        ([writes(&[(0xE000_EDFC, 1 << 24)]), vec![UDF]].concat(), "HardFault, whose handler was running at 0x00000400"),
        ([writes(&[(0xE000_EDFC, 1 << 24)]), delay(Time::ms(15)), vec![UDF]].concat(), "HardFault at 0x00000120"),
    ];
    for (code, expected) in cases {
        let (fault, _) = crash(running_for(Time::ms(20), &[code]), Time::ms(1));
        assert!(fault.cause.contains(expected), "{fault}");
    }
}

#[test]
fn a_crash_counts_until_the_capture_ends() {
    let (fault, _) = crash(running_for(Time::ms(5), &[delay(Time::ms(20)), vec![UDF]]), Time::ms(30));
    assert!(fault.cause.contains("HardFault at 0x0000010c"), "{fault}");

    let image = Image::new("defmt.elf", DEFMT_EXAMPLE, None).unwrap();
    let until = Until::Logged("42 frames drawn".into());
    let (fault, log) = crash(Program::User { image, until, switches_rails: false }, Time::ms(150));
    assert!(fault.cause.contains("HardFault at 0x") && fault.cause.contains("rust_begin_unwind`"), "{fault}");
    assert!(log.contains("ERROR panicked at 'out of frames'"), "{log}");
}
