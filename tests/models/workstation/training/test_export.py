import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from appliance.presets.loader import load_preset
from appliance.simulation.brain import Traits
from models.box.fit_check import area_under_curve
from models.box.settings import Preprocessing
from models.errors import ModelError
from models.workstation.decoders.catalogue import DECODERS
from models.workstation.training import train
from tests.rigs.cued_eeg import simulate
from tests.rigs.models import STRONG, calibration, later, scores, trained


def assert_box_equals_estimator(result, recording):
    """Through the file, the streaming features and onnxruntime, against scikit-learn."""
    model, data, fitted = result.model(), result._data, result._fitted
    scale = model.metadata.calibration
    outputs = fitted.outputs(fitted.features(data), data.sounds)
    expected = scale.slope * (outputs - scale.idle_mean - scale.separation / 2)
    assert scores(model, recording)[data.event] == pytest.approx(expected, abs=1e-4, rel=1e-4)


@pytest.mark.parametrize("decoder", DECODERS)
def test_every_decoder_runs_on_the_box_as_it_was_fitted(decoder):
    result = trained(decoder)
    assert_box_equals_estimator(result, calibration())
    assert area_under_curve(scores(result.model(), later()), later().events.target == 1) > 0.7


def test_each_sound_gets_its_own_output():
    traits = Traits(strength=2.5, side_uv=5, p300_delay_s={"45": 0.12})
    recording = simulate(3, trials=18, rounds=5, traits=traits)
    result = train([recording])
    assert len(result.model().metadata.sounds) == 6
    assert_box_equals_estimator(result, recording)


@pytest.mark.parametrize(
    "classifier",
    [
        make_pipeline(StandardScaler(), LogisticRegression(C=0.01)),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5),  # its probabilities export wrong
        RidgeClassifier(alpha=1000),
        SVC(),
        RandomForestClassifier(5, min_samples_leaf=5, random_state=0),  # probabilities alone
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_a_developers_own_classifier_runs_on_the_box(classifier):
    assert_box_equals_estimator(train([calibration()], classifier), calibration())


def test_a_classifier_that_cannot_be_exported_is_named(tmp_path):
    with pytest.raises(ModelError, match="LinearRegression gives no scores"):
        train([calibration()], LinearRegression())
    with pytest.raises(ModelError, match="DummyClassifier cannot be exported"):
        train([calibration()], DummyClassifier()).save(tmp_path / "model.onnx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["lateral6", "frontrear6", "bone4"])
def test_a_published_method_runs_on_the_box(name):
    preset = load_preset(name)
    recording = simulate(
        4, 6, 6, STRONG, spacing_s=preset.spacing_s, channels=preset.montage, rate_hz=preset.rate_hz
    )
    result = train([recording], preset.decoder, preset.published, preset=preset.name)
    assert result.model().preset == name
    assert_box_equals_estimator(result, recording)


def test_epochs_past_the_rejection_limit_score_zero():
    result = train([calibration()], "lda", Preprocessing(baseline_s=(0, 0.1), reject_uv=45))
    rejected = scores(result.model(), calibration()) == 0
    assert 0 < rejected.sum() < len(rejected) / 2
    assert rejected.tolist() == np.isnan(result.held_out_scores).tolist()


def test_memd_cleaning_is_measured_but_refused_at_export(tmp_path):
    recording = simulate(5, 3, 4, STRONG, sounds=("-90", "90"), channels=("Cz", "Pz"), rate_hz=64)
    plain = train([recording], "lda")
    cleaned = train([recording], "lda", Preprocessing(cleaning="memd"))
    assert not np.allclose(cleaned.held_out_scores, plain.held_out_scores, equal_nan=True)
    with pytest.raises(ModelError, match="box does not run MEMD"):
        cleaned.save(tmp_path / "model.onnx")
