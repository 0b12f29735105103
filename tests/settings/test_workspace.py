import re
from datetime import date

import pytest
from made_up import ROOT

from stauwerk.errors import UsageError
from stauwerk.settings.loading import load_toml
from stauwerk.settings.rates import RateSet, load_rates
from stauwerk.settings.workspace import Settings


@pytest.fixture
def load(tmp_path):
    def load(content, model=Settings):
        (tmp_path / "x.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_toml(tmp_path / "x.toml", model)

    return load


def test_every_setting_has_a_default(load):
    assert load("[corridors.x]").corridor("x").direction == "increasing"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_load(load, encoding):
    settings = load('[corridors.x]\r\nbottlenecks = ["Süd", 1221470]\r\n'.encode(encoding))
    assert settings.corridor("x").bottlenecks == ["Süd", "1221470"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('timzone = "UTC"', 'timzone: there is no such setting. Did you mean "timezone"?'),
        (
            "[corridors.x]\nreference_speed = 80",
            'corridors.x.reference_speed: there is no such setting. Did you mean "reference_speed_kmh"?',
        ),
        ("[smothing]", 'Did you mean "smoothing"?'),
        ("sigma_km = 1", "It belongs in [corridors.NAME.smoothing] or [smoothing]."),
        ('[costs]\ntimezone = "UTC"', "It belongs at the top"),
        ('timezone = "Europe/Berln"', 'Did you mean "Europe/Berlin"?'),
        ('timezone = "../x"', "is not a time zone"),
        ('holidays = "DE-XX"', 'no holidays are known for "DE-XX"'),
        ('[corridors.x]\nreference_speed_kmh = "80"', 'should be a valid number, but is "80".'),
        ("[corridors.x]\ntruck_share = 10", "less than or equal to 1, but is 10."),
        ("[queue]\ncapacity_drop = 10", "queue.capacity_drop: should be less than 1"),
        ("[smoothing]\nsigma_km = nan", "finite number"),
        ('[corridors.x]\nreference_speed_kmh = 80\nroad_type = "urban"', "Remove one of them."),
        ("corridors = 3", "must be a section"),
        ("\ntimezone = Europe/Berlin", "line 2"),
    ],
)
def test_a_mistake_is_one_line_with_its_cure(load, content, message):
    with pytest.raises(UsageError, match=re.escape(message)) as caught:
        load(content)
    assert re.fullmatch(r".*x\.toml: .*", str(caught.value))


def test_holidays_are_those_of_the_region(load):
    corpus_christi = date(2026, 6, 4)
    assert corpus_christi in load('holidays = "DE-HE"').holiday_calendar()
    assert corpus_christi not in load('holidays = "DE-BE"').holiday_calendar()


def test_the_commented_example_holds_when_its_lines_are_switched_on(load):
    settings = load(re.sub(r"(?m)^#(?=\S)", "", (ROOT / "config" / "workspace.toml").read_text()))
    assert settings.corridor("a40-east").reference_speed_kmh == 80


@pytest.mark.parametrize(
    ("name", "expected"), [("de-2012", ("EUR", 2012, 11.09, 30.4)), ("us-2017", ("USD", 2017, 27.39, 31.36))]
)
def test_shipped_rates(tmp_path, name, expected):
    rates = load_rates(name, tmp_path / "stauwerk.toml")
    assert (rates.currency, rates.price_year, rates.time.car_per_veh_h, rates.time.truck_per_veh_h) == expected


def test_a_price_is_never_made_up(load):
    with pytest.raises(UsageError, match=r"time\.truck_per_veh_h: is missing"):
        load((ROOT / "config" / "rates.toml").read_text().replace("truck_per", "#"), RateSet)
