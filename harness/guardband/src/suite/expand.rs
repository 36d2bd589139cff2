//! From a suite's YAML to its cases.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use guardband_check::spec::{self, Module};
use guardband_check::{Criteria, Options};
use guardband_decode::{Bus, Role, Supply};
use guardband_rig::{Image, Program, Until};
use guardband_suites::SUITES;
use guardband_targets::{Board, Scenario, images};
use guardband_trace::{Time, Volts, yaml};

use super::file::{CaseFile, FirmwareFile, SuiteFile};
use super::steps::Compiler;
use super::{Case, Selection, Why, pattern};
use crate::Error;

/// Added to the time that firmware should take, before it counts as hung.
const GRACE: Time = Time::ms(5000);
const LONGEST: Time = Time::ms(7 * 24 * 3_600_000);

pub struct Suite<'a> {
    pub name: &'a str,
    pub text: &'a str,
    pub folder: &'a Path,
    pub selection: &'a Selection,
}

/// A case over its suite's defaults, and where it stands in the YAML.
pub struct Entry<'a> {
    pub suite: &'a Suite<'a>,
    pub index: usize,
    pub file: CaseFile,
    /// The keys that the case gives itself.
    pub own: Vec<&'static str>,
}

impl Suite<'_> {
    pub fn cases(&self) -> Result<Vec<Case>, Error> {
        let SuiteFile { format: yaml::Format, defaults, cases: files } = yaml::parse(self.name, self.text)?;
        if files.is_empty() {
            return Err(yaml::error_at(self.name, self.text, &["cases"], "the suite has no case", "add one").into());
        }
        self.expand(&defaults, files)
    }

    pub fn expand(&self, defaults: &CaseFile, files: Vec<CaseFile>) -> Result<Vec<Case>, Error> {
        let mut cases: Vec<Case> = Vec::new();
        let mut modules: HashMap<String, Arc<Module>> = HashMap::new();
        for (index, file) in files.into_iter().enumerate() {
            if self.selection.only.is_some_and(|only| file.name.as_deref() != Some(only)) {
                continue;
            }
            let entry = self.entry(index, file, defaults);
            let name = entry.module_name()?;
            if !modules.contains_key(&name) {
                let module = spec::load(&name).map_err(|why| entry.file_error("module", why))?;
                modules.insert(name.clone(), Arc::new(module));
            }
            for case in entry.cases(&modules[&name])? {
                if cases.iter().any(|other| other.name == case.name) {
                    return Err(entry.error(
                        "name",
                        (format!("another case is named `{}`", case.name), "give each its own name".into()),
                    ));
                }
                cases.push(case);
            }
        }
        Ok(cases)
    }

    fn entry(&self, index: usize, mut file: CaseFile, defaults: &CaseFile) -> Entry<'_> {
        let (mut own, mut defaults) = (vec!["name"], defaults.clone());
        if file.steps.is_some() || file.firmware.is_some() {
            (defaults.steps, defaults.firmware) = (None, None);
        }
        macro_rules! inherit {
            ($($field:ident)+; $($list:ident)+) => {
                $(if file.$field.is_some() { own.push(stringify!($field)) } else { file.$field = defaults.$field })+
                $(if !file.$list.is_empty() { own.push(stringify!($list)) }
                  defaults.$list.extend(file.$list);
                  file.$list = defaults.$list;)+
            };
        }
        inherit!(description module bus supply vdd vcc vbat address steps firmware timeout screen rise fall bus_capacitance bench;
            require expect waivers severity sequence);
        Entry { suite: self, index, file, own }
    }
}

impl Entry<'_> {
    fn error_in(&self, keys: &[&str], (cause, next): Why) -> Error {
        let (file, selection) = (&self.file, self.suite.selection);
        let from_flag = match keys[0] {
            "vdd" => file.vdd.is_none() && selection.vdd.is_some(),
            "supply" => file.supply.is_none() && selection.supply.is_some(),
            _ => false,
        };
        if from_flag {
            return Error::usage(format!("--{}: {cause}", keys[0]), next);
        } else if SUITES.get(&self.suite.name.to_ascii_lowercase()).is_some() {
            // Its lines mean nothing to someone who never wrote them.
            return Error::usage(format!("the built-in suite `{}`: {cause}", self.suite.name), next);
        }
        let index = self.index.to_string();
        let start: &[&str] = if self.own.contains(&keys[0]) { &["cases", &index] } else { &["defaults"] };
        yaml::error_at(self.suite.name, self.suite.text, &[start, keys].concat(), cause, next).into()
    }

    fn error(&self, key: &str, why: Why) -> Error {
        self.error_in(&[key], why)
    }

    /// An error inside another file keeps that file's place. One about its name belongs to this line.
    fn file_error(&self, key: &str, why: guardband_trace::Error) -> Error {
        let from_flag = key == "module" && self.file.module.is_none();
        if why.place.is_some() || from_flag {
            why.into()
        } else {
            self.error(key, (format!("{}: {}", why.file, why.cause), why.next))
        }
    }

    fn module_name(&self) -> Result<String, Error> {
        match (&self.file.module, &self.suite.selection.module) {
            (Some(name), _) if spec::built_in_ids().contains(&name.to_ascii_lowercase().as_str()) => Ok(name.clone()),
            (Some(name), _) if super::is_suite(name) || name.contains('/') => {
                Ok(self.suite.folder.join(name).display().to_string())
            }
            (Some(name), _) | (None, Some(name)) => Ok(name.clone()),
            (None, None) => Err(self.error(
                "name",
                (
                    "the case names no module".into(),
                    "give --module, or add `module` to the case or to `defaults`".into(),
                ),
            )),
        }
    }

    pub fn cases(&self, module: &Arc<Module>) -> Result<Vec<Case>, Error> {
        let (file, selection) = (&self.file, self.suite.selection);
        let name = file.name.as_ref().filter(|name| !name.trim().is_empty() && !name.contains(char::is_control));
        let name =
            name.ok_or_else(|| self.error("name", ("the case needs a name, on one line".into(), "add `name`".into())))?;
        let module = self.with_sequence_rules(module)?;
        let wanted = file.supply.or(selection.supply);
        let supply = (module.display.is_some() || wanted.is_some()).then(|| super::supply(&module, wanted));
        let supply = supply.transpose().map_err(|why| self.error("supply", why))?;
        let buses = super::buses(&module, file.bus).map_err(|why| self.error("bus", why))?;
        let case = |bus: &Bus| {
            // What the suite leaves open goes into the name.
            let parts = [
                Some(name.as_str()),
                file.module.is_none().then_some(&module.id),
                (buses.len() > 1).then(|| bus.name()),
                supply.filter(|supply| file.supply.is_none() && *supply != module.supplies[0]).map(Supply::name),
            ];
            self.case(parts.into_iter().flatten().collect::<Vec<_>>().join("/"), &module, *bus, supply)
        };
        buses.iter().filter(|bus| selection.bus.is_none_or(|only| only == **bus)).map(case).collect()
    }

    fn with_sequence_rules(&self, module: &Arc<Module>) -> Result<Arc<Module>, Error> {
        let mut module = Arc::clone(module);
        for (name, sequence) in &self.file.sequence {
            let rule = sequence.rule(name, module.display.as_ref().map(|display| &*display.controller));
            let mut rule = rule.map_err(|why| self.error_in(&["sequence", name], why))?;
            if rule.source.is_empty() {
                rule.source = self.suite.name.into();
            }
            let rules = &mut Arc::make_mut(&mut module).rules;
            rules.retain(|other| other.id != rule.id);
            rules.push(rule);
        }
        Ok(module)
    }

    fn case(&self, name: String, module: &Arc<Module>, bus: Bus, supply: Option<Supply>) -> Result<Case, Error> {
        let (file, selection) = (&self.file, self.suite.selection);
        let panel = |supply: Supply| match supply {
            Supply::Pump => (Role::Vbat, file.vbat.or(selection.panel)),
            Supply::External => (Role::Vcc, file.vcc.or(selection.panel)),
        };
        let stated: Vec<_> = [(Role::Vdd, file.vdd.or(selection.vdd))].into_iter().chain(supply.map(panel)).collect();
        let rails = stated.iter().map(|rail| self.rail(module, supply, *rail)).collect::<Result<Vec<_>, _>>()?;
        let address = file.address.map(|address| address.0).or(module.addresses.first().copied());
        if let Some(address) = address.filter(|address| *address > 0x77) {
            return Err(self.error(
                "address",
                (format!("{address:02X} is not a 7-bit address"), format!("write {:02X}", address >> 1)),
            ));
        }
        let (program, busy) = match (&file.steps, &file.firmware) {
            (Some(steps), None) if steps.is_empty() => {
                let why =
                    ("the case has no step, so it would test nothing".into(), "add some, such as `power-up`".into());
                return Err(self.error("steps", why));
            }
            (Some(steps), None) => {
                let mut compiler = Compiler::new(module, bus, supply, rails[0].1, selection.edge, self.suite.folder);
                for (index, step) in steps.iter().enumerate() {
                    compiler.add(index, step).map_err(|why| self.error_in(&["steps", &index.to_string()], why))?;
                }
                let scenario = Scenario { bus, address: address.unwrap_or_default(), steps: compiler.steps.clone() };
                let compiled = scenario.compile(&Board::nrf52840_dk()).map_err(|why| {
                    let index = why.step.map(|step| compiler.origins[step].to_string()).unwrap_or_default();
                    self.error_in(&["steps", &index], (why.cause, why.next))
                })?;
                (Program::Scenario(scenario), compiled.duration() * 2)
            }
            (None, Some(firmware)) => self.user_program(firmware)?,
            _ => {
                return Err(
                    self.error("name", ("a case needs either `steps` or `firmware`".into(), "give one of them".into()))
                );
            }
        };
        let criteria = Criteria {
            strict: false,
            require: file.require.clone(),
            expect: if selection.no_expect { Vec::new() } else { file.expect.clone() },
            waivers: file.waivers.clone(),
            severity: file.severity.clone(),
        };
        criteria.validate(&module.rules).map_err(|(key, cause, next)| self.error(key, (cause, next)))?;
        super::check_slopes(file.rise, file.fall)
            .map_err(|why| self.error(if file.rise.is_some() { "rise" } else { "fall" }, why))?;
        let bench = file.bench.clone().unwrap_or_default();
        bench.validate().map_err(|why| self.error("bench", (why, "correct the setting".into())))?;
        let screen = file.screen.as_ref().map(|name| pattern::named(module, name, self.suite.folder));
        let screen = screen.transpose().map_err(|why| self.error("screen", why))?;
        let takes = [
            ("--firmware", file.firmware.is_some()),
            ("--module", file.module.is_none()),
            ("--supply", file.supply.is_none()),
            ("--vdd", file.vdd.is_none()),
        ];
        Ok(Case {
            name,
            description: file.description.clone().unwrap_or_default(),
            module: Arc::clone(module),
            bus,
            rails,
            exact_rails: stated.iter().filter(|(_, volts)| volts.is_some()).map(|(role, _)| *role).collect(),
            program,
            reference: None,
            timeout: self.bounded("timeout", file.timeout.unwrap_or(busy + GRACE))?,
            // The bench switches the module off before every case.
            options: Options {
                supply,
                cold_start: true,
                address,
                bus_capacitance: file.bus_capacitance,
                screen,
                ..Options::default()
            },
            criteria,
            rise: file.rise,
            fall: file.fall,
            bench,
            takes: takes.into_iter().filter(|(_, takes)| *takes).map(|(flag, _)| flag).collect(),
        })
    }

    fn bounded(&self, key: &str, time: Time) -> Result<Time, Error> {
        let why = || (format!("{time} is no length for a case"), "give a time above zero, and up to a week".into());
        (Time(1)..=LONGEST).contains(&time).then_some(time).ok_or_else(|| self.error(key, why()))
    }

    fn rail(
        &self,
        module: &Module,
        supply: Option<Supply>,
        (role, stated): (Role, Option<Volts>),
    ) -> Result<(Role, Volts), Error> {
        let typical = module.typical(&format!("{role}.range"), supply).map(Volts);
        let next = if role == Role::Vdd { "give --vdd, or state" } else { "state" };
        let unknown =
            || (format!("{} gives no range for {}", module.id, role.pin()), format!("{next} `{role}` in the case"));
        let volts = stated.or(typical).ok_or_else(|| self.error("name", unknown()))?;
        let limit = module.abs_max(role).max.or(module.range(role, supply).max);
        if volts.0 <= 0.0 {
            return Err(self.error(role.name(), (format!("{volts} is no supply"), "give a voltage above zero".into())));
        }
        super::survivable(limit, module, role, volts)
            .map_err(|cause| self.error(role.name(), (cause, "lower it; nothing was powered".into())))?;
        Ok((role, volts))
    }

    fn user_program(&self, firmware: &FirmwareFile) -> Result<(Program, Time), Error> {
        let error = |cause: &str, next: &str| self.error("firmware", (cause.into(), next.into()));
        let image = match (&self.suite.selection.firmware, &firmware.file) {
            (None, Some(path)) if path == Path::new("ssd1306-example") => {
                Image::new("ssd1306-example", images::SSD1306_EXAMPLE, None)?
            }
            (None, Some(path)) => Image::read(&self.suite.folder.join(path), firmware.address)
                .map_err(|why| self.file_error("firmware", why))?,
            (Some(path), _) => Image::read(path, firmware.address)?,
            (None, None) => return Err(error("the case names no firmware file", "give --firmware, or add `file`")),
        };
        let (until, busy) = match (firmware.duration, &firmware.until) {
            (Some(time), None) => (Until::Elapsed(self.bounded("firmware", time)?), time),
            (None, Some(text)) if !text.is_empty() => (Until::Logged(text.clone()), GRACE),
            _ => return Err(error("firmware runs either `for` a time or `until` it logs a text", "give one of them")),
        };
        Ok((Program::User { image, until, switches_rails: firmware.switches_rails }, busy))
    }
}
