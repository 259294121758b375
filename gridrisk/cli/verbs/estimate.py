"""The command `gridrisk estimate`."""

from gridrisk.cli.command import Command
from gridrisk.cli.terminal import Summary, rounded, say, say_models, table
from gridrisk.workflows.options.verbs import EstimateOptions

ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
ZONES_SHOWN, TOWNS_SHOWN = 10, 5
_TOLL_CLASSES = {"0": "None", "1-99": "1–99", "100-999": "100–999", "1000+": "1,000 or more"}


def _show(summary: Summary) -> None:
    deaths, event = summary["deaths"], summary["event"]
    if summary["label"]:
        say(summary["label"])
    if event:
        depth = "" if event["depth_km"] is None else f", {event['depth_km']:g} km deep"
        name = f" ({event['name']})" if event["name"] else ""
        place = f"latitude {event['lat']:g}, longitude {event['lon']:g}"
        say(f"M {event['magnitude']:g} at {place}{depth}{name}")
    say(f"{'Epicentre' if event else 'Strongest shaking'}: {summary['place']}")
    _show_toll(deaths, summary.get("samples"))
    for name, total in summary.items():
        if isinstance(total, dict) and total.keys() == {"expected", "low", "high"}:
            expected, low, high = map(rounded, total.values())
            say(f"{name.replace('_', ' ').capitalize()}: {expected} (70 % range {low} to {high})")
    if radius := summary["reconnaissance_radius_km"]:
        say(f"Reconnoitre within {rounded(radius)} km of the epicentre.")
    say()
    chances = deaths["probabilities"]
    table(
        ("Deaths", *(_TOLL_CLASSES[name] for name in chances)),
        [("Chance", *map(_chance, chances.values()))],
    )
    _show_towns(summary["towns"], summary["scale"])
    by_type = [(name, toll) for name, toll in deaths["by_type"].items() if toll >= 0.005]
    if by_type and list(deaths["by_type"]) != ["unspecified"]:
        by_type.sort(key=lambda item: -item[1])
        table(("Building type", "Deaths"), ((name, rounded(toll)) for name, toll in by_type))
    exposed = [
        (ROMAN[int(n) - 1], rounded(p, 3)) for n, p in summary["exposure"].items() if p >= 0.5
    ]
    if exposed:
        table((f"Intensity ({summary['scale']})", "People"), reversed(exposed))
    if summary["zones"]:
        _show_zones(summary["zones"])
    say_models(summary)


def _show_toll(deaths: Summary, samples: Summary | None) -> None:
    say(f"{deaths['alert'].upper()} alert")
    drawn = f", from {samples['count']:,} samples" if samples else ""
    say(
        f"Expected deaths: {rounded(deaths['expected'])} "
        f"(70 % range {rounded(deaths['low'])} to {rounded(deaths['high'])}{drawn})"
    )
    if len(countries := _worst_countries(deaths)) > 1:
        say(f"By country: {'; '.join(countries)}")
    say("From shaking alone: deaths by tsunami, landslide and fire are NOT included.")
    if "log10_sd" in deaths["error"]:
        say("The range holds only if the models and buildings suit the region.")


def _worst_countries(deaths: Summary) -> list[str]:
    from gridrisk.exposure.world import countries  # numerical, so not for --help

    names = dict(zip(countries().codes, countries().names, strict=True))
    least = max(deaths["expected"] / 100, 1)
    tolls = (deaths["by_country"] or {}).items()
    return [f"{names[code]} {rounded(toll)}" for code, toll in tolls if toll >= least]


def _chance(probability: float) -> str:
    if 0.005 <= probability <= 0.995:
        return f"{100 * probability:.0f} %"
    return "under 1 %" if probability < 0.5 else "over 99 %"


def _show_towns(towns: list[Summary], scale: str) -> None:
    rows = [
        (
            town["name"],
            rounded(town["population"]),
            "–" if town["distance_km"] is None else f"{town['distance_km']:.0f} km",
            ROMAN[min(int(town["intensity"] + 0.5), len(ROMAN)) - 1],
            rounded(town["deaths"]),
        )
        for town in towns[:TOWNS_SHOWN]
    ]
    if rows:
        table(("Worst hit", "People (GeoNames)", "Distance", scale, "Deaths in and around"), rows)


def _show_zones(zones: list[Summary]) -> None:
    worst = sorted(zones[:-1], key=lambda zone: -zone["deaths"])[:ZONES_SHOWN]
    rows = [
        (zone["name"], rounded(zone["population"], 3), _toll(zone))
        for zone in worst + zones[-1:] * (zones[-1]["population"] >= 0.5)
    ]
    cut = len(zones) - 1 > ZONES_SHOWN
    table(
        (f"Worst {ZONES_SHOWN} of {len(zones) - 1} zones" if cut else "Zone", "People", "Deaths"),
        rows,
    )


def _toll(zone: Summary) -> str:
    if zone["unknown_shaking"] < 0.5:
        return rounded(zone["deaths"])
    return f"{rounded(zone['deaths'])} + unknown" if zone["deaths"] >= 1 else "unknown"


COMMAND = Command(
    "estimate",
    "Estimate intensity, collapse and deaths from one earthquake, anywhere on Earth.",
    EstimateOptions,
    _show,
)
