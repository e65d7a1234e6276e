import numpy as np
import pytest

from simrepro.model.rate import uplink_rates, user_rates, watts


def test_rates_by_hand():
    E = np.array([[2, 1j], [0, 3]])
    np.testing.assert_allclose(user_rates(E, np.eye(2), 1.0), np.log2([1 + 4 / 2, 1 + 9]))


def test_uplink_rates_add_up_to_the_log_determinant():
    H = np.array([[1, 2j, 0], [1j, 1, 1]])
    covariance = np.eye(3) + H.conj().T @ np.diag([2, 5]) @ H / 0.5
    total = uplink_rates(H, np.array([2.0, 5.0]), 0.5).sum()
    assert total == pytest.approx(np.log2(np.linalg.det(covariance).real))


def test_watts():
    assert (watts(30), watts(0)) == pytest.approx((1, 1e-3))
