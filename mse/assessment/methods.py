"""The registry of assessment methods, and the keys of [assessment]."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import model_validator

from mse.assessment.custom import CustomAssessment
from mse.assessment.protocol import Assessment
from mse.assessment.shortcut import Shortcut, ShortcutKeys
from mse.assessment.state_space.choices import sam_coverage, sam_model
from mse.assessment.state_space.config import SamKeys
from mse.assessment.state_space.method import Sam
from mse.assessment.vpa.choices import vpa_settings
from mse.assessment.vpa.config import VpaKeys
from mse.assessment.vpa.method import TunedVpa
from mse.data.attachments import Attachment
from mse.data.stock import Stock
from mse.data.whole_record import Coverage
from mse.errors import NotAssessable, SettingError
from mse.keys import Name, one_of
from mse.notes import Note, warning
from mse.plugins.loading import Plugins


class Context(NamedTuple):
    """The inputs that every method is built from, apart from its keys."""

    stock: Stock
    key: str  # the path of the method's table in the scenario, for messages
    plugins: Plugins
    notes: list[Note]
    other_methods: Sequence[str] = ()  # other methods in the scenario that use the same keys


class Method(NamedTuple):
    """An assessment method's entry in the registry."""

    title: str
    build: Callable[["AssessmentKeys", Context], Assessment]
    own_keys: tuple[str, ...] = ()  # keys that get a warning if another method is used
    loop_only: bool = False
    # For a method that accepts gaps in the data: what its model file decides about the data.
    coverage: Callable[["AssessmentKeys", Mapping[str, Attachment]], Coverage] | None = None
    draws_jointly: bool = False  # whether its fits give `joint_draws`


def _vpa(keys: "AssessmentKeys", context: Context) -> Assessment:
    return TunedVpa(keys, vpa_settings(context.stock, keys, context.key, context.notes))


def _sam(keys: "AssessmentKeys", context: Context) -> Assessment:
    return Sam(sam_model(context.stock, keys, keys.plateau_age, context.key, context.notes))


def _custom(keys: "AssessmentKeys", context: Context) -> Assessment:
    plugin, stock = context.plugins.named(keys.function or "", f"{context.key}.function"), context.stock
    return CustomAssessment(plugin, stock.years.start, stock.ages, stock.tuning.fleets)


_VPA_KEYS = tuple(x for x in VpaKeys.model_fields if x not in ("method", "plus_group"))
METHODS = {
    "laurec-shepherd": Method("VPA tuned by Laurec-Shepherd", _vpa, _VPA_KEYS),
    "adapt": Method("VPA tuned by ADAPT", _vpa, _VPA_KEYS),
    "xsa": Method("VPA tuned by XSA", _vpa, _VPA_KEYS),
    "sam": Method(
        "The state-space model SAM",
        _sam,
        (*SamKeys.model_fields, "plateau_age"),
        coverage=sam_coverage,
        draws_jointly=True,
    ),
    "perfect": Method("The true stock", lambda *_: Shortcut(perfect=True), loop_only=True),
    "shortcut": Method(
        "A shortcut", lambda keys, _: Shortcut.of(keys), tuple(ShortcutKeys.model_fields), loop_only=True
    ),
    "custom": Method("The user's own assessment", _custom, ("function",)),
}
FILE_KEYS = ("config", "observation_weights")  # the keys that name files
DEFAULT_METHOD, STATE_SPACE = "laurec-shepherd", "sam"
FALLBACK_METHODS = (STATE_SPACE, "xsa", "adapt")  # tried in turn if the default method cannot fit a stock
FITTING = [name for name, method in METHODS.items() if not method.loop_only]  # methods that need only data
BUILT_IN = [name for name in FITTING if name != "custom"]


class AssessmentKeys(SamKeys, ShortcutKeys, VpaKeys):
    """A scenario's [assessment]: the keys of every method, so that one scenario can compare methods."""

    method: Annotated[str, one_of(METHODS)] = DEFAULT_METHOD
    """Closed loop only: `"perfect"` (the true stock) and `"shortcut"` (with error).
    Default: `"laurec-shepherd"`, or another if that fails; `"sam"` with a model.cfg or SAM fit.
    """
    function: Name | None = None
    """Your function's name, for `"custom"`."""

    @model_validator(mode="after")
    def _check_function(self) -> Self:
        if self.method == "custom" and not self.function:
            raise SettingError(
                "function",
                'the method "custom" needs a function. Add function = "my_assessment", for example.',
            )
        return self

    @property
    def sets_a_vpa(self) -> bool:
        """Whether any key of the VPAs is changed from its default."""
        return bool(self.changed(_VPA_KEYS))

    @property
    def attached(self) -> dict[str, str]:
        """The paths of the files that the keys name, by key."""
        return {key: path for key in FILE_KEYS if (path := getattr(self, key))}

    def changed(self, names: tuple[str, ...]) -> list[str]:
        """Return the keys in `names` that differ from their defaults."""
        return [x for x in names if getattr(self, x) not in (AssessmentKeys.model_fields[x].default, "")]

    def with_method(self, method: str | None) -> Self:
        """Return the keys with `method`. If it is not a method, keep a built-in method or use the default."""
        fallback = self.method if self.method in BUILT_IN else DEFAULT_METHOD
        return self.model_copy(update={"method": method if method in METHODS else fallback})

    def with_survivor_errors(self) -> Self:
        """Return the keys for ADAPT, which gives the survivors' covariance, without bias correction."""
        if "method" in self.model_fields_set and self.method != "adapt":
            raise SettingError("assessment.method", 'only ADAPT gives the survivors\' errors. Use "adapt".')
        return self.model_copy(update={"method": "adapt", "bias_correction": False})


def build_assessment(keys: AssessmentKeys, context: Context) -> Assessment:
    """Return the method that the keys name, checked against the stock. Warn of other methods' keys."""
    used = [
        x for name in (keys.method, *context.other_methods) if name in METHODS for x in METHODS[name].own_keys
    ]
    for name, method in METHODS.items():
        unused = [x for x in keys.changed(method.own_keys) if x not in used]
        # If the method is not built in, the keys of a built-in method may be meant for the truth.
        if unused and (keys.method in BUILT_IN or name not in BUILT_IN):
            text = f"with {keys.method}, these keys have no effect: {', '.join(unused)}."
            context.notes.append(warning("no-effect", text))
    if keys.method in BUILT_IN and not context.stock.tuning.fleets:
        raise NotAssessable(
            f"{context.key}.method",
            "the stock has no indices. Name their files with data.tuning. In the closed loop, you can also "
            'use "perfect", or "shortcut" with a log_sd.',
        )
    return METHODS[keys.method].build(keys, context)
