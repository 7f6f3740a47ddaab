"""The order of the sections, and of the fields in each record, version by version.

Fields carry their names in the PSS/E manual. `_` is a field that is not read, and the fields
after the last one that is read are not listed.
"""

from mopf.formats.assembly import Layout

VERSIONS = range(29, 36)
HEADER = Layout("IC SBASE REV XFRRAT NXFRAT")

# The sections in file order, each with the first and last version that has it there.
SECTIONS = [
    ("bus", 29, 35),
    ("load", 29, 35),
    ("fixed shunt", 31, 35),
    ("generator", 29, 35),
    ("branch", 29, 35),
    ("switching device", 34, 35),
    ("transformer", 29, 35),
    ("area", 29, 35),
    ("two-terminal DC", 29, 35),
    ("VSC DC", 29, 35),
    ("switched shunt", 29, 30),
    ("impedance correction", 29, 35),
    ("multi-terminal DC", 29, 35),
    ("multi-section line", 29, 35),
    ("zone", 29, 35),
    ("inter-area transfer", 29, 35),
    ("owner", 29, 35),
    ("FACTS device", 29, 35),
    ("switched shunt", 31, 35),
    ("GNE device", 32, 35),
    ("induction machine", 33, 35),
    ("substation", 34, 35),
]
OPTIONAL = ("GNE device", "induction machine", "substation")

# fmt: off
READ_SECTIONS = frozenset({
    "bus", "load", "fixed shunt", "generator", "branch", "switching device", "transformer",
    "two-terminal DC", "VSC DC", "multi-terminal DC", "impedance correction", "FACTS device",
    "switched shunt", "induction machine",
})
# fmt: on
# Names, groups and schedules; tolerances and the names of ratings. None changes the network.
HARMLESS_SECTIONS = frozenset(
    {"area", "multi-section line", "zone", "inter-area transfer", "owner"}
)
HARMLESS_SETTINGS = frozenset({"GENERAL", "GAUSS", "NEWTON", "ADJUST", "TYSL", "RATING"})

RATINGS = "RATE1 RATE2 RATE3"
TWELVE_RATINGS = RATINGS + " _" * 9
OWNERS = "_ " * 8
BLOCKS = " ".join(f"N{n} B{n}" for n in range(1, 9))
BLOCKS_WITH_STATUS = " ".join(f"S{n} N{n} B{n}" for n in range(1, 9))

# For each kind of record, its fields from each version on.
FIELDS = {
    "bus": {
        29: "I NAME BASKV IDE GL BL AREA ZONE VM VA",
        31: "I NAME BASKV IDE AREA ZONE _ VM VA NVHI NVLO",
    },
    "load": {
        29: "I ID STATUS _ _ PL QL IP IQ YP YQ",
        34: "I ID STATUS _ _ PL QL IP IQ YP YQ _ _ _ DGENP DGENQ DGENF",
    },
    "substation": {34: "IS NAME LATI LONG"},
    "node": {34: "NI NAME I"},
    "fixed shunt": {31: "I ID STATUS GL BL"},
    "generator": {
        29: "I ID PG QG QT QB VS IREG MBASE _ _ _ _ _ STAT _ PT PB",
        31: f"I ID PG QG QT QB VS IREG MBASE _ _ _ _ _ STAT _ PT PB {OWNERS} WMOD WPF",
        35: f"I ID PG QG QT QB VS IREG _ MBASE _ _ _ _ _ STAT _ PT PB _ {OWNERS} WMOD WPF",
    },
    "branch": {
        29: f"I J CKT R X B {RATINGS} GI BI GJ BJ STAT",
        34: f"I J CKT R X B NAME {TWELVE_RATINGS} GI BI GJ BJ STAT",
    },
    "switching device": {34: f"I J CKT X {TWELVE_RATINGS} STAT _ _ _ NAME"},
    "transformer": {
        29: "I J K CKT CW CZ CM MAG1 MAG2 _ NAME STAT",
        34: f"I J K CKT CW CZ CM MAG1 MAG2 _ NAME STAT {OWNERS} _ ZCOD",
    },
    "impedances": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        29: f"WINDV NOMV ANG {RATINGS} COD _ RMA RMI _ _ NTP TAB",
        34: f"WINDV NOMV ANG {TWELVE_RATINGS} COD _ RMA RMI _ _ NTP TAB",
        35: f"WINDV NOMV ANG {TWELVE_RATINGS} COD _ _ RMA RMI _ _ NTP TAB",
    },
    "two-terminal DC": {29: "NAME MDC RDC SETVL VSCHD _ RCOMP"},
    "converter": {
        29: "IBUS NB ANMX ANMN RC XC EBAS TR TAP _ _ _ _ _ _ _ XCAP",
        35: "IBUS NB ANMX ANMN RC XC EBAS TR TAP _ _ _ _ _ _ _ _ XCAP",
    },
    "VSC DC": {29: "NAME MDC RDC"},
    "VSC": {29: "IBUS TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS _ _ _ MAXQ MINQ REMOT"},
    "multi-terminal DC": {29: "NAME NCONV NDCBS NDCLN MDC VCONV _ VCONVN"},
    "terminal": {29: "IBUS NB ANMX ANMN RC XC EBAS TR TAP _ _ _ SETVL _ _ CNVCOD"},
    "FACTS device": {
        29: "NAME I J MODE PDES QDES VSET SHMX _ _ _ _ IMX LINX _ _ SET1 SET2 _ REMOT"
    },
    "induction machine": {33: "I ID STAT"},
    "switched shunt": {
        29: f"I MODSW _ _ _ _ BINIT {BLOCKS}",
        30: f"I MODSW _ _ _ _ _ BINIT {BLOCKS}",
        32: f"I MODSW _ STAT _ _ _ _ _ BINIT {BLOCKS}",
        35: f"I ID MODSW _ STAT _ _ _ _ _ _ BINIT {BLOCKS_WITH_STATUS}",
    },
}


def sections_of(version: int) -> list[str]:
    return [name for name, first, last in SECTIONS if first <= version <= last]


def layouts_of(version: int) -> dict[str, Layout]:
    return {
        kind: Layout(fields)
        for kind, history in FIELDS.items()
        for since, fields in history.items()
        if since <= version
    }
