"""`python -m queuecalc`."""

from queuecalc.cli.main import main

if __name__ == "__main__":
    main()
