import argparse
import logging
import tempfile
import warnings
from collections import Counter
from importlib.metadata import version
from pathlib import Path

from benchmarks.formats import with_pandapower, with_pypsa
from benchmarks.formats.trial import Outcome

VERDICTS = ("agrees", "refused", "peer failed", "DIFFERS")


def run(folder: Path, only: str) -> list[Outcome]:
    outcomes = []
    for peer in (with_pandapower, with_pypsa):
        for name, make in peer.networks().items():
            for outcome in peer.compare(name, make, folder) if only in name else ():
                print(f"{name}, {outcome.compared}: {outcome.verdict} {outcome.detail}", flush=True)
                outcomes.append(outcome)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare with pandapower and PyPSA.")
    parser.add_argument("--keep", type=Path, help="an existing folder to leave the networks in")
    parser.add_argument("--only", default="", help="just the networks with this in their names")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = run(arguments.keep or Path(scratch), arguments.only)
    print("\n| Peer | Compared | Agree | Refused | Peer failed | Differ | Largest difference |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for peer, compared in dict.fromkeys((o.peer, o.compared) for o in outcomes):
        rows = [o for o in outcomes if (o.peer, o.compared) == (peer, compared)]
        counts = Counter(o.verdict for o in rows)
        cells = [f"{peer} {version(peer)}", compared, *(counts[verdict] for verdict in VERDICTS)]
        print("|", " | ".join(map(str, cells)), f"| {max(o.error for o in rows):.0e} |")
    if any(outcome.verdict == "DIFFERS" for outcome in outcomes):
        raise SystemExit("some networks differ")


if __name__ == "__main__":
    main()
