# How much correlation does it take for common random numbers to pay?
notebook: compare
parameters:
  figures: own
  macroreps: 500
grid:
  correlation: [0, 0.3, 0.6, 0.9]
# To sweep a procedure of your own as well, under the label "Yours", add lines such as these:
#  procedure:
#    - notebooks/parameters/overlap.py:Overlap(z=1.0)
#    - notebooks/parameters/overlap.py:Overlap(z=3.0)
