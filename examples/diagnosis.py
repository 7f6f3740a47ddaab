"""A case with no solution: what mopf says of it, and the relaxed case that solves."""

import mopf

# A hot day on IEEE 30, with one of the two lines to the far end out for repair.
case = mopf.load_case("ieee30").with_loads(1.3).with_outage(branches=[38])

try:
    mopf.solve(case)
except mopf.Infeasible as error:
    print(error.diagnosis)
    relaxed = mopf.solve(error.diagnosis.relaxed_case)
    print(f"\nWith those changes the least cost is {relaxed.objective:.2f} $/h.")

shedding = mopf.solve(case, mopf.LoadShed())
print(f"Within the limits as they are, {shedding.objective:.2f} MW of load must go:")
for bus, shed in zip(case.bus_numbers, shedding.shed, strict=True):
    if shed > 0.005:
        print(f"  {shed:.2f} MW at bus {bus}")
