# The rules that every spec has without naming them. A spec can change one under `rules`, or drop it with `without`.
format: 1
rules:
  i2c.stuck: { source: "Guardband's own rule" }
  level.runt: { source: "Guardband's own rule" }
  screen.dark: { severity: advice, source: "Guardband's own rule" }
