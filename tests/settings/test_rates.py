from pathlib import Path

from stauwerk.settings.prices import CostSettings, shipped_indices, workspace_rates
from stauwerk.settings.rates import load_emissions, load_rates, source_message

SETTINGS = Path("stauwerk.toml")


def test_every_shipped_source_has_a_translation_and_a_users_own_stays_as_it_is():
    rates = [load_rates(name, SETTINGS) for name in ("de-2012", "us-2017")]
    for each in (*rates, *shipped_indices().values(), load_emissions(None, SETTINGS)):
        assert source_message(each.source).in_words("de") != each.source
    assert source_message("Our survey, {1.5}").in_words("de") == "Our survey, {1.5}"


def test_rates_at_another_price_year_name_their_index_in_each_language():
    rates = workspace_rates(CostSettings(price_year=2030, price_index={2012: 100, 2030: 150}), SETTINGS)
    assert rates.source.endswith("Carried from 2012 to 2030 by a factor of 1.5000. Index: your own price index.")
    assert rates.source_message.in_words("de").endswith("1,5000 fortgeschrieben. Index: Ihr eigener Preisindex.")
    assert list(rates.model_dump()) == ["name", "currency", "price_year", "source", "time", "prices"]
