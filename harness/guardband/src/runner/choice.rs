//! Which of the suites' cases a run takes: libtest's filters first, then `--partition`.

use std::str::FromStr;

use guardband_check::results::Partition;
use guardband_rig::Program;
use libtest_mimic::{Arguments, Trial};
use sha2::{Digest, Sha256};

use crate::suite::Case;

/// More partitions than this are a slip.
pub const MOST_PARTITIONS: usize = 10_000;

/// The `K/N` of `--partition`.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    number: usize,
    count: usize,
}

impl FromStr for Share {
    type Err = String;

    fn from_str(text: &str) -> Result<Share, String> {
        let numbers = text.split_once('/').and_then(|(k, n)| k.trim().parse().ok().zip(n.trim().parse().ok()));
        match numbers {
            None => Err("write it as K/N, as in 1/3 for the first of three partitions".into()),
            Some((_, count)) if !(1..=MOST_PARTITIONS).contains(&count) => {
                Err(format!("the number of partitions must be from 1 to {MOST_PARTITIONS}"))
            }
            Some((number, count)) if !(1..=count).contains(&number) => {
                Err(format!("the partitions are numbered from 1 to {count}"))
            }
            Some((number, count)) => Ok(Share { number, count }),
        }
    }
}

/// The cases of one run.
pub struct Choice {
    pub cases: Vec<Case>,
    /// The names of the others.
    pub left_out: Vec<String>,
    pub partition: Option<Partition>,
}

impl Choice {
    pub fn new(all: Vec<Case>, arguments: &Arguments, share: Option<Share>) -> Choice {
        let (selected, filtered_out): (Vec<_>, Vec<_>) = all.into_iter().partition(|case| is_selected(arguments, case));
        let partition = share.map(|Share { number, count }| Partition {
            number,
            count,
            cases: selected.iter().map(|case| case.name.clone()).collect(),
            sha256: fingerprint(&selected),
        });
        let left_out = filtered_out.into_iter().map(|case| case.name).collect();
        let mut choice = Choice { cases: Vec::new(), left_out, partition };
        for (position, case) in selected.into_iter().enumerate() {
            if share.is_none_or(|share| Partition::owner(position, share.count) == share.number) {
                choice.cases.push(case);
            } else {
                choice.left_out.push(case.name);
            }
        }
        choice
    }

    /// Whether the filters leave no case at all. One partition may be empty without that.
    pub fn matches_nothing(&self) -> bool {
        self.partition.as_ref().map_or(self.cases.is_empty(), |partition| partition.cases.is_empty())
    }
}

/// Whether libtest would run a test with this case's name.
pub fn is_selected(arguments: &Arguments, case: &Case) -> bool {
    let trial = Trial::test(&case.name, || Ok(()));
    !arguments.is_filtered_out(&trial) && !arguments.is_ignored(&trial)
}

/// A hash of what the cases do and demand. It leaves out paths, which differ from machine to machine.
///
/// It rests on `Debug` output, so it is comparable only within one version of Guardband.
fn fingerprint(cases: &[Case]) -> String {
    let mut hash = Sha256::new();
    for case in cases {
        let program = match &case.program {
            Program::Scenario(scenario) => format!("{scenario:?}"),
            Program::User { image, until, switches_rails, .. } => {
                format!("{:?}", (&image.sha256, until, switches_rails))
            }
        };
        let reference = case.reference.as_ref().map(|image| &image.sha256);
        let stimulus = (program, reference, case.bus, &case.rails, case.timeout, &case.bench);
        let demands = (case.module.info().sha256, &case.options, &case.criteria, case.rise, case.fall);
        hash.update(format!("{:?}", (&case.name, stimulus, demands)));
    }
    guardband_trace::hex(&hash.finalize())
}
