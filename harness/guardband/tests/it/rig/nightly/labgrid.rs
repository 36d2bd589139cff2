//! The labgrid script, against a real coordinator on 127.0.0.1 and two virtual rigs.

use std::os::unix::process::CommandExt;
use std::process::Stdio;

use super::*;

/// A coordinator with the places `oled-1` and `oled-2`, tagged `board=oled`, and `motor`, which is not.
struct Farm {
    lab: Lab,
    coordinator: Child,
    address: String,
}

impl Farm {
    fn start() -> Farm {
        let lab = Lab::with_relay(
            &[("retries: 0", "retries: 0\npatience: 300 s")],
            "  - { name: lit, steps: [power-up, power-down] }\n",
        );
        for place in ["oled-1", "oled-2"] {
            let rig = lab.read("rig.yaml").replace("name: test", &format!("name: {place}"));
            lab.put(&format!("{place}.yaml"), &rig.replace("rig.lock", &format!("{place}.lock")));
        }
        // A run holds its place, with the module powered, for as long as the file `hold` exists.
        lab.put("on", "touch $LG_PLACE.powered; while [ -e hold ]; do sleep 0.05; done");
        let mut command = lab.program("labgrid-coordinator");
        command.args(["--listen", "127.0.0.1:0"]).stderr(Stdio::null());
        let coordinator = command.stdout(File::create(lab.path("coordinator.log")).unwrap()).spawn().unwrap();
        let mut farm = Farm { lab, coordinator, address: String::new() };
        wait_until(|| farm.lab.read("coordinator.log").ends_with('\n'));
        farm.address = farm.lab.read("coordinator.log").trim().strip_prefix("listening on ").unwrap().into();
        assert!(farm.address.starts_with("127.0.0.1:"));
        for (place, tag) in [("motor", "board=motor"), ("oled-1", "board=oled"), ("oled-2", "board=oled")] {
            farm.client(&format!("--place {place} create"));
            farm.client(&format!("--place {place} set-tags {tag}"));
        }
        farm
    }

    fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = self.lab.program(program);
        command.env("LG_COORDINATOR", &self.address).env_remove("LG_ENV").env_remove("LG_PROXY");
        command
    }

    #[track_caller]
    fn client(&self, arguments: &str) -> String {
        printed(0, self.program("labgrid-client").args(arguments.split(' ')).output().unwrap())
    }

    fn night(&self, out: &str, arguments: &str) -> Command {
        let mut command = self.program(ci_script("nightly/labgrid"));
        command.args(["board=oled", "."]).args(arguments.split(' ')).env("GUARDBAND_OUT", out);
        command
    }

    fn powered_places(&self) -> usize {
        ["oled-1.powered", "oled-2.powered"].iter().filter(|name| self.lab.path(name).exists()).count()
    }

    /// Starts a night, and returns once it has its module powered.
    fn held_night(&self) -> Child {
        self.lab.shell(0, "rm -f *.powered; touch hold");
        let mut night = self.night("guardband-out", "suite.yaml");
        night.process_group(0);
        let child = spawn_captured(night);
        wait_until(|| self.powered_places() == 1);
        child
    }

    #[track_caller]
    fn assert_all_free(&self) {
        assert!(!self.client("who").contains("oled"));
        assert_eq!(self.client("reservations"), "");
    }
}

impl Drop for Farm {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(self.lab.path("hold"));
        let _ = self.coordinator.kill();
        let _ = self.coordinator.wait();
    }
}

#[test]
#[ignore = "needs labgrid"]
fn labgrid_gives_two_partitions_a_place_each_and_a_third_job_none() {
    let farm = Farm::start();
    farm.lab.put("hold", "");
    let partitions =
        [1, 2].map(|n| spawn_captured(farm.night(&format!("parts/{n}"), &format!("suite.yaml --partition {n}/2"))));
    wait_until(|| farm.powered_places() == 2);
    let holders = farm.client("who");
    assert!(holders.contains("oled-1") && holders.contains("oled-2") && !holders.contains("motor"), "{holders}");

    printed(4, farm.night("guardband-out", "suite.yaml").env("GUARDBAND_PLACE_WAIT", "2").output().unwrap());
    farm.lab.assert_no_verdict("no labgrid place with board=oled became free");
    assert_eq!(farm.client("reservations").matches("state: acquired").count(), 2);

    farm.lab.delete("hold");
    for partition in partitions {
        printed(0, partition.wait_with_output().unwrap());
    }
    farm.assert_all_free();
    farm.lab.expect(0, "merge parts");
    let mut rigs: Vec<String> = farm.lab.report().cases.into_iter().filter_map(|case| case.rig).collect();
    rigs.sort();
    assert_eq!(rigs, ["oled-1", "oled-2"]);
}

#[test]
#[ignore = "needs labgrid"]
fn labgrid_gets_its_place_back_however_the_night_ends() {
    let farm = Farm::start();
    printed(2, farm.night("guardband-out", "absent.yaml").output().unwrap());
    farm.assert_all_free();

    let night = farm.held_night();
    signals::send("TERM", &night);
    wait_until(|| farm.lab.read("guardband-out/run.log").contains("a signal stops the run"));
    farm.lab.delete("hold");
    printed(4, night.wait_with_output().unwrap());
    farm.assert_all_free();

    // With only the script killed, the run goes on and must keep its place to its end.
    let mut night = farm.held_night();
    night.kill().unwrap();
    assert!(farm.client("who").contains("oled"));
    farm.lab.delete("hold");
    // The process that releases the place holds standard error open until it has done so.
    night.wait_with_output().unwrap();
    assert_eq!(farm.lab.report().verdict, Outcome::Pass);
    farm.assert_all_free();

    let night = farm.held_night();
    farm.lab.shell(0, &format!("kill -KILL -- -{}", night.id()));
    farm.lab.delete("hold");
    night.wait_with_output().unwrap();
    farm.lab.assert_no_verdict("had not ended");
    farm.assert_all_free();
}

#[test]
fn without_a_coordinators_address_the_night_says_so_and_tries_none() {
    let lab = Lab::new(&[], "");
    let mut night = lab.program(ci_script("nightly/labgrid"));
    printed(2, night.args(["board=oled", ".", "suite.yaml"]).env_remove("LG_COORDINATOR").output().unwrap());
    lab.assert_no_verdict("LG_COORDINATOR is not set");
}
