"""Colour-blind-safe colours: Okabe and Ito's, with indigo and wine from Paul Tol's."""

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, INDIGO, WINE = "#56B4E9", "#CC79A7", "#332288", "#882255"
GREY, BLACK = "#777777", "#000000"

CYCLE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, INDIGO, WINE)
