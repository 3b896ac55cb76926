"""python -m ecobridge"""

from ecobridge.cli import main

main()
