"""`python warm_client.py ADDRESS SCRIPT` has the server of warm.py run the script, and waits."""

import json
import os
import socket
import sys

if __name__ == "__main__":
    address, *arguments = sys.argv[1:]
    server = socket.socket(socket.AF_UNIX)
    # Snakemake also starts itself through this command, for groups of jobs.
    if len(arguments) != 1 or server.connect_ex(address):
        os.execv(sys.executable, [sys.executable, "-P", *arguments])
    socket.send_fds(server, [b"\0"], [0, 1, 2])
    request = [arguments[0], os.getcwd(), dict(os.environ)]  # noqa: PTH109  (pathlib is slow)
    server.sendall(json.dumps(request).encode() + b"\n")
    status = server.recv(1)
    sys.exit(status[0] if status else "The job was killed, perhaps for lack of memory.")
