import numpy as np
import pytest

from twin.models import spray


def test_a_pivots_usual_loss_is_within_iems_two_to_four_percent():
    assert 0.02 < spray.spray_loss_share(np.nan, np.nan, np.nan) < 0.04


def test_wind_heat_dry_air_and_fine_drops_each_add_to_the_loss():
    usual = spray.spray_loss_share(2, 25, 50)
    assert (spray.spray_loss_share([6, 2, 2], [25, 35, 25], [50, 50, 15]) > usual).all()
    assert spray.spray_loss_share(2, 25, 50, pressure_kpa=300) > usual


def test_the_loss_stays_sane_in_any_weather_that_a_station_can_report():
    loss = spray.spray_loss_share(*np.meshgrid([0, 10, 80], [-70, 0, 65], [0, 50, 105]), 1000, 0.5)
    assert ((loss >= 0) & (loss < 0.3)).all()


def test_uniformity_follows_iems_table_12():
    assert spray.uniformity(4.0, 0.93, -0.015) == pytest.approx(0.87)


def test_the_variation_gives_back_christiansens_coefficient():
    cans = 1 + spray.depth_variation(0.85) * np.random.default_rng(0).standard_normal(200_000)
    assert 1 - np.abs(cans - 1).mean() == pytest.approx(0.85, abs=0.002)


def test_the_share_fallen_is_the_integral_of_the_rate():
    elapsed = np.linspace(0, 0.3, 3001)
    fallen = np.trapezoid(spray.PEAK_OVER_MEAN * spray.elliptical_rate(elapsed), elapsed)
    assert spray.elliptical_share([0, 0.3, 1]) == pytest.approx([0, fallen, 1], abs=1e-5)
