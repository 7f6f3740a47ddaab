"""What a battery is worth on a sunny day, and what a cleaner day costs. The data are made up."""

import mopf

case = mopf.load_case("ieee30_solar")
profiles = mopf.load_profiles("sunny_day", case)

day = mopf.schedule(case, profiles)
without = mopf.schedule(case.with_storage(replace=True), profiles)
print(f"{day.objective:,.0f} $ with the battery, and {without.objective:,.0f} $ without it")

print("hour  solar MW  battery MW  stored MWh  $/MWh at bus 5")
for hour in range(0, len(day), 2):
    step = day[hour]
    print(
        f"{hour:4} {step.pg[6]:9.1f} {step.ps[0]:11.1f} {step.energy[0]:11.1f} {step.lmp[4]:15.2f}"
    )

front = mopf.pareto(case, [mopf.Cost(), mopf.Emission()], profiles=profiles, points=5)
for cost, emission in front.values:
    print(f"{cost:,.0f} $ for {emission:.2f} t")
