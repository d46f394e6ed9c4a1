from emgstream.classifiers.discriminants import Lda


class AnchoredQda(Lda):
    pass
