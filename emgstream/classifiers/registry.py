"""Every classifier by name. A module is imported only when a model needs it."""

from importlib import import_module

from emgstream.classifiers.base import Classifier
from emgstream.errors import InputError, suggest

CLASSIFIERS = {
    "anchored_qda": "adaptation.anchored:AnchoredQda",
    "lda": "classifiers.discriminants:Lda",
    "qda": "classifiers.discriminants:Qda",
    "selda": "classifiers.discriminants:SelfEnhancingLda",
    "seqda": "classifiers.discriminants:SelfEnhancingQda",
}


def classifier_class(name: str) -> type[Classifier]:
    if name not in CLASSIFIERS:
        raise InputError(f"classifier.name: there is no classifier {name!r}. {suggest(name, CLASSIFIERS)}")
    module, _, attribute = CLASSIFIERS[name].partition(":")
    found: type[Classifier] = getattr(import_module(f"emgstream.{module}"), attribute)
    return found
