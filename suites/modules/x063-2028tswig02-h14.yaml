format: 1
id: x063-2028tswig02-h14
title: X063-2028TSWIG02-H14, 120 x 28 white OLED with SSD1312
document: X063-2028TSWIG02-H14 specification ver. A
extends: [base/oled-module, base/solomon-i2c]
controller: ssd1312
# The module has no SA0 pin, and its datasheet uses only this address.
addresses: 3C
glass: { width: 120, height: 28, first-column: 8, upright: { segment-remap: 00, com-scan: 08, offset: 12, pins: 10 } }
setup:
  commands: A8 1B AD 40 D3 12 A0 C8 A6 40 A4 81 30 D9 22 D5 41 DA 10 20 02 DB 30 08 10
  pump: 8D 52
  external: 8D 10
rules:
  vcc.abs-max: { symbol: VCC, min: 0 V, max: 18 V, section: 2 }
  vbat.abs-max: { symbol: VBAT, min: -0.3 V, max: 6 V, section: 2 }
  vcc.range:
    symbol: VCC
    section: 3.2
    when: [{ supply: external, min: 8.5 V, max: 9.5 V }, { supply: pump, min: 7.5 V, typ: 8 V, max: 8.5 V }]
  icc.operating: { symbol: ICC, typ: 11 mA, max: 18 mA, test-conditions: { vdd: 2.8 V, vcc: 9 V }, section: 3.2 }
  ibat.operating: { symbol: IBAT, typ: 19 mA, max: 25 mA, test-conditions: { vdd: 2.8 V }, section: 3.2 }
  reset.pulse: { min: 3 us, severity: advice, source: "SSD1312 datasheet rev 1.2, quoted second-hand" }
  reset.quiet: { min: 0 us, section: 4.3 }
  command.valid: { severity: advice }
manual:
  brightness: { title: Brightness, limit: at least 220 cd/m², instrument: luminance meter, class: major, picture: all-on, section: 3.1 }
  storage-temperature: { limit: "-65 °C to 150 °C; polarizer at most 80 °C" }
  dimensions: { title: Dimensions, limit: "panel 21.54 x 6.62 x 1.22 mm, active area 15.58 x 3.62 mm", instrument: calliper, section: 1.2 }
errata:
  - { sheet: Reset selects a 120 x 28 mode., used: "That is the glass. The chip is 128 x 64, and its ratio after reset is unknown.", source: "SSD1312 feature list, second-hand" }
  - { sheet: "Commands are those of the SSD1312, whose sheet was not available.", used: "A table from drivers, which backs only advice.", source: the BitBox02 and mikroSDK drivers }
