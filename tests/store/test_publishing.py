import pandas as pd
import pytest
from made_up import Site, rush_hour, steady
from pytest import approx

from stauwerk.store import publishing
from stauwerk.store.state import last_failure

PROMISED = {
    "runs": "",
    "rejected_rows": "file line reason",
    "notes": "",
    "files": "file status rows_read rows_stored rows_rejected message",
    "station_daily": "corridor station date vehicles coverage",
    "detector_health": "corridor station lane date verdict reason",
    "measured_loss_daily": "corridor date loss_veh_h reference_speed_kmh coverage",
    "measured_loss_hourly": "corridor time loss_veh_h reference_speed_kmh coverage",
    "bottlenecks": "corridor station position_km rank loss_veh_h",
    "capacity": "corridor station threshold_speed_kmh p95_vph p99_vph van_aerde_vph nominal_vph capacity_drop",
    "capacity_distribution": "corridor station likelihood breakdowns weibull_shape weibull_scale_vph",
    "demand_hourly": "corridor station time demand_vph truck_share",
    "modelled_loss_daily": "corridor station model date loss_veh_h max_queue_km",
    "model_validation": "corridor model measured_veh_h modelled_veh_h held_out",
    "costs_daily": "corridor date basis component vehicle_class quantity unit cost currency price_year",
}


def test_each_table_is_there_three_times_with_its_promised_columns(site):
    site.deliver("x.csv", rush_hour("2026-03-10")).run()
    for table, columns in PROMISED.items():
        path = site.folder / "results" / table
        snapshot, parquet, csv = site[table], pd.read_parquet(f"{path}.parquet"), pd.read_csv(f"{path}.csv")
        assert set(columns.split()) <= set(snapshot)
        assert list(snapshot) == list(parquet) == list(csv)
        for name in snapshot.select_dtypes("float"):
            assert csv[name].tolist() == approx(parquet[name].tolist(), nan_ok=True)
            assert csv[name].tolist() == approx(snapshot[name].tolist(), nan_ok=True)
    assert "2026-03-10 07:00:00+01" in site.tables()["measured_loss_hourly"]


def test_users_text_stays_text(tmp_path):
    site = Site.new(tmp_path / "it's a {folder}").write("stauwerk.toml", "")
    names = {"A": "=1+1", "B": "'); DROP TABLE readings; --", "C": "[red]"}
    stations = pd.DataFrame({"station": names.values(), "corridor": "../x", "position_km": [-1, 0, 1]})
    rows = rush_hour("2026-03-10")
    site.write("stations.csv", stations).deliver("x.csv", rows.assign(station=rows["station"].map(names))).run()
    assert set(site["station_daily"]["station"]) == set(names.values())
    assert "../x,'=1+1," in site.tables()["station_daily"]
    assert ",-0.95," in site.tables()["measured_loss_by_place"]
    assert [path.name for path in tmp_path.iterdir()] == [site.folder.name]


@pytest.mark.thorough
def test_a_publish_that_fails_leaves_the_old_results_whole(site, monkeypatch):
    site.deliver("10.csv", steady()).run()
    tables, export = site.tables(), publishing._export

    def disk_fills_up(snapshot, folder):
        export(snapshot, folder)
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "_export", disk_fills_up)
        with pytest.raises(OSError, match="No space"):
            site.deliver("11.csv", steady("2026-03-11")).run()
    assert (site.tables(), len(site.losses())) == (tables, 1)
    assert "No space" in last_failure(site.folder)["message"]
    site.run()
    assert site["runs"]["status"].tolist() == ["done", "failed", "done"]
    assert (len(site.losses()), last_failure(site.folder)) == (2, None)
