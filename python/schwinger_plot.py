"""Keeps `python3 -m schwinger_plot` working, which is how release 1.0 started the plotter."""

from schwinger.plot.__main__ import main

if __name__ == "__main__":
    main()
