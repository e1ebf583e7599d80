#!/usr/bin/env python3
"""Sweep a study into a cube: the same as `oos-explorer sweep`. Try --help."""

from explorer.cli import sweep_main

if __name__ == "__main__":
    sweep_main()
