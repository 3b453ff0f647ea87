"""The constants and formulas of NRL Report 5005 (B. E. Trotter, 1957), as it prints them."""

from .nomograph import NomographReading, nomograph

__all__ = ["NomographReading", "nomograph"]
