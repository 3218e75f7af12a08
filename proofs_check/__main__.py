"""``python -m proofs_check`` is ``hssm-verify``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
