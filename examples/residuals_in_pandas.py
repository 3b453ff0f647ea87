"""A fix's residuals as a pandas table."""

import pandas as pd

import moonfix

fix = moonfix.fix(moonfix.simulate(duration="10min"), height=60, hemisphere="north")
table = pd.DataFrame(fix.columns()).set_index("time")
sigmas = (table.residual_hz / table.doppler_sigma_hz)[table.used]
print(table[["doppler_hz", "residual_hz", "cn0_db_hz"]].resample("2min").mean())
assert 0.3 < sigmas.std() < 2
