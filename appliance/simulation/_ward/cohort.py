"""Who is on the ward. The figures are measured on these twelve, so never tune one of them.

None is modelled on a person. Each range is our own estimate of what a ward would hold:

- `auc` runs evenly from 0.60, where selection barely works, to 0.85, a good healthy listener.
  `strength` was solved for it once: default decoder, `daily6`, the day of calibration.
- Attention wanders for seconds at a time, and the response fades over an hour's work. Both are
  mostly worse where the response is weak, but not always, so that no rule can lean on that.
- Everyone falls asleep with the box listening, since nobody can press Stop for themselves.
- Someone who cannot see the box hears of an answer only after it, and so counts on for a moment.
- Six meanings by ear are easily mixed up. Such a slip is the listener's, and is counted apart.
- Sounds cannot be made equally striking. Each slot is the striking one for two listeners.
- The P300 shrinks as targets come closer. With these recovery times, fewer or faster sounds
  than `daily6` has bring less evidence a second.
- Half have a real background, recorded with dry electrodes: eyes open to calibrate, then closed.
"""

from dataclasses import dataclass

from appliance.errors import ApplianceError

LAPSE_S = 4.0  # mean
NAP_S = 600.0  # mean
TIRED_AFTER_S = 3600.0
DAILY_GAIN_SPREAD = 0.15  # standard deviation of its logarithm
DAILY_LATENCY_SPREAD_S = 0.02


@dataclass(frozen=True)
class Patient:
    name: str
    auc: float
    strength: float  # on the simulated background
    lapse_share: float  # of the time awake
    fatigue: float  # the share of the response that is gone after an hour awake
    awake_min: float  # mean, between naps
    counts_on_s: float  # mean
    slip_share: float  # of questions
    striking_slot: int
    salience: float  # the share of the response that the striking sound draws by itself
    recovery_s: float
    real_eeg: str | None = None  # whose rest, in the folder `eeg-idle`
    real_strength: float = 0.0  # on that background

    @property
    def seed(self) -> int:
        return WARD.index(self) + 1


# fmt: off
WARD = (
    #       name      auc   str.  lapse tired awake counts slip slot sal. recov.
    Patient("alder",  0.60, 0.54, 0.20, 0.30, 45,   3.0,  0.05, 0,  0.15, 1.2),
    Patient("birch",  0.62, 0.54, 0.10, 0.20, 60,   2.0,  0.02, 5,  0.25, 1.0, "person02", 0.52),
    Patient("cedar",  0.65, 0.77, 0.25, 0.15, 50,   4.0,  0.04, 2,  0.10, 1.5),
    Patient("elm",    0.67, 0.80, 0.15, 0.35, 40,   1.5,  0.03, 3,  0.20, 1.0, "person04", 1.17),
    Patient("fir",    0.69, 0.83, 0.08, 0.25, 90,   2.5,  0.06, 4,  0.30, 1.2),
    Patient("hazel",  0.71, 1.03, 0.15, 0.20, 70,   3.0,  0.02, 1,  0.15, 1.5, "person09", 0.99),
    Patient("larch",  0.74, 1.09, 0.12, 0.30, 60,   2.0,  0.03, 5,  0.20, 1.0),
    Patient("maple",  0.76, 1.14, 0.05, 0.15, 120,  1.5,  0.01, 0,  0.25, 1.2, "person02", 1.04),
    Patient("oak",    0.78, 1.47, 0.20, 0.10, 80,   4.0,  0.04, 1,  0.10, 1.0),
    Patient("pine",   0.80, 1.49, 0.10, 0.25, 50,   2.5,  0.02, 2,  0.30, 1.5, "person04", 2.17),
    Patient("rowan",  0.83, 1.52, 0.05, 0.20, 100,  3.0,  0.03, 3,  0.20, 1.2),
    Patient("yew",    0.85, 1.73, 0.08, 0.10, 90,   2.0,  0.01, 4,  0.15, 1.0, "person09", 1.75),
)
# fmt: on


def find_patient(name: str) -> Patient:
    for patient in WARD:
        if patient.name == name.strip().casefold():
            return patient
    names = ", ".join(patient.name for patient in WARD)
    raise ApplianceError(f"The ward has no listener {name!r}. Choose one of {names}.")
