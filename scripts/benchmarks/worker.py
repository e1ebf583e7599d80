"""Time calls of the public interface, in whichever source tree is first on Python's path.

Each call comes pickled on standard input, as a function's name and its arguments. Each answer is a line
with the number of designs and the CPU seconds.
"""

import io
import pickle
import sys
import time
import warnings
from typing import cast

import explorer

if __name__ == "__main__":
    warnings.simplefilter("ignore", explorer.ModelWarning)
    calls = cast(io.BufferedReader, sys.stdin.buffer)
    while calls.peek():
        name, arguments = pickle.load(calls)
        began = time.process_time()
        designs = getattr(explorer, name)(**arguments)["status"].size
        print(designs, time.process_time() - began, flush=True)
