"""Networks saved by pandapower and PyPSA, read and solved here, against each library's own answer.

    pip install pandapower pypsa
    python -m benchmarks.formats [--keep FOLDER] [--only WORD]

Each network must agree with the library's power flow or optimum, or be refused by name.
"""
