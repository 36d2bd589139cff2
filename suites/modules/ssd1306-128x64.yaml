# The common 0.96 inch breakout has no sheet of its own, so these are the controller's limits.
format: 1
id: ssd1306-128x64
title: Generic 128 x 64 OLED breakout with SSD1306
document: SSD1306 datasheet rev 1.1
extends: [base/ssd1306]
buses: [i2c, spi, 8080, 6800]
addresses: 3C 3D
supplies: [pump, external]
vbat-with-vdd: true
thresholds: { low: 0.2, high: 0.8 }
glass: { width: 128, height: 64, reversible: true, upright: { segment-remap: 01, com-scan: 08, pins: 12 } }
setup:
  commands: D5 80 A8 3F D3 00 40 A1 C8 DA 12 81 7F D9 22 DB 20 A4 A6
  pump: 8D 14
  external: 8D 10
rules:
  i2c.cycle: { symbol: tcycle, min: 2.5 us, section: p54 }
  i2c.start-hold: { symbol: tHSTART, min: 0.6 us, section: p54 }
  i2c.data-hold: { symbol: tHD, min: 300 ns, section: p54 }
  i2c.data-hold-out: { symbol: tHD, min: 0 ns, section: p54 }
  i2c.data-setup: { symbol: tSD, min: 100 ns, section: p54 }
  i2c.restart-setup: { symbol: tSSTART, min: 0.6 us, section: p54 }
  i2c.stop-setup: { symbol: tSSTOP, min: 0.6 us, section: p54 }
  i2c.bus-free: { symbol: tIDLE, min: 1.3 us, section: p54 }
  i2c.rise: { symbol: tR, max: 300 ns, section: p54 }
  i2c.fall: { symbol: tF, max: 300 ns, section: p54 }
  i2c.framing: { section: p54 }
  i2c.ack: { section: p19-21 }
  spi.cycle: { symbol: tcycle, min: 100 ns, section: p52 }
  spi.dc-setup: { symbol: tAS, min: 15 ns, section: p52 }
  spi.dc-hold: { symbol: tAH, min: 15 ns, section: p52 }
  spi.cs-setup: { symbol: tCSS, min: 20 ns, section: p52 }
  spi.cs-hold: { symbol: tCSH, min: 10 ns, section: p52 }
  spi.data-setup: { symbol: tDSW, min: 15 ns, section: p52 }
  spi.data-hold: { symbol: tDHW, min: 15 ns, section: p52 }
  spi.low: { symbol: tCLKL, min: 20 ns, section: p52 }
  spi.high: { symbol: tCLKH, min: 20 ns, section: p52 }
  spi.rise: { symbol: tR, max: 40 ns, section: p52 }
  spi.fall: { symbol: tF, max: 40 ns, section: p52 }
  spi.framing: { section: p52 }
  8080.cycle: { symbol: tcycle, min: 300 ns, section: p51 }
  8080.address-setup: { symbol: tAS, min: 10 ns, section: p51 }
  8080.address-hold: { symbol: tAH, min: 0 ns, section: p51 }
  8080.data-setup: { symbol: tDSW, min: 40 ns, section: p51 }
  8080.data-hold: { symbol: tDHW, min: 7 ns, section: p51 }
  8080.write-active: { symbol: tPWLW, min: 60 ns, section: p51 }
  8080.read-active: { symbol: tPWLR, min: 120 ns, section: p51 }
  8080.write-idle: { symbol: tPWHW, min: 60 ns, section: p51 }
  8080.read-idle: { symbol: tPWHR, min: 60 ns, section: p51 }
  8080.access: { symbol: tACC, max: 140 ns, section: p51 }
  8080.output-disable: { symbol: tOH, min: 20 ns, max: 70 ns, section: p51 }
  8080.rise: { symbol: tR, max: 40 ns, section: p51 }
  8080.fall: { symbol: tF, max: 40 ns, section: p51 }
  8080.framing: { section: p51 }
  6800.cycle: { symbol: tcycle, min: 300 ns, section: p50 }
  6800.address-setup: { symbol: tAS, min: 0 ns, section: p50 }
  6800.address-hold: { symbol: tAH, min: 0 ns, from-edge: start, section: p50 }
  6800.data-setup: { symbol: tDSW, min: 40 ns, to-edge: end, section: p50 }
  6800.data-hold: { symbol: tDHW, min: 7 ns, section: p50 }
  6800.write-active: { symbol: PWCSL, min: 60 ns, section: p50 }
  6800.read-active: { symbol: PWCSL, min: 120 ns, section: p50 }
  6800.write-idle: { symbol: PWCSH, min: 60 ns, section: p50 }
  6800.read-idle: { symbol: PWCSH, min: 60 ns, section: p50 }
  6800.access: { symbol: tACC, max: 140 ns, section: p50 }
  6800.output-disable: { symbol: tOH, min: 20 ns, max: 70 ns, section: p50 }
  6800.rise: { symbol: tR, max: 40 ns, section: p50 }
  6800.fall: { symbol: tF, max: 40 ns, section: p50 }
  6800.framing: { section: p50 }
  vdd.abs-max: { symbol: VDD, min: -0.3 V, max: 4 V, source: "UN-2832TSWEG02 specification ver. B, section 2" }
  vcc.abs-max: { symbol: VCC, min: 0 V, max: 16 V, source: "UN-2832TSWEG02 specification ver. B, section 2" }
  vbat.abs-max: { symbol: VBAT, min: -0.3 V, max: 4.3 V, source: "UN-2832TSWEG02 specification ver. B, section 2" }
  vdd.range: { symbol: VDD, min: 1.65 V, typ: 2.8 V, max: 3.3 V, section: p48 }
  vcc.range:
    symbol: VCC
    section: p48 and p62
    when: [{ supply: external, min: 7 V, max: 15 V }, { supply: pump, min: 7 V, typ: 7.5 V, max: 15 V }]
  vbat.range: { symbol: VBAT, min: 3.3 V, max: 4.2 V, section: p62 }
  level.high: { symbol: VIH, min: 0.8*VDD, section: p48 }
  level.low: { symbol: VIL, max: 0.2*VDD, section: p48 }
  # The datasheet gives these currents for the chip with no panel. The panel's own current depends on the glass.
  idd.operating: { symbol: IDD, max: 150 uA, test-conditions: { vdd: 2.8 V }, section: p48 }
  idd.sleep: { symbol: "IDD,SLEEP", max: 10 uA, section: p48 }
  icc.sleep: { symbol: "ICC,SLEEP", max: 10 uA, section: p48 }
  # An input stands at most 0.3 V more than VDD.
  power.no-drive-when-off: { section: p47 }
  power.up-order: { section: p27 }
  power.clear-before-on: { severity: advice, source: "reports that RAM is random at power-up; not in the datasheet" }
  power.down-display-off: { section: p27 }
  power.down-order: { section: p27 }
  # The sheet gives this delay as typical, not as a minimum.
  power.down-delay: { min: 100 ms, severity: advice, section: p27 }
  power.float-when-off: { section: p27 }
  power.pump-matches-supply: { section: p62 }
  reset.after-power: { section: p27 }
  reset.state: { section: p23 }
  command.valid: { section: p28-33 }
  command.panel: { section: p28-33 }
  module.ram: { section: p33 }
errata:
  - { sheet: "6800 tAS is 0 ns in rev 1.1 and 5 ns in rev 1.5.", used: 0 ns, source: "SSD1306 datasheet rev 1.1, p50" }
  - sheet: The parallel drawings time some edges from CS# and others from WR#, RD# or E.
    used: A strobe counts only while the chip is selected, so tCS, tCSH and tCSF have no rule of their own.
    source: inferred, not confirmed
  - sheet: The limits of IDD, IDD,SLEEP and ICC,SLEEP, and the VDD at which IDD is stated, are taken second-hand.
    used: 150 µA at a VDD of 2.8 V, 10 µA and 10 µA.
    source: the limits as the lexus2k/ssd1306 project quotes them; the VDD as in the SSD1315 datasheet rev 1.1, p27
