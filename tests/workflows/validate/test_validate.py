"""The recomputed figures come from a separate implementation, on 50 m rings."""

import pytest

import gridrisk
from gridrisk.loss.fatality import LogError
from tests.support import command


@pytest.fixture(scope="module")
def summary():
    return gridrisk.summary(gridrisk.validate())


def test_the_cases_give_the_recomputed_tolls(summary):
    ours = {event["id"]: event["expected"] for event in summary["events"]}
    recomputed = {
        "iran-1962": 20_057,
        "iran-1968": 8_160,
        "iran-1972": 2_736,
        "tangshan-1976": 268_600,
        "el-asnam-1980": 16_970,
        "managua-1972": 12_700,
        "guatemala-1976": 6_823,
    }
    assert len(ours) == 17
    assert {name: ours[name] for name in recomputed} == pytest.approx(recomputed, rel=0.02)
    assert ours["chile-1985"] < 1
    failed = [event["id"] for event in summary["events"] if not event["reproduced"]]
    assert failed == ["guatemala-1976", "chile-1985"]


@pytest.mark.parametrize(
    ("table", "recomputed"),
    [
        ("13", [1149, 8025, 2407, 279, 1486, 3187, 3662]),
        ("14", [1193, 2087, 324, 348, 1623, 3237, 5992]),
        ("4.7 stone", [6218]),
        ("4.7 concrete", [2895]),
        ("8", [133, 411, 2174, 104, 0]),
    ],
)
def test_the_tables_give_the_recomputed_tolls(summary, table, recomputed):
    ours = [row["expected"] for row in summary["tables"][table]]
    assert ours == pytest.approx(recomputed, rel=0.02, abs=0.5)


@pytest.mark.parametrize(
    ("table", "mean", "sd"), [("13", 0.565, 0.724), ("14", 0.371, 0.626), ("16", 0.065, 0.326)]
)
def test_the_papers_columns_give_its_statistics(summary, table, mean, sd):
    paper = summary["scores"][f"table_{table}"]["paper"]
    assert (paper["log10_mean"], paper["log10_sd"]) == pytest.approx((mean, sd), abs=0.001)


def test_the_range_follows_table_15():
    assert LogError(log10_mean=0.565, log10_sd=0.724).range_70(9626) == pytest.approx(
        (495, 13872), rel=0.003
    )
    assert LogError(log10_mean=0.371, log10_sd=0.626).range_70(7722) == pytest.approx(
        (777, 13874), rel=0.003
    )


def test_the_command_prints_ours_beside_the_papers_and_the_reported():
    printed = command("validate").stdout
    row = next(line for line in printed.splitlines() if line.startswith("tangshan-1976"))
    assert row.split()[-2:] == ["350,000", "242,419"]
    assert printed.count("Not reproduced") == 2
