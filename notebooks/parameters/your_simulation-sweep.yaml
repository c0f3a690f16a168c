# What a finer or coarser delta costs each procedure on the clinic.
notebook: your_simulation
parameters:
  figures: own
  repeats: 20
grid:
  delta: [10, 20, 40, 80]
