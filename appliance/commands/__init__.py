"""One module per command. Each is imported only when run, which keeps `sabci --help` quick."""

SUMMARIES = {
    "demo": "Calibrate, train and select with a virtual listener.",
    "run": "Run the box.",
    "ctl": "Press the buttons of a running box, or ask how it is.",
    "doctor": "Check every part and name each remedy.",
    "setup": "Set up the amplifier, loudspeakers, latency and outputs.",
    "model": "Install, list or roll back the models on the box.",
    "flash": "Send a model to a box over SSH.",
    "pull": "Fetch new recordings from a box over SSH.",
    "erase": "Erase a listener's words from the box.",
    "train": "Fit a model to recordings and say what to expect of it.",
    "score": "Print one score per event of a recording.",
    "replay": "Stream a recording through the box's decision code.",
    "info": "Describe a recording or a model.",
    "report": "Write the analysis of recordings as one HTML file.",
    "render": "Write a preset's sound to a WAV file.",
}
