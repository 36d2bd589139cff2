//! `guardband run` and `guardband demo`

use std::path::PathBuf;

use guardband_check::spec;
use guardband_decode::{Bus, Supply};
use libtest_mimic::{Arguments, ColorSetting, FormatSetting};

use crate::publish::Destination;
use crate::suite::{self, Selection};
use crate::{Error, Exit, runner};

#[derive(clap::Args, Debug)]
pub struct Run {
    /// Suite files, built-in suites (standard, faults, firmware) or module ids; then at most one filter
    #[arg(required = true, value_name = "SUITE")]
    words: Vec<String>,
    /// A rig file, or `virtual`
    #[arg(long, value_name = "FILE|virtual", required_unless_present = "list")]
    rig: Option<PathBuf>,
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
    pub fn run(mut self) -> Result<Exit, Error> {
        let several = self.words.len() > 1;
        let filter = self.words.pop_if(|last| several && !suite::is_suite(last));
        let cases = suite::load_all(&self.words, &self.selection)?;
        let arguments = self.libtest.arguments(filter);
        let chosen: Vec<_> = cases.iter().filter(|case| runner::is_selected(&arguments, case)).collect();
        if !arguments.list && !chosen.is_empty() {
            for flag in self.selection.unused(&chosen) {
                if flag == "--firmware" {
                    let cause = "--firmware would not be flashed: the filter leaves only cases with `steps`";
                    return Err(Error::usage(cause, "choose a case with `firmware`, or leave the option out"));
                }
                crate::output::warn(&format!("{flag} has no effect, since every case that runs has its own"));
            }
        }
        runner::Run { cases, rig: self.rig.unwrap_or_default(), destination: self.destination }
            .under_libtest(&arguments)
    }
}

impl Demo {
    pub fn run(self) -> Result<Exit, Error> {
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
        runner::Run { cases, rig: "virtual".into(), destination: self.destination }
            .under_libtest(&self.libtest.arguments(self.filter))
    }
}
