"""A script that shows an Explorer: `python shown_script.py --port=5006`."""

import sys

import bilinred as br
from bilinred.dashboard import Explorer

if __name__ == "__main__":
    explorer = Explorer(br.models.heat(grid=5), order=2)
    explorer.wait()
    explorer.order = 3
    explorer.param.watch(lambda event: print("Result", event.new, flush=True), "result")
    port = next(int(word[7:]) for word in sys.argv if word.startswith("--port="))
    explorer.show(port=port, address="127.0.0.1", websocket_origin=f"localhost:{port}", open=False)
