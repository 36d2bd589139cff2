# Each case breaks one rule in one way, by its steps or by the virtual bench, and expects that rule to fail.
# It is named after the rule. With --no-expect, the failures count as they would in any other suite.
format: 1
defaults:
  module: un-2832tsweg02
cases:
  # I2C
  - name: i2c.cycle
    description: The clock runs at 455 kHz.
    steps: [vdd-on, reset, i2c-timing: { low: 1.2 us, high: 1 us }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.cycle]
  - name: i2c.low
    description: SCL is low for 1.1 µs.
    module: waveshare-1.5in-sh1107
    bus: i2c
    steps: [vdd-on, reset, i2c-timing: { low: 1.1 us, high: 1.6 us }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.low]
  - name: i2c.high
    description: SCL is high for 0.4 µs.
    module: waveshare-1.5in-sh1107
    bus: i2c
    steps: [vdd-on, reset, i2c-timing: { low: 2.3 us, high: 0.4 us }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.high]
  - name: i2c.start-hold
    description: SCL falls 300 ns after START.
    steps: [vdd-on, reset, i2c-timing: { start-hold: 300 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.start-hold]
  - name: i2c.restart-setup
    description: A repeated START comes 300 ns after SCL rises.
    steps:
      - vdd-on
      - reset
      - i2c-timing: { end: restart, restart-setup: 300 ns }
      - command: AE
      - command: E3
      - usual-timing
      - command: E3
      - vdd-off
    expect: [i2c.restart-setup]
  - name: i2c.stop-setup
    description: STOP comes 300 ns after SCL rises.
    steps: [vdd-on, reset, i2c-timing: { stop-setup: 300 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.stop-setup]
  - name: i2c.bus-free
    description: Transfers follow each other within 0.8 µs.
    steps: [vdd-on, reset, i2c-timing: { bus-free: 0.8 us }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.bus-free]
  - name: i2c.data-setup
    description: SDA changes 30 ns before SCL rises.
    steps: [vdd-on, reset, i2c-timing: { data-setup: 30 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.data-setup]
  - name: i2c.data-hold
    description: SDA changes 100 ns after SCL falls, which UM10204 allows and this controller does not.
    steps: [vdd-on, reset, i2c-timing: { data-hold: 100 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [i2c.data-hold]
  - name: i2c.data-hold-out
    description: The module acknowledges 1.1 µs after SCL falls.
    module: waveshare-1.5in-sh1107
    bus: i2c
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { unit: { output-hold: 1.1 us } }
    expect: [i2c.data-hold-out]
  - name: i2c.data-valid
    description: SDA changes 1.2 µs after SCL falls, which is too late for Fast-mode.
    module: i2c-fast
    vdd: 3.3 V
    steps: [vdd-on, i2c-timing: { data-hold: 1.2 us }, write: { address: 3C, bytes: 00 AE }, vdd-off]
    severity: { i2c.data-valid: limit }
    expect: [i2c.data-valid]
  - name: i2c.rise
    description: The pull-ups are too weak.
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { rise: 400 ns } }
    expect: [i2c.rise]
  - name: i2c.fall
    description: The host pulls the lines down too slowly.
    steps: [vdd-on, reset, i2c-timing: { data-hold: 900 ns, low: 2 us }, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { fall: 400 ns } }
    expect: [i2c.fall]
  - name: i2c.ack
    description: The controller's SDA output is not wired.
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { unit: { no-ack: true } }
    expect: [i2c.ack]
  - name: i2c.framing
    description: The stop routine of the sheets' example code raises SDA before SCL.
    steps: [vdd-on, reset, i2c-timing: { end: faulty-stop }, command: AE, wait: 5 ms, vdd-off]
    expect: [i2c.framing]
  - name: i2c.stuck
    description: SDA is left low for 50 ms.
    steps: [vdd-on, reset, command: AE, drive: { sda: low }, wait: 50 ms]
    expect: [i2c.stuck]
  - name: i2c.spike
    description: SCL is below its threshold for about 20 ns, which Fast-mode inputs ignore.
    module: i2c-fast
    vdd: 3.3 V
    steps:
      - vdd-on
      - write: { address: 3C, bytes: 00 AE }
      - drive: { scl: low }
      - wait: 50 ns
      - drive: { scl: released }
      - wait: 10 us
      - vdd-off
    bench: { analyzer: { rate: 500 MHz }, scope: { enabled: false }, lines: { fall: 100 ns } }
    severity: { i2c.spike: limit }
    expect: [i2c.spike]
  - name: i2c.bus-capacitance
    description: The bus is stated to have 450 pF.
    module: i2c-fast
    vdd: 3.3 V
    bus-capacitance: 450 pF
    steps: [vdd-on, write: { address: 3C, bytes: 00 AE }, vdd-off]
    expect: [i2c.bus-capacitance]

  # SPI
  - name: spi.cycle
    description: The clock runs at 4.6 MHz.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { low: 105 ns, high: 105 ns }, command: AE, data: 55 AA, vdd-off]
    bench: { analyzer: { rate: 500 MHz } }
    expect: [spi.cycle]
  - name: spi.low
    description: SCLK is low for 60 ns.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps:
      - vdd-on
      - reset
      - spi-timing: { low: 60 ns, data-setup: 150 ns }
      - command: AE
      - data: 55 AA
      - vdd-off
    expect: [spi.low]
  - name: spi.high
    description: SCLK is high for 60 ns.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps:
      - vdd-on
      - reset
      - spi-timing: { high: 60 ns, data-hold: 150 ns }
      - command: AE
      - data: 55 AA
      - vdd-off
    expect: [spi.high]
  - name: spi.data-setup
    description: Data changes 60 ns before the clock.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { data-setup: 60 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.data-setup]
  - name: spi.data-hold
    description: Data changes 60 ns after the clock.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { data-hold: 60 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.data-hold]
  - name: spi.dc-setup
    description: D/C# changes 60 ns before a byte's last clock.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { dc-setup: 60 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.dc-setup]
  - name: spi.dc-hold
    description: D/C# changes 60 ns after a byte's last clock.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { dc-hold: 60 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.dc-hold]
  - name: spi.cs-setup
    description: The first clock comes 60 ns after CS# falls.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { cs-setup: 60 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.cs-setup]
  - name: spi.cs-hold
    description: CS# rises 30 ns after the last clock.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, spi-timing: { cs-hold: 30 ns }, command: AE, data: 55 AA, vdd-off]
    expect: [spi.cs-hold]
  - name: spi.rise
    description: The lines rise in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { rise: 25 ns } }
    expect: [spi.rise]
  - name: spi.fall
    description: The lines fall in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { fall: 25 ns } }
    expect: [spi.fall]
  - name: spi.framing
    description: CS# rises after five bits.
    module: waveshare-1.5in-sh1107
    bus: spi
    steps: [vdd-on, reset, command: AE, partial-byte: 5, vdd-off]
    expect: [spi.framing]

  # 8080
  - name: 8080.cycle
    description: A bus cycle takes 250 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 125 ns, write-idle: 125 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [8080.cycle]
  - name: 8080.address-setup
    description: D/C# changes 30 ns into the strobe.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, parallel-timing: { address-setup: -35 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [8080.address-setup]
  - name: 8080.address-hold
    description: D/C# changes 30 ns before the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, parallel-timing: { address-hold: -35 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [8080.address-hold]
  - name: 8080.data-setup
    description: Data changes 15 ns before the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, parallel-timing: { data-setup: 15 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [8080.data-setup]
  - name: 8080.data-hold
    description: Data changes as the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, parallel-timing: { data-hold: 0 ns }, command: AE, data: 55 AA 55, vdd-off]
    bench: { analyzer: { rate: 200 MHz } }
    expect: [8080.data-hold]
  - name: 8080.write-active
    description: The write strobe lasts 60 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 60 ns, write-idle: 400 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [8080.write-active]
  - name: 8080.write-idle
    description: Writes are 60 ns apart.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 400 ns, write-idle: 60 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [8080.write-idle]
  - name: 8080.read-active
    description: The read strobe lasts 90 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - parallel-timing: { read-active: 90 ns }
      - command: AE
      - data: 55 AA 55
      - command: 00
      - read-data: 4
      - vdd-off
    bench: { unit: { access: 40 ns } }
    expect: [8080.read-active]
  - name: 8080.read-idle
    description: Reads are 60 ns apart.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - parallel-timing: { read-idle: 60 ns }
      - command: AE
      - data: 55 AA 55
      - command: 00
      - read-data: 4
      - vdd-off
    expect: [8080.read-idle]
  - name: 8080.access
    description: The module drives its data after 200 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, command: AE, data: 55 AA 55, command: 00, read-data: 4, vdd-off]
    bench: { unit: { access: 200 ns } }
    expect: [8080.access]
  - name: 8080.output-disable
    description: The module lets go of the bus after 120 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, command: AE, data: 55 AA 55, command: 00, read-data: 4, vdd-off]
    bench: { unit: { output-disable: 120 ns } }
    expect: [8080.output-disable]
  - name: 8080.rise
    description: The lines rise in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { rise: 25 ns } }
    expect: [8080.rise]
  - name: 8080.fall
    description: The lines fall in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { fall: 25 ns } }
    expect: [8080.fall]
  - name: 8080.framing
    description: WR# and RD# are low together.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - command: AE
      - drive: { cs: low, wr: low, rd: low }
      - wait: 1 us
      - drive: { cs: high, wr: high, rd: high }
      - wait: 1 us
      - vdd-off
    expect: [8080.framing]

  # 6800
  - name: 6800.cycle
    description: A bus cycle takes 250 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 125 ns, write-idle: 125 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [6800.cycle]
  - name: 6800.address-setup
    description: D/C# changes 30 ns into the strobe.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, parallel-timing: { address-setup: -35 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [6800.address-setup]
  - name: 6800.address-hold
    description: D/C# changes 30 ns before the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, parallel-timing: { address-hold: -35 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [6800.address-hold]
  - name: 6800.data-setup
    description: Data changes 15 ns before the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, parallel-timing: { data-setup: 15 ns }, command: AE, data: 55 AA 55, vdd-off]
    expect: [6800.data-setup]
  - name: 6800.data-hold
    description: Data changes as the strobe ends.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, parallel-timing: { data-hold: 0 ns }, command: AE, data: 55 AA 55, vdd-off]
    bench: { analyzer: { rate: 200 MHz } }
    expect: [6800.data-hold]
  - name: 6800.write-active
    description: The write strobe lasts 60 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 60 ns, write-idle: 400 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [6800.write-active]
  - name: 6800.write-idle
    description: Writes are 60 ns apart.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - parallel-timing: { write-active: 400 ns, write-idle: 60 ns }
      - command: AE
      - data: 55 AA 55
      - vdd-off
    expect: [6800.write-idle]
  - name: 6800.read-active
    description: The read strobe lasts 90 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - parallel-timing: { read-active: 90 ns }
      - command: AE
      - data: 55 AA 55
      - command: 00
      - read-data: 4
      - vdd-off
    bench: { unit: { access: 40 ns } }
    expect: [6800.read-active]
  - name: 6800.read-idle
    description: Reads are 60 ns apart.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - parallel-timing: { read-idle: 60 ns }
      - command: AE
      - data: 55 AA 55
      - command: 00
      - read-data: 4
      - vdd-off
    expect: [6800.read-idle]
  - name: 6800.access
    description: The module drives its data after 200 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, command: AE, data: 55 AA 55, command: 00, read-data: 4, vdd-off]
    bench: { unit: { access: 200 ns } }
    expect: [6800.access]
  - name: 6800.output-disable
    description: The module lets go of the bus after 120 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, command: AE, data: 55 AA 55, command: 00, read-data: 4, vdd-off]
    bench: { unit: { output-disable: 120 ns } }
    expect: [6800.output-disable]
  - name: 6800.rise
    description: The lines rise in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { rise: 25 ns } }
    expect: [6800.rise]
  - name: 6800.fall
    description: The lines fall in 25 ns.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { lines: { fall: 25 ns } }
    expect: [6800.fall]
  - name: 6800.framing
    description: D/C# changes in the middle of a strobe.
    module: waveshare-1.5in-sh1107
    bus: 6800
    steps:
      - vdd-on
      - reset
      - command: AE
      - drive: { cs: low, rw: low, dc: low }
      - wait: 1 us
      - drive: { e: high }
      - wait: 1 us
      - drive: { dc: high }
      - wait: 1 us
      - drive: { e: low }
      - wait: 1 us
      - drive: { cs: high }
      - vdd-off
    expect: [6800.framing]

  # Power sequence
  - name: power.up-order
    description: VBAT comes up 5 ms before VDD.
    steps: [rail-on: vbat, wait: 5 ms, vdd-on, reset, initialise, power-down]
    expect: [power.up-order]
  - name: power.display-off-first
    description: The set-up does not begin with display-off.
    steps: [vdd-on, reset, setup, initialise, power-down]
    expect: [power.display-off-first]
  - name: power.init-before-panel
    description: The panel gets its power before the set-up.
    steps:
      - vdd-on
      - reset
      - display-off
      - panel-on
      - wait: 5 ms
      - setup
      - clear
      - up-delay
      - display-on
      - power-down
    expect: [power.init-before-panel]
  - name: power.clear-before-on
    description: RAM is not cleared, as in the sheets' example code.
    steps: [vdd-on, reset, display-off, setup, panel-on, up-delay, display-on, power-down]
    expect: [power.clear-before-on]
  - name: power.up-delay
    description: Display-on does not wait the 100 ms.
    steps: [vdd-on, reset, display-off, setup, clear, panel-on, wait: 2 ms, display-on, power-down]
    expect: [power.up-delay]
  - name: power.down-display-off
    description: The panel loses its power with the display on.
    steps: [power-up, wait: 5 ms, panel-off, wait: 5 ms, power-down]
    expect: [power.down-display-off]
  - name: power.down-order
    description: VDD goes off before VBAT.
    steps: [power-up, display-off, pump-off, vdd-off, wait: 10 ms, rail-off: vbat]
    expect: [power.down-order]
  - name: power.down-delay
    description: VDD goes off 20 ms after VBAT.
    steps: [power-up, display-off, panel-off, wait: 20 ms, vdd-off]
    expect: [power.down-delay]
  - name: power.no-drive-when-off
    description: RES# is driven high before VDD is on.
    steps: [drive: { res: high }, wait: 10 ms, vdd-on, reset, command: AE, vdd-off]
    expect: [power.no-drive-when-off]
  - name: power.float-when-off
    description: The load switch discharges VCC to ground.
    supply: external
    steps: [power-up, power-down]
    bench: { vcc: { grounded: true } }
    expect: [power.float-when-off]
  - name: power.pump-matches-supply
    description: The pump is enabled although VCC comes from outside.
    supply: external
    steps:
      - vdd-on
      - reset
      - display-off
      - setup
      - clear
      - command: 8D 14
      - panel-on
      - up-delay
      - display-on
      - power-down
    expect: [power.pump-matches-supply]

  # Reset
  - name: reset.after-power
    description: RES# only follows VDD up through its pull-up.
    steps: [vdd-on, initialise, power-down]
    bench: { recorder: { rate: 500 kHz } }
    expect: [reset.after-power]
  - name: reset.pulse
    description: RES# is low for 2 µs.
    steps: [vdd-on, reset-for: 2 us, command: AE, vdd-off]
    expect: [reset.pulse]
  - name: reset.quiet
    description: A command is sent while RES# is low.
    module: hp12832-00-tswg15p087-a
    steps:
      - vdd-on
      - drive: { res: low }
      - wait: 20 us
      - command: AE
      - drive: { res: high }
      - wait: 100 us
      - command: AE
      - power-down
    expect: [reset.quiet]
  - name: reset.state
    description: The multiplex ratio is left at 64 rows.
    steps:
      - vdd-on
      - reset
      - command: AE A1 C8 DA 02
      - clear
      - command: B4 00 10
      - fill: { value: 00, count: 128 }
      - command: B5 00 10
      - fill: { value: 00, count: 128 }
      - command: B6 00 10
      - fill: { value: 00, count: 128 }
      - command: B7 00 10
      - fill: { value: 00, count: 128 }
      - panel-on
      - up-delay
      - display-on
      - power-down
    expect: [reset.state]
  - name: reset.readback
    description: The status says that the display is on after a reset.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps: [vdd-on, reset, read-status, vdd-off]
    bench: { unit: { status-stuck-on: true } }
    expect: [reset.readback]

  # Commands and read-back
  - name: command.valid
    description: An opcode that the SSD1306 does not have.
    steps: [vdd-on, reset, command: AE FD, vdd-off]
    expect: [command.valid]
  - name: command.panel
    description: The COM pins are set up as on a 64-row panel.
    steps: [vdd-on, reset, display-off, setup, command: DA 12, clear, panel-on, up-delay, display-on, power-down]
    expect: [command.panel]
  - name: module.identity
    description: An SH1106 is fitted.
    steps: [vdd-on, reset, read-status, vdd-off]
    bench: { unit: { controller: sh1106 } }
    expect: [module.identity]
  - name: module.ram
    description: The module drops bytes that come at a legal rate.
    module: waveshare-1.5in-sh1107
    bus: 8080
    steps:
      - vdd-on
      - reset
      - command: AE
      - data: 00 00 00 00
      - command: 00
      - fastest-timing
      - data: 55 AA 55 AA
      - usual-timing
      - command: 00
      - read-data: 5
      - vdd-off
    bench: { analyzer: { rate: 500 MHz }, unit: { top-speed: 0.8 } }
    expect: [module.ram]
  - name: screen.picture
    description: The picture is drawn inverted.
    screen: test-card
    steps: [power-up, draw: test-card, command: A7, power-down]
    expect: [screen.picture]
  - name: screen.dark
    description: A picture is drawn, and display-on is never sent.
    steps: [vdd-on, reset, display-off, setup, draw: test-card, vdd-off]
    severity: { screen.dark: limit }
    expect: [screen.dark]
  - name: sequence.settle
    description: The first transfer comes 0.1 ms after reset, and this suite's own rule asks for 1 ms.
    sequence: { settle: { from: reset-high, to: transfer, min: 1 ms } }
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    expect: [sequence.settle]

  # Rails, levels and currents
  - name: vdd.range
    description: VDD is 3.5 V.
    steps: [vdd-on, reset, command: AE, data: 55 AA, vdd-off]
    bench: { vdd: { delivers: 3.5 V } }
    expect: [vdd.range]
  - name: vcc.range
    description: The pump makes only 6.5 V.
    steps: [power-up, wait: 20 ms, power-down]
    bench: { unit: { pump: 6.5 V } }
    expect: [vcc.range]
  - name: vbat.range
    description: VBAT is 4.25 V.
    steps: [power-up, wait: 20 ms, power-down]
    bench: { vbat: { delivers: 4.25 V } }
    expect: [vbat.range]
  - name: vdd.abs-max
    description: VDD overshoots to 4.5 V.
    steps: [power-up, wait: 20 ms, power-down]
    bench: { vdd: { overshoot: 4.5 V } }
    expect: [vdd.abs-max]
  - name: vcc.abs-max
    description: VCC overshoots to 18 V.
    supply: external
    steps: [power-up, wait: 20 ms, power-down]
    bench: { vcc: { overshoot: 18 V } }
    expect: [vcc.abs-max]
  - name: vbat.abs-max
    description: VBAT overshoots to 5 V.
    steps: [power-up, wait: 20 ms, power-down]
    bench: { vbat: { overshoot: 5 V } }
    expect: [vbat.abs-max]
  - name: level.high
    description: The lines reach only 70 % of VDD.
    module: hp12832-00-tswg15p087-a
    steps: [vdd-on, reset, command: AE, data: 55 AA, power-down]
    bench: { lines: { high: 0.7 } }
    expect: [level.high]
  - name: level.low
    description: The lines stay at 28 % of VDD.
    module: hp12832-00-tswg15p087-a
    steps: [vdd-on, reset, command: AE, data: 55 AA, power-down]
    bench: { lines: { low: 0.28 } }
    expect: [level.low]
  - name: level.abs-max
    description: The lines are driven to 130 % of VDD.
    module: hp12832-00-tswg15p087-a
    steps: [vdd-on, reset, command: AE, data: 55 AA, power-down]
    bench: { lines: { high: 1.3 } }
    expect: [level.abs-max]
  - name: level.runt
    description: SCL is pulled down too briefly to reach its low level.
    steps: [vdd-on, reset, command: AE, drive: { scl: low }, wait: 100 ns, drive: { scl: released }, wait: 10 us, vdd-off]
    bench: { lines: { fall: 250 ns }, scope: { window: 200 us } }
    expect: [level.runt]
  - name: idd.operating
    description: The logic draws 400 µA.
    steps: [power-up, wait: 20 ms, power-down]
    bench: { unit: { idd: 400 uA } }
    expect: [idd.operating]
  - name: icc.operating
    description: The lit panel draws 20 mA, at the VCC for which the datasheet states its current.
    supply: external
    vcc: 7.25 V
    steps: [power-up, command: A5, wait: 20 ms, power-down]
    bench: { unit: { icc: 20 mA } }
    expect: [icc.operating]
  - name: ibat.operating
    description: The pump draws 32 mA.
    steps: [power-up, command: A5, wait: 20 ms, power-down]
    bench: { unit: { ibat: 32 mA } }
    expect: [ibat.operating]
  - name: idd.sleep
    description: The logic sleeps at 200 µA.
    steps: [power-up, display-off, pump-off, wait: 20 ms, power-down]
    bench: { unit: { idd-sleep: 200 uA } }
    expect: [idd.sleep]
  - name: icc.sleep
    description: VCC leaks 50 µA.
    supply: external
    steps: [power-up, display-off, pump-off, wait: 20 ms, power-down]
    bench: { unit: { icc-sleep: 50 uA } }
    expect: [icc.sleep]
  - name: ibat.sleep
    description: VBAT leaks 50 µA.
    module: hp12832-00-tswg15p087-a
    steps: [power-up, display-off, pump-off, wait: 20 ms, power-down]
    bench: { unit: { ibat-sleep: 50 uA } }
    expect: [ibat.sleep]
