format: 1
id: waveshare-1.5in-sh1107
title: Waveshare 1.5 inch, 128 x 128 white OLED with SH1107
document: Waveshare 1.5inch OLED specification ver. B
extends: [base/oled-module]
without: [vbat.range]
controller: sh1107
buses: [i2c, spi, 8080, 6800]
addresses: 3C 3D
supplies: [external]
glass: { width: 128, height: 128, upright: { segment-remap: 01, com-scan: 00, offset: 60 } }
setup:
  commands: B0 DC 00 81 6F 20 A1 C0 A4 A6 A8 7F D3 60 D5 80 D9 1D DB 35
  external: AD 80
rules:
  6800.cycle: { symbol: tCYC6, min: 300 ns, section: 3.3.1.1 }
  6800.address-setup: { symbol: tAS6, min: 0 ns, section: 3.3.1.1 }
  6800.address-hold: { symbol: tAH6, min: 0 ns, from-edge: start, section: 3.3.1.1 }
  6800.data-setup: { symbol: tDS6, min: 40 ns, to-edge: end, section: 3.3.1.1 }
  6800.data-hold:
    { symbol: tDH6, section: 3.3.1.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 30 ns }, { vdd: 2.4 V to 3.5 V, min: 15 ns }] }
  6800.output-disable: { symbol: tOH6, min: 10 ns, max: 70 ns, section: 3.3.1.1 }
  6800.access:
    { symbol: tACC6, section: 3.3.1.1,
      when: [{ vdd: 1.65 V to 2.4 V, max: 280 ns }, { vdd: 2.4 V to 3.5 V, max: 140 ns }] }
  6800.write-active: { symbol: tEWHW, min: 100 ns, section: 3.3.1.1 }
  6800.read-active: { symbol: tEWHR, min: 120 ns, section: 3.3.1.1 }
  6800.write-idle: { symbol: tEWLW, min: 100 ns, section: 3.3.1.1 }
  6800.read-idle: { symbol: tEWLR, min: 100 ns, section: 3.3.1.1 }
  6800.rise: { symbol: tR, max: 15 ns, section: 3.3.1.1 }
  6800.fall: { symbol: tF, max: 15 ns, section: 3.3.1.1 }
  6800.framing: { section: 3.3.1.1 }
  8080.cycle: { symbol: tCYC8, min: 300 ns, section: 3.3.2.1 }
  8080.address-setup: { symbol: tAS8, min: 0 ns, section: 3.3.2.1 }
  8080.address-hold: { symbol: tAH8, min: 0 ns, from-edge: start, section: 3.3.2.1 }
  8080.data-setup: { symbol: tDS8, min: 40 ns, section: 3.3.2.1 }
  8080.data-hold:
    { symbol: tDH8, section: 3.3.2.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 30 ns }, { vdd: 2.4 V to 3.5 V, min: 15 ns }] }
  8080.output-disable: { symbol: tCH8, min: 10 ns, max: 70 ns, from-edge: start, section: 3.3.2.1 }
  8080.access:
    { symbol: tACC8, section: 3.3.2.1,
      when: [{ vdd: 1.65 V to 2.4 V, max: 280 ns }, { vdd: 2.4 V to 3.5 V, max: 140 ns }] }
  8080.write-active: { symbol: tCCLW, min: 100 ns, section: 3.3.2.1 }
  8080.read-active: { symbol: tCCLR, min: 120 ns, section: 3.3.2.1 }
  8080.write-idle: { symbol: tCCHW, min: 100 ns, section: 3.3.2.1 }
  8080.read-idle: { symbol: tCCHR, min: 100 ns, section: 3.3.2.1 }
  8080.rise: { symbol: tR, max: 15 ns, section: 3.3.2.1 }
  8080.fall: { symbol: tF, max: 15 ns, section: 3.3.2.1 }
  8080.framing: { section: 3.3.2.1 }
  spi.cycle:
    { symbol: tSCYC, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 500 ns }, { vdd: 2.4 V to 3.5 V, min: 250 ns }] }
  spi.dc-setup:
    { symbol: tSAS, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 300 ns }, { vdd: 2.4 V to 3.5 V, min: 150 ns }] }
  spi.dc-hold:
    { symbol: tSAH, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 300 ns }, { vdd: 2.4 V to 3.5 V, min: 150 ns }] }
  spi.data-setup:
    { symbol: tSDS, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 200 ns }, { vdd: 2.4 V to 3.5 V, min: 100 ns }] }
  spi.data-hold:
    { symbol: tSDH, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 200 ns }, { vdd: 2.4 V to 3.5 V, min: 100 ns }] }
  spi.cs-setup:
    { symbol: tCSS, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 240 ns }, { vdd: 2.4 V to 3.5 V, min: 120 ns }] }
  spi.cs-hold:
    { symbol: tCSH, source: "SH1107 datasheet V2.1, p52",
      when: [{ vdd: 1.65 V to 2.4 V, min: 120 ns }, { vdd: 2.4 V to 3.5 V, min: 60 ns }] }
  spi.high:
    { symbol: tSHW, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 200 ns }, { vdd: 2.4 V to 3.5 V, min: 100 ns }] }
  spi.low:
    { symbol: tSLW, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, min: 200 ns }, { vdd: 2.4 V to 3.5 V, min: 100 ns }] }
  spi.rise:
    { symbol: tR, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, max: 30 ns }, { vdd: 2.4 V to 3.5 V, max: 15 ns }] }
  spi.fall:
    { symbol: tF, section: 3.3.3.1,
      when: [{ vdd: 1.65 V to 2.4 V, max: 30 ns }, { vdd: 2.4 V to 3.5 V, max: 15 ns }] }
  spi.framing: { section: 3.3.3.1 }
  i2c.cycle: { symbol: fSCL, max: 400 kHz, section: 3.3.4.1 }
  i2c.low: { symbol: TLOW, min: 1.3 us, section: 3.3.4.1 }
  i2c.high: { symbol: THIGH, min: 0.6 us, section: 3.3.4.1 }
  i2c.data-setup: { symbol: "TSU:DATA", min: 100 ns, section: 3.3.4.1 }
  i2c.data-hold: { symbol: "THD:DATA", min: 0 us, max: 0.9 us, section: 3.3.4.1 }
  i2c.data-hold-out: { symbol: "THD:DATA", min: 0 us, max: 0.9 us, section: 3.3.4.1 }
  i2c.rise: { symbol: TR, min: 20 ns, min-per-pf: 0.1 ns, max: 300 ns, section: 3.3.4.1 }
  i2c.fall: { symbol: TF, min: 20 ns, min-per-pf: 0.1 ns, max: 300 ns, section: 3.3.4.1 }
  i2c.restart-setup: { symbol: "TSU:START", min: 0.6 us, section: 3.3.4.1 }
  i2c.start-hold: { symbol: "THD:START", min: 0.6 us, section: 3.3.4.1 }
  i2c.stop-setup: { symbol: "TSU:STOP", min: 0.6 us, section: 3.3.4.1 }
  i2c.bus-free: { symbol: TBUF, min: 1.3 us, section: 3.3.4.1 }
  i2c.bus-capacitance: { symbol: Cb, max: 400 pF, section: 3.3.4.1 }
  i2c.ack: { section: 3.3.4.1 }
  i2c.framing: { section: 3.3.4.1 }
  vdd.abs-max: { max: 3.6 V, section: 2 }
  vcc.abs-max: { symbol: VCC, max: 16.5 V, section: 2 }
  vdd.range: { max: 3.5 V, section: 3.2 }
  vcc.range: { symbol: VCC, min: 11.5 V, typ: 12 V, max: 12.5 V, section: 3.2 }
  level.high: { section: 3.2, when: [{ output: true, symbol: VOH, min: 0.8*VDD }] }
  level.low: { section: 3.2, when: [{ output: true, symbol: VOL, max: 0.2*VDD }] }
  idd.operating: { typ: 55 uA, max: 100 uA, section: 3.2 }
  icc.operating: { symbol: IPP, typ: 25 mA, max: 32 mA, test-conditions: { vdd: 2.8 V, vcc: 12 V }, section: 3.2 }
  idd.sleep: { typ: 0.1 uA, max: 5 uA, section: 3.2 }
  icc.sleep: { typ: 0.5 uA, max: 5 uA, section: 3.2 }
  # The module brings out no pins for the DC-DC converter, and only the example code turns it off.
  power.pump-matches-supply: { severity: advice }
  reset.after-power: { source: "SH1107 datasheet V2.1, p43-45" }
  reset.pulse: { min: 10 us, source: "SH1107 datasheet V2.1, p55" }
  reset.quiet: { min: 2 us, source: "SH1107 datasheet V2.1, p55" }
  reset.readback: { source: "SH1107 datasheet V2.1, p40" }
  module.identity: { source: "SH1107 datasheet V2.1, p40" }
  module.ram: { source: "SH1107 datasheet V2.1, p39-40" }
manual:
  brightness: { title: Brightness, limit: at least 80 cd/m², instrument: luminance meter, class: major, picture: all-on, section: 3.1 }
  contrast: { limit: "over 10000:1 typical" }
  operating-temperature: { limit: -40 °C to 70 °C }
  life-time: { limit: "10,000 h at 100 cd/m²" }
  bus-capacitance: { title: Load on each I2C line (Cb), limit: at most 400 pF, instrument: LCR meter, section: 3.3.4.1 }
  dimensions: { title: Dimensions, limit: "panel 33.9 x 37.3 x 1.44 mm, active area 26.855 x 26.855 mm", instrument: calliper, section: 1.2 }
errata:
  - { sheet: SPI tCSH is blank from 2.4 V to 3.5 V., used: 60 ns, source: "SH1107 datasheet V2.1, p52" }
  - { sheet: The second 6800 table is headed 1.65 V to 3.5 V., used: 2.4 V to 3.5 V, source: "SH1107 datasheet V2.1, p51" }
  - { sheet: VCC has an absolute minimum of 7 V., used: "none, since the rail must also be off at times", source: section 4.2 }
  - { sheet: The example code skips the 100 ms delay., used: It counts as a failure., source: section 4.2.1 }
