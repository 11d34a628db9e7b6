"""Prints three frames and sends a command, with asyncio. Run it beside "groundlink demo"."""

import asyncio
from contextlib import aclosing

import groundlink


async def main() -> None:
    async with groundlink.AsyncClient() as client:
        async with aclosing(client.frames(after=0)) as frames:
            for _ in range(3):
                frame = await anext(frames)
                print("frame", frame.sequence, frame.link, frame.data.hex())

        command = await client.send("up", bytes.fromhex("c0ffee"))
        print("command", groundlink.TelecommandState.Name(command.state))


asyncio.run(main())
