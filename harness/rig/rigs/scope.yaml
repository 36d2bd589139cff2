# An nRF52840 DK, an FX2 analyzer, a Rigol DS1000Z for edges and levels, and a Rigol DP832 that sets and meters the
# rails, wired as in docs/wiring.md. It needs a build with `--features sigrok`, and the scope's address under `conn`.
format: 1
name: scope
board: nrf52840-dk
# VDD is never set so low that this level would overdrive the module. Behind a level translator, write `vdd`.
bus-level: 3.0 V

probe:
  # serial: "683123456"
  speed: 1 MHz              # the most that older DKs take
  allow-erase-all: true     # a newer DK's chip comes locked, and only an erase unlocks it

instruments:
  # The first instrument records the whole case and gives it its time.
  logic:
    driver: fx2lafw
    # usb: "0925:3881"
    rate: 24 MHz
    threshold: 1.4 V
    # D5 is on the VDD rail. D6 is on VBAT's enable pin, because that rail floats and keeps its charge.
    channels: { scl: D0, sda: D1, sclk: D0, sdin: D1, res: D2, dc: D3, cs: D4, vdd: D5, vbat: D6 }
    sync: D7

  scope:
    driver: rigol-ds1000z
    conn: tcp-raw/192.0.2.10/5555
    rate: 250 MHz       # its rate with three or four inputs on; with two it is 500 MHz
    window: 240 us      # it takes one record: 12 divisions of 20 µs
    # The first clock pulse on I2C triggers it, from any firmware, and the edges of SCL place the record in time.
    # On SPI, write `on: sync, edge: rising`. The reference firmware then pulses the sync pin before its first transfer.
    trigger: { on: scl, edge: falling }
    # Each input has a 10:1 probe and shows -0.5 V to 3.5 V. For others: { channel: CH1, probe: 1, range: [-1 V, 6 V] }
    channels: { scl: CH1, sda: CH2, sclk: CH1, sdin: CH2 }
    sync: CH3

  # The supply's own meters. Take each accuracy from its data sheet: a limit finer than that stays inconclusive.
  meters:
    supply: bench
    rate: 4 Hz
    channels:
      idd: { channel: I1, accuracy: 5 mA }
      ibat: { channel: I3, accuracy: 5 mA }

supplies:
  bench:
    # On USB it needs no `conn`. On a network: `conn: tcp-raw/HOST/5555`.
    driver: scpi-pps

rails:
  # The supply sets each voltage and current limit, and the DK's load switches time the rails.
  # `switch: supply` does without a load switch, at the pace of the supply.
  vdd: { switch: board, supply: bench, output: 1, current-limit: 20 mA }
  vcc: { switch: board, supply: bench, output: 2 }
  vbat: { switch: board, supply: bench, output: 3 }     # output 3 ends at 5 V, which is too low for VCC

retries: 1
patience: 10 s
lock: { wait: 600 s }
