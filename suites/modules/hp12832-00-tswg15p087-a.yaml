format: 1
id: hp12832-00-tswg15p087-a
title: HP12832-00-TSWG15P087-A, 128 x 32 white OLED with SSD1316
document: HP12832-00-TSWG15P087-A specification rev. A0
extends: [base/oled-module]
controller: ssd1316
buses: [spi]
vbat-with-vdd: true
glass: { width: 128, height: 32, upright: { segment-remap: 00, com-scan: 00, pins: 12 } }
setup:
  commands: 40 20 02 81 7F AD 00 A0 A4 A6 A8 1F C0 D3 00 DA 12 D5 80 D9 22 DB 30
  pump: 8D 15
  external: 8D 10
sections:
  { 1.2: 4, 1.5: 7-1, 2: 8, 3.1: 9-2, 3.2: 9-1, 4.1: 10-1, 4.2: 10-2, 4.2.1: 10-2-1, 4.2.2: 10-2-2, 4.3: 10-3, 4.4: 10-4,
    5.1: 11, 6.3: 12.3, 6.3.1: 12.3.1, 6.3.2: 12.3.2, 6.3.3: 12.3.3, 8.1: 14.1 }
rules:
  spi.cycle: { symbol: tcycle, min: 100 ns, section: 9-3-1 }
  spi.dc-setup: { symbol: tAS, min: 15 ns, section: 9-3-1 }
  spi.dc-hold: { symbol: tAH, min: 15 ns, section: 9-3-1 }
  spi.cs-setup: { symbol: tCSS, min: 20 ns, section: 9-3-1 }
  spi.cs-hold: { symbol: tCSH, min: 60 ns, section: 9-3-1 }
  spi.data-setup: { symbol: tDSW, min: 15 ns, section: 9-3-1 }
  spi.data-hold: { symbol: tDHW, min: 15 ns, section: 9-3-1 }
  spi.low: { symbol: tCLKL, min: 40 ns, section: 9-3-1 }
  spi.high: { symbol: tCLKH, min: 60 ns, section: 9-3-1 }
  spi.rise: { symbol: tR, max: 40 ns, section: 9-3-1 }
  spi.fall: { symbol: tF, max: 40 ns, section: 9-3-1 }
  spi.framing: { section: 9-3-1 }
  vcc.abs-max: { symbol: VCC, min: 0 V, max: 15 V, section: 8 }
  vbat.abs-max: { symbol: VBAT, min: -0.3 V, max: 4.5 V, section: 8 }
  vcc.range:
    symbol: VCC
    section: 9-1
    when: [{ supply: external, min: 8.5 V, typ: 9 V, max: 9.5 V }, { supply: pump, min: 7 V, typ: 7.5 V }]
  level.high: { max: none, section: 9-1 }
  level.low: { min: none, section: 9-1 }
  idd.operating: { typ: 77 uA, max: 85 uA, section: 9-1 }
  icc.operating: { symbol: ICC, typ: 9 mA, max: 15 mA, test-conditions: { vdd: 2.8 V, vcc: 9 V }, section: 9-1 }
  ibat.operating: { symbol: IBAT, typ: 23 mA, max: 30 mA, test-conditions: { vdd: 2.8 V }, section: 9-1 }
  idd.sleep: { typ: none, max: 10 uA, section: 9-1 }
  icc.sleep: { typ: none, max: 10 uA, section: 9-1 }
  ibat.sleep: { symbol: "IBAT,SLEEP", max: 10 uA, section: 9-1 }
  reset.pulse: { min: 3 us, source: "SSD1316 datasheet rev 1.4, p25-26" }
  reset.quiet: { min: 0 us, source: "SSD1316 datasheet rev 1.4, p25-26" }
manual:
  brightness: { title: Brightness, limit: "at least 80 cd/m² on the pump, 90 cd/m² on external VCC", instrument: luminance meter, class: major, picture: all-on, section: 9-2 }
  viewing-angle: { limit: 160° typical }
  iref: { limit: at most 10 µA }
  operating-temperature: { limit: -40 °C to 70 °C }
  vibration: { title: Vibration, limit: "works after 30 min on each axis, 10 Hz to 55 Hz, 1.5 mm", instrument: shaker, class: major, section: 11 }
  dimensions: { title: Dimensions, limit: "module 29.0 x 8.7 x 1.22 mm, active area 21.356 x 5.324 mm", instrument: calliper, section: 5 }
errata:
  - { sheet: "It names three controllers: SSD1306, SSD1316Z and SSD1315.", used: "SSD1316, whose commands it refers to and whose SPI table it prints", source: "SSD1316 datasheet rev 1.4, p57" }
  - { sheet: Reset selects a 128 x 64 mode., used: 128 x 39, source: "SSD1316 datasheet rev 1.4, p21" }
  - { sheet: The delay at power-down is 100 ms. The controller's sheet has 500 ms as typical., used: 100 ms, source: section 10-2-2 }
  - { sheet: VCC from the pump has no maximum., used: no upper limit but the absolute maximum, source: section 9-1 }
  - { sheet: "With external VCC, VBAT both floats (7-1) and is tied to VDD (7-2).", used: VBAT's range is not judged with external VCC, source: sections 7-1 and 7-2 }
