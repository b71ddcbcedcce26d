"""Each command's facts as a few lines for the terminal."""

from collections.abc import Iterator
from typing import Any

Facts = dict[str, Any]
Lines = Iterator[str]
_CASES = (
    "no solution at some time",
    "all signs must switch",
    "non-locking signs must switch",
    "fixed signs keep the band, crossings aside",
)


def _row(label: str, text: str) -> str:
    return f"{label:<15}{text}"


def _span(span: Facts) -> str:
    return _row("Span", f"{span['start_tai']} to {span['stop_tai']} TAI ({span['days']:g} days)")


def _signs(signs: Facts) -> str:
    return "  ".join(
        f"{key} {''.join('+' if s > 0 else '-' for s in value)}" for key, value in signs.items()
    )


def _limit(limit: Facts) -> str:
    text = f"{limit['margin_hz']:,.0f} Hz, {limit['limit']} at {limit['time_tai']}"
    return text + (f" (budget {limit['budget_hz']:,.0f} Hz)" if "budget_hz" in limit else "")


def _lasting(entry: Facts) -> str:
    days = entry["days"]
    length = f"for {days:.1f} days" if days >= 2 else f"for {days * 24:.1f} hours"
    if not entry["limit"]:
        return f"as long as the orbit is known, until {entry['until_tai']}"
    return f"{length}, until {entry['until_tai']}, then {entry['limit']}"


def plan(facts: Facts) -> Lines:
    """Also for loads and validations, which have more of the same facts."""
    config = facts["config"]
    limits = f"{config['fmin']:g}-{config['fmax']:g} MHz, epsilon {config['epsilon']:g} MHz"
    yield _row("Limits", f"{config['scheme']}, {limits}")
    yield _span(facts["span"])
    yield _row("Signs", _signs(facts["signs"]))
    if certificate := facts.get("certificate"):
        yield _row("Least margin", _limit(certificate["least"]))
        yield _row(
            "Beatnotes",
            f"RMS rate {certificate['rms_rate_hz_per_s']:.3f} Hz/s, acceleration "
            f"{certificate['rms_acceleration_hz_per_s2']:.2e} Hz/s^2 RMS and "
            f"{certificate['peak_acceleration_hz_per_s2']:.2e} peak",
        )
    if shape := facts.get("shape"):
        yield _row(
            "Offsets",
            f"continuity {shape['continuity']}, overshoot {shape['overshoot_hz']:,.2f} Hz",
        )
    for table in facts.get("tables", ()):
        yield _row(
            f"sc{table['spacecraft']}.tc",
            f"table {table['table_id']}, {table['knots']} knots, {table['packets']} packets, "
            f"{table['bytes']:,} bytes",
        )
    if mixes := facts.get("missed_load"):
        yield "If missed by   the limits hold"
        for mix in mixes:
            yield _row(
                "  " + (" ".join(f"sc{n}" for n in mix["missed_by"]) or "none"), _lasting(mix)
            )
    if "output" in facts:
        yield _row("Written", facts["output"])


def validation(facts: Facts) -> Lines:
    yield f"{'Limit':<18}{'Margin (Hz)':>14}{'Budget (Hz)':>13}  Time (TAI)"
    for limit in facts["certificate"]["limits"]:
        yield "{limit:<18}{margin_hz:>14,.1f}{budget_hz:>13,.1f}  {time_tai}".format_map(limit)
    yield ""
    yield from plan(facts)
    yield _sweep(facts["sweep"])


def _sweep(sweep: Facts) -> str:
    return _row(
        "Sampled", f"{sweep['steps']:,} steps of {sweep['step_s']:g} s: {_limit(sweep['least'])}"
    )


def simulation(facts: Facts) -> Lines:
    yield _span(facts["span"])
    for craft in facts["spacecraft"]:
        tables = ", ".join(map(str, craft["tables_run"])) or "none"
        yield _row(
            f"Spacecraft {craft['spacecraft']}",
            f"{craft['sent']} packets sent, {craft['completed']} completed, {craft['rejected']} "
            f"rejected; tables run: {tables}",
        )
    if "sweep" in facts:
        yield _sweep(facts["sweep"])
        yield _row("Least margin", _limit(facts["least"]))
        yield _row(
            "After the end",
            f"the held offsets keep the limits {_lasting(facts['after_last_knot'])}",
        )
    if lost := facts["first_lock_lost"]:
        followers = ", ".join(map(str, lost["followers"])) or "none"
        yield _row(
            "First to drop",
            f"laser {lost['laser']} at {lost['time_tai']} ({lost['cause']}); following it: "
            f"{followers}",
        )
    else:
        yield _row("First to drop", "no lock is at risk before the orbit ends")


def demo(facts: Facts) -> Lines:
    yield from plan(facts)
    yield ""
    yield from list(simulation(facts["simulation"]))[1:]
    yield _row("Report", facts["report"])


def margins(facts: Facts) -> Lines:
    def mhz(value: float | None) -> str:
        return "none works" if value is None else f"{value:.3f} MHz"

    if schemes := facts.get("schemes"):
        yield f"{'Scheme':<8}{'m1':>8}{'m2':>8}{'m3':>8}  case"
        for row in schemes:
            yield (
                f"{row['scheme']:<8}"
                + "".join(f"{row[f'm{i}_mhz']:8.3f}" for i in (1, 2, 3))
                + f"  {row['case']}"
            )
        yield "The slack is the same for every scheme.\n"
    yield _row(
        "Limits",
        f"{facts['scheme']}, {facts['fmin_mhz']:g}-{facts['fmax_mhz']:g} MHz, epsilon "
        f"{facts['epsilon_mhz']:g} MHz, no guard",
    )
    yield _row("Span", f"{facts['start_tai']} to {facts['stop_tai']} TAI")
    yield _row("m1, m2, m3", ", ".join(f"{facts[f'm{i}_mhz']:.3f}" for i in (1, 2, 3)) + " MHz")
    yield _row(f"Case {facts['case']}", _CASES[facts["case"]])
    yield _row(
        "Slack",
        f"{mhz(facts['slack_mhz'])} with crossings; {facts['feasible_patterns']} patterns are "
        "feasible",
    )
    yield _row("Best pattern", _signs(facts["best_pattern"]))
    yield _row("Least fmax", mhz(facts["min_fmax_mhz"]))
    yield _row("Most fmin", mhz(facts["max_fmin_mhz"]))
    yield _row("Most epsilon", mhz(facts["max_epsilon_mhz"]))
    yield _row("Longest span", f"{facts['longest_span_days']:.1f} days with fixed signs")
    if "case_map" in facts:
        yield _row("Map", facts["case_map"])


def schemes(facts: Facts) -> Lines:
    yield "laser<adjacent laser, laser<<distant laser"
    yield "Scheme  " + "".join(f"O{n:<7}" for n in range(1, 6)) + "Non-locking"
    for scheme in facts["schemes"]:
        locks = (
            f"{k['laser']}{'<<' if k['distant'] else '<'}{k['source']}" for k in scheme["locks"]
        )
        yield (
            f"{scheme['name']:<8}"
            + "".join(f"{lock:<8}" for lock in locks)
            + " ".join(scheme["non_locking"])
        )


def listing(facts: Facts, brief: bool) -> Lines:
    for packet in facts["packets"]:
        title, *fields = packet["text"]
        yield f"{packet['file']}, {title}"
        yield from [] if brief else fields


def differences(facts: Facts) -> Lines:
    yield f"{len(facts['packets'])} packets differ"
    for offset in facts["offsets"]:
        yield _row(
            f"O{offset['laser']}",
            f"differs by at most {offset['greatest_hz']:,.3f} Hz, at {offset['time_tai']} TAI",
        )


def golden(facts: Facts) -> Lines:
    if "written" in facts:
        yield from (f"wrote {path}" for path in facts["written"])
        yield f"{len(facts['cases'])} cases, {len(facts['written'])} files rewritten"
    else:
        yield from (
            f"{'ok' if case['passed'] else 'DIFFERS':<9}{case['case']}" for case in facts["cases"]
        )


def written(facts: Facts) -> Lines:
    if "group" in facts:
        yield _row(
            "Samples",
            f"{facts['size']:,} of {facts['group']}, {facts['dt_s']:g} s apart from "
            f"{facts['t0_tai']} TAI",
        )
        yield _row("Interpolation", f"at most {facts['interpolation_error_hz']:g} Hz off")
    yield _row("Written", facts["output"])
