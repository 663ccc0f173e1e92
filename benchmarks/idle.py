"""What the whole box puts out while nobody attends. Simulated time, default settings.

`hours`: the ward lies idle from Start. `salient`: so does a default listener, and one sound draws
half the response by itself; `starts` repeats its first minutes.
`run`: the listener gives four answers, and then stops attending.
"""

from collections import Counter
from dataclasses import replace
from itertools import cycle

import numpy as np

from appliance.session.view import State
from appliance.simulation.intent import Answers
from benchmarks import ward
from benchmarks.decoder.table import header, row
from firmware_bridge.pins.events import Switched

MENUS = ("needs", "wheelchair")  # an answer is one selection away; the chair is armed
RUN_MENUS = {"yes-no": ("yes", "no"), "needs": ("pain", "suction", "position", "thirst")}
SOUNDING_STEP_S, SILENT_STEP_S = 1.2, 10.0
COUNTS = ("False wakings", "Questions", "Statements", "Moves", "Hours not listening")


def step(world):
    quiet_s = world.box.session.context.quiet_until_s - world.now_s
    step_s = min(max(quiet_s, SOUNDING_STEP_S), SILENT_STEP_S)
    world.step(step_s)
    return step_s


def lie_idle(who, model, menu, hours, *, seed=0, salient=None, from_s=0.0, **session):
    """The counts, and after how many minutes the box named the sound in the slot `salient`."""
    counts, named_min = Counter(), None
    with ward.open_world(who, 1, seed, model, menu=menu, record_use=False, **session) as world:
        brain, context = world.listener.brain, world.box.session.context
        sound = None if salient is None else world.setup.stimuli.names[salient]
        world.obeys_cues = False
        world.post(Switched("arm", closed=True))
        world.step()
        world.request("start")
        while world.now_s < hours * 3600 + from_s:
            if sound and world.now_s >= from_s and not brain.traits.salience:
                brain.traits = replace(brain.traits, salience={sound: 0.5})
            resting = world.view.state == State.RESTING
            step_s = step(world)
            counts["False wakings"] += resting and world.view.state == State.SELECTING
            counts["Hours not listening"] += step_s / 3600 * (not world.box.session.watch.hears)
            if sound and named_min is None and context.told_salient == sound:
                named_min = (world.now_s - from_s) / 60
        counts["Questions"], counts["Statements"] = (
            len(ward.events(world, "decision")),
            context.statements,
        )
        counts["Moves"] = sum(one["kind"] == "move" for one in ward.events(world, "selection"))
    return counts, named_min


def cells(counts):
    return [f"{counts[name]:.3g}" for name in COUNTS]


def report_hours(listeners, models, hours):
    header(f"{hours:g} idle hours, half in each menu. Simulated.", "Listener", *COUNTS)
    listeners, total = [who for who in listeners if models[who]], Counter()
    for who in listeners:
        counts = Counter()
        for seed, menu in enumerate(MENUS):
            share_h = hours / len(listeners) / len(MENUS)
            counts.update(lie_idle(who, models[who], menu, share_h, seed=seed)[0])
        row(who, *cells(counts))
        total.update(counts)
    row("all", *cells(total))


def report_salient(models, hours):
    title = f"{hours:g} idle hours for each sound: half in `needs`, salient from a Start with no "
    title += "check, and half in `wheelchair`, salient from an hour into the rest. Simulated."
    header(title, "Salient sound", *COUNTS, "Named after minutes")
    for slot in range(6):
        counts, named = Counter(), []
        for seed, menu in enumerate(MENUS):
            options = {"seed": seed + 2 * slot, "salient": slot, "from_s": 3600.0 * seed}
            options["check_every_hours"] = 0
            more, minutes = lie_idle(slot % 3, models[slot % 3], menu, hours / 2, **options)
            counts.update(more)
            named.append("never" if minutes is None else f"{minutes:.0f}")
        row(slot + 1, *cells(counts), ", ".join(named))


def report_starts(models, starts):
    """The hardest moment: the box asks questions, and has never heard the sounds ignored."""
    counts, session = Counter(), {"check_every_hours": 0}
    for seed in range(starts):
        who, slot = seed // 6 % 3, seed % 6
        counts.update(
            lie_idle(who, models[who], "needs", 0.07, seed=seed, salient=slot, **session)[0]
        )
    header(
        "Four minutes from a Start with no check, one sound salient. Simulated.", "Starts", *COUNTS
    )
    row(starts, *cells(counts))


def after_runs(who, model, menu, runs, length=4):
    """What the trials do that follow a run of answers.

    The ward go on counting the last sound into that trial, so to hear it again is no error.
    """
    counts, rng = Counter(), np.random.default_rng(0)
    session = {"menu": menu, "record_use": False, "check_every_hours": 0}
    with ward.open_world(who, 1, 0, model, **session) as world:
        context, items = world.box.session.context, cycle(rng.permutation(RUN_MENUS[menu]))
        world.request("start")
        limit_s = runs * 1800
        while counts["trials"] < runs and world.now_s < limit_s:
            for _ in range(length):
                before, intent = context.statements, Answers([next(items)])
                world.wish = intent.wanted_slot
                while context.statements == before and world.now_s < limit_s:
                    step(world)
            world.wish = lambda dialogue, question: None
            before, trials = context.statements, len(ward.events(world, "decision"))
            while len(decisions := ward.events(world, "decision")) == trials:
                if world.now_s >= limit_s:
                    return counts
                step(world)
            last, choice = (one["stimulus"] for one in decisions[trials - 1 : trials + 1])
            counts.update(trials=1, speak=int(context.statements > before))
            counts.update(again=int(choice == last), another=int(choice not in (last, None)))
    return counts


def report_runs(listeners, models, runs):
    title = "The trial after a run of four answers, when the listener has stopped. Simulated."
    columns = "Trials", "Hear the last sound again", "Choose another", "Say something"
    header(title, "Listeners", "Menu", *columns)
    listeners = [who for who in listeners if models[who]]
    for label, group in ("default", range(3)), ("ward", listeners):
        for menu in RUN_MENUS:
            counts = Counter()
            for who in group:
                counts.update(after_runs(who, models[who], menu, runs // len(group)))
            row(label, menu, *(counts[name] for name in ("trials", "again", "another", "speak")))


def main():
    parser = ward.options(__doc__)
    parser.add_argument("--only", choices=["hours", "salient", "starts", "run"])
    parser.add_argument("--hours", type=float, default=100, help="across the ward")
    parser.add_argument("--salient-hours", type=float, default=24, help="for each sound")
    parser.add_argument("--starts", type=int, default=60)
    parser.add_argument("--runs", type=int, default=480, help="for each row")
    options = parser.parse_args()
    models = ward.Models(options.models)
    if options.only in (None, "hours"):
        report_hours(options.listeners, models, options.hours)
    if options.only in (None, "salient"):
        report_salient(models, options.salient_hours)
    if options.only in (None, "starts"):
        report_starts(models, options.starts)
    if options.only in (None, "run"):
        report_runs(options.listeners, models, options.runs)


if __name__ == "__main__":
    main()
