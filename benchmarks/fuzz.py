"""Coverage-guided fuzzing of one reader. Anything but a `CaseError` is a finding.

    pip install atheris
    python benchmarks/fuzz.py matpower -max_total_time=600

Further arguments go to libFuzzer. The corpus and the findings are kept in build/fuzz/READER.
"""

import argparse
import io
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import atheris
from scipy.io import savemat

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "formats" / "data"
sys.path.insert(0, str(ROOT))

with atheris.instrument_imports(include=["mopf"]):
    import mopf
    from mopf import formats
    from mopf._files import decode
    from mopf.case import costs, saving
    from mopf.formats import profiles

SUFFIXES = {
    "matpower": "m",
    "mat": "m",
    "costs": "csv",
    "pwf": "pwf",
    "raw": "raw",
    "cdf": "cdf",
    "profiles": "csv",
    "pandapower": "json",
}
SPARSE = b"""
mpc.A = [sparse([1 2], [2 3], [4 5], 2, 4); -2 * speye(1, 4)]';
mpc.A(2, [1 3]) = mpc.A(1, 1:2) + sparse(1, 2);
"""
LIMITS = ["-max_len=8192", "-timeout=60", "-rss_limit_mb=2048", "-print_final_stats=1"]


def seeds(reader: str) -> list[bytes]:
    if reader == "pandapower":
        return [pandapower_file()]
    files = sorted(FIXTURES.glob(f"*.{SUFFIXES[reader]}"))
    if SUFFIXES[reader] == "csv":
        files = [FIXTURES / f"{reader}.csv"]
    if reader == "mat":
        return [mat_file(file, compressed) for file in files for compressed in (False, True)]
    texts = [file.read_bytes() for file in files]
    if reader == "costs":
        texts += [b"bus;mw;cost\n1;0;0\n1;700;1.400,5\n4;0;0\n4;700;900\n"]
    if reader == "profiles":
        texts += [b"date;hour;pd[2] (kW)\n13/1/24;1;1.400,5\n13/1/24;2;900\n"]
    if reader == "matpower":
        texts += [calls_of_every_function(), texts[0] + SPARSE]
    return [*texts, decode(texts[0]).encode("utf-16")]


def mat_file(source: Path, compressed: bool) -> bytes:
    file = io.BytesIO()
    case = formats.parse(source.read_bytes() + SPARSE, source.stem)
    savemat(file, {"mpc": saving._fields(case)}, do_compression=compressed)
    return file.getvalue()


def pandapower_file() -> bytes:
    """Without its empty tables, results and standard types, so that it is short."""
    import pandapower
    from pandapower.control import Characteristic

    net = pandapower.create_empty_network(add_stdtypes=False)
    pandapower.create_buses(net, 2, 20, geodata=[(0, 0), (1, 1)])
    pandapower.create_ext_grid(net, 0)
    pandapower.create_gen(net, 1, 1, min_p_mw=0, max_p_mw=2)
    pandapower.create_load(net, 1, 2)
    pandapower.create_line_from_parameters(net, 0, 1, 1, 0.1, 0.2, 10, 0.4)
    pandapower.create_pwl_cost(net, 0, "gen", [[0, 2, 10]])
    Characteristic(net, [0, 1], [1, 2])
    document = json.loads(pandapower.to_json(net))
    for key, value in net.items():
        if getattr(value, "empty", False):
            document["_object"].pop(key, None)
    return json.dumps(document).encode()


def calls_of_every_function() -> bytes:
    """Names are looked up in a dict, where the fuzzer gets no hint of how to spell them."""
    from mopf.formats.matlab.functions import FUNCTIONS

    calls = "".join(f"a = {name}(x); b = {name}(x, 2);\n" for name in FUNCTIONS)
    return f"mpc.baseMVA = 1; x = [1 2];\n{calls}".encode()


def target(reader: str) -> Callable[[bytes], object]:
    if reader == "costs":
        case = mopf.load_case("four_bus")
        return lambda data: costs.from_csv(case, decode(data))
    if reader == "profiles":
        return partial(profiles.parse, case=mopf.load_case("four_bus"))
    return partial(formats.parse, name="fuzzed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("reader", choices=SUFFIXES)
    arguments, options = parser.parse_known_args()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", mopf.CaseWarning)

    folder = ROOT / "build" / "fuzz" / arguments.reader
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(arguments.reader)):
        (corpus / f"seed-{number}").write_bytes(seed)
    read = target(arguments.reader)

    def attempt(data: bytes) -> None:
        with suppress(mopf.CaseError):
            read(data)

    options = [*LIMITS, f"-artifact_prefix={folder}/", *options]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
