"""Overlap, late links, pilots, antennas, multicarrier, power control, complex codes and recorded taps."""

import numpy as np
import pytest
from helpers import (
    FLAT,
    FLAT_RAYLEIGH,
    assert_ber,
    assert_mean,
    may_warn,
    q,
    quiet,
    simulate,
    small,
)

import netsim

ALONE = {"users": 1, "relays": 0, "packet_symbols": 50}


def branches_ber(snr, count):
    """Maximal-ratio combining of that many Rayleigh branches, each with this SNR."""
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    return {1: p, 2: p**2 * (3 - 2 * p), 3: p**3 * (10 - 15 * p + 6 * p**2)}[count]


@pytest.mark.parametrize(
    ("delay", "modulation", "codes"),
    [(0, "bpsk", "random"), (19, "16qam", np.exp(1j * np.arange(24.0) ** 2).reshape(3, 8))],
)
def test_a_noiseless_slot_is_a_plain_convolution(delay, modulation, codes):
    run = small(
        relays=0,
        antennas=2,
        snr_db=200,
        modulation=modulation,
        codes=codes,
        channel={"overlap": True, "max_delay_chips": delay},
    )
    frame, window = netsim.replay(run, 1), 8 + 2 + delay
    for antenna, rx in enumerate((("d",), ("d", 1))):
        stream = sum(
            np.convolve(np.kron(frame.symbols[k], frame.codes[:, k]), frame.taps[f"s{k}", *rx]) for k in range(3)
        )
        expected = np.array([stream[8 * symbol : 8 * symbol + window] for symbol in range(40)]).T
        np.testing.assert_allclose(frame.nodes["d"].windows[antenna * window :][:window], expected, atol=1e-5)
    assert run.summary["duration_s"] == pytest.approx(6 * len(stream) / 3.84e6) and run.summary["bit_errors"] == 0


def test_neighbouring_windows_share_their_noise_and_delays_are_even():
    run = simulate(
        users=200,
        relays=0,
        spreading_gain=4,
        packet_symbols=9,
        frames=1,
        detector="rake",
        channel={"max_delay_chips": 3},
    )
    frame = netsim.replay(run, 0)
    assert (frame.nodes["d"].windows[4:, :-1] == frame.nodes["d"].windows[:-4, 1:]).all()
    delays = np.array([np.flatnonzero(taps)[0] for taps in frame.taps.values()])
    assert set(delays) == {0, 1, 2, 3}
    assert_mean(delays, 1.5)


# From a separate implementation, over 2,000 frames: the BER with no passes and with two.
@pytest.mark.long
@may_warn("not the ITU's channel")  # the figures are for taps of unit norm
@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ({}, (1.4e-3, 8.5e-4)),
        ({"profile": "itu-vehicular-a"}, (1.5e-3, 7.5e-4)),
        ({"max_delay_chips": 15}, (2.2e-3, 6.1e-4)),
    ],
    ids=str,
)
def test_overlap_agrees_with_a_separate_implementation(channel, expected):
    for passes, ber in zip((0, 2), expected, strict=True):
        assert_ber(
            simulate(relays=0, snr_db=8, frames=400, channel={**channel, "overlap": True}, receiver={"passes": passes}),
            ber,
            0.03 * ber,
        )


def test_long_paths_without_overlap_are_called_optimistic_once():
    scenario = netsim.Scenario(relays=0, frames=1, channel={"profile": "itu-vehicular-a", "fading": "rayleigh"})
    with pytest.warns(netsim.NetsimWarning, match="optimistic") as caught:
        netsim.sweep(scenario, {"snr_db": [1, 2]}, workers=1)
    assert len(caught) == 1
    with quiet():
        netsim.simulate(scenario.replace({"channel.overlap": True}))


@pytest.mark.long
@pytest.mark.parametrize("pilots", [1, 8])
def test_pilots_meet_their_closed_form_and_take_time_but_no_more_energy(pilots):
    run, t = (
        simulate(**ALONE, channel=FLAT_RAYLEIGH, snr_db=5, pilots=pilots, frames=2500),
        10**0.5 * 50 / (50 + pilots),
    )
    assert_ber(run, (1 - 1 / np.sqrt((1 + 1 / t) * (1 + 1 / (pilots * t)))) / 2)
    assert (run.summary["energy_per_bit"], run.summary["duration_s"]) == pytest.approx(
        (1, 2500 * (50 + pilots) * 16 / 3.84e6)
    )


@pytest.mark.parametrize("channel", [{}, {"max_delay_chips": 9}, {"waveform": "multicarrier"}], ids=str)
def test_without_noise_pilots_find_every_channel_and_the_sum_of_the_relays(channel):
    keys = {"snr_db": 90, "selector": "all", "antennas": 2, "channel": channel}
    estimated, given = (netsim.replay(small(**keys, pilots=pilots), 1).nodes["d"] for pilots in (24, 0))
    np.testing.assert_allclose(estimated.H, given.H * np.sqrt(40 / 64), atol=1e-3)
    np.testing.assert_allclose(estimated.windows, given.windows * np.sqrt(40 / 64), atol=1e-3)


@pytest.mark.parametrize("antennas", [2, 3])
def test_antennas_give_rayleigh_diversity(antennas):
    run = simulate(**ALONE, channel=FLAT_RAYLEIGH, snr_db=0, antennas=antennas, frames=2000)
    assert_ber(run, branches_ber(1, antennas))
    assert_mean(10 ** (run.links["snr_db"] / 10), antennas)


def test_a_relays_antennas_help_it_and_selectors_see_them():
    shapes = set()

    def spy(direct, to_relays, from_relays, noise_var):
        shapes.add((direct.shape, to_relays.shape, from_relays.shape))
        return [0]

    run = simulate(
        **{**ALONE, "relays": 1},
        channel=FLAT_RAYLEIGH,
        snr_db=3,
        relay_antennas=2,
        antennas=3,
        selector=spy,
        frames=1500,
    )
    assert_mean(run.decodes.query("node == 'r0'")["bit_errors"] / 50, branches_ber(10**0.3 / 2, 2))
    assert shapes == {((48, 1), (1, 32, 1), (1, 48, 1))}


def test_multicarrier_gives_the_diversity_of_its_paths_less_the_prefix():
    channel = {"fading": "rayleigh", "profile_db": [0, 0, 0], "waveform": "multicarrier"}
    run = simulate(**ALONE, channel=channel, spreading_gain=8, snr_db=5, frames=2500)
    assert_ber(run, branches_ber(10**0.5 * 8 / 10 / 3, 3))
    assert run.summary["duration_s"] == pytest.approx(2500 * 50 * 10 / 3.84e6)
    frame = netsim.replay(run, 0)
    np.testing.assert_allclose(
        frame.nodes["d"].H[:, 0], frame.codes[:, 0] * np.fft.fft(frame.taps["s0", "d"], 8) * np.sqrt(0.8)
    )


def test_open_loop_control_evens_out_the_users_as_far_as_it_may():
    topology = {"name": "graph", "positions": {"d": [0, 0], "s0": [50, 0], "s1": [200, 0], "s2": [400, 0]}}
    run = small(relays=0, channel=FLAT, topology=topology, power_control="open-loop", frames=1)
    assert run.links["energy"].tolist() == pytest.approx([1 / 8, 8, 10])
    assert run.links["snr_db"].tolist() == pytest.approx([6, 6, 16 - 30 * np.log10(4)])
    assert run.summary["energy_per_bit"] == pytest.approx((1 / 8 + 18) / 3)


def test_complex_codes_from_lists_files_and_plugins(tmp_path):
    """Two BPSK users on one chip do not disturb each other if their codes are 1 and j."""
    (tmp_path / "codes.csv").write_text("user;chip0\n0;(1+0j)\n1;0 + 2,5i\n")
    for index, codes in enumerate(
        ([[1], [1j]], [[1], ["j"]], [[1], [[0, 1]]], tmp_path / "codes.csv", lambda *_: np.array([[1], [1j]]))
    ):
        run = simulate(
            tmp_path / str(index), users=2, relays=0, spreading_gain=1, codes=codes, channel=FLAT, snr_db=3, frames=30
        )
        assert_ber(run, q(np.sqrt(2 * 10**0.3)))
        assert not netsim.replay(run.folder, 2, trust=True).differences


def test_the_overloaded_scenario_needs_its_rounds():
    scenario = netsim.load("overloaded", frames=30, snr_db=4)
    few, many = (netsim.simulate(scenario.replace({"receiver.rounds": each})).summary["loss_rate"] for each in (1, 5))
    assert scenario.users == 2 * scenario.spreading_gain and many < 0.02 < few


TAPS = "Frame;TX;RX;tap;real;imag\n0;s0;d;0;0,6;0\n0;s0;d;2;0;0,8\n2;s0;d;1;-2;0\n0;s0;r0;0;1;0\n0;r0;d;0;0;0,5\n"


def test_taps_from_a_file_go_by_frame_and_link(tmp_path):
    (tmp_path / "taps.csv").write_text(TAPS)
    keys = {"users": 1, "relays": 1, "frames": 3, "channel": {"fading": tmp_path / "taps.csv"}}
    with quiet():
        simulate(tmp_path / "run", **keys)
    taps = [netsim.replay(tmp_path / "run", frame).taps for frame in range(3)]
    assert [each["s0", "d"].tolist() for each in taps] == [[0.6, 0, 0.8j], [0.6, 0, 0.8j], [0, -2, 0]]
    assert taps[2]["r0", "d"].tolist() == [[0.5j], [0], [0]]
    for change, message in (
        ({"frames": 9}, "ends at frame 2"),
        ({"frames": 2}, "goes on to frame 2"),
        ({"relays": 2}, "no taps at frame 0 for s0 → r1"),
    ):
        with pytest.warns(netsim.NetsimWarning, match=message):
            assert "r1" not in set(simulate(**{**keys, **change}).links["rx"])
    (tmp_path / "taps.csv").write_text(TAPS + "2;s0;d;1;1;1\n")
    with pytest.raises(netsim.InputError, match="line 7: path 1 from s0 to d is given twice"):
        simulate(**keys)
