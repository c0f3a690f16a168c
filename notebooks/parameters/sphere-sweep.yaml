# Do the procedures keep their level when variances are first estimated from few observations?
notebook: sphere
parameters:
  figures: own
  scenario: SC-DEC
  k: 10
  macroreps: 1000
grid:
  n0: [5, 10, 30]
