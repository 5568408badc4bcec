"""Forwarding rules: what a chosen relay sends in phase 2."""

from typing import ClassVar

import numpy as np

from netsim.parts import Part
from netsim.phy.planes import Complex, Planes, product, real_form


class Forwarding(Part):
    only_if_right: ClassVar[bool] = False
    only_if_needed: ClassVar[bool] = False
    amplifies: ClassVar[bool] = False


class Decode(Forwarding):
    """Send the decisions, right or wrong."""

    name: ClassVar[str] = "decode"


class Selective(Forwarding):
    """Send only the packets that the relay got right; the energy for the others is saved."""

    name: ClassVar[str] = "selective"
    only_if_right: ClassVar[bool] = True


class Incremental(Forwarding):
    """Send only the packets that the destination failed in phase 1; with none, phase 2 is skipped."""

    name: ClassVar[str] = "incremental"
    only_if_needed: ClassVar[bool] = True


class Amplify(Forwarding):
    """Resend the received windows, noise and all, over the relay's shared taps."""

    name: ClassVar[str] = "amplify"
    amplifies: ClassVar[bool] = True


def amplifier_gain(chips: Planes, count: int, budget: float) -> float:
    """The one gain with which this packet's `count` windows carry `budget` each, on average."""
    return float(np.sqrt(budget * count / np.square(chips[:, :count], dtype=np.float64).sum()))


def whiten(chips: Planes, signatures: Complex, noise_shape: Complex) -> tuple[Planes, Complex]:
    """Filter y and H so that noise of covariance σ² · `noise_shape` becomes white with variance σ²."""
    whitener = np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(noise_shape)), np.complex128)
    return product(real_form(whitener, 2), chips), whitener @ signatures
