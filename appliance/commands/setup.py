"""`sabci setup`: the steps that fit a box to its hardware."""

from appliance.commands.lazy import LazyGroup

STEPS = {
    "amplifier": "Find, pair and remember an amplifier.",
    "signal": "Grade each electrode of the amplifier, or of a recording.",
    "speakers": "Let each loudspeaker announce itself, and correct the wiring.",
    "voice": "Fetch or take a natural voice, for the box or for one listener.",
    "latency": "Measure the sound's delay through a cable or a microphone.",
    "outputs": "Try each output, with the wheels off the ground.",
    "page": "Print the link and the access code of the caregiver's page.",
}

command = LazyGroup(
    "appliance.commands.setup_steps",
    STEPS,
    name="setup",
    help="Set up the amplifier, loudspeakers, latency and outputs.",
)
