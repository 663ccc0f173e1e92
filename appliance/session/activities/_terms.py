"""How sure the box must be of the answer to a question.

Whatever is spoken or sent as the listener's meets the configured bound, whatever came before.
A looser rule is only for steps that can be taken back.
"""

from msgspec.structs import replace

from appliance.menus.question import Question
from appliance.session.activities.trial import _rule
from appliance.session.context import Context
from models.box._judge import Terms
from models.box.settings import StoppingRule

DOUBT_PER_SILENCE = 3.0  # times the odds that nobody attends, for each trial left unanswered
MOST_SILENCES = 2
MENU_STEP_ERROR_FACTOR = 8.0  # a wrong turn says nothing, and costs one step back


def terms_for(context: Context, question: Question, steps_in_a_row: int, unanswered: int) -> Terms:
    names, dialogue = context.setup.stimuli.names, context.setup.dialogue
    priors = {name: one.prior for name, one in zip(names, question.options, strict=True) if one}
    rule = _rule(context, min(question.error_factor, 1.0))
    # After a silence the trial is as long as it needs to be, or a low number could shut all out.
    is_own_choice = not (dialogue.in_the_middle or dialogue.enquiry)
    may_be_fixed = is_own_choice and (dialogue.is_study or not unanswered)
    if context.rule.fixed_rounds and may_be_fixed:
        return Terms(priors=priors, rule=replace(rule, fixed_rounds=context.rule.fixed_rounds))
    if unanswered:
        rule = _doubted(rule, min(unanswered, MOST_SILENCES))
    steps = tuple(names[slot] for slot in question.steps)
    if dialogue.has_just_answered and not dialogue.in_the_middle:
        # They may well have finished, and a striking sound would use up the bound's margin.
        return Terms(priors=priors, rule=_doubted(rule, 1), steps=steps, step_rule=rule)
    if not steps:
        return Terms(priors=priors, rule=rule, exact=question.moves)
    # Most of a trial goes on ruling out "attending to nothing", and each step in a row does that.
    idle_prior = question.idle_prior or context.rule.idle_prior * 0.5**steps_in_a_row
    idle_prior = max(idle_prior, context.settings.engaged_idle_prior)
    factor = MENU_STEP_ERROR_FACTOR if dialogue.is_finding_the_way else question.error_factor
    step_rule = _rule(context, factor, idle_prior)
    if unanswered:
        step_rule = replace(step_rule, idle_prior=rule.idle_prior)
    terms = Terms(priors=priors, rule=rule, steps=steps, step_rule=step_rule)
    return for_the_way_to_help(context, terms) if unanswered and names[-1] in steps else terms


def _doubted(rule: StoppingRule, silences: int) -> StoppingRule:
    odds = rule.idle_prior / (1 - rule.idle_prior) * DOUBT_PER_SILENCE**silences
    return replace(rule, idle_prior=odds / (1 + odds))


def for_the_way_to_help(context: Context, terms: Terms) -> Terms:
    """For a trial in which the last sound can say nothing."""
    is_given = context.benefit_of_doubt.is_given(context.now_s)
    return replace(terms, uncorrected=context.setup.stimuli.names[-1]) if is_given else terms


def meets_the_bound(terms: Terms, confidence: float) -> bool:
    """Only fixed rounds choose without meeting it."""
    return not terms.rule.fixed_rounds or confidence >= 1 - terms.rule.tolerated_error
