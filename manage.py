#!/usr/bin/env python
"""Django's own commands, for development. `hfimaging manage` runs the same ones from an installed package."""

import os
import sys

from django.core.management import execute_from_command_line

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hfimaging.settings")
    execute_from_command_line(sys.argv)
