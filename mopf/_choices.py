"""The names among which an option chooses. The command's help lists them without loading NumPy."""

LINEAR_SOLVERS = ("block", "cholmod")
ORDERINGS = ("amd", "minimum-fill")
FLOW_LIMITS = ("apparent", "current", "active")
FREE_GROUPS = ("taps", "shifts", "shunts")
HELD_GROUPS = ("active-power", "voltages", *FREE_GROUPS)
FRONT_METHODS = ("even", "epsilon", "weights", "parameterised")
TABLE_FORMATS = ("csv", "parquet")
POINT_NAMES = ("compromise", "knee", "utopia", "fuzzy", "all", "none")
INDEX_NAMES = (
    *("active-deviation", "control-action", "cost", "emission", "interchange-deviation"),
    *("interface-flow", "linear", "load-shed", "loadability", "loss", "reactive-cost"),
    *("reactive-deviation", "reactive-loss", "redispatch-cost", "reserve", "tap-deviation"),
    *("var-addition", "voltage-deviation"),
)
