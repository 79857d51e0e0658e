"""The keys of a scenario."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.assessment.diagnostics import DiagnosticsKeys
from mse.assessment.methods import FILE_KEYS, METHODS, STATE_SPACE, AssessmentKeys
from mse.data.accepted import GIVEN
from mse.data.config import DataKeys
from mse.data.loading import StockData, fbar_ages, select_stock
from mse.data.stock import Stock
from mse.errors import SettingError
from mse.keys import Name, Overrides, Positive, Table, Years, named_once
from mse.limits import MAX_REPLICATES
from mse.management.config import ManagementKeys
from mse.management.procedure_keys import ProcedureKeys
from mse.management.sweeps import NamedProcedure, named_procedures
from mse.notes import Note
from mse.operating.conditioning.artificial import ArtificialStockKeys, artificial_stock
from mse.operating.config import FisheryKeys, ObservationKeys, OperatingKeys, RecruitmentKeys, TruthKeys
from mse.operating.model import ConditionedHistory
from mse.performance.config import WEIGHTED, CriteriaKeys, TuneKeys
from mse.reference_points.config import RefptsKeys
from mse.resampling.config import ModelKeys
from mse.risk_analysis.config import RiskKeys, RiskStudy


class CaseKeys(Table):
    """One [[case]]: a name, a weight, and overrides of the scenario's tables."""

    name: Name
    """The case's name."""
    weight: Positive | None = None
    """The weight in the pooled case `weighted`. Set it in all cases or none."""
    observation: Overrides = {}
    """As in `observation.catch_cv = 0.2`."""
    recruitment: Overrides = {}
    """Overrides."""
    fishery: Overrides = {}
    """Overrides."""
    truth: Overrides = {}
    """Overrides."""
    stock: Overrides = {}
    """Overrides."""
    criteria: Overrides = {}
    """Only `collapse_ssb`, and `blim` or `rebuilt_ssb` if `[criteria]` sets them."""


DEFAULT_PROCEDURES = [
    {"rule": "composite", "target": ["fmax", "f0.1"], "lambda": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]},
    {"rule": "fifty-percent"},
]


class Scenario(Table):
    """A whole scenario, with each table checked."""

    name: Name
    """The report's title. Default: the file's name."""
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    """The seed of all random draws."""
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)] = 100
    """Per case and procedure. Default: `100`; 1,000 for `mse risk`; or an FLStock's iterations."""
    years: Years = 50
    """The managed years. The default long period needs 20."""
    data: DataKeys | None = None
    """A real stock. Give exactly one of `[data]`, `[stock]` and `[risk.survivors]`. An R file or model.cfg
    sets the default years, ages and fleets.
    """
    stock: ArtificialStockKeys | None = None
    """An artificial stock, which spawns on 1 January."""
    truth: TruthKeys = TruthKeys()
    """The true history and future biology, which managers never see."""
    recruitment: RecruitmentKeys = RecruitmentKeys()
    """True recruitment R, from SSB S."""
    fishery: FisheryKeys = FisheryKeys()
    """How a TAC becomes a catch."""
    observation: ObservationKeys = ObservationKeys()
    """The errors in simulated data."""
    assessment: AssessmentKeys = AssessmentKeys()
    """A key that the method does not take gets a warning. The VPAs are Laurec-Shepherd (LS), ADAPT and XSA.
    """
    management: ManagementKeys = ManagementKeys()
    """Timing, the forecast and TAC limits. The defaults are Pelletier and Laurec's."""
    procedure: Annotated[list[ProcedureKeys], Field(min_length=1)] = [
        *map(ProcedureKeys.model_validate, DEFAULT_PROCEDURES)
    ]
    """A list in place of one value, range or list of ties is swept: every combination is run.
    Default: the composite rule toward Fmax and F0.1 at λ = 0, 0.2, ..., 1, and the 50% rule.
    """
    case: Annotated[list[CaseKeys], Field(min_length=1)] = [CaseKeys(name="base")]
    """An alternative truth. Every procedure runs in every case. Default: one case, `base`."""
    criteria: CriteriaKeys = CriteriaKeys()
    """How procedures are scored."""
    tune: TuneKeys = TuneKeys()
    """The search of `mse tune`."""
    diagnostics: DiagnosticsKeys = DiagnosticsKeys()
    """The diagnostics of `mse assess`, and the warnings of other commands."""
    risk: RiskKeys = RiskKeys()
    """The catch options and risks of `mse risk`. With a `management_lag`, the forecast's defaults come from
    `[management]`. With listed procedures, so do those of the catch options.
    """
    refpts: RefptsKeys = RefptsKeys()
    """ICES's reference points. A point that you give is never changed or capped."""

    @property
    def operating(self) -> OperatingKeys:
        """The tables that the operating model is built from."""
        observation, method = self.observation, self.assessment.with_method(self.truth.method).method
        if self.data and (self.truth.method == GIVEN or method == STATE_SPACE):
            defaults = {"keep_lags": True, "correlation": "fitted"}
            observation = observation.model_copy(
                update={key: value for key, value in defaults.items() if getattr(observation, key) is None}
            )
        return OperatingKeys(
            self.truth,
            self.recruitment,
            self.fishery,
            observation,
            self.criteria.collapse_ssb,
            self.refpts.curves,
        )

    @property
    def risk_study(self) -> RiskStudy:
        """The tables that a risk analysis reads."""
        return RiskStudy(
            self.risk, self.assessment, self.management, self.fishery, self.seed, self.replicates
        )

    @property
    def truth_methods(self) -> list[str]:
        """The methods whose fits are the truth in some case. An artificial stock has none."""
        if not self.data:
            return []
        methods = [str(case.truth.get("method", self.truth.method) or "").lower() for case in self.case]
        return [
            x if x == GIVEN else self.assessment.with_method(x if x in METHODS else None).method
            for x in methods
        ]

    @property
    def has_sam_or_given_truth(self) -> bool:
        """Whether any case's truth is SAM or given, and so has errors in its catch and survival."""
        return bool(self.data and {STATE_SPACE, GIVEN}.intersection(self.truth_methods))

    @property
    def attached(self) -> dict[str, str]:
        """The paths of all the files that configure an assessment or give its errors, by key."""
        paths = {f"assessment.{key}": path for key, path in self.assessment.attached.items()}
        owners: dict[str, Sequence[ProcedureKeys | ModelKeys]] = {
            "procedure": self.procedure,
            "risk.model": self.risk.model,
        }
        for table, entries in owners.items():
            for number, entry in enumerate(entries, start=1):
                for key, path in entry.assessment.items():
                    if key in FILE_KEYS and path and isinstance(path, str):
                        paths[f"{table}[{number}].assessment.{key}"] = path
        rules = self.risk.catch.rules("risk.catch") + self.risk.index.rules("risk.index")
        return paths | {f"{key}.cv_table": rule.cv_table for key, rule in rules if rule.cv_table}

    def procedures(self) -> list[NamedProcedure]:
        """Return every procedure, with each list swept."""
        return named_procedures(self.procedure, self.assessment, self.management)

    def real_stock(self, record: StockData, notes: list[Note], as_truth: bool = False) -> Stock:
        """Return the stock that [data] selects for the assessment's method, and the truth's if `as_truth`."""
        assert self.data
        methods = [self.assessment.method, *(self.truth_methods if as_truth else [])]
        coverages = (
            cover(self.assessment, record.attachments)
            for x in methods
            if x in METHODS and (cover := METHODS[x].coverage)
        )
        return select_stock(
            record, self.data, self.assessment.has_plus_group, next(coverages, None), GIVEN in methods, notes
        )

    def artificial_stock(self, m_factor: float = 1.0, exhausted: bool = False) -> ConditionedHistory:
        """Return the history that [stock] describes."""
        return artificial_stock(self.stock, self.assessment.has_plus_group, m_factor, exhausted)

    def fbar_ages(self, stock: Stock, notes: list[Note]) -> slice:
        """Return the positions of the ages in Fbar, from [data] or [stock]."""
        key, table = ("data", self.data) if self.data else ("stock", self.stock)
        return fbar_ages(stock, table.fbar if table else None, key, notes)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(table is not None for table in (self.data, self.stock, self.risk.survivors)) != 1:
            raise SettingError(
                "data",
                "give exactly one of [data] for a real stock, [stock] for an artificial stock, and "
                "[risk.survivors].",
            )
        named_once("case", [case.name for case in self.case])
        for number, case in enumerate(self.case, start=1):
            if case.name == WEIGHTED:
                raise SettingError(
                    f"case[{number}].name", "this name is reserved for the pooled cases. Choose another name."
                )
            if case.weight is None and any(other.weight for other in self.case):
                raise SettingError(
                    f"case[{number}].weight", "another case has a weight. Give a weight to every case."
                )
        return self
