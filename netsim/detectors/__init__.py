"""Multiuser detectors: from the chips y = H b + noise, the signatures H and the noise variance σ² to the symbols b.

All modules of this package use these letters and terms. "The paper" is Gu and de Lamare's, on GL-SIC and GL-PIC.

==============  ========================================================================================================
K, D, P         the numbers of users, of chips in one symbol's window, and of symbols in a packet
W               P, padded to whole blocks. Arrays have one symbol period in each of their W columns (see phy/planes.py).
axes            1 for BPSK, whose symbols are real, and otherwise 2. Each axis of each user has a row of its own.
level           one of the values that a constellation has on an axis
G               HᴴH, the (K, K) correlations of the signatures
z, R            the real forms of Hᴴy and G, with axes · K rows
list            a candidate for b, with one constellation point for each user
metric          ‖y − H b‖², which is bᵀR b − 2 bᵀz plus a constant. The likeliest list has the least metric.
residual        r = z − R b, which is what the matched filters give once the list b is cancelled
soft estimate   u_k = r_k / G_kk, with user k itself not cancelled
slice           to take the constellation point nearest to a soft estimate, the paper's Q(u)
grey            said of a soft estimate that is unreliable (see slicing.py)
LLR             ln(P(bit is 0) / P(bit is 1))
==============  ========================================================================================================
"""
