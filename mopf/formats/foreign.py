"""Formats that mopf does not read: how to tell each, and how to convert it."""

import re

HEAD = 10_000  # characters. The keys of a JSON object come in any order, so all of it is searched

_POWSYBL = 'convert it with pypowsybl.network.load(path).save("case.mat", format="MATPOWER")'
_AS_RAW = "save it from that program as a PSS/E RAW file of version 33"
CGMES = f"CIM/CGMES; with all its profiles in one zip archive, {_POWSYBL}"
POWERMODELS = (
    'PowerModels JSON; convert it in Julia with export_matpower("case.m", parse_file("case.json"))'
)

_JSON = {
    r'"caseid"': f"PSS/E RAWX; save it from PSS/E as a RAW file of version 35, or {_POWSYBL}",
    r'"(per_unit|baseMVA|gen_bus|f_bus)"': POWERMODELS,
    r'"voltageLevels"': f"PowSyBl JIIDM; {_POWSYBL}",
}
_TEXT = {
    r"/schema/iidm/|<iidm:network": f"PowSyBl XIIDM; {_POWSYBL}",
    r"iec\.ch/TC57|xmlns:cim\b": CGMES,
    r"^##[CN]\b": f"UCTE-DEF; {_POWSYBL}",
    r"^\$\$General;": f"PowerFactory DGS; {_POWSYBL}",
    r"^solution parameters *$": f"PSLF EPC; {_AS_RAW}",
    r"^(DATA *\( *\w+ *, *\[|Bus *\((Number|BusNum))": f"PowerWorld AUX; {_AS_RAW}",
    r"^def \w+\(": "Python source, which mopf never runs; pass the dict that it returns",
    r"^# Created by Octave": "in Octave's text format; save it again with the option -v7",
}


def described(text: str) -> str | None:
    """What the text is and what to do with it, as the end of "the file is ..."."""
    signs, searched = (_JSON, text) if re.match(r"\s*\{", text) else (_TEXT, text[:HEAD])
    return next((kind for sign, kind in signs.items() if re.search(sign, searched, re.M)), None)
