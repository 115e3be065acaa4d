"""`python -m sandbox.kubelets KUBECONFIG LEASE_RENEWAL_SECONDS`"""

import logging
import sys
from pathlib import Path

from sandbox.client import Client
from sandbox.kubelets.fleet import Fleet

logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
Fleet(Client(Path(sys.argv[1]), timeout=10), renew_seconds=float(sys.argv[2])).run()
