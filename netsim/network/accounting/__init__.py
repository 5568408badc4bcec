"""The true bits, the counts, the fates of packets and the rows of the log. Agents tell it, and never ask it."""
