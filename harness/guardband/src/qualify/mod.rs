//! Qualifying one unit: steps at three supply corners, a margin sweep, and the operator's checklist.

mod checklist;
mod defects;
mod evidence;
mod sweep;

use std::sync::Mutex;

use guardband_check::results::{CaseResult, Decision, Outcome, Qualification, Results, Stopped};
use guardband_check::spec::Module;
use guardband_decode::{Bus, Role, Supply};
use guardband_sim::{Trigger, UnitSettings};
use guardband_trace::{Hertz, Time, Volts};

pub use checklist::{AnswersFile, Checklist};
pub use evidence::OBEYS;

use crate::runner::{Session, locked};
use crate::suite::{self, Case, Edge, Selection};
use crate::{Error, output};

/// The outer corners lie this far inside the range, so that a capture can prove them legal.
const INSIDE: f64 = 0.01;
const FIRST: &str = "power-up";

pub struct Plan {
    /// The module as the user named it.
    pub name: String,
    pub module: Module,
    pub bus: Bus,
    pub supply: Supply,
    pub unit: UnitSettings,
    pub sweeps: bool,
    pub typical_only: bool,
    pub asks: bool,
    pub show_for: Option<Time>,
    pub unmeasured: Vec<String>,
}

impl Plan {
    /// The steps, or `only` one, at these supplies, each named after itself and `label`. `None` is the typical value.
    fn steps(
        &self,
        only: Option<&'static str>,
        label: &str,
        [vdd, panel]: [Option<Volts>; 2],
        edge: Edge,
    ) -> Result<Vec<Case>, Error> {
        // A current is judged in both directions only at the voltages for which the datasheet states it.
        let vdd = vdd.or(self.test_voltage(Role::Vdd));
        let panel = panel.or(self.test_voltage(self.supply.rail()));
        let selection = Selection { vdd, panel, edge, only, ..self.selection() };
        let mut cases = suite::load_all(&["qualify".into()], &selection)?;
        for case in &mut cases {
            case.name = format!("{}/{label}", step_of(&case.name));
            self.equip(case)?;
        }
        Ok(cases)
    }

    /// The voltage at which the datasheet states the currents, where that is not the typical one.
    fn test_voltage(&self, rail: Role) -> Option<Volts> {
        let typical = self.module.typical(&format!("{rail}.range"), Some(self.supply));
        self.module.test_voltage(rail, Some(self.supply)).filter(|volts| Some(volts.0) != typical)
    }

    fn selection(&self) -> Selection {
        Selection {
            module: Some(self.name.clone()),
            bus: Some(self.bus),
            supply: Some(self.supply),
            ..Selection::default()
        }
    }

    /// Gives the virtual bench this unit, and instruments that resolve a cycle of the firmware's core.
    fn equip(&self, case: &mut Case) -> Result<(), Error> {
        case.bench.unit = self.unit.clone();
        case.bench.analyzer.rate = Some(Hertz(if self.bus == Bus::I2c { 100e6 } else { 1e9 }));
        if step_of(&case.name) == "checkerboard" && matches!(self.bus, Bus::I8080 | Bus::M6800) {
            case.bench.scope.trigger = Trigger::Read;
        }
        case.bench.validate().map_err(|why| Error::usage(format!("--virtual-unit: {why}"), "correct the setting"))
    }

    fn corners(&self) -> impl Iterator<Item = (&'static str, [Option<Volts>; 2])> {
        let ranges = [Role::Vdd, self.supply.rail()].map(|rail| self.module.range(rail, Some(self.supply)));
        [
            ("typ", [None, None]),
            ("min", ranges.map(|range| range.min.map(|min| Volts(min * (1.0 + INSIDE))))),
            ("max", ranges.map(|range| range.max.map(|max| Volts(max * (1.0 - INSIDE))))),
        ]
        .into_iter()
        .take(if self.typical_only { 1 } else { 3 })
    }

    /// Refuses a rig that cannot make every corner, before anything is powered.
    fn admit(&self, session: &Session) -> Result<(), Error> {
        for (label, volts) in self.corners() {
            let Some(fault) = session.refusal(&self.steps(Some(FIRST), label, volts, Edge::default())?[0])? else {
                continue;
            };
            return Err(if label == "typ" {
                fault.into()
            } else {
                Error::usage(
                    format!("the rig cannot make the `{label}` supply corner: {}", fault.cause),
                    "feed the rails from a programmable supply, with a bus that follows VDD; or give --typical-only, which leaves the unit incomplete",
                )
            });
        }
        Ok(())
    }
}

fn step_of(name: &str) -> &str {
    name.split('/').next().unwrap_or(name)
}

fn is_cut(case: &CaseResult) -> bool {
    case.context.stopped == Some(Stopped::Interrupted)
}

/// Runs the cases, side by side where the rig allows.
fn run_all(session: &Session, cases: &[Case]) -> Vec<CaseResult> {
    let (queue, results) = (Mutex::new(cases.iter().enumerate()), Mutex::new(Vec::new()));
    let work = || {
        while let Some((index, case)) = { locked(&queue).next() } {
            let result = session.run(case);
            locked(&results).push((index, result));
        }
    };
    let threads = if session.rig.parallel() { std::thread::available_parallelism().map_or(1, Into::into) } else { 1 };
    std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
    let mut results = std::mem::take(&mut *locked(&results));
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

pub fn qualify(
    session: &Session,
    plan: &Plan,
    mut checklist: Checklist,
    mut record: Qualification,
) -> Result<Results, Error> {
    plan.admit(session)?;
    // The first step shows how finely this rig samples, and so how near the limits the others may go.
    let first = session.run(&plan.steps(Some(FIRST), "typ", [None, None], Edge::default())?[0]);
    let period = first.context.sample_rate.map_or(Edge::default().period, |rate| Time::from_seconds(1.0 / rate));
    let (edge, mut first, mut cases) = (Edge { period, cycle: None }, Some(first), Vec::new());
    for (label, volts) in plan.corners() {
        let steps = plan.steps(None, label, volts, edge)?;
        let done = usize::from(first.is_some());
        let mut corner: Vec<CaseResult> = first.take().into_iter().chain(run_all(session, &steps[done..])).collect();
        let full = evidence::full_load(&corner);
        for case in corner.iter_mut().filter(|case| !is_cut(case)) {
            evidence::judge_step(plan, case, full);
            output::print(&output::plain(&format!("{:<20} {}\n", case.name, case.verdict.name())));
        }
        cases.extend(corner);
    }
    if !cases.iter().any(is_cut) {
        record.open.extend(evidence::gaps(plan, &cases));
    }
    if plan.typical_only {
        record.open.push("the lowest and highest supplies were not tried (--typical-only)".into());
    }
    if plan.sweeps && !session.cancel.is_cancelled() {
        output::print("sweeping the clock rate against VDD\n");
        let (shmoo, failures) = sweep::run(session, plan, evidence::full_load(&cases))?;
        record.shmoo = Some(shmoo).filter(|_| !session.cancel.is_cancelled());
        // The steps tell of a bad unit more plainly than the sweep does.
        if cases.iter().all(|case| case.verdict != Outcome::Fail) {
            cases.extend(failures);
        }
    }
    record.open.extend(checklist.inspect(session, plan)?);
    if session.cancel.is_cancelled() && !cases.iter().any(is_cut) {
        record.open.push("the test was interrupted".into());
    }
    record.checklist = checklist.items();
    record.defects = defects::find(plan, &cases);
    record.decide(&cases);
    let mut results = Results::new(session.provenance.clone(), cases);
    results.verdict = match record.decision {
        Decision::Incomplete if results.verdict == Outcome::Error || session.cancel.is_cancelled() => Outcome::Error,
        decision => decision.into(),
    };
    results.qualification = Some(record);
    Ok(results)
}
