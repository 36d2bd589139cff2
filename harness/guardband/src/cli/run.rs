//! `guardband run` and `guardband demo`

use std::path::PathBuf;

use guardband_check::spec;
use guardband_decode::{Bus, Supply};
use libtest_mimic::{Arguments, ColorSetting, FormatSetting};

use crate::publish::Destination;
use crate::suite::{self, Case, Selection};
use crate::{Error, Exit, output, runner};

#[derive(clap::Args, Debug)]
pub struct Run {
    /// Suite files, built-in suites (standard, faults, firmware) or module ids; then at most one filter
    #[arg(required = true, value_name = "SUITE")]
    words: Vec<String>,
    /// A rig file, or `virtual`
    #[arg(long, value_name = "FILE|virtual", required_unless_present = "list")]
    rig: Option<PathBuf>,
    /// Run only the Kth of N shares of the cases; `guardband merge` joins the results
    #[arg(long, value_name = "K/N")]
    partition: Option<runner::Share>,
    /// A name for this run, such as the CI job's number, that all its partitions share
    #[arg(long, value_name = "ID")]
    run_id: Option<String>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    libtest: Libtest,
}

#[derive(clap::Args, Debug)]
pub struct Demo {
    /// Run only the cases whose name holds this
    filter: Option<String>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    libtest: Libtest,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "As in libtest")]
struct Libtest {
    /// List the cases and run none
    #[arg(long)]
    list: bool,
    /// The filter and --skip must match a whole name
    #[arg(long)]
    exact: bool,
    /// Leave out the cases whose name holds this
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// How to print progress
    #[arg(long, value_enum)]
    format: Option<FormatSetting>,
    /// Print one character a case
    #[arg(short, long, conflicts_with = "format")]
    quiet: bool,
    /// When to colour it
    #[arg(long, value_enum)]
    color: Option<ColorSetting>,
    /// How many cases run at once on the virtual bench
    #[arg(long, value_name = "N")]
    test_threads: Option<std::num::NonZeroUsize>,
    #[arg(long, hide = true)]
    ignored: bool,
    #[arg(long, hide = true)]
    include_ignored: bool,
    #[arg(long, alias = "no-capture", hide = true)]
    nocapture: bool,
}

impl Libtest {
    fn arguments(self, filter: Option<String>) -> Arguments {
        let Libtest { list, exact, skip, format, quiet, color, test_threads, ignored, include_ignored, nocapture } =
            self;
        let test_threads = test_threads.map(Into::into);
        Arguments {
            filter,
            list,
            exact,
            skip,
            format,
            quiet,
            color,
            test_threads,
            ignored,
            include_ignored,
            nocapture,
            ..Arguments::default()
        }
    }
}

impl Run {
    pub fn only_lists(&self) -> bool {
        self.libtest.list
    }

    pub fn run(mut self) -> Result<Exit, Error> {
        let several = self.words.len() > 1;
        let filter = self.words.pop_if(|last| several && !suite::is_suite(last));
        let arguments = self.libtest.arguments(filter);
        let run = runner::Run {
            rig: self.rig.unwrap_or_default(),
            destination: self.destination,
            share: self.partition,
            run_id: self.run_id,
        };
        run.under_libtest(&arguments, || load(&self.words, &self.selection, &arguments))
    }
}

/// Loads the suites, and objects to options that no selected case takes.
fn load(suites: &[String], selection: &Selection, arguments: &Arguments) -> Result<Vec<Case>, Error> {
    let cases = suite::load_all(suites, selection)?;
    let chosen: Vec<_> = cases.iter().filter(|case| runner::is_selected(arguments, case)).collect();
    if !arguments.list && !chosen.is_empty() {
        for flag in selection.unused(&chosen) {
            if flag == "--firmware" {
                let cause = "--firmware would not be flashed: the filter leaves only cases with `steps`";
                return Err(Error::usage(cause, "choose a case with `firmware`, or leave the option out"));
            }
            output::warn(&format!("{flag} has no effect, since every case that runs has its own"));
        }
    }
    Ok(cases)
}

impl Demo {
    pub fn only_lists(&self) -> bool {
        self.libtest.list
    }

    pub fn run(self) -> Result<Exit, Error> {
        let run = runner::Run::new("virtual".into(), self.destination);
        run.under_libtest(&self.libtest.arguments(self.filter), Demo::cases)
    }

    fn cases() -> Result<Vec<Case>, Error> {
        let mut cases = Vec::new();
        for id in spec::built_in_ids() {
            let module = spec::load(id)?;
            // The breakout has no sheet of its own, so one bus shows enough of it.
            let bus = (id == "ssd1306-128x64").then_some(Bus::I2c);
            for supply in &module.supplies {
                let selection = Selection { bus, supply: Some(*supply), ..Selection::default() };
                let all = suite::load_all(&[id.into()], &selection)?.into_iter();
                let is_second = *supply == Supply::External && module.supplies.len() > 1;
                cases.extend(all.filter(|case| !is_second || case.name.starts_with("sleep-and-wake")));
            }
        }
        Ok(cases)
    }
}
