"""On the path of every Python on the machines of `tests.support.machines`.

A cluster's Ray processes learn their address by asking the kernel for a route to a public name
server. No test may name an outside address, so here they take the address of the host name.
"""

import socket
import sys
from importlib.machinery import PathFinder


class Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "ray._private.services":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_replace(module):
            execute(module)
            module.node_ip_address_from_perspective = own_address

        spec.loader.exec_module = execute_and_replace
        return spec


def own_address(*_):
    return socket.gethostbyname(socket.gethostname())


sys.meta_path.insert(0, Finder)
