import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.methods.brass import fit_brass
from tests.portfolios import SAMPLE, lives, notes_of, table


@pytest.mark.parametrize("basis", ["force", "hoem"])
@pytest.mark.parametrize("name", ["TH00-02/TF00-02", "TGH05/TGF05"])
def test_a_positioned_table_expects_the_deaths_that_happened(name, basis):
    positioned = qxl.position_qx(SAMPLE, name, "smr", "sex", basis=basis, to_age=100)
    assert qxl.actual_expected(SAMPLE, positioned, "sex", basis=basis, to_age=100).ratio.tolist() == approx(
        [1, 1]
    )
    assert positioned.qx.iloc[-1] == 1
    assert len(positioned) == len(qxl.life_table(name))


def test_credibility_blends_the_ratio_toward_the_prior():
    data = {"age": [60], "deaths": [364], "exposure": [364 / 1.11 / -np.log(0.99)]}
    found = qxl.position_qx(data, table(60, 0.01), credibility=True, prior=1.23, output="parameters")
    assert found.value[0] == approx(1.16, abs=5e-3)  # the published example


def test_no_deaths_lean_on_the_table_or_are_refused():
    data = lives((60, 61, 0))
    assert qxl.position_qx(data, table(60, 0.01), credibility=True).qx[0] == approx(0.01)
    with pytest.raises(qxl.InputError, match="credibility=TRUE"):
        qxl.position_qx(data, table(60, 0.01))


def test_denuit_goderniaux_rates_are_continued_exactly():
    exact = np.exp(-0.001 * (130 - np.arange(70, 131)) ** 2)
    assert qxl.close_qx(table(70, *exact[:20]), blend=0).qx.to_numpy() == approx(exact)


def test_the_closure_equals_lm(r):
    smoothed = qxl.wh_smooth(SAMPLE, from_age=60, to_age=94)
    judged = r(
        """
        fits <- lapply(60:85, function(from) lm(log(qx) ~ 0 + I((130 - age)^2), subset(x, age >= from)))
        r2 <- sapply(fits, function(f) 1 - deviance(f) / sum((f$model[[1]] - mean(f$model[[1]]))^2))
        best <- which.max(r2)
        data.frame(c = coef(fits[[best]]), fit_from = 59 + best, join_age = 95, r2 = r2[best])""",
        x=smoothed,
    )
    assert qxl.close_qx(smoothed, "denuit", 95, output="parameters").value.tolist() == approx(
        judged.iloc[0].tolist()
    )


def test_the_join_follows_the_last_age_with_five_deaths_and_is_smoothed():
    smoothed = qxl.wh_smooth(qxl.km_qx(SAMPLE, from_age=60))
    join = smoothed.age[smoothed.deaths >= 5].max() + 1
    closed, plain = (qxl.close_qx(smoothed, blend=blend).set_index("age") for blend in (2, 0))
    assert list(closed) == ["exposure", "deaths", "crude", "qx"]
    assert plain.qx.loc[: join - 1].tolist() == smoothed.qx[smoothed.age < join].tolist()
    assert closed.index[closed.qx != plain.qx].tolist() == [join - 2, join - 1, join, join + 1]
    assert closed.qx[join] == approx(plain.qx.loc[join - 2 : join + 2].prod() ** 0.2)
    assert closed.qx[130] == 1


def test_a_drop_at_the_join_is_noted_and_a_gap_before_it_refused():
    rates = table(70, *np.linspace(0.02, 0.1, 14), 0.6)
    assert "drops at the join" in notes_of(qxl.close_qx, rates)[1]
    with pytest.raises(qxl.InputError, match="stop at age 84"):
        qxl.close_qx(rates, join_age=90)


def logit(qx):
    return np.log(qx / (1 - qx))


MEN = qxl.life_table("TH00-02", select="age, qx")
EXPERIENCE = qxl.exposure(SAMPLE, from_age=65, to_age=95, select="age, exposure, deaths")


def test_brass_equals_glm_and_lm(r):
    judged = r(
        """
        link <- make.link("log"); link$linkfun <- function(mu) log(expm1(mu))
        link$linkinv <- function(eta) log1p(exp(eta)); link$mu.eta <- plogis; link$name <- "softplus"
        x$ref <- qlogis(x$qx); x$crude <- 1 - exp(-x$deaths / x$exposure); tight <- glm.control(1e-12)
        fits <- list(
          glm(deaths / exposure ~ ref, quasipoisson(link), x, exposure, control = tight),
          glm(deaths / exposure ~ ref, quasi("logit", "mu"), x, exposure, start = 0:1, control = tight),
          lm(qlogis(crude) ~ ref, x), lm(qlogis(crude) ~ ref, x, weights = deaths * (1 - crude)))
        do.call(rbind, lapply(fits, function(f) coef(summary(f, dispersion = 1))[2:1, 1:2]))""",
        x=EXPERIENCE.merge(MEN),
    )
    options = [{}, {"basis": "hoem"}, {"fit": "ols"}, {"fit": "wls"}]
    found = pd.concat(
        qxl.position_qx(EXPERIENCE, MEN, "brass", output="parameters", **own) for own in options
    )
    assert found[["value", "se"]].to_numpy() == approx(judged.to_numpy(), rel=1e-5)


def test_brass_fits_draws_together_as_it_fits_each():
    reference, exposure = MEN.qx[EXPERIENCE.age].to_numpy(), EXPERIENCE.exposure.to_numpy()
    drawn = np.random.default_rng(1).poisson(EXPERIENCE.deaths, (5, len(exposure))).astype(float)
    each = [fit_brass(reference, row, exposure).rates(reference) for row in drawn]
    assert fit_brass(reference, drawn, exposure).rates(reference) == approx(np.array(each), rel=1e-5)


def expected_of(rates):
    """An experience whose deaths are exactly those of these rates."""
    cells = rates[rates.age.between(60, 90)]
    return cells.drop(columns="qx").assign(exposure=1000.0, deaths=-1000 * np.log1p(-cells.qx))


@pytest.mark.parametrize("name", ["TH00-02", "TGH05"])
def test_brass_moves_every_age_and_generation_and_keeps_the_close(name):
    reference = qxl.life_table(name).drop(columns=["lx", "ex"])
    open_ = reference.qx.between(0, 1, inclusive="neither")
    moved = reference.assign(
        qx=reference.qx.mask(open_, 1 / (1 + np.exp(0.3 - 0.9 * logit(reference.qx[open_]))))
    )
    assert qxl.position_qx(expected_of(moved), name, "brass").qx.tolist() == approx(moved.qx.tolist())


@pytest.mark.parametrize("shift", [-4, 0, 3])
def test_a_known_shift_is_found(shift):
    data = expected_of(MEN.assign(age=MEN.age - shift))
    assert qxl.position_qx(data, MEN, "shift", output="parameters").value[0] == shift
    moved = qxl.position_qx(data, MEN, "shift")
    assert (
        moved.age.tolist() == MEN.age.tolist()
        and moved.qx[70] == MEN.qx[70 + shift]
        and moved.qx.iloc[-1] == 1
    )


def test_a_prospective_table_is_shifted_within_each_generation():
    reference = qxl.life_table("TGF05").drop(columns=["lx", "ex"]).query("1950 <= generation <= 1960")
    moved = qxl.position_qx(expected_of(reference.assign(age=reference.age - 2)), "TGF05", "shift")
    assert qxl.table_qx(moved, 65, generation=1980) == qxl.table_qx("TGF05", 67, generation=1980)


def test_each_age_band_gets_its_ratio_and_one_with_no_deaths_joins_the_nearest():
    data = {"age": [55, 65, 75], "deaths": [0, 6, 30], "exposure": [100, 200, 200]}
    flat = table(40, *[0.1] * 60)
    moved, notes = notes_of(qxl.position_qx, data, flat, age_band=10, basis="hoem")
    assert moved.qx.tolist() == approx([6 / 300] * 30 + [30 / 200] * 30) and "from age 50" in notes  # by hand
    blended = qxl.position_qx(data, flat, age_band=10, basis="hoem", credibility=True).set_index("age").qx
    assert blended[[45, 55, 75, 95]].tolist() == approx([0.1, 0.1, 0.1 + 0.05 * (30 / 1082.217) ** 0.5, 0.1])


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("brass", {}, "two ages"),
        ("brass", {"credibility": True}, "belongs to method=smr"),
        ("smr", {"fit": "ols"}, "belongs to method=brass"),
    ],
)
def test_positioning_refuses_what_it_cannot_do(method, options, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.position_qx(lives((60, 60.5, 1), (60, 63, 0)), MEN, method, **options)


def test_kannistos_rates_are_continued_exactly():
    exact = 1 - np.exp(-1 / (1 + np.exp(11 - 0.11 * (np.arange(70, 130) + 0.5))))
    assert qxl.close_qx(table(70, *exact[:20]), "kannisto", blend=0).qx.tolist() == approx([*exact, 1])


@pytest.mark.parametrize(("sex", "target"), [("M", 1), ("F", 0.8)])
def test_coale_kisker_follows_its_recursion_to_the_force_at_110(sex, target):
    mu = dict(zip(range(60, 80), 0.01 * 1.1 ** np.arange(20), strict=True))
    slope = -(np.log(mu[79] / target) + 31 * np.log(1.1)) / 465  # the published form, joined at 80
    for age in range(80, 111):
        mu[age] = mu[age - 1] * np.exp(np.log(1.1) + slope * (age - 80))
    qx = 1 - np.exp(-np.array(list(mu.values())))
    closed = qxl.close_qx(table(60, *qx[:20]).assign(sex=sex), "coale-kisker", blend=0)
    assert closed.qx[:51].tolist() == approx(qx) and mu[110] == approx(target)
    assert closed.qx.is_monotonic_increasing and closed.qx.iloc[-1] == 1


def test_freezing_holds_the_last_rate():
    assert qxl.close_qx(table(90, 0.1, 0.2), "freeze", final_age=94, blend=0).qx.tolist() == [
        0.1,
        0.2,
        0.2,
        0.2,
        1,
    ]


def test_a_reference_is_followed_on_the_logit_scale_at_both_ends():
    open_ = MEN[MEN.qx < 1]
    moved = open_.assign(qx=1 / (1 + np.exp(np.where(open_.age < 70, 0.5, 0.2) - logit(open_.qx))))
    closed = qxl.close_qx(moved[moved.age.between(60, 85)], "reference", table=MEN, blend=0)
    assert closed.qx.tolist() == approx([*moved.qx, *[1] * (131 - len(moved))])
    with pytest.raises(qxl.InputError, match="no rate at age 100"):
        qxl.close_qx(moved[moved.age < 86], "reference", table=MEN[MEN.age < 100])


@pytest.mark.parametrize("method", ["denuit", "kannisto", "coale-kisker", "freeze", "reference"])
def test_every_year_is_closed_at_one_join_age(method):
    surface = qxl.wh_smooth(SAMPLE, by="sex, year", from_age=60, to_age=95)
    options = {"table": "TGH05/TGF05"} if method == "reference" else {}
    closed = qxl.close_qx(surface, method, **options)
    assert closed.qx.notna().all() and closed.qx[closed.age == 130].tolist() == [1] * 20
    found = qxl.close_qx(surface, method, output="parameters", **options)
    assert (found[found.parameter == "join_age"].groupby("sex").value.nunique() == 1).all()


def test_a_group_with_no_rates_stays_missing_and_the_others_are_closed():
    rates = pd.concat([MEN[60:90].assign(sex="M"), MEN[60:90].assign(sex="F", qx=np.nan)])
    closed, notes = notes_of(qxl.close_qx, rates)
    assert closed.groupby("sex").qx.count().to_dict() == {"F": 0, "M": 71} and "sex F" in notes


def test_a_rate_of_1_below_the_join_is_noted():
    assert "nobody reaches" in notes_of(qxl.close_qx, table(90, 0.1, 1, 0.2, 0.3))[1]


def test_many_years_with_one_fault_get_one_note():
    rates = pd.concat(table(90, 0.1, 1, 0.2, 0.3).assign(year=year) for year in range(2000, 2010))
    notes = notes_of(qxl.close_qx, rates)[1]
    assert notes.count("nobody reaches") == 1 and "So too in 9 other" in notes


def test_a_range_of_settings_that_cuts_the_rates_to_close_is_noted():
    closed, notes = notes_of(qxl.close_qx, MEN, options=[["to_age", 95]])
    pd.testing.assert_frame_equal(closed, qxl.close_qx(MEN[MEN.age <= 95]))
    assert "to_age=95 leaves out any older rates" in notes
    assert "to_age" not in notes_of(qxl.close_qx, MEN, join_age=90, to_age=95)[1]
