from dataclasses import replace

import numpy as np
import pytest

from tests.small_field import small_field
from tests.study.past import QUICK_CROP, weather_log
from twin.field.machine import Machine
from twin.models.soils import TEXTURES
from twin.study.sensitivity.ranking import OUTPUTS, class_of, rank_parameters, sensitivity_index
from twin.study.sensitivity.variants import variants_of
from twin.study.site import site_in, with_model
from twin.study.weather import weather_of, whole_seasons


def field_of(layer, **changes):
    return small_field(zones=[{"name": "all", "layers": [layer]}], **changes)


def indices(texture, rain_share, infiltration=None):
    field, log = field_of({"texture": texture}, crop=QUICK_CROP), weather_log()
    weather = weather_of(replace(log, columns=log.columns | {"rain_mm": rain_share * log.columns["rain_mm"]}))
    seasons, _ = whole_seasons(weather, field.crop, "06-01", "fao56")
    ranking = rank_parameters(Machine(field), with_model(site_in(field), None, infiltration), seasons)
    return {each.parameter: dict(zip(OUTPUTS, each.indices, strict=True)) for each in ranking.effects}


def test_the_index_of_a_square_is_two():
    assert sensitivity_index(9.0, 2.4**2, 3.6**2, 0.4) == pytest.approx(2)


def test_the_classes_of_table_3():
    found = [class_of(index) for index in (0.0, -0.049, 0.05, 0.2, -0.99, 1.0, np.nan)]
    assert found == ["I", "I", "II", "III", "III", "IV", None]


@pytest.mark.parametrize("texture", TEXTURES)
def test_moved_soils_stay_physical(texture):
    for name, pair in variants_of(site_in(field_of({"texture": texture}))).items():
        assert -0.2 <= pair[0].change <= 0 <= pair[1].change <= 0.2
        assert pair[1].change > pair[0].change, name
        for soil in (variant.site.profile.layers[0] for variant in pair):
            assert soil.theta_r <= soil.wilting_point < soil.field_capacity < soil.theta_s
            assert soil.n > 1


def test_a_change_is_cut_short_of_the_impossible():
    field = field_of({"field_capacity": 0.432, "wilting_point": 0.31, "saturation": 0.49}, model={"curve_number": 95})
    variants = variants_of(with_model(site_in(field), None, "curve_number"))
    assert variants["field_capacity"][1].change == pytest.approx(0.08)
    assert variants["curve_number"][1].site.model.curve_number == pytest.approx(99.75)


def test_signs_are_physical_and_a_zero_base_is_undefined():
    found = indices("loamy_sand", 0.0)
    assert found["kcb_mid"]["water_applied_mm"] > 0.2
    assert found["theta_r"]["water_content"] > 0.2
    assert all(np.isnan(each["runoff_mm"]) for each in found.values())


def test_the_curve_number_rules_runoff_as_in_feki():
    found = indices("loam", 3.0, "curve_number")
    assert found["curve_number"]["runoff_mm"] == max(abs(each["runoff_mm"]) for each in found.values()) > 1
