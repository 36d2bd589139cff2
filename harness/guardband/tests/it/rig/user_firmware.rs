//! Firmware that knows nothing of Guardband.

use guardband::results::Verdict;

use super::Lab;

#[test]
fn the_ssd1306_crate_turns_the_display_on_before_it_clears_ram() {
    let case = "  - { name: app, firmware: { until: picture drawn, switches-rails: true } }\n";
    let lab = Lab::new(&[], case);
    std::fs::write(lab.path("app.elf"), guardband_targets::images::SSD1306_EXAMPLE).unwrap();
    let case = &lab.run(1, "app --firmware app.elf").cases[0];
    assert_eq!(case.rule("power.clear-before-on").unwrap().verdict, Verdict::Fail);
    assert_eq!(case.rule("i2c.ack").unwrap().verdict, Verdict::Pass);
    let firmware = case.firmware.as_ref().unwrap();
    assert_eq!((firmware.log.as_str(), firmware.verified), ("rails on\npicture drawn\n", true));

    // The example draws a frame, and a disc of 16 pixels whose corner is at (6, 8).
    let [at_display_on, .., last] = &case.context.screens[..] else { panic!("two screens") };
    assert!(at_display_on.picture.0.iter().all(|row| row.chars().all(|pixel| pixel == '?')));
    let (rows, lit) = (&last.picture.0, "#".repeat(128));
    assert_eq!((&rows[0], &rows[31]), (&lit, &lit));
    assert_eq!(&rows[15][..24], "#.....################..");
    assert!(lab.read("guardband-out/report.html").contains("picture drawn"));
    lab.assert_safe_and_free();
}

#[test]
fn firmware_replaces_the_reference_image_in_a_case_with_steps() {
    let lab = Lab::new(&[], "");
    // Bytes after the end of an ELF file change nothing but its hash.
    std::fs::write(lab.path("mine.elf"), [guardband_targets::images::REFERENCE, b"mine"].concat()).unwrap();
    let firmware = lab.run(0, "--firmware mine.elf").cases[0].firmware.clone().unwrap();
    assert_eq!(firmware.sha256, guardband_trace::sha256_file(&lab.path("mine.elf")).unwrap());

    std::fs::write(lab.path("app.elf"), guardband_targets::images::SSD1306_EXAMPLE).unwrap();
    let text = lab.expect(2, "run suite.yaml --rig rig.yaml --firmware app.elf");
    assert!(text.contains("does not play scenarios"), "{text}");
    lab.assert_safe_and_free();
}

#[test]
fn firmware_that_takes_an_enable_pin_is_not_told_to_wait_longer() {
    let lab = Lab::new(&[], "");
    std::fs::write(lab.path("app.elf"), guardband_targets::images::SSD1306_EXAMPLE).unwrap();
    let printed = lab.expect(4, "run un-2832tsweg02 --rig virtual --firmware app.elf");
    assert!(lab.report().cases.iter().all(|case| case.rules.is_empty()));
    for text in [printed, lab.read("guardband-out/report.html")] {
        assert!(text.contains("the firmware took over P0.28, the enable pin of VDD"), "{text}");
        assert!(text.contains("switches-rails: true") && !text.contains("Wait longer"), "{text}");
    }
}

#[test]
fn a_crash_ends_its_own_case_with_its_log_and_the_run_goes_on() {
    let cases = "  - { name: crash, firmware: { file: app.elf, for: 200 ms } }
  - { name: later, steps: [power-up, power-down] }\n";
    let lab = Lab::new(&[("retries: 0", "retries: 2")], cases);
    std::fs::write(lab.path("app.elf"), guardband_targets::images::DEFMT_EXAMPLE).unwrap();
    let results = lab.run(4, "--skip picture");
    let [crash, later] = &results.cases[..] else { panic!("two cases") };
    assert_eq!([crash.verdict.name(), later.verdict.name()], ["error", "pass"]);
    assert!(crash.reason.contains("HardFault at 0x") && crash.context.retries.is_empty(), "{}", crash.reason);
    let summary = lab.read("guardband-out/summary.md");
    assert!(summary.contains("the firmware failed in 1 of 2 cases") && !summary.contains("bench failed"), "{summary}");
    assert!(crash.firmware.as_ref().unwrap().log.contains("42 frames drawn\nERROR panicked at 'out of frames'"));
    lab.assert_safe_and_free();
}
