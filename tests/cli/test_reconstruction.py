"""`stauwerk travel-times` and `stauwerk fit-smoothing`, and the reconstruction that a corridor chooses."""

import json
import tomllib

import pytest
from made_up import Site, rush_hour, steady
from pytest import approx

HEADER = "from_km,to_km,time,travel_time_s\n"


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    """Traffic runs from km 12 to 10: at 20 km/h at the first station, and at 40 km/h at the others."""
    site, rows = Site.new(tmp_path_factory.mktemp("slow") / "site"), steady()
    site.deliver("x.csv", rows.assign(speed_kmh=rows["station"].map({"A": 40, "B": 40, "C": 20})))
    site.add_settings('direction = "decreasing"\nsmoothing.method = "constant"\n[smoothing]\ncell_km = 0.5').run()
    return site


def test_a_corridor_chooses_its_reconstruction_and_all_four_are_scored(slow):
    assert slow.losses() == approx([24 * 3000 * (0.5 * (1 / 20 - 1 / 80) + 1.5 * (1 / 40 - 1 / 80))])
    assert len(slow["measured_loss_by_place"]) == 4
    scores = slow["smoothing_scores"].set_index("method")
    assert scores.loc["linear", ["in_use", "readings", "rmse_kmh", "bias_kmh"]].tolist() == [False, 288, 10, -10]
    assert scores.query("in_use").index.tolist() == ["constant"]


def test_measured_travel_times_beside_those_through_the_field(slow, cli, tmp_path):
    trips = (
        "von km;bis km;Zeit;Fahrtzeit (s);Fahrzeuge\n12;10,5;10.03.2026 07:15;200;3\n12;10,5;10.03.2026 07:45;240;\n"
    )
    (tmp_path / "trips.csv").write_text(f"{trips}12;10,5;11.03.2026 07:00;99;\n")
    status, out, _ = cli("travel-times", tmp_path / "trips.csv", "-w", slow.folder, "--format", "json")
    known, unknown = json.loads(out)
    assert (status, known["hour"], known["vehicles"], unknown["coverage"], unknown["measured_s"]) == (0, 7, 4, 0, None)
    assert (known["measured_s"], known["reconstructed_s"]) == approx((210, 90 + 90))
    # The 1.5 km take 67.5 s at 80 km/h.
    assert (known["measured_loss_veh_h"], known["reconstructed_loss_veh_h"]) == approx(
        (4 * 142.5 / 3600, 4 * 112.5 / 3600)
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("10,12,2026-03-10 07:00,200", "line 2: on east, traffic runs towards decreasing km"),
        ("13,10,2026-03-10 07:00,200", "stations reach from km 12 to 10"),
        ("12,10,2026-03-10 07:00,3.5", "Give seconds"),
        ("12,10,2026-03-10,200", "Give time as a date and time"),
        ("12,10,2026-10-25 02:30,200", "with an offset"),
        ("12,10,2025-03-10 07:00,200", "not known for any of its trips"),
        ("", "it has no travel times"),
    ],
)
def test_faulty_travel_times(slow, cli, tmp_path, line, message):
    (tmp_path / "trips.csv").write_text(f"{HEADER}{line}\n")
    status, _, errors = cli("travel-times", tmp_path / "trips.csv", "-w", slow.folder)
    assert status in (1, 2)
    assert message in errors


@pytest.mark.thorough
def test_the_proposed_parameters_can_be_pasted_and_give_the_proposed_score(site, cli):
    assert "Make them with: stauwerk run" in cli("fit-smoothing", "-w", site.folder)[2]
    site.write("stauwerk.toml", "").deliver("x.csv", rush_hour("2026-03-10")).run()
    (fit,) = json.loads(cli("fit-smoothing", "-w", site.folder, "--format", "json")[1])
    assert fit["rmse_now_kmh"] == approx(site["smoothing_scores"].query("in_use")["rmse_kmh"].item())
    proposal = "#" + cli("fit-smoothing", "-w", site.folder)[1].split("#", 1)[1]
    assert tomllib.loads(proposal)["corridors"]["east"]["smoothing"]["sigma_km"] == fit["sigma_km"]
    site.add_settings(proposal).run()
    assert site["smoothing_scores"].query("in_use")["rmse_kmh"].item() == approx(fit["rmse_fitted_kmh"])
    assert fit["rmse_fitted_kmh"] < fit["rmse_now_kmh"]
