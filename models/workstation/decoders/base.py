"""What the project's own estimators share: scikit-learn's conventions and a way into ONNX."""

from abc import ABCMeta, abstractmethod
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from models.box.arrays import Floats, Mask


class GraphWriter(Protocol):
    def __call__(
        self, operator: str, *inputs: str | np.ndarray[Any, Any], **attributes: Any
    ) -> str:
        """Add an ONNX node on named values and constants, and return its output's name."""


class TwoClassDecoder(ClassifierMixin, BaseEstimator, metaclass=ABCMeta):
    """The later of the two `classes_` is the attended one."""

    @abstractmethod
    def write_graph(self, node: GraphWriter, features: str) -> str:
        """Add the nodes that give (epochs, 1 + sounds) scores, in float64 like `features`."""

    @abstractmethod
    def decision_function(self, X: ArrayLike) -> Floats:
        """One score per epoch; higher means attended."""

    def predict(self, X: ArrayLike) -> Any:
        attended = self.decision_function(X) > 0
        return self.classes_[attended.astype(int)]

    def predict_proba(self, X: ArrayLike) -> Floats:
        scores = self.decision_function(X)
        return np.column_stack([expit(-scores), expit(scores)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _check_training(
        self, X: ArrayLike, y: ArrayLike, dtype: object = np.float64
    ) -> tuple[Floats, Mask]:
        features, labels = validate_data(self, X, y, dtype=dtype)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported. Got {len(self.classes_)} class(es)."
            )
        return features, labels == self.classes_[1]

    def _check_features(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=np.float64, reset=False))
