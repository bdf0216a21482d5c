"""Set dbviz up if need be, and run it. Arguments go to the `dbviz` command."""

import os
import subprocess
import sys

from environment import prepare

if __name__ == "__main__":
    command = [str(prepare().with_name("dbviz")), *sys.argv[1:]]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
