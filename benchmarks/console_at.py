"""python -m benchmarks.console_at EPOCH_SECONDS console FLAG…

A console whose market clock stands still at a time, so that an event of that day is running whenever it is run.
"""

import sys
from functools import partial
from unittest.mock import patch

from bandwatch.cli.main import main
from bandwatch.console.settings import ConsoleSettings

now_s = float(sys.argv.pop(1))
# The command's module reads the class's defaults as it is imported, which `patch` does first.
with patch("bandwatch.cli.console.ConsoleSettings", partial(ConsoleSettings, clock=lambda: now_s)):
    main()
