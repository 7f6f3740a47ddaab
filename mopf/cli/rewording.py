"""The library's advice, in the words of the command line or of a study file."""

# The library's messages advise in terms of Python. These are the flag and the key that do the same.
SAME_AS = {
    "Case.with_costs": ("--costs FILE.csv", 'costs = "FILE.csv" in [changes]'),
    "Case.with_controls": ("--free taps=0.9:1.1", "taps = [0.9, 1.1] in [controls]"),
    "Security(skip_unsurvivable=True)": ("--skip-unsurvivable", "skip_unsurvivable = true"),
    "Security(redispatch=...)": ("--redispatch", "redispatch"),
    "Security(voltage_band=...)": ("--voltage-band", "voltage_band"),
    "all are in Diagnosis.actions": ("--json lists them all", "--json lists them all"),
    "shifts={branch row: (min, max)}": ("--free shifts@ROW=MIN:MAX", "shifts.ROW = [min, max]"),
    "taps={branch row: (min, max)}": ("--free taps@ROW=MIN:MAX", "taps.ROW = [min, max]"),
    "shunts={bus number: (min, max)}": ("--free shunts@BUS=MIN:MAX", "shunts.BUS = [min, max]"),
    "mopf.schedule models": ("mopf schedule models", "a [schedule] models"),
    "solve_many takes it": ("mopf solve --profiles takes it", "a batch takes it"),
    "Case.with_reserves": ("--reserves, or --reserve-requirement MW", "[reserves]"),
    "case.with_reserves()": ("--reserves", "[reserves]"),
    "case.with_interfaces()": ("--interfaces", "[interfaces]"),
    "with_reserves(requirement=100)": ("--reserve-requirement 100", "requirement = 100"),
    "with_interfaces({1: [2, -3]}, limits={1: (-50, 50)})": (
        "--interface 1=2,-3 --interface-limit 1=-50:50",
        "branches = { 1 = [2, -3] } and limits = { 1 = [-50, 50] }",
    ),
}


def reworded(message: str, in_study: bool = False) -> str:
    for python, (flag, key) in SAME_AS.items():
        message = message.replace(python, key if in_study else flag)
    return message
