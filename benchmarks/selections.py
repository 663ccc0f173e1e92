"""Six-way selections by the default virtual listeners and by the ward. Simulated.

Each calibrates on one day, and on the next answers for a whole session. There is no check,
and the model does not learn. The rate counts pauses,
speech, unanswered trials and rests; only a listener's sleep is taken off.
"""

from dataclasses import dataclass, field

import numpy as np

from appliance.simulation.demo import Conversation
from benchmarks import ward
from benchmarks.decoder.table import header, row
from models.workstation.analysis.bit_rate import bits_per_selection

STEP_S, WARD_STEP_S = 0.2, 0.6  # the longer one adds under a second to a trial


@dataclass
class Score:
    auc: float
    right: int = 0
    wrong: int = 0
    slips: int = 0  # wrong answers that the listener asked for
    unanswered: int = 0
    awake_s: float = 0.0
    trial_s: list = field(default_factory=list)
    doubts: list = field(default_factory=list)  # 1 - the stated confidence, slips apart

    @property
    def bits_a_minute(self):
        made = self.right + self.wrong + self.slips
        return made and 60 * made * bits_per_selection(6, self.right / made) / self.awake_s

    def cells(self):
        seconds = f"{np.mean(self.trial_s):.1f}" if self.trial_s else "-"
        counts = self.right, self.wrong, f"{sum(self.doubts):.1f}", self.slips, self.unanswered
        return f"{self.auc:.2f}", *counts, seconds, f"{self.bits_a_minute:.2f}"


def converse(who, model, minutes):
    session = {"menu": "sounds", "check_every_hours": 0, "record_use": False}
    with ward.open_world(who, 1, model=model, **session) as world:
        score, talk = Score(world.setup.model.describe()["auc"]), Conversation(world, 10_000)
        conduct = getattr(world, "conduct", None)
        step_s = WARD_STEP_S if conduct else STEP_S

        def watch(message):
            if message["event"] != "decision":
                return
            if message["stimulus"] is None:
                score.unanswered += not (conduct and conduct.asleep)
            elif message["stimulus"] != talk.wanted and conduct and conduct.slipped:
                score.slips += 1
            else:
                score.right += message["stimulus"] == talk.wanted
                score.wrong += message["stimulus"] != talk.wanted
                score.doubts.append(1 - message["confidence"])
                score.trial_s.append(message["seconds"])

        world.watchers.insert(0, watch)
        world.wish = talk._wish
        world.watchers.append(talk._watch)
        world.request("start")
        while world.now_s < 60 * minutes:
            world.step(step_s)
            score.awake_s += step_s * (not (conduct and conduct.asleep))
    return score


def table(title, listeners, models, minutes):
    columns = "AUC", "Right", "Wrong", "Wrong by the stated confidence", "Slips", "Unanswered"
    header(title, "Listener", *columns, "s an answer", "bit/min")
    scores = []
    for who in listeners:
        scores.append(converse(who, models[who], minutes) if models[who] else Score(0.5))
        row(who, *scores[-1].cells())
    rates = [score.bits_a_minute for score in scores]
    print(
        f"\nbit/min: mean {np.mean(rates):.2f}, median {np.median(rates):.2f}, "
        f"lowest {min(rates):.2f}. Of {sum(len(s.doubts) for s in scores)} answers "
        f"{sum(s.wrong for s in scores)} are wrong, where the stated confidence allows "
        f"{sum(sum(s.doubts) for s in scores):.1f}; {sum(s.slips for s in scores)} more are slips."
    )


def main():
    parser = ward.options(__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="how many default listeners")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--only", choices=["default", "ward"])
    options = parser.parse_args()
    models = ward.Models(options.models)
    if options.only != "ward":
        table("The default listener. Simulated.", range(options.seeds), models, options.minutes)
    if options.only != "default":
        table("The ward. Simulated.", options.listeners, models, options.minutes)


if __name__ == "__main__":
    main()
