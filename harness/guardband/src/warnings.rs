//! Warnings about how a check was asked for, which the capture alone does not show.

use guardband_check::results::{CaseResult, Verdict};
use guardband_check::spec::Module;
use guardband_decode::{Bus, Role};
use guardband_trace::{Unit, Volts};

/// Warns if `vdd`, the supply that was stated or set, is outside the module's range and no rule has said so.
pub fn add_supply(case: &mut CaseResult, module: &Module, vdd: Option<Volts>) {
    let range = module.range(Role::Vdd, None);
    let is_outside = |vdd: &Volts| range.margin(vdd.0).is_some_and(|margin| margin < -1e-9);
    let is_reported = case.rule("vdd.range").is_some_and(|rule| rule.verdict == Verdict::Fail);
    if let Some(vdd) = vdd.filter(|vdd| is_outside(vdd) && !is_reported) {
        case.context.warnings.push(format!(
            "a VDD of {vdd} is outside the operating range of {}, {}, where its sheet promises nothing",
            module.id,
            range.text(Unit::Volt)
        ));
    }
}

/// Warns of each channel that has a role and that no rule looks at.
pub fn add_unused_channels(case: &mut CaseResult, module: &Module, bus: Bus) {
    for channel in &case.context.channels {
        let is_unused = |role: Role| !guardband_check::uses_channel(module, bus, role, channel.analog);
        if channel.role.parse().is_ok_and(is_unused) {
            case.context.warnings.push(format!(
                "channel `{}` is mapped to {}, but no rule of {} uses it, so nothing on it was checked",
                channel.name, channel.role, module.id
            ));
        }
    }
}
