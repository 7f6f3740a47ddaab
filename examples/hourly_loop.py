"""mopf inside another program: a day of dispatch, each hour started from the one before."""

import mopf

LOAD_LEVELS = [
    *(0.72, 0.69, 0.67, 0.66, 0.67, 0.71, 0.79, 0.88, 0.95, 0.98, 1.00, 1.01),
    *(1.00, 0.99, 0.98, 0.98, 1.01, 1.07, 1.12, 1.10, 1.04, 0.95, 0.85, 0.77),
]

grid = mopf.load_case("ieee30")
opf = mopf.OPF(grid)
total_cost, warm_iterations, cold_iterations = 0.0, 0, 0

print("hour  load, MW  cost, $/h  highest price, $/MWh  iterations")
for hour, level in enumerate(LOAD_LEVELS):
    case = grid.with_loads(level)
    opf.update(case)
    result = opf.solve()
    total_cost += result.objective
    warm_iterations += result.iterations
    cold_iterations += mopf.solve(case).iterations
    print(
        f"{hour:4}  {result.pd.sum():8.1f}  {result.objective:9.2f}  "
        f"{result.lmp.max():20.3f}  {result.iterations:10}"
    )

print(f"\nThe day costs {total_cost:,.2f} $.")
print(f"Warm starts took {warm_iterations} iterations, and cold ones {cold_iterations}.")
