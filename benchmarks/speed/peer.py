"""LibEMG's side. It runs in LibEMG's own environment, so it imports nothing of emgstream.

peer.py SIGNALS                  answers calls to `Offline` on standard input
peer.py SIGNALS PORT UDP_PORT    runs the online classifier on a serial port, until SIGINT
"""

import json
import os
import signal
import sys
import time
from multiprocessing import Lock, Process

import numpy as np
from libemg.data_handler import OnlineDataHandler
from libemg.emg_predictor import EMGClassifier, OnlineEMGClassifier
from libemg.feature_extractor import FeatureExtractor
from libemg.shared_memory_manager import SharedMemoryManager
from libemg.utils import get_windows
from threadpoolctl import threadpool_limits

WINDOW, INCREMENT = 200, 25
FEATURES, PARAMETERS = ["AR", "RMS"], {"AR_order": 6}


class Offline:
    def __init__(self, signals):
        self._use, self._extractor = signals["use"], FeatureExtractor()
        windows = get_windows(signals["training"], WINDOW, INCREMENT)
        features = self._extractor.extract_features(FEATURES, windows, PARAMETERS)
        labels = signals["labels"][WINDOW - 1 :: INCREMENT]
        self.classifier = EMGClassifier("QDA", {"tol": 1e-12})  # the default refuses small AR variances
        self.classifier.fit({"training_features": features, "training_labels": labels})
        self.classifier.install_feature_parameters(PARAMETERS)

    def decide(self):
        """The seconds taken by each window. Cutting it out is not counted."""
        seconds = []
        for window in get_windows(self._use, WINDOW, INCREMENT)[:, None]:
            began = time.perf_counter()
            self.classifier.run(self._extractor.extract_features(FEATURES, window, PARAMETERS))
            seconds.append(time.perf_counter() - began)
        return seconds

    def extract(self, names):
        """The seconds taken by the whole signal, and the last window's channels x features."""
        began = time.perf_counter()
        windows = get_windows(self._use, WINDOW, INCREMENT)
        features = self._extractor.extract_features(names, windows, PARAMETERS)
        seconds = time.perf_counter() - began
        last = [features[name][-1].reshape(self._use.shape[1], -1) for name in names]
        return seconds, np.hstack(last).tolist()


def stream(lines, items):
    """A streamer like LibEMG's own: each sample goes on top of a buffer in shared memory."""
    memory = SharedMemoryManager()
    for item in items:
        memory.create_variable(*item)
    next(lines)  # the board's greeting
    for line in lines:
        sample = np.array(line.split(b","), float)
        memory.modify_variable(items[0][0], lambda old, new=sample: np.vstack((new, old))[: len(old)])
        memory.modify_variable(items[1][0], lambda count: count + 1)


def run_online(classifier, port, udp_port):
    name = f"emg{os.getpid()}"  # shared memory is named machine-wide
    items = [[name, (1000, 8), np.double, Lock()], [f"{name}_count", (1, 1), np.int32, Lock()]]
    memory = SharedMemoryManager()
    for item in items:
        memory.create_variable(*item)
    online = OnlineEMGClassifier(
        classifier, WINDOW, INCREMENT, OnlineDataHandler(items), FEATURES, port=udp_port, ip="127.0.0.1"
    )
    online.run(block=False)
    with os.fdopen(os.open(port, os.O_RDONLY | os.O_NOCTTY), "rb") as lines:
        Process(target=stream, args=(lines, items), daemon=True).start()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        signal.sigwait({signal.SIGINT})
    online.stop_running()
    memory.cleanup()


if __name__ == "__main__":
    threadpool_limits(1)  # as in the daemon: on matrices this small, more threads only spin
    offline = Offline(np.load(sys.argv[1]))
    if sys.argv[2:]:
        run_online(offline.classifier, sys.argv[2], int(sys.argv[3]))
    else:
        for method, *arguments in map(json.loads, sys.stdin):
            print("reply", json.dumps(getattr(offline, method)(*arguments)), flush=True)
