"""What the paper says, what we say, and the verdict of a run on each."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from rslib.radii import LEVEL_SHAPE

from ...claims import Estimate, Within, pcs
from ...lab import Case, Lab
from . import published
from .exhibits import contours
from .levels import THIRDS, Levels, beta_fit, jackknife, thirds
from .studies import LARGEST, LEADER, SCENARIOS, Experiments, configuration

Range = tuple[float, float]
Cases = dict[str, Within]

SIMILAR, MORE, FEWER, CLEARLY_FEWER = (0.9, 1.1), (1, 1.1), (0.9, 1), (0, 0.9)
SIMILAR_PCS, HIGHER_PCS = (-0.02, 0.02), (0, 0.02)
SC, MDM = SCENARIOS[:1], SCENARIOS[1:2]

EACH_K = "The limit of 10% at each k was added after an average alone had passed."
OLD_RADII = "The paper's radii replaced the accurately integrated ones after a run."
HIS_KN = "The leader-only reading was added, and then preferred, after a run."
PACING, ON_AVERAGE = "Frazier's pacing", "only on average over k"


def on_the_derivation(lab: Lab, levels: Levels, remark_over_5: Mapping[int, float]) -> None:
    def claim(words: str, criterion: str, measured: Any, **options: Any) -> None:
        lab.claim(
            words, criterion, measured, **{"section": "5.2", "low": 0.9, "high": 1.1} | options
        )

    if lab.wants("1"):
        ratio = (reach := contours()).loc[90] / reach.min()
        claim(
            "The drift meets the BIZ contour where that is nearest the origin (Figure 1)",
            "distance along the drift over the least distance is at most 1.1",
            Estimate(ratio["BIZ, stopping alone"]),
            section="1",
            reading="the contour is BIZ's stopping boundary",
            others={"with elimination, as in the experiments": Estimate(ratio["BIZ"])},
            late="The stopping boundary became the main reading after both had been drawn.",
        )
    claim(
        "The approximation in Remark 1 leads to a higher PCS than equation (4)",
        "judged without simulation: its first-level error over that of (4) is at least 1, so that "
        "it asks for a larger sphere",
        {f"s = {s}": Estimate(value) for s, value in remark_over_5.items()},
        section="5.1",
        low=1,
        high=np.inf,
    )
    if lab.wants("4"):
        errors = {k: levels.equal_targets(k) for k in (64, 128, 256, 512)}
        shares = {k: jackknife(lambda e: thirds(e) / e.sum(), errors[k]) for k in errors}
        claim(
            "The law of the standardised level is similar for different k (Figure 4)",
            "each third of the levels has a share of the errors within 10% of that for k = 512",
            {
                f"k = {k}, {name}": shares[k][j] / shares[512][j]
                for k in (64, 128, 256)
                for j, name in enumerate(THIRDS)
            },
            remark="The law drifts slowly with k, and our copy has lost the paper's values of k.",
        )
    if lab.wants("5"):
        fit = {k: jackknife(beta_fit, levels.equal_targets(k)) for k in (256, 512)}
        claim(
            "The two fitted beta laws are very similar (Figure 5)",
            "A and B for k = 256 are within 10% of those for k = 512",
            {name: fit[256][j] / fit[512][j] for j, name in enumerate("AB")},
        )
        claim(
            "Such a fit gives the beta law behind the published radii",
            "A and B for k = 512 are within 10% of those recovered from Table A.1",
            {name: fit[512][j] / Estimate(LEVEL_SHAPE[j]) for j, name in enumerate("AB")},
            ours=True,
        )
    if lab.wants("6"):

        def evenness(k: int) -> dict[str, Estimate]:
            found = {a: jackknife(thirds, levels.errors(k, a) * 3 / a) for a in (0.05, 0.1)}
            return {f"α = {a}, {name}": found[a][j] for a in found for j, name in enumerate(THIRDS)}

        claim(
            "With adjusted targets, the level errors lie around their fair share (Figure 6)",
            "each third of the levels has an error within 10% of α/3, for α = 0.05 and 0.1",
            evenness(512),
            reading="k = 512, where the law is fitted",
            others={"k = 64": evenness(64)},
            late="k = 512 replaced k = 64 after a run.",
            remark="One beta law, fitted for α = 0.1, serves every k and α, so it evens the errors "
            "only roughly: see the cases. We do not know the paper's k or σ.",
        )


class _Judge:
    """The statements about Figures 7 to 11. A case is named by its quantity and its place."""

    def __init__(self, done: Experiments) -> None:
        self.done, self.wants, self.ks = done, done.lab.wants, done.sizes
        self.small, self.large = [k for k in self.ks if k <= 8], [k for k in self.ks if k >= 1024]
        self.many, self.far = [k for k in self.ks if k >= 16], done.ends[-1]

    def claim(self, section: str, *row: Any, needs: int = 2, **options: Any) -> str:
        """Inconclusive if the settings are not the paper's, or k stops short of what it needs."""
        done, top = self.done, self.ks[-1]
        unreached = f"It needs k = {needs}; this run stops at {top}." if top < needs else ""
        if (done.delta, done.alpha, done.n0) != (1, 0.1, 30):
            unreached = "The settings are not the paper's."
        return done.lab.claim(*row, section=section, unreached=unreached, **options)

    def on_biz(
        self,
        section: str,
        words: str,
        criterion: str,
        cases: Callable[[str], Cases],
        **options: Any,
    ) -> str:
        others = {"DK3's pacing": cases("BIZ-UNK")} | options.pop("others", {})
        return self.claim(
            section, words, criterion, cases(LARGEST), reading=PACING, others=others, **options
        )

    def each(
        self,
        what: str,
        names: Sequence[str],
        one: str,
        other: str,
        ks: Sequence[int],
        within: Range,
    ) -> Cases:
        measure = self.done.ratio if what == "cost" else self.done.lead
        return {
            f"{one}'s {what}, {name}, k = {k}": Within(measure(name, one, other, k), *within)
            for name in names
            for k in ks
        }

    def mean(
        self,
        what: str,
        names: Sequence[str],
        one: str,
        other: str,
        ks: Sequence[int],
        within: Range,
    ) -> Cases:
        cases = {}
        for name in names:
            found = [
                case.estimate for case in self.each(what, [name], one, other, ks, within).values()
            ]
            se = float(np.linalg.norm([e.se for e in found]))
            mean = Estimate(sum(e.value for e in found) / len(ks), se / len(ks))
            cases[f"{one}'s {what}, {name}, mean for k = {ks[0]} to {ks[-1]}"] = Within(
                mean, *within
            )
        return cases

    def slightly(
        self, names: Sequence[str], one: str, other: str, ks: Sequence[int], side: Range
    ) -> Cases:
        """On that side of the rival's cost on average, and similar to it at each k."""
        pair = "cost", names, one, other, ks
        return self.mean(*pair, side) | self.each(*pair, SIMILAR)

    def pcs(self, keys: Sequence[tuple[str, str, int]]) -> dict[str, Estimate]:
        return {f"{p}, {name}, k = {k}": self.done.points[name, p, k].pcs for name, p, k in keys}

    def largest_saving(self, names: Sequence[str], about: float, rival: str) -> Cases:
        """The best of many noisy savings flatters, so its interval comes from joint ones."""
        ratios = {
            f"{c}, k = {k}": self.done.ratio(c, "DK3", rival, k) for c in names for k in self.ks
        }
        z, where = (
            special.ndtri(1 - 0.025 / len(ratios)),
            min(ratios, key=lambda at: ratios[at].value),
        )
        ends, least = np.min([r.interval(z) for r in ratios.values()], axis=0), ratios[where].value
        saving = Estimate(1 - least, np.abs(ends - least).max() / special.ndtri(0.975))
        return {where: Within(saving, about - 0.05, about + 0.05)}

    def known_variance(self) -> str:
        claim, pair = partial(self.claim, "6.1"), ("DK1", "BIZ")
        claim(
            "DK1 is significantly better than KN",
            "the ratio of costs is at most 0.9, for each k from 16",
            self.each("cost", SC + MDM, "DK1", "KN", self.many, CLEARLY_FEWER),
            needs=16,
        )
        factor = partial(self.each, "cost", one="KN", ks=[self.far], within=(3, np.inf))
        others = {"MDM": factor(MDM, other="DK1")}
        if ("SC-Equal", "DK1 (gumbel)", self.far) in self.done.points:
            others["slippage, with accurately integrated radii"] = factor(SC, other="DK1 (gumbel)")
        threefold = claim(
            "At large k, DK1 is over three times better than KN",
            "KN's cost over DK1's is at least 3 at k = 8192",
            factor(SC, other="DK1"),
            reading="slippage",
            others=others,
            needs=8192,
            late=OLD_RADII,
            remark="KN's cost grows as ln k, so the factor depends on the largest k. Our copy has "
            "lost the paper's; Frazier's runs go on to 16,384.",
        )
        claim(
            "Under slippage, DK1 and BIZ are very similar in cost and PCS",
            "at each k, the costs are within 10% and the PCS within 0.02",
            self.each("cost", SC, *pair, self.ks, SIMILAR)
            | self.each("PCS", SC, *pair, self.ks, SIMILAR_PCS),
            late="The PCS was first judged on its average over k.",
        )
        claim(
            "Under slippage and at small k, DK1 costs slightly more than BIZ, for a slightly "
            "higher PCS",
            "the ratio of costs averages 1 to 1.1, and the difference in PCS 0 to 0.02",
            self.mean("cost", SC, *pair, self.small, MORE)
            | self.mean("PCS", SC, *pair, self.small, HIGHER_PCS),
        )
        above = self.pcs([("MDM-Equal", "DK1", k) for k in self.ks])
        # With two systems MDM is slippage, where the PCS is only just above its aim.
        two = self.done.procedure("DK1", 2), configuration("MDM-Equal", 2, self.done.delta)
        (study,) = self.done.lab.evaluate({"two": Case(*two, 20 * self.done.macroreps)}).values()
        above["DK1, MDM-Equal, k = 2"] = pcs(study)
        claim(
            "Under MDM, DK1 has a PCS above 0.9, and BIZ stays nearer to 0.9",
            "DK1's PCS is at least 0.9 at each k, and on average at least BIZ's",
            above | self.mean("PCS", MDM, *pair, self.ks, (0, 1)),
            low=0.9,
            late="k = 2 got a study of its own, with twenty times the runs, after being left open.",
        )
        claim(
            "Under MDM, DK1 costs slightly more than BIZ",
            "the ratio of costs averages 1 to 1.1, and is within 10% of 1 at each k",
            self.slightly(MDM, *pair, self.ks, MORE),
            reading="at each k",
            others={ON_AVERAGE: self.mean("cost", MDM, *pair, self.ks, MORE)},
            late=EACH_K,
            remark="At large k both take few observations per system, so a gap that hardly shows "
            "on a plot can be a large ratio. BIZ pays for its saving with a lower PCS.",
        )
        return threefold

    def under_slippage(self, label: str, rival: str) -> Cases:
        cases = self.mean("PCS", SC, label, rival, self.ks, HIGHER_PCS)
        return cases | self.each("cost", SC, label, rival, self.large, (0, 1))

    def under_mdm(self, label: str, rival: str) -> Cases:
        cases = self.mean("PCS", MDM, label, rival, self.ks, (0, 1))
        cases |= self.slightly(MDM, label, rival, self.small, MORE)
        return cases | self.each("cost", MDM, label, rival, self.large, SIMILAR)

    def common_variance(self) -> None:
        on_biz = partial(self.on_biz, "6.2", needs=1024)
        if self.wants("8"):
            on_biz(
                "Under slippage, DK2 has a slightly higher PCS than BIZ-UNK, and costs less at "
                "large k",
                "the difference in PCS averages 0 to 0.02; the ratio of costs is at most 1 at "
                "each large k",
                partial(self.under_slippage, "DK2"),
            )
            on_biz(
                "Under MDM, DK2 has a higher PCS than BIZ-UNK, and costs slightly more at small k "
                "and about the same at large k",
                "the PCS is higher on average; the ratio of costs averages 1 to 1.1 over small k, "
                "and is within 10% of 1 at each small or large k",
                partial(self.under_mdm, "DK2"),
                late=EACH_K,
            )
        if self.wants("9"):
            on_biz(
                "Against BIZ-UNK, DK3 shows the same tendencies as DK2 (Figure 9)",
                "the criteria of the two statements on DK2 and BIZ-UNK",
                lambda rival: self.under_slippage("DK3", rival) | self.under_mdm("DK3", rival),
                late=EACH_K,
                remark="Under slippage DK3 has a lower PCS than DK2, and so loses DK2's edge.",
            )
        if self.wants("8") and self.wants("9"):
            self.claim(
                "6.2",
                "With equal variances, DK3 costs slightly less than DK2, for a similar PCS",
                "the ratio of costs averages 0.9 to 1, and is within 10% of 1 at each k; the "
                "difference in PCS averages at most 0.02 in size",
                self.slightly(SC + MDM, "DK3", "DK2", self.ks, FEWER)
                | self.mean("PCS", SC + MDM, "DK3", "DK2", self.ks, SIMILAR_PCS),
                late=EACH_K,
            )

    def factors(self, rival: str) -> Cases:
        cases = self.each("cost", ["SC-INC"], rival, "DK3", [self.far], (4, np.inf))
        return cases | self.each("cost", ["SC-DEC"], rival, "DK3", [self.far], (6, np.inf))

    def unequal_variances(self) -> dict[Any, str]:
        verdicts: dict[Any, str] = {}
        if self.wants("baselines"):
            verdicts["factors"] = self.claim(
                "6.3",
                "At large k, DK3 is over four times better than KN-UNK under SC-INC, and six "
                "under SC-DEC",
                "KN-UNK's cost over DK3's is at least 4, and 6, at k = 8192",
                self.factors(LEADER),
                reading="the leader-only KN-UNK of Frazier's code",
                others={"Kim and Nelson's rule, which the paper names": self.factors("KN-UNK")},
                needs=8192,
                late=HIS_KN,
            )
        for part, names, about, where, needs in [
            ("10", SCENARIOS[2:4], 0.30, "slippage with unequal variances", 8192),
            ("11", ["MDM-INC"], 0.63, "MDM-INC", 64),  # from there on both are close to n0
        ]:
            if self.wants(part):
                verdicts[about] = self.on_biz(
                    "6.3",
                    f"Under {where}, DK3 saves up to {about:.0%} on BIZ-UNK",
                    f"the largest saving is from {about - 0.05:.2f} to {about + 0.05:.2f}",
                    partial(self.largest_saving, names, about),
                    needs=needs,
                    late=OLD_RADII if part == "10" else "",
                )
        if self.wants("11"):
            self.on_biz(
                "6.3",
                "Under MDM-DEC, DK3 costs slightly more than BIZ-UNK",
                "the ratio of costs averages 1 to 1.1, and is within 10% of 1 at each k",
                lambda rival: self.slightly(["MDM-DEC"], "DK3", rival, self.ks, MORE),
                others={ON_AVERAGE: self.mean("cost", ["MDM-DEC"], "DK3", LARGEST, self.ks, MORE)},
                late=EACH_K,
                remark="The sign changes with k, and at moderate k the gap is over 10%: see "
                "Figure 11.",
            )
        return verdicts

    def overall(self) -> None:
        ours = [key for key in self.done.points if key[1] in ("DK1", "DK2", "DK3")]
        pairs = sorted({key[:2] for key in ours if key[1] != "DK1"})

        def against(rival: str, ks: Sequence[int], means: str = "") -> Cases:
            return {
                at: case
                for name, label in pairs
                if name.startswith(means)
                for at, case in self.each("cost", [name], label, rival, ks, CLEARLY_FEWER).items()
            }

        if all(map(self.wants, ["8", "9", "10", "11"])):
            others = {"slippage alone": against("KN-UNK", self.many, "SC")}
            if self.wants("baselines"):
                self.done.measure(SCENARIOS, [LEADER], self.done.ends)
                others["the leader-only KN-UNK, at its two values of k"] = against(
                    LEADER, self.done.ends
                )
            self.claim(
                "6.2, 6.3",
                "DK2 and DK3 are significantly better than KN-UNK",
                "the ratio of costs is at most 0.9, for each k from 16",
                against("KN-UNK", self.many),
                reading="every configuration",
                others=others,
                needs=16,
                remark="It fails only under MDM, once nearly every system falls after the first "
                "stage. Both costs then tend to n0 per system, and their ratio to 1.",
            )
        if self.wants("7", "8", "9", "10", "11"):
            self.claim(
                "1, 6.3",
                "The sphere procedures keep their PCS near or above 0.9",
                "the PCS is at least 0.88 in each case",
                self.pcs(ours),
                low=0.88,
                late="Large k was first judged on runs pooled over k, which hid a drift.",
                remark="The level is an aim, not a bound. Under slippage DK3's PCS comes close to "
                "0.88, and with so many cases the joint intervals are wide.",
            )

    def our_own(self) -> None:
        claim, points = partial(self.claim, "", ours=True), self.done.points

        def over_stored(rival: str, label: str) -> dict[str, Estimate]:
            return {
                f"{name}, k = {k}": points[name, label, k].cost / Estimate(*row)
                for (name, k), row in published.stored(rival).iterrows()
                if (name, label, k) in points
            }

        for rival, his, other in [("KN", LEADER, "KN-UNK"), ("BIZ", LARGEST, "BIZ-UNK")]:
            if self.wants("baselines"):
                claim(
                    f"Frazier's stored results for {rival}-UNK are those of {his}",
                    "our cost is within 10% of his in each case",
                    over_stored(rival, his),
                    low=0.9,
                    high=1.1,
                    others={f"our plain {other}": over_stored(rival, other)},
                    late="We had seen such agreement before we stated it.",
                )
        if self.wants("radii"):
            claim(
                "With accurately integrated Gumbel radii, DK1 and DK3 miss their level at large k",
                "under SC-Equal the PCS is below 0.9 at k = 8192",
                self.pcs([key for key in points if "gumbel" in key[1] and key[2] == self.far]),
                high=0.9,
                needs=8192,
                late="We had seen the shortfall before we stated it.",
            )
            for label in ("DK1", "DK3"):
                claim(
                    f"With the exact radii, {label} keeps its level",
                    "under SC-Equal the PCS is at least 0.9, for each k from 32",
                    self.pcs([key for key in points if key[1] == f"{label} (exact)"]),
                    low=0.9,
                    needs=32,
                    late="k = 8192 got more runs after being left open.",
                    remark="The PCS sinks as k grows, and no radii allow for estimated variances.",
                )

    def findings(self, threefold: str, verdicts: Mapping[Any, str]) -> None:
        done, far, k = self.done, self.far, min(self.far, 1024)

        def values(cases: Cases, form: str) -> str:
            return " and ".join(format(case.estimate.value, form) for case in cases.values())

        def savings(rival: str) -> str:
            slippage = self.largest_saving(SCENARIOS[2:4], 0, rival)
            return values(slippage | self.largest_saving(["MDM-INC"], 0, rival), "z.0%")

        both = " and ".join(dict.fromkeys([verdicts[0.30], verdicts[0.63]]))
        paper, exact = (done.points["SC-Equal", label, k] for label in ("DK3", "DK3 (exact)"))
        last = done.points["SC-Equal", "DK3 (exact)", far].pcs
        done.lab.state_findings(
            f"""With {far:,} systems and a barely leading best, the classic procedure KN takes
            {done.ratio("SC-Equal", "KN", "DK1", far).value:.1f} times the observations of the
            sphere procedure DK1, so the paper's "over three" is {threefold}. That is a close call:
            our copy has lost its largest k, and its radii are our inference.""",
            f"""The paper's four- and sixfold gains with unequal variances are {verdicts["factors"]}
            against a simplified KN ({values(self.factors(LEADER), ".1f")}); against the original
            they are {values(self.factors("KN-UNK"), ".1f")}.""",
            f"""Its savings of up to 30% and 63% over the rival BIZ are {both} ({savings(LARGEST)}),
            but depend on how BIZ paces its sampling: paced alike, they are
            {savings("BIZ-UNK")}.""",
            f"""The 90% confidence is only an aim: with {k:,} systems and estimated variances, DK3
            is right {paper.pcs.value:.1%} (± {196 * paper.pcs.se:.1f}) of the time. Our exact radii
            give {exact.pcs.value:.1%} (± {196 * exact.pcs.se:.1f}), for
            {exact.cost.value / paper.cost.value - 1:.0%} more observations, but only
            {last.value:.1%} (± {196 * last.se:.1f}) with {far:,} systems.""",
        )


def on_the_experiments(done: Experiments) -> None:
    judge = _Judge(done)
    threefold = judge.known_variance() if judge.wants("7") else ""
    judge.common_variance()
    verdicts = judge.unequal_variances()
    judge.overall()
    judge.our_own()
    if all(map(judge.wants, ["7", "10", "11", "baselines", "radii"])):
        judge.findings(threefold, verdicts)
