"""The true channel, what is on the air, and the noise."""
