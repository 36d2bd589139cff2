# An nRF52840 DK, a logic analyzer, a scope for edges and levels, and a supply that sets and meters the rails.
# It needs a build with `--features sigrok`. `sigrok-cli -d DRIVER --show` lists a device's channels and options.
format: 1
name: scope
board: nrf52840-dk
# VDD is never set so low that this level would overdrive the module. Behind a level translator, write `vdd`.
bus-level: 3.0 V

instruments:
  # The first instrument records the whole case and gives it its time.
  logic:
    driver: fx2lafw
    rate: 24 MHz
    threshold: 1.4 V
    channels: { scl: D0, sda: D1, res: D2, vdd: D5, vbat: D6 }

  scope:
    driver: rigol-ds
    # On USB it needs no `conn`. On a network: `conn: tcp-raw/HOST/5555`.
    rate: 50 MHz        # the rate that these settings must give; any other is a rig fault
    window: 24 us       # it takes one record, of this length
    align: sda          # both instruments see SDA, and its edges place the record in time
    options:
      timebase: 2 us
      triggersource: CH2
      triggerslope: f
      triggerlevel: 1.5
      CH1.vdiv: 500 mV
      CH2.vdiv: 500 mV
    channels:
      # Add `scale: 10` for a 10:1 probe that the scope is not set for.
      scl: { channel: CH1, accuracy: 60 mV }
      sda: { channel: CH2, accuracy: 60 mV }

  # The supply's own meters. Take each accuracy from its data sheet: a limit finer than that stays inconclusive.
  meters:
    supply: bench
    rate: 4 Hz
    channels:
      idd: { channel: I1, accuracy: 5 mA }
      ibat: { channel: I2, accuracy: 5 mA }
      # For microamperes, read a shunt with a scope or a meter: `idd: { channel: CH3, shunt: 100 ohm }`.

supplies:
  bench:
    driver: scpi-pps

rails:
  # The supply sets each voltage and current limit, and the DK's load switches time the rails.
  # `switch: supply` does without a load switch, at the pace of the supply.
  vdd: { switch: board, supply: bench, output: 1, current-limit: 20 mA }
  vbat: { switch: board, supply: bench, output: 2 }
  vcc: { switch: board, supply: bench, output: 3 }

retries: 1
patience: 10 s
lock: { wait: 600 s }
