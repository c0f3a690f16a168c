# How far should the intervals of Overlap reach? The plot shows its paired lead over each rival.
notebook: your_procedure
parameters:
  macroreps: 2000
grid:
  z: [1, 2, 3, 5]
