//! What the results say of the run itself, apart from its cases.

use serde::{Deserialize, Serialize};

/// Rails of a rig that may still be on. Someone should look at the bench.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Alert {
    /// The whole text, as in `VBAT may still be on: ...`.
    pub message: String,
    /// The rig's name.
    pub rig: String,
    /// By role, as in `vbat`.
    pub rails: Vec<String>,
}

/// The share of a run that one rig took.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Partition {
    /// From 1 to `count`.
    pub number: usize,
    /// How many partitions the run has.
    pub count: usize,
    /// The names of the cases of all partitions, in the order of the suites.
    pub cases: Vec<String>,
    /// Of what those cases do and demand. Partitions can be merged only if they agree on it.
    pub sha256: String,
}

impl Partition {
    /// The number of the partition that runs the case at `position`, which counts from 0. Cases are dealt out in turn.
    pub fn owner(position: usize, count: usize) -> usize {
        position % count + 1
    }
}
