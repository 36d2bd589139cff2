//! The script that the nightly templates call.

use super::*;

fn nightly(lab: &Lab, arguments: &str) -> Command {
    let mut command = lab.program(ci_script("nightly/run"));
    command.args(arguments.split_whitespace());
    command
}

/// A rig that can tell 500 ns from 380 ns, and a suite whose case `picture` has a data hold that can be set.
struct Nights {
    lab: Lab,
    suite: String,
}

impl Nights {
    fn new() -> Nights {
        let lab = Lab::new(&[("25 MHz", "100 MHz")], &quick_cases(1));
        let nights = Nights { suite: lab.read("suite.yaml"), lab };
        nights.set_hold("500 ns");
        nights
    }

    fn set_hold(&self, hold: &str) {
        let steps = format!("[i2c-timing: {{ data-hold: {hold} }}, power-up");
        self.lab.put("suite.yaml", &self.suite.replace("[power-up", &steps));
    }

    #[track_caller]
    fn run(&self, code: i32, more: &str) -> String {
        printed(code, nightly(&self.lab, &format!("rig.yaml suite.yaml {more}")).output().unwrap())
    }

    fn baseline(&self) -> Option<PathBuf> {
        std::fs::read_link(self.lab.path("state/rig/baseline")).ok()
    }
}

#[test]
fn a_regression_fails_the_night_and_does_not_become_the_baseline() {
    let nights = Nights::new();
    nights.run(0, "");
    let first = nights.baseline().unwrap();
    nights.set_hold("380 ns");
    nights.run(1, "");
    assert_eq!(nights.baseline().unwrap(), first);
    nights.set_hold("500 ns");
    nights.run(0, "");
    assert_ne!(nights.baseline().unwrap(), first);
    assert_eq!(std::fs::read_dir(nights.lab.path("state/rig/nights")).unwrap().count(), 3);
}

#[test]
fn a_filtered_run_does_not_hide_a_standing_regression() {
    let nights = Nights::new();
    nights.run(0, "");
    nights.set_hold("380 ns");
    nights.run(0, "--skip picture");
    assert!(nights.run(1, "").contains("REGRESSED"));
}

#[test]
fn a_job_that_always_filters_has_a_baseline_of_its_own() {
    let nights = Nights::new();
    nights.run(0, "picture");
    assert_eq!(nights.baseline(), None);
    nights.set_hold("380 ns");
    nights.run(1, "picture");
}

#[test]
fn partitions_are_compared_and_kept_once_they_are_merged() {
    let nights = Nights::new();
    for (hold, code) in [("500 ns", 0), ("380 ns", 1)] {
        nights.set_hold(hold);
        for number in [1, 2] {
            let mut partition = nightly(&nights.lab, &format!("rig.yaml suite.yaml --partition {number}/2"));
            printed(0, partition.env("GUARDBAND_OUT", format!("parts/{number}")).output().unwrap());
        }
        printed(code, nightly(&nights.lab, "--merge rig parts").output().unwrap());
    }
    assert_eq!(std::fs::read_dir(nights.lab.path("state/rig/nights")).unwrap().count(), 2);
}

#[test]
fn a_misspelt_option_or_a_lost_baseline_is_no_pass() {
    let nights = Nights::new();
    nights.run(0, "");
    nights.run(2, "--strcit");
    nights.lab.assert_no_verdict("the job ended before");
    std::fs::remove_dir_all(nights.lab.path("state/rig/nights")).unwrap();
    nights.run(2, "");
    nights.lab.assert_no_verdict("state/rig/baseline");
}

#[test]
fn the_script_spares_a_result_folder_that_is_its_input() {
    let nights = Nights::new();
    nights.run(0, "--partition 1/1");
    printed(2, nightly(&nights.lab, "--merge rig guardband-out").output().unwrap());
    assert_eq!(nights.lab.report().verdict, Outcome::Pass);
}

#[test]
fn a_state_folder_that_cannot_be_written_changes_no_verdict() {
    let nights = Nights::new();
    let mut night = nightly(&nights.lab, "rig.yaml suite.yaml");
    let text = printed(0, night.env("GUARDBAND_STATE", "rig.yaml/state").output().unwrap());
    assert!(text.contains("warning: this night could not be kept"), "{text}");

    // This `cp` behaves as on a disk that fills up half-way.
    nights.run(0, "");
    let first = nights.baseline();
    nights
        .lab
        .shell(0, "mkdir bin; echo 'head -c 900 \"$1\" >\"${!#}/results.json\"; exit 1' >bin/cp; chmod +x bin/cp");
    nights.lab.shell(0, &format!("PATH=$PWD/bin:$PATH '{}' rig.yaml suite.yaml", ci_script("nightly/run").display()));
    assert_eq!(nights.baseline(), first);
    assert_eq!(nights.lab.shell(0, "find state -name results.json").lines().count(), 1);
}

#[test]
fn a_cancelled_job_powers_down_before_the_script_ends() {
    let lab = signals::lab();
    let child = signals::soaking(&lab, nightly(&lab, "rig.yaml suite.yaml"));
    signals::send("TERM", &child);
    printed(4, child.wait_with_output().unwrap());
    lab.assert_safe_and_free();
    assert!(!lab.path("state/rig/baseline").exists());
}
