"""`python -m moonfix`."""

from .cli import main

raise SystemExit(main())
