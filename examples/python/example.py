"""Prints three frames and sends a command. Run it beside "groundlink demo"."""

from itertools import islice

import groundlink

with groundlink.Client() as client:
    for frame in islice(client.frames(after=0), 3):
        print("frame", frame.sequence, frame.link, frame.data.hex())

    command = client.send("up", bytes.fromhex("c0ffee"))
    print("command", groundlink.TelecommandState.Name(command.state))
