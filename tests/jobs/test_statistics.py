"""What a scheme can know of the channel's law, and the channels that it can train on."""

import numpy as np
import pytest

from simrepro import InputError, draw_problem, training_channels

SETTINGS = {"atoms": "3x2", "users": 3, "atom_pitch_wavelengths": 0.3, "rician_factor": 2}


def test_new_draws_follow_the_stated_law():
    p = draw_problem(5, **SETTINGS)
    drawn = p.draw_channels(20_000)
    scattered = (drawn - p.H_mean) / np.sqrt(p.path_gains[:, None] / 3)
    assert (p.trial, drawn.shape) == (5, (20_000, 3, 6))
    np.testing.assert_allclose(scattered.mean(axis=0), 0, atol=0.03)
    for user in scattered.swapaxes(0, 1):
        np.testing.assert_allclose(user.conj().T @ user / len(user), p.correlation, atol=0.03)


def test_they_move_no_other_draw_and_are_never_the_true_channel():
    p, untouched = draw_problem(**SETTINGS), draw_problem(**SETTINGS)
    first, second = p.draw_channels(2), p.draw_channels(2)
    assert len({H.tobytes() for H in (*first, *second, p.H)}) == 5
    assert p.rng.random() == untouched.rng.random()
    assert np.array_equal(first, untouched.draw_channels(2))


def test_the_positions_give_the_same_users_again():
    p = draw_problem(3, **SETTINGS)
    fixed = draw_problem(3, user_positions_m=p.user_positions_m, **SETTINGS)
    assert np.array_equal(fixed.H, p.H)
    assert not draw_problem().H_mean.any()


def test_what_a_file_hides_is_none():
    np.save("h.npy", draw_problem().H)
    full, fading = (draw_problem(channels="h.npy", channel_kind=k) for k in ("full", "fading"))
    assert full.user_positions_m is full.path_gains is fading.H_mean is fading.correlation is None
    assert np.array_equal(fading.path_gains, draw_problem().path_gains)
    with pytest.raises(InputError, match="channel file hides"):
        fading.draw_channels(1)


@pytest.mark.parametrize("more", [{}, {"user_positions_m": [[0, 30], [5, 90], [9, 300]]}])
def test_training_channels_are_like_the_trials_but_none_of_them(more):
    train = training_channels(4000, layers=4, **SETTINGS | more)
    test = np.array([draw_problem(trial, **SETTINGS | more).H for trial in range(100)])
    assert not np.isin(test, train).any()
    powers = [(abs(H) ** 2).mean(axis=(0, 2)) for H in (train, test)]
    np.testing.assert_allclose(*powers, rtol=0.2)
    assert np.array_equal(train[:9], training_channels(9, **SETTINGS | more))
    assert not np.isin(training_channels(9, seed=2, **SETTINGS | more), train).any()
    with pytest.raises(InputError, match="ask for 1 to"):
        training_channels(0)
