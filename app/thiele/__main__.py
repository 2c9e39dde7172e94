import sys

from thiele.cli.main import main

sys.exit(main())
