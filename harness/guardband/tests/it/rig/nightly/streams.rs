//! A standard stream that is closed or full changes no verdict.

use std::process::Stdio;

use super::*;

fn full() -> Stdio {
    File::options().write(true).open("/dev/full").unwrap().into()
}

fn closed() -> Stdio {
    let (_, writer) = std::io::pipe().unwrap();
    writer.into()
}

#[test]
fn a_run_goes_on_to_its_verdict() {
    let lab = Lab::new(&[], &quick_cases(1));
    for stream in [full, closed] {
        for format in ["pretty", "json"] {
            let mut command = lab.command(&format!("{RUN} --format {format} -vv"));
            assert_eq!(command.stdout(stream()).stderr(stream()).status().unwrap().code(), Some(0));
            assert_eq!(lab.report().verdict, Outcome::Pass);
            std::fs::remove_dir_all(lab.path("guardband-out")).unwrap();
        }
    }
}

#[test]
fn every_command_keeps_its_exit_code() {
    let lab = Lab::new(&[], "");
    lab.expect(0, &format!("{RUN} --out run"));
    for (code, command) in [
        (0, "check run/captures/picture/logic.sr --module un-2832tsweg02"),
        (0, "decode run/captures/picture/logic.sr"),
        (0, "run suite.yaml --list"),
        (0, "history run"),
        (2, "run absent.yaml --rig rig.yaml"),
        (3, "run suite.yaml nothing --rig rig.yaml"),
    ] {
        assert_eq!(
            lab.command(command).stdout(closed()).stderr(full()).status().unwrap().code(),
            Some(code),
            "{command}"
        );
    }
}

#[test]
fn output_that_is_a_commands_only_product_is_not_lost_in_silence() {
    let lab = Lab::new(&[], "");
    for command in ["schema rig", "run suite.yaml --list"] {
        let text = printed(2, lab.command(command).stdout(full()).output().unwrap());
        assert!(text.contains("cannot write the output"), "{text}");
    }
}

#[test]
fn the_progress_lines_are_those_of_libtest() {
    let lab = Lab::new(&[], &(quick_cases(1) + "  - { name: 'say \"no\"', steps: [wait: 1 ms] }\n"));
    let run = "run suite.yaml --rig virtual --skip picture --test-threads 1";
    let text = lab.expect(3, run);
    assert!(
        text.starts_with("\nrunning 2 tests\ntest case-1   ... ok\ntest say \"no\" ... FAILED\n\nfailures:\n"),
        "{text}"
    );
    assert!(
        text.contains("test result: FAILED. 1 passed; 1 failed; 0 ignored; 0 measured; 1 filtered out; finished in")
    );
    assert!(lab.expect(3, &format!("{run} -q")).starts_with("\nrunning 2 tests\n.F\n"));

    let stdout = lab.command(&format!("{run} --format json")).output().unwrap().stdout;
    let lines: Vec<serde_json::Value> =
        String::from_utf8(stdout).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let events: Vec<_> = lines.iter().map(|line| line["event"].as_str().unwrap()).collect();
    assert_eq!(events, ["started", "started", "ok", "started", "failed", "failed"]);
    assert_eq!(lines[4]["name"], "say \"no\"");
    assert_eq!([&lines[5]["passed"], &lines[5]["failed"], &lines[5]["filtered_out"]], [1, 1, 1]);
}
