"""What moving each of the default rule's constants costs, on the kinds that are not set aside.

Name some constants, or none for all. cpp/src/rules/constants.hpp has their values and meanings.
"""

import sys

from draws import COLUMNS, draw, figures, least_error, outcome
from mtrsvd_fast._core import constants as CONSTANTS
from report import markdown

if __name__ == "__main__":
    trials = [
        draw(seed, form, aside=False) for seed in range(300) for form in ("line", "noise given")
    ]
    leasts = [least_error(trial) for trial in trials]
    rows = [["as they are", *figures([*map(outcome, trials, leasts)])]]
    for name in sys.argv[1:] or [name for name in dir(CONSTANTS) if not name.startswith("_")]:
        usual = getattr(CONSTANTS, name)
        for value in (usual / 1.5, usual * 1.5):
            setattr(CONSTANTS, name, value)
            rows.append([f"{name} = {value:.3g}", *figures([*map(outcome, trials, leasts)])])
        setattr(CONSTANTS, name, usual)
    print(markdown(["constants", *COLUMNS], rows))
