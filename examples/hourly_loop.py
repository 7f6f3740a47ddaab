"""A day of dispatch, hour by hour, in one call."""

import mopf

LOAD_LEVELS = [
    *(0.72, 0.69, 0.67, 0.66, 0.67, 0.71, 0.79, 0.88, 0.95, 0.98, 1.00, 1.01),
    *(1.00, 0.99, 0.98, 0.98, 1.01, 1.07, 1.12, 1.10, 1.04, 0.95, 0.85, 0.77),
]

grid = mopf.load_case("ieee30")
day = mopf.solve_many(grid, mopf.Profiles(load_scale=LOAD_LEVELS))

print("hour  load, MW  cost, $/h  highest price, $/MWh")
rows = zip(day.pd.sum(axis=1), day.objective, day.lmp.max(axis=1), strict=True)
for hour, (load, cost, price) in enumerate(rows):
    print(f"{hour:4}  {load:8.1f}  {cost:9.2f}  {price:20.3f}")

print(f"\nThe day costs {day.hours @ day.objective:,.2f} $. At its peak these limits bind:")
for limit in day[day.objective.argmax()].binding:
    print(f"  {limit}")
