"""What every stage uses: input checks, warnings, progress, memory limits and pickles."""

# import-linter cannot see a compiled module, so this is the only place that imports it directly.
from .. import _core as _core
