# How does the size of the subset change the PCS of each policy, among 20 systems?
notebook: dssm
parameters:
  figures: own
  k: 20
  budget: 1000
  macroreps: 2000
grid:
  m: [1, 3, 5, 10]
