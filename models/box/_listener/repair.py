"""The same model for samples that come later, sooner or upside down."""

from msgspec.structs import replace

from models.box.metadata import EpochPlan, Metadata, _Repair
from models.box.model import Model

_MOST_REPAIRS = 32  # that a model lists; older ones are merged
_UNFILTERED = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)


def facing(model: Model, negated: bool | None) -> Model:
    """The model for samples that are, or are not, minus the amplifier's counts. None is unknown."""
    metadata = model.metadata
    if negated is None or metadata.provenance.negated in (None, negated):
        return model
    turned = replace(
        metadata,
        plan=moved(metadata.plan, 0.0, flipped=True),
        provenance=replace(metadata.provenance, negated=negated),
    )
    return Model(model.source, model.sha256, turned, model.graph)


def repaired(metadata: Metadata, *repairs: _Repair) -> Metadata:
    plan, listed = metadata.plan, [*metadata.provenance.repairs, *repairs]
    for repair in repairs:
        plan = moved(plan, repair.delay_s, repair.flipped)
    while len(listed) > _MOST_REPAIRS:
        first, second, *later = listed
        delay_s, flipped = first.delay_s + second.delay_s, first.flipped != second.flipped
        listed = [replace(second, delay_s=delay_s, flipped=flipped), *later]
    return replace(
        metadata, plan=plan, provenance=replace(metadata.provenance, repairs=tuple(listed))
    )


def moved(plan: EpochPlan, delay_s: float, flipped: bool) -> EpochPlan:
    """Epochs are cut later by whole samples, and the filter's sign turns them over."""
    shift, sections = round(delay_s * plan.rate_hz), plan.filter_sections
    if flipped:
        first, *others = sections or (_UNFILTERED,)
        sections = ((*(-gain for gain in first[:3]), *first[3:]), *others)
    return replace(
        plan,
        filter_sections=sections,
        window=(plan.window[0] + shift, plan.window[1] + shift),
        bin_edges=tuple(edge + shift for edge in plan.bin_edges),
        baseline=plan.baseline and (plan.baseline[0] + shift, plan.baseline[1] + shift),
    )
