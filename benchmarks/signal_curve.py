"""Fits the curve from RSSI to delivery, and measures its error on links that the fit did not see.

python benchmarks/signal_curve.py FOLDER    # which holds grenoble.k7.gz and peach-health-reports.csv
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from basestation.surveys import SurveyOptions
from basestation.surveys.formats import read_file
from basestation.surveys.measured import pooled
from basestation.surveys.report import Report
from basestation.surveys.signal import USUAL_LEVELS, Curve

FOLDS = 5


def links(path, direction=None):
    """The pairs that have both figures, their mean RSSI and their measured delivery."""
    rssi, delivery = (
        pooled(replace(read_file(path.read_bytes(), path.name, options, Report()), curve=None), Report())
        for options in (SurveyOptions(signal="rssi", direction=direction), SurveyOptions())
    )
    pairs = [pair for pair in delivery if np.isfinite(delivery[pair] + rssi.get(pair, np.nan))]
    return pairs, np.array([rssi[pair] for pair in pairs]), np.array([delivery[pair] for pair in pairs])


def fitted(rssi, delivery):
    levels, _ = curve_fit(
        lambda x, low, high: Curve("rssi", low, high).delivery(x), rssi, delivery, (-95, -75)
    )
    return Curve("rssi", *levels)


def held_out(pairs, rssi, delivery):
    """A link is estimated by a curve that saw no link of its sender's group of nodes, in either direction."""
    nodes = np.random.default_rng(0).permutation(sorted({end for pair in pairs for end in pair}))
    group = {node: index % FOLDS for index, node in enumerate(nodes)}
    senders, receivers = (np.array([group[pair[end]] for pair in pairs]) for end in (0, 1))
    estimate = np.zeros(len(pairs))
    for fold in range(FOLDS):
        seen = (senders != fold) & (receivers != fold)
        estimate[senders == fold] = fitted(rssi[seen], delivery[seen]).delivery(rssi[senders == fold])
    return estimate


def show(name, estimate, delivery):
    error = estimate - delivery
    print(
        f"| {name} | {len(error)} | {np.abs(error).mean():.3f} | {np.quantile(np.abs(error), 0.9):.2f} "
        f"| {error.mean():+.3f} | {((estimate >= 0.5) != (delivery >= 0.5)).mean():.0%} |"
    )


def main(folder):
    pairs, rssi, delivery = links(folder / "grenoble.k7.gz")
    best, usual = fitted(rssi, delivery), Curve("rssi", *USUAL_LEVELS["rssi"])
    print(f"Fitted on all links: 10% at {best.low:.1f} dBm, 90% at {best.high:.1f} dBm.\n")
    print("| Links | Count | Mean error | 9 in 10 within | Bias | On the wrong side of 0.5 |")
    print("|---|--:|--:|--:|--:|--:|")
    estimate, weak = held_out(pairs, rssi, delivery), rssi < usual.high
    show("Grenoble, held out", estimate, delivery)
    show(f"Of those, under {usual.high} dBm", estimate[weak], delivery[weak])
    show("Grenoble, always guessing the mean", np.full(len(pairs), delivery.mean()), delivery)
    show("Grenoble, with the rounded levels (not held out)", usual.delivery(rssi), delivery)
    _, rssi, delivery = links(folder / "peach-health-reports.csv", "round-trip")
    show("Orchard, another radio, round trips", usual.delivery(rssi) ** 2, delivery)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
