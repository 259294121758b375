"""The fits' summaries as tables for a terminal."""

from gridrisk.cli.terminal import Summary, rounded, say, table

ZONES_SHOWN = 10


def _number(value: float | None, figures: int = 4) -> str:
    return "–" if value is None else f"{value:.{figures}g}"


def _coefficients(values: Summary, names: str, intervals: Summary) -> None:
    rows = [
        (name, _number(values[name]), " to ".join(_number(x, 3) for x in intervals.get(name, ())))
        for name in names.split()
        if values[name] is not None
    ]
    columns = 3 if intervals else 2
    table(("Coefficient", "Value", "95 % interval")[:columns], (row[:columns] for row in rows))


def isoseismals(summary: Summary) -> None:
    say(f"{summary['count']:,} {summary['data']} in {summary['scale']}; shape: {summary['shape']}")
    say("I = i0_plus_a + b r + c log(r + d), on ellipses of semi-axes p r and q r\n")
    values, centre = summary["attenuation"] | summary["ellipse"], summary["centre"]
    names = "i0_plus_a b c d peak p q azimuth_deg"
    names += " east_km north_km" * bool(centre["east_km"] or centre["north_km"])
    _coefficients(values | centre, names, summary["intervals"])
    if axes := summary.get("axes"):
        say("The law that is written: I = a − c log(r + r0_km) along each axis\n")
        _coefficients(axes, " ".join(key for key in axes if key != "intervals"), axes["intervals"])
    keys = ("intensity", "long_km", "short_km", "azimuth_deg")
    table(
        ("Intensity", "Long semi-axis, km", "Short, km", "Azimuth"),
        ([_number(ring[key]) for key in keys] for ring in summary["isoseismals"]),
    )
    say(f"Correlation {_number(summary['correlation'], 3)}; rms {summary['rms']:.2f} degrees")


def collapse(summary: Summary) -> None:
    written = f"Im and Iu for {summary['type']}" if summary["type"] else "I0, I100 and n"
    say(f"{summary['count']:,} rates in {summary['scale']}; the model is {written}\n")
    _coefficients(summary, "i0 i100 n im iu", summary["intervals"])
    say(f"Correlation {_number(summary['correlation'], 3)}; rms {summary['rms_pct']:.1f} points")


def fatality(summary: Summary) -> None:
    if summary["label"]:
        say(summary["label"])
    say(f"Death rate = f100 (collapse/100)^n percent, by least squares on {summary['residual']}\n")
    _coefficients(summary, "n f100", summary["intervals"])
    worst = sorted(summary["zones"], key=lambda zone: -zone["deaths"])[:ZONES_SHOWN]
    count, several = len(summary["zones"]), len(summary["earthquakes"]) > 1
    table(
        (
            f"Worst {ZONES_SHOWN} of {count} zones" if count > ZONES_SHOWN else "Zone",
            "People",
            "Deaths",
            "Fitted",
        ),
        (
            [f"{zone['earthquake']}: " * several + zone["name"]]
            + [rounded(zone[key], 4) for key in ("population", "deaths", "fitted")]
            for zone in worst
        ),
    )
    if other := summary["other_residual"]:
        say(f"Fitted to {other['residual']}: n = {other['n']:.2f}, F100 = {other['f100']:.1f}")
    paper = summary["published"]
    say(f"Shiono 1995, for Tangshan: n = {paper['n']:g}, F100 = {paper['f100']:g}")


def _beside(ours: Summary, paper: Summary | None, key: str) -> str:
    printed = (paper or {}).get(key)
    return _number(ours[key], 3) + ("" if printed is None else f" ({printed:.3g})")


def mortality(summary: Summary) -> None:
    legend = "; the paper's values are in brackets" * ("published" in summary["ratios_overall"])
    say(f"{summary['events']} events in {summary['scale']}{legend}")
    say("A² and p are the Anderson–Darling test of the rates above zero.\n")
    table(
        ("I", "Rates", "Mean", "S.d.", "A²", "p"),
        (
            [str(row["intensity"]), str(row["count"])]
            + [_beside(row, row.get("published"), key) for key in ("mean", "sd", "ad")]
            + [_number(row["p"], 1)]
            for row in summary["by_intensity"]
        ),
    )
    table(
        ("Neighbours", "Ratio of means", "Mean ratio by event", "Events"),
        (
            (
                f"{row['intensity'] + 1} over {row['intensity']}",
                _beside(row, row.get("published"), "of_means"),
                _beside(row["by_event"], (row.get("published") or {}).get("by_event"), "mean"),
                str(row["by_event"]["count"]),
            )
            for row in summary["ratios"]
        ),
    )
    table(
        ("Correlation", "r", "p"),
        (
            (
                f"{row['of']}, {row['with']}",
                _beside(row, row.get("published"), "r"),
                _number(row["p"], 2),
            )
            for row in summary["correlations"]
        ),
    )
    if eq1 := summary["eq1"]:
        for name, left, paper in (
            ("deaths", "deaths", eq1.get("published")),
            ("log_deaths", "log deaths", None),
        ):
            fit = eq1[name]
            say(
                f"Eq. 1: {left} = {fit['c0']:.4g} {fit['c1']:+.4g} M {fit['c2']:+.4g} M²; "
                f"R² = {_beside(fit, paper, 'r2')}"
            )
    if eq2 := summary["eq2"]:
        say(
            f"Eq. 2: rate = {eq2['offset']:.3g} + {eq2['factor']:.3g} "
            f"I^{eq2['intensity_power']:.4g} M^{eq2['magnitude_power']:.3g}; "
            f"R² = {_beside(eq2, eq2.get('published'), 'r2')}"
        )
    line = summary["log_linear"]
    say(f"Log-linear: log rate = a + b I + c M; R² = {_number(line['r2'], 3)} on logarithms\n")
    _coefficients(line, "a b c", line["intervals"])
    say(f"The model is {summary['models']['fatality']['formula']}.")
