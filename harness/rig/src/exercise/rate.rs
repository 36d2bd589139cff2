//! Holds an instrument's sample rate against the board's crystal.

use guardband_targets::Step;
use guardband_trace::{Hertz, Time};

use super::Exercise;
use crate::{Fault, Setup};

/// The two pauses between three like bursts each consist of this many waits, of the first and of the second length.
/// The firmware adds a little to each wait, and that drops out of the difference of the pauses. It would cut a longer
/// wait into pieces, and add to each of those.
const WAITS: usize = 64;
const WAIT_LENGTHS: [Time; 2] = [Time::ms(2), Time::ms(9)];
/// How far the board's crystal may be off. The nRF52840 asks this of it for Bluetooth.
const CRYSTAL_TOLERANCE: f64 = 40e-6;
/// How much the firmware's delays may differ between the two pauses.
const JITTER: Time = Time::us(4);
/// A clock that is further off than this is not at the rate it states, and no tolerance should cover that.
const LARGEST_ERROR: f64 = 0.01;

/// The steps of the two pauses.
pub(super) fn pauses() -> [Vec<Step>; 2] {
    WAIT_LENGTHS.map(|length| vec![Step::Wait(length); WAITS])
}

/// `starts` are the times at which it saw the bursts begin. `tolerance` is the error that the checks allow for.
pub(super) fn judge(setup: &Setup, starts: [Time; 3], tolerance: f64, exercise: &mut Exercise) {
    let stated = setup.rate.unwrap_or_default();
    let sent = (WAIT_LENGTHS[1] - WAIT_LENGTHS[0]).seconds() * WAITS as f64;
    let seen = ((starts[2] - starts[1]) - (starts[1] - starts[0])).seconds();
    let error = seen / sent - 1.0;
    let doubt = CRYSTAL_TOLERANCE + (2.0 / stated.0 + JITTER.seconds()) / sent;
    let ppm = |part: f64| (part * 1e6).round() as i64;
    let measured = format!("{stated} is {:+} ± {} ppm off the board's crystal", ppm(error), ppm(doubt));
    let result = if error.abs() - doubt <= tolerance {
        Ok(measured)
    } else if error.abs() + doubt <= LARGEST_ERROR {
        let rounded_up = (ppm(error.abs() + doubt) as u64).next_multiple_of(50);
        exercise.correct(&["timebase"], format!("{rounded_up} ppm"));
        let cause = format!("{measured}, and the checks allow for {} ppm", ppm(tolerance));
        Err(Fault::new(cause, "correct the rig file as below"))
    } else {
        Err(Fault::new(
            format!("it samples at {}, not at the {stated} that it states", Hertz(stated.0 * seen / sent)),
            "choose a `rate` that it offers, and give it a USB port of its own so that it loses no samples",
        ))
    };
    exercise.report(format!("{} rate", setup.name), result);
}
