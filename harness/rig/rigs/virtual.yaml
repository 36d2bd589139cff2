# The virtual bench, to rehearse with no hardware: what would a 24 MS/s analyzer and these meters decide?
# Its results are simulated, and every report says so.
format: 1
name: rehearsal
board: nrf52840-dk

# The probe, the chip and the module are models. To see how a nightly job takes a rig fault, inject one:
# virtual: { fault: analyzer-cut-short }
virtual: {}

instruments:
  logic:
    driver: virtual
    rate: 24 MHz
    channels: { scl: D0, sda: D1, sclk: D0, sdin: D1, res: D2, dc: D3, cs: D4 }
  meters:
    driver: virtual
    rate: 20 kHz
    channels:
      vdd: { channel: A0, analog: true }
      vbat: { channel: A1, analog: true }
      vcc: { channel: A2, analog: true }
      idd: A3
      ibat: A4
      icc: A5

supplies:
  bench: { driver: virtual }

rails:
  vdd: { switch: board, supply: bench, output: 1 }
  vbat: { switch: board, supply: bench, output: 3 }
  vcc: { switch: board, supply: bench, output: 2 }

discharge: 10 ms
