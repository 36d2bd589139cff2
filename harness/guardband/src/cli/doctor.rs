//! `guardband doctor`

mod exercise;

use std::path::PathBuf;
use std::time::Duration;

use guardband_check::results::Need;
use guardband_check::{Prospect, plan, spec};
use guardband_decode::{Bus, Supply};
use guardband_rig::usb::{Purpose, SystemUsb, UsbBus, UsbDevice};
use guardband_rig::{Bench, Cancel, Fault, Finding, Lock, RigFile, Setup};
use guardband_sim::{Rehearsal, VirtualBench};
use guardband_trace::{Hertz, Volts};

use crate::output::{plain, print, table};
use crate::runner::{description, job};
use crate::suite::{self, Case, Selection};
use crate::{Error, Exit};

/// What the cheap analyzers stream, in bytes a second.
const USUAL_STREAM: f64 = 24e6;
/// For the spec of a bare bus, which names no supply.
const USUAL_VDD: Volts = Volts(3.3);

#[derive(clap::Args, Debug)]
pub struct Args {
    /// The rig to try. Without it, only USB is looked at
    #[arg(long, value_name = "FILE|virtual")]
    rig: Option<PathBuf>,
    /// The module whose rules are listed
    #[arg(long, value_name = "ID|FILE", default_value = "ssd1306-128x64", requires = "rig")]
    module: String,
    /// List them only for this bus
    #[arg(long, requires = "rig")]
    bus: Option<Bus>,
    /// How the panel is powered: pump or external
    #[arg(long, requires = "rig")]
    supply: Option<Supply>,
    /// The logic supply; without it the module's typical one, or 3.3 V
    #[arg(long, value_name = "VOLTS", value_parser = super::volts, requires = "rig")]
    vdd: Option<Volts>,
    /// With no module fitted: switch the rails, pulse the pins, and print corrections to the rig file
    #[arg(long, requires = "rig")]
    exercise: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit, Error> {
        let Some(rig) = &self.rig else {
            let exit = report("USB", &plugged_in());
            print(
                "\n`guardband init` writes a rig file, and `guardband doctor --rig FILE` lists the rules that it can decide.\n",
            );
            return Ok(exit);
        };
        let module = spec::load(&self.module)?;
        suite::buses(&module, self.bus).map_err(Error::of)?;
        let vdd = self.vdd.or(module.typical("vdd.range", None).is_none().then_some(USUAL_VDD));
        let selection = Selection {
            module: Some(self.module.clone()),
            bus: self.bus,
            supply: self.supply,
            vdd,
            ..Selection::default()
        };
        let mut cases = suite::idle(&module, &selection)?;
        cases.sort_by_key(|case| case.bus);
        let file = crate::bench::rig_file(rig)?;
        let heading = match &file {
            None => "The virtual bench (simulated)".into(),
            Some(file) => format!("Rig {}{}", file.name, if file.simulation.is_some() { " (simulated)" } else { "" }),
        };
        if self.exercise {
            // Each way to power the panel brings a rail of its own.
            for supply in module.supplies.iter().copied().filter(|_| self.supply.is_none()) {
                cases.extend(suite::idle(&module, &Selection { supply: Some(supply), ..selection.clone() })?);
            }
            return exercise::run(rig, file.as_ref(), &heading, &cases);
        }
        let (_lock, findings) = examine(file.as_ref(), &cases[0])?;
        let exit = report(&heading, &findings);
        let mut runnable = false;
        for case in &cases {
            let admitted = with_bench(file.as_ref(), case, |bench| {
                bench.admits(&job(case, PathBuf::new())).map(|()| bench.setups().cloned().collect())
            })?;
            // A bench that this build cannot make has been reported, and its channels are still known.
            let setups = admitted.unwrap_or_else(|_| Ok(file.iter().flat_map(RigFile::setups).collect::<Vec<_>>()));
            runnable |= setups.is_ok();
            let text = setups.map_or_else(|fault| format!("cannot run: {fault}\n"), |setups| prospects(case, &setups));
            print(&plain(&format!(
                "\n{} on {}, with {} supply: {text}",
                case.module.id,
                case.bus,
                case.options.supply.map_or("no panel", Supply::name)
            )));
        }
        if runnable {
            print(
                "\nA rate is the one that decides a time a quarter inside its limit. With more margin, less will do.\n",
            );
        }
        Ok(if runnable || exit != Exit::Pass { exit } else { Exit::BadInput })
    }
}

/// Lends the bench that `case` would run on. Making one opens no device.
fn with_bench<T>(
    file: Option<&RigFile>,
    case: &Case,
    look: impl FnOnce(&mut Bench) -> T,
) -> Result<Result<T, Fault>, Error> {
    Ok(match file {
        None => VirtualBench::new(description(case)?).map(|world| look(&mut world.bench())),
        Some(file) if file.simulation.is_some() => {
            Rehearsal::new(file, description(case)?).map(|mut it| look(&mut it.bench))
        }
        Some(file) => file.bench(None).map(|mut bench| look(&mut bench)),
    })
}

fn plugged_in() -> Vec<Finding> {
    let probes = guardband_rig::probes();
    let is_probe = |device: &UsbDevice| probes.iter().any(|(_, probe)| probe.id == device.id);
    let devices = SystemUsb.list(&|device| device.known().is_some() || is_probe(device));
    let describe = |device: &UsbDevice| {
        let (part, result) = match device.known() {
            Some((_, Purpose::Analyzer(driver))) => {
                ("analyzer", device.check(USUAL_STREAM).map(|()| format!("{device}, driver {driver}")))
            }
            _ => ("probe", device.check(0.0).map(|()| device.to_string())),
        };
        Finding { part: part.into(), result }
    };
    let mut findings: Vec<Finding> = devices.iter().map(describe).collect();
    let absent = [
        (
            "probe",
            Fault::new(
                "no debug probe is plugged in",
                "plug the board in and switch it on; `guardband demo` needs no hardware",
            ),
        ),
        (
            "analyzer",
            Fault::new(
                "no well-known logic analyzer is plugged in",
                "plug one in, or name yours in a rig file and give `--rig`",
            ),
        ),
    ];
    for (part, fault) in absent {
        if !findings.iter().any(|finding| finding.part == part) {
            findings.push(Finding { part: part.into(), result: Err(fault) });
        }
    }
    findings
}

/// Tries each part of the rig. Its lock comes with the findings, if it could be taken.
fn examine(file: Option<&RigFile>, case: &Case) -> Result<(Option<Lock>, Vec<Finding>), Error> {
    let finding = |part: &str, result| Finding { part: part.into(), result };
    // A rig that is in use is not touched.
    let lock = match file.map(|file| Lock::take(&file.lock_path(), Duration::ZERO, &Cancel::default(), |_| {})) {
        Some(Err(fault)) => return Ok((None, vec![finding("lock", Err(fault))])),
        taken => taken.and_then(Result::ok),
    };
    let state = |lock: &Lock| match file.and_then(|file| crate::bench::left_on_in(lock, file)) {
        Some(left_on) => format!("free, but {left_on}. The next run begins by switching the rails off"),
        None => "free".into(),
    };
    let parts =
        with_bench(file, case, |bench| bench.examine())?.unwrap_or_else(|fault| vec![finding("bench", Err(fault))]);
    let findings = lock.iter().map(|lock| finding("lock", Ok(state(lock)))).chain(parts).collect();
    Ok((lock, findings))
}

fn report(heading: &str, findings: &[Finding]) -> Exit {
    let rows = |finding: &Finding| match &finding.result {
        Ok(state) => vec![vec!["ok".into(), finding.part.clone(), state.clone()]],
        Err(fault) => vec![
            vec!["FAULT".into(), finding.part.clone(), fault.cause.clone()],
            vec![String::new(), String::new(), format!("next: {}", fault.remedy)],
        ],
    };
    print(&format!("{heading}\n{}", table(&findings.iter().flat_map(rows).collect::<Vec<_>>())));
    if findings.iter().all(|finding| finding.result.is_ok()) { Exit::Pass } else { Exit::RigFault }
}

/// Which of the case's rules these instruments can decide.
fn prospects(case: &Case, setups: &[Setup]) -> String {
    let wires = setups.iter().flat_map(|setup| setup.wires.iter().map(|wire| (wire, setup.rate.unwrap_or_default())));
    let offers: Vec<_> = wires.map(|(wire, rate)| (wire.role, wire.analog, rate)).collect();
    let prospects = plan(&case.module, case.bus, case.options.supply, &offers);
    let row = |prospect: &Prospect| {
        let (decided, need) = match &prospect.need {
            None => ("yes", String::new()),
            Some(Need::SampleRate(rate)) => ("no", format!("needs a rate of {}", Hertz(*rate))),
            Some(Need::Channel(role)) => ("no", format!("needs a channel for {role}")),
            Some(Need::AnalogChannel(role)) => ("no", format!("needs an analog channel for {role}")),
        };
        vec![decided.into(), prospect.rule.id.clone(), need]
    };
    let decided = prospects.iter().filter(|prospect| prospect.need.is_none()).count();
    let rows: Vec<_> = prospects.iter().map(row).collect();
    format!("this rig can decide {decided} of {} rules\n{}", rows.len(), table(&rows))
}
