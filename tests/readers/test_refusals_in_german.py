import pytest

from stauwerk.errors import UnreadableFileError, UsageError
from stauwerk.messages import Message
from stauwerk.readers.gradients import read_gradients
from stauwerk.readers.scenario import load_scenario
from stauwerk.settings.workspace import Settings

HEADER = "time,station,flow_vph,speed_kmh\n"


def test_a_refused_export_has_its_reason_in_german(read):
    with pytest.raises(UnreadableFileError) as refusal:
        read(HEADER + "03/04/2026 07:00,A,600,95\n")
    assert Message.of_error(refusal.value).in_words("de") == (
        "In den Datumsangaben kann der Tag oder der Monat vorn stehen (Zeile 2: 03/04/2026 07:00). Setzen Sie "
        'date_order = "dmy" oder "mdy" in stauwerk.toml: unter [ingest], oder für solche Dateien unter [sources.NAME].'
    )


def test_rejected_rows_are_summed_up_in_german_and_listed_in_english(read):
    found = read(HEADER + "2026-03-10 07:00,A,600,95\n2026-03-10 07:01,A,x,95\n2026-03-10 07:02,A,y,95\n1,2\n")
    assert found.tally.message.in_words("de") == "3 Zeilen verworfen, häufigster Grund: flow_vph ist keine Zahl."
    assert found.rejected["reason"].tolist() == [*["flow_vph is not a number"] * 2, "2 fields where the header has 4"]


def test_a_mistake_in_a_table_names_the_file_within_the_workspace(tmp_path):
    (tmp_path / "hill.csv").write_text("km,gradient_pct\n0,2\nfar,3\n")
    with pytest.raises(UsageError) as refusal:
        read_gradients(tmp_path / "hill.csv", 5, Settings())
    assert refusal.value.message_within(tmp_path).in_words("de") == (
        "hill.csv, Zeile 3: far ist keine Zahl. Geben Sie km als bloße Zahl an."
    )


@pytest.mark.parametrize(
    ("zone", "german"),
    [
        (
            "open_lanes = 3",
            "Variante „A“, Arbeitsstelle 1: open_lanes = 3 ist mehr als die 2 Fahrstreifen der Strecke. "
            "Berichtigen Sie eine der Angaben.",
        ),
        ("", "variants (Eintrag 1).zones (Eintrag 1).open_lanes: Die Angabe fehlt. Ergänzen Sie sie."),
        ('open_lanes = 1\nwhen = "nights"', "when: „nights“ ist nicht verständlich."),
    ],
)
def test_a_mistake_in_a_scenario_is_told_in_german(tmp_path, zone, german):
    path = tmp_path / "works.toml"
    path.write_text(
        'road = { lanes = 2, length_km = 5 }\ndemand = { dtv = 30000 }\n[[variants]]\nname = "A"\n'
        f"[[variants.zones]]\nstart = 2027-03-02\nend = 2027-03-03\n{zone}\n"
    )
    with pytest.raises(UsageError) as refusal:
        load_scenario(path, None, Settings())
    assert german in refusal.value.message_within(tmp_path, about=path).in_words("de")
