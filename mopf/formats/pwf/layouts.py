"""The columns of each data block that is read, and how its numbers are written."""

from mopf.formats.assembly import Columns, Record

# fmt: off
BLOCKS = {
    "DBAR": Columns(
        bus=(1, 5), operation=(6, 6), status=(7, 7), type=(8, 8), base_group=(9, 10),
        name=(11, 22), limit_group=(23, 24), voltage=(25, 28), angle=(29, 32), Pg=(33, 37),
        Qg=(38, 42), Qmin=(43, 47), Qmax=(48, 52), controlled_bus=(53, 58), Pl=(59, 63),
        Ql=(64, 68), shunt=(69, 73), area=(74, 76), load_voltage=(77, 80),
    ),
    "DLIN": Columns(
        from_bus=(1, 5), from_switch=(6, 6), operation=(8, 8), to_switch=(10, 10),
        to_bus=(11, 15), circuit=(16, 17), status=(18, 18), R=(21, 26), X=(27, 32),
        charging=(33, 38), tap=(39, 43), tap_min=(44, 48), tap_max=(49, 53), shift=(54, 58),
        rating=(65, 68), emergency_rating=(69, 72), positions=(73, 74),
    ),
    "DCSC": Columns(
        from_bus=(1, 5), operation=(7, 7), to_bus=(10, 14), circuit=(15, 16), status=(17, 17),
        bypass=(19, 19), Xmin=(26, 31), Xmax=(32, 37), X=(38, 43), mode=(44, 44),
        set_point=(46, 51), rating=(61, 64), emergency_rating=(65, 68),
    ),
    "DCTR": Columns(
        from_bus=(1, 5), operation=(7, 7), to_bus=(9, 13), circuit=(15, 16), shift_min=(32, 37),
        shift_max=(39, 44), control=(46, 46), positions=(61, 62),
    ),
    "DSHL": Columns(
        from_bus=(1, 5), operation=(7, 7), to_bus=(10, 14), circuit=(15, 16),
        from_shunt=(18, 23), to_shunt=(24, 29), from_status=(31, 32), to_status=(34, 35),
    ),
    "DBSH": Columns(
        from_bus=(1, 5), operation=(7, 7), to_bus=(9, 13), circuit=(15, 16), mode=(18, 18),
        initial=(36, 41), clear=(45, 45), end=(47, 51),
    ),
    "DGBT": Columns(group=(1, 2), kV=(4, 8)),
    "DGLT": Columns(group=(1, 2), Vmin=(4, 8), Vmax=(10, 14)),
    "DGER": Columns(bus=(1, 5), operation=(7, 7), Pmin=(9, 14), Pmax=(16, 21)),
    "DGEI": Columns(
        bus=(1, 5), operation=(7, 7), group=(10, 11), status=(13, 13), in_service=(17, 19),
        Pg=(23, 27), Qg=(28, 32), Qmin=(33, 37), Qmax=(38, 42),
    ),
    "DCER": Columns(
        bus=(1, 5), operation=(7, 7), group=(9, 10), Qg=(28, 32), Qmin=(33, 37), Qmax=(38, 42),
        status=(46, 46),
    ),
    "DCAI": Columns(
        bus=(1, 5), operation=(7, 7), group=(10, 11), status=(13, 13), in_service=(19, 21),
        P=(23, 27), Q=(29, 33), A=(35, 37), B=(39, 41), C=(43, 45), D=(47, 49),
    ),
    "DELO": Columns(link=(1, 4), operation=(6, 6), kV=(8, 12), status=(43, 43)),
    "DCBA": Columns(DC_bus=(1, 4), operation=(6, 6), type=(8, 8), kV=(24, 28), link=(72, 75)),
    "DCLI": Columns(
        from_bus=(1, 4), operation=(6, 6), to_bus=(9, 12), circuit=(13, 14), R=(18, 23),
    ),
    "DCNV": Columns(
        converter=(1, 4), operation=(6, 6), bus=(8, 12), DC_bus=(14, 17), side=(24, 24),
        bridges=(26, 26), X=(34, 38), kV=(40, 44), MVA=(46, 50), capacitor=(64, 68), Hz=(70, 71),
    ),
    "DCCV": Columns(
        converter=(1, 4), operation=(6, 6), slack=(8, 8), control=(10, 10), set_point=(12, 16),
        angle=(30, 34), angle_min=(36, 40),
    ),
}
BANK_GROUP = Columns(
    group=(1, 2), operation=(5, 5), status=(7, 7), units=(9, 11), in_service=(13, 15),
    Mvar=(17, 22),
)

# Solver settings, monitoring, drawing and study lists: none of them changes the network.
WITHOUT_EFFECT = frozenset({
    "DAGR", "DARE", "DCMT", "DCTE", "DCTG", "DGGB", "DINC", "DMET", "DMFL", "DMGR", "DMTE",
    "DOPC", "DOSC", "DTPF",
})
# fmt: on


def is_on(record: Record, name: str = "status") -> bool:
    return record.letter(name, "LD") == "L"


def per_unit(record: Record, name: str, default: float = 0.0) -> float:
    """A voltage or tap: `1025`, `1.025` and `1` are all what they seem."""
    if not record[name]:
        return default
    value = record.number(name)
    if value < 10 or "." in record[name]:
        return value
    if value < 100:
        raise record.error(name, "without a point that is under 0.1 pu; write the point")
    return value / 1000
