//! One case, from its job on the rig to its result.

use std::path::PathBuf;

use guardband_check::results::{CaptureInfo, CaseResult, Context, Firmware, Outcome, Stopped};
use guardband_check::wiring::{Tap, Wiring};
use guardband_check::{Criteria, Options};
use guardband_decode::{Role, Supply};
use guardband_rig::{Acquisition, CaptureFile, Control, FaultKind, Job, Setpoint};
use guardband_trace::{Amperes, ClockError, Time, Volts};

use super::{Session, ratings};
use crate::suite::{Case, state_slopes};
use crate::{Error, warnings};

/// The capture runs on this long, so that it shows the rails fall.
const TAIL: Time = Time::ms(10);

/// The result of a case that did not get as far as a verdict.
pub fn unjudged(session: &Session, case: &Case, reason: String) -> CaseResult {
    let context = Context {
        description: case.description.clone(),
        simulated: session.rig.simulated(),
        spec: case.module.info(),
        ..Context::default()
    };
    CaseResult {
        name: case.name.clone(),
        module: case.module.id.clone(),
        bus: case.bus.name().into(),
        verdict: Outcome::Error,
        reason,
        rig: Some(session.rig.name().into()),
        context,
        ..CaseResult::default()
    }
}

pub fn stopped(session: &Session, case: &Case, why: Stopped, reason: String) -> CaseResult {
    let mut result = unjudged(session, case, reason);
    result.context.stopped = Some(why);
    result
}

/// `folder` gets the captures.
pub fn job(case: &Case, folder: PathBuf) -> Job {
    Job {
        program: case.program.clone(),
        reference: case.reference.clone(),
        lines: case.bus.roles().iter().copied().chain([Role::Res]).collect(),
        rails: case.rails.iter().map(|(role, volts)| setpoint(case, *role, *volts)).collect(),
        power_down_delay: crate::suite::delay(&case.module, "power.down-delay"),
        timeout: case.timeout,
        tail: TAIL,
        folder,
    }
}

pub fn run(session: &Session, case: &Case, control: &Control) -> Result<CaseResult, Error> {
    let job = job(case, session.folder.stage(&case.name)?);
    let check = |acquisition| check(case, session.rig.timebase(), acquisition);
    let outcome = session.rig.run(&ratings::description(case)?, &job, control, check);
    let criteria = Criteria { strict: session.provenance.strict, ..case.criteria.clone() };
    let mut result = match outcome.result {
        Err(fault) if fault.kind == FaultKind::Refused => return Err(fault.into()),
        Err(fault) if fault.kind == FaultKind::Cancelled => {
            stopped(session, case, Stopped::Interrupted, fault.to_string())
        }
        Err(fault) => {
            let mut result = unjudged(session, case, fault.to_string());
            result.context.firmware_fault = fault.kind == FaultKind::Firmware;
            result
        }
        Ok(Err(error)) => unjudged(session, case, error.to_string()),
        Ok(Ok(mut checked)) => {
            guardband_check::judge(&mut checked, &criteria);
            let named = unjudged(session, case, String::new());
            (checked.name, checked.rig, checked.context.description) =
                (named.name, named.rig, named.context.description);
            checked.context.simulated |= named.context.simulated;
            checked
        }
    };
    let record = outcome.record;
    result.firmware = (!record.firmware_sha256.is_empty()).then_some(Firmware {
        sha256: record.firmware_sha256,
        chip: record.chip,
        verified: record.verified,
        name: record.firmware_name,
        log: record.log,
    });
    result.context.captures = record.captures.into_iter().filter_map(|file| describe(session, file)).collect();
    result.context.notes.extend(record.notes);
    result.context.retries = outcome.retries.iter().map(|fault| fault.cause.clone()).collect();
    Ok(result)
}

fn setpoint(case: &Case, role: Role, volts: Volts) -> Setpoint {
    let (module, supply) = (&case.module, case.options.supply);
    let range = module.range(role, supply);
    let current = Role::CURRENTS[role as usize - Role::Vdd as usize];
    // Room for the inrush and the pull-ups, but far too little for a short to do harm.
    let current_limit =
        (3.0 * module.fixed_limit(&format!("{current}.operating"), supply).max.unwrap_or(0.03)).max(0.02);
    let is_exact = case.exact_rails.contains(&role);
    let accept = |end: Option<f64>, part: f64| Volts(end.filter(|_| !is_exact).unwrap_or(volts.0 * part));
    Setpoint {
        role,
        volts,
        accept: (accept(range.min, 0.98), accept(range.max, 1.02)),
        absolute_maximum: Volts(module.abs_max(role).max.or(range.max).unwrap_or(volts.0)),
        current_limit: Amperes(current_limit),
    }
}

/// The checks get the samples, and of the bench only how it is wired and fed.
fn check(
    case: &Case,
    timebase: ClockError,
    mut acquisition: Acquisition,
) -> Result<CaseResult, guardband_trace::Error> {
    let tap = |(channel, wire): &(usize, guardband_rig::Wire)| Tap {
        rise: wire.rise,
        fall: wire.fall,
        ..Tap::new(wire.role, *channel)
    };
    // With external VCC nothing feeds VBAT.
    let taps = acquisition.channels.iter().filter(|(_, wire)| {
        case.options.supply == Some(Supply::Pump) || ![Role::Vbat, Role::Ibat].contains(&wire.role)
    });
    let mut wiring = Wiring { bus: case.bus, taps: taps.map(tap).collect() };
    state_slopes(&mut wiring, case.rise, case.fall);
    let volts_of = |rail: Role| acquisition.rails.iter().find(|(role, _)| *role == rail).map(|(_, volts)| *volts);
    let options = Options { vdd: volts_of(Role::Vdd), vcc: volts_of(Role::Vcc), timebase, ..case.options.clone() };
    let mut result = guardband_check::check(&mut *acquisition.source, &case.module, &wiring, &options)?;
    warnings::add_supply(&mut result, &case.module, options.vdd);
    Ok(result)
}

fn describe(session: &Session, file: CaptureFile) -> Option<CaptureInfo> {
    Some(CaptureInfo {
        sha256: guardband_trace::sha256_file(&file.path).ok()?,
        file: session.folder.name_of(&file.path),
        format: "sigrok".into(),
        instrument: Some(file.instrument),
        sample_rate: file.rate.map(|rate| rate.0),
        alignment_error: file.alignment_error.seconds(),
    })
}
