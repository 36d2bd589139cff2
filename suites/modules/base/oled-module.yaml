# What the five OLED sheets share. Sections follow the common layout; a sheet with another overrides them.
format: 1
supplies: [pump, external]
thresholds: { low: 0.2, high: 0.8 }
sampling: { major: 0.65, minor: 1.0 }
rules:
  vdd.abs-max: { symbol: VDD, min: -0.3 V, max: 4 V, section: 2 }
  vdd.range: { symbol: VDD, min: 1.65 V, typ: 2.8 V, max: 3.3 V, section: 3.2 }
  vbat.range: { symbol: VBAT, min: 3.5 V, max: 4.2 V, section: 3.2 }
  level.high:
    { symbol: VIH, min: 0.8*VDD, max: VDD, section: 3.2, when: [{ output: true, symbol: VOH, min: 0.9*VDD }] }
  level.low:
    { symbol: VIL, min: 0 V, max: 0.2*VDD, section: 3.2, when: [{ output: true, symbol: VOL, max: 0.1*VDD }] }
  level.abs-max: { symbol: VIN, min: -0.3 V, max: VDD + 0.3 V, source: "SSD1306 datasheet rev 1.1, p47" }
  idd.operating: { symbol: IDD, typ: 180 uA, max: 300 uA, section: 3.2 }
  idd.sleep: { symbol: "IDD,SLEEP", typ: 1 uA, max: 5 uA, section: 3.2 }
  icc.sleep: { symbol: "ICC,SLEEP", typ: 2 uA, max: 10 uA, section: 3.2 }
  power.up-order: { section: 4.2.1 }
  power.display-off-first: { section: 4.2.1 }
  power.init-before-panel: { section: 4.2.1 }
  power.clear-before-on: { section: 4.2.1 }
  power.up-delay: { min: 100 ms, section: 4.2.1 }
  power.down-display-off: { section: 4.2.2 }
  power.down-order: { section: 4.2.2 }
  power.down-delay: { min: 100 ms, section: 4.2.2 }
  power.no-drive-when-off: { section: 8.1 }
  power.float-when-off: { section: 4.2 }
  power.pump-matches-supply: { section: 4.4 }
  reset.after-power: { section: 4.4 }
  reset.state: { section: 4.3 }
  command.valid: { section: 4.1 }
  command.panel: { section: 1.2 }
manual:
  colour: { title: Colour (CIE 1931), limit: "x 0.25 to 0.33, y 0.27 to 0.35", instrument: colorimeter, class: major, picture: all-on, section: 3.1 }
  contrast: { title: Dark-room contrast, limit: "2000:1 typical", instrument: luminance meter, section: 3.1 }
  viewing-angle: { title: Viewing angle, limit: unrestricted, instrument: goniometer, section: 3.1 }
  iref: { title: Segment reference current, limit: at most 12.5 µA, instrument: ammeter on IREF, section: 1.5 }
  operating-temperature: { title: Operating temperature, limit: -40 °C to 85 °C, instrument: thermometer, section: 2 }
  storage-temperature: { title: Storage temperature, limit: "-40 °C to 85 °C; polarizer at most 80 °C", instrument: thermometer, section: 2 }
  life-time: { title: Life time to half brightness, limit: "10,000 h at 120 cd/m², 30,000 h at 80 cd/m², 50,000 h at 60 cd/m²", instrument: ageing rig, section: 2 }
  hot-operation: { title: Hot operation, limit: works after 240 h at 70 °C, instrument: climate chamber, class: major, section: 5.1 }
  cold-operation: { title: Cold operation, limit: works after 240 h at -40 °C, instrument: climate chamber, class: major, section: 5.1 }
  hot-storage: { title: Hot storage, limit: works after 240 h at 85 °C, instrument: climate chamber, class: major, section: 5.1 }
  cold-storage: { title: Cold storage, limit: works after 240 h at -40 °C, instrument: climate chamber, class: major, section: 5.1 }
  damp-heat: { title: Damp heat, limit: works after 120 h at 60 °C and 90 % RH, instrument: climate chamber, class: major, section: 5.1 }
  thermal-shock: { title: Thermal shock, limit: "works after 24 cycles between -40 °C and 85 °C, 60 min at each", instrument: climate chamber, class: major, section: 5.1 }
  chipping: { title: Chipped glass, limit: none over 6 mm along the edge or 1 mm into it, instrument: eye, class: minor, section: 6.3.1 }
  crack: { title: Cracked glass, limit: none, instrument: eye, class: minor, section: 6.3.1 }
  exposed-copper: { title: Exposed copper on pins or film, limit: none visible, instrument: eye, class: minor, section: 6.3.1 }
  film-damage: { title: Damaged film or trace, limit: none, instrument: eye, class: minor, section: 6.3.1 }
  pin-contamination: { title: Glue or dirt on pins, limit: none that alcohol leaves behind, instrument: eye, class: minor, section: 6.3.1 }
  harmless-marks: { title: "Prober marks, ink on the back, marks on the protective film", limit: acceptable, instrument: eye, section: 6.3 }
  scratches: { title: Scratches or fibres on the polarizer, limit: "of those wider than 0.1 mm, at most one, and no longer than 2 mm", instrument: eye, class: minor, section: 6.3.2 }
  spots: { title: Dirt or dark spots on the polarizer, limit: "at most one over 0.1 mm, and none over 0.25 mm", instrument: eye, class: minor, section: 6.3.2 }
  bubbles: { title: "Dents, bubbles or clear spots on the polarizer", limit: none over 0.5 mm, instrument: eye, class: minor, section: 6.3.2 }
  fingerprints: { title: Fingerprints or flow marks on the polarizer, limit: none, instrument: eye, class: minor, section: 6.3.2 }
  no-display: { title: Panel stays dark, limit: the panel lights, instrument: eye, class: major, picture: all-on, section: 6.3.3 }
  missing-line: { title: Missing row or column, limit: none, instrument: eye, class: major, picture: all-on, section: 6.3.3 }
  darker-pixel: { title: Dim pixel, limit: none, instrument: eye, class: major, picture: all-on, section: 6.3.3 }
  uniformity: { title: Uneven brightness, limit: none, instrument: eye, class: major, picture: all-on, section: 6.3.3 }
  pixel-short: { title: Shorted pixels, limit: none, instrument: eye, class: major, picture: checkerboard, section: 6.3.3 }
  wrong-display: { title: Wrong pattern, limit: the checkerboard is regular, instrument: eye, class: major, picture: checkerboard, section: 6.3.3 }
errata:
  - sheet: No absolute maximum is given for the inputs.
    used: The SSD1306's, which is 0.3 V beyond ground and VDD, whichever controller the module has.
    source: "SSD1306 datasheet rev 1.1, p47"
  - sheet: The levels between which times are drawn are not stated.
    used: 20 % and 80 % of VDD, the input levels of the DC table.
    source: inferred, not confirmed
  - sheet: The 100 ms delay comes before display-on. The controller's sheet has its 100 ms after display-on.
    used: 100 ms before display-on.
    source: the module's own power-up steps
  - sheet: The example code does not follow the sheet's own power-up steps; it never clears RAM.
    used: The steps, so a faithful copy of the example fails.
    source: the module's own power-up steps
