"""With no control, all that is generated is emitted, and rounding must not make it more."""

import random

from polars import col
from pytest import approx

from support import boiler, built, coal, process


def test_no_untreated_unit_emits_more_than_it_generates(tmp_path):
    chance = random.Random(144)
    controls = [{"pm_control": "none"}, {"pm_control": "none", "pm_removal_pct": 0}]
    survey = [
        make(enterprise_id=f"{kind} {number}", so2_control="none", **chance.choice(controls), **own)
        for number in range(150)
        for fuel in [
            {"fuel_amount": chance.randrange(500, 90_000), "ash_pct": chance.randrange(8, 40)}
        ]
        for kind, make, own in (
            ("boiler", boiler, fuel | {"boiler": chance.choice(["cfb", "stoker"])}),
            (
                "power",
                coal,
                fuel | {"capacity_mw": 12, "boiler": chance.choice(["cfb", "pulverized"])},
            ),
            ("process", process, {"activity_t": chance.randrange(500, 90_000)}),
        )
    ]
    dust = built(tmp_path, survey=survey).read("estimates").filter(pollutant="pm10")
    assert dust.drop_nulls("emitted")["enterprise_id"].n_unique() == len(survey)
    assert dust.filter(col("emitted") > col("generated")).is_empty()
    assert dust["emitted"].to_list() == approx(dust["generated"].to_list())
